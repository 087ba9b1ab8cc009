import type { ComponentChildren, JSX } from 'preact';
import type { SeriesRow } from '../../core/wire/series.ts';
import { formatNumber } from '../common/format.ts';
import { Link } from '../controls/controls.tsx';
import type { SeriesRows } from './ask-series.ts';
import { figureOf, isOnOff } from './figures.ts';
import { type Series, seriesKey } from './use-series.ts';

interface FiguresProps {
  readonly series: readonly Series[];
  /** One row for each series. Undefined until they have loaded. */
  readonly figures: SeriesRows | undefined;
  readonly actionsOf?: (series: Series) => ComponentChildren;
}

function Cells({ series, row }: { series: Series; row: SeriesRow }): JSX.Element {
  const isState = isOnOff(series, [row]);
  const { what, text, unit } = figureOf(series, row, isState);
  // A meter's own extremes say little, and directions have none.
  const hasExtremes = !isState && row.increase === null && series.kind?.name !== 'angle';
  const other =
    what === 'mean'
      ? row.on_hours !== null && `${formatNumber(row.on_hours)} h on`
      : hasExtremes && `mean ${formatNumber(row.mean)}`;
  return (
    <>
      <td class="figure">
        <span class="quiet">{what}</span> <b>{text}</b> <span class="unit">{unit}</span>
        {other && <small> {other}</small>}
      </td>
      <td data-name="from">{hasExtremes && formatNumber(row.min)}</td>
      <td data-name="to">{hasExtremes && formatNumber(row.max)}</td>
      <td class="count">{row.count > 0 ? formatNumber(row.count) : 'held'}</td>
    </>
  );
}

/** Each series' figures for a whole range. */
export function FiguresTable({ series, figures, actionsOf }: FiguresProps): JSX.Element {
  return (
    <table class="figures-table" aria-label="Figures">
      <thead>
        <tr>
          <th scope="col">Series</th>
          <th scope="col">Figure</th>
          <th scope="col">Lowest</th>
          <th scope="col">Highest</th>
          <th scope="col" class="count">
            Readings
          </th>
          {actionsOf && <td />}
        </tr>
      </thead>
      <tbody>
        {series.map((each) => {
          const { site, device, metric, name, problem } = each;
          const row = figures?.rows.get(seriesKey(each))?.[0];
          return (
            <tr key={seriesKey(each)}>
              <th scope="row">
                <b title={metric}>{name}</b>{' '}
                <Link class="quiet" to={{ page: 'live', site, device }}>{`${device} at ${site}`}</Link>
              </th>
              {row ? (
                <Cells series={each} row={row} />
              ) : (
                <td colSpan={4} class={problem ? 'missing problem' : 'missing quiet'}>
                  {problem ??
                    (figures && (figures.refusals.length > 0 || figures.expiry ? '–' : 'No readings in this range'))}
                </td>
              )}
              {actionsOf && <td class="series-actions">{actionsOf(each)}</td>}
            </tr>
          );
        })}
      </tbody>
    </table>
  );
}
