import type { JSX } from 'preact';
import { isAhead } from '../../core/readings/stale.ts';
import type { SeriesRow } from '../../core/wire/series.ts';
import { formatAge, formatAngle, formatNumber, formatState } from '../common/format.ts';
import { useNow } from '../common/hooks.ts';
import type { View } from '../frame/frame.tsx';
import { useStaleness } from '../live/use-staleness.ts';
import { askSeries } from '../trends/ask-series.ts';
import { figureOf, isOnOff } from '../trends/figures.ts';
import { headingOf } from '../trends/period-table.tsx';
import type { ChosenRange } from '../trends/use-range.ts';
import { useRangeAnswer } from '../trends/use-range-answer.ts';
import { type Series, seriesKey, withReadings } from '../trends/use-series.ts';

interface TileProps {
  readonly view: View;
  readonly series: Series;
  readonly name: string;
  /** Its figures for the board's range. */
  readonly row: SeriesRow | undefined;
}

function Tile({ view: { account, alerts }, series, name, row }: TileProps): JSX.Element {
  const { site, device, metric, unit, kind } = series;
  const { time, value } = series.latest!;
  const now = useNow();
  const isStale = useStaleness(account, series)(metric, time, now);
  const hasAlert = alerts.open.some(
    (alert) => alert.site === site && alert.device === device && (alert.metric || metric) === metric,
  );
  const isState = isOnOff(series, row ? [row] : []);
  const isAngle = kind?.name === 'angle';
  const figure = row && figureOf(series, row, isState);
  return (
    <li class={hasAlert ? 'tile alerting' : 'tile'} data-stale={isStale}>
      <h3 title={`${metric} of ${device} at ${site}`}>{name}</h3>
      <p class="value">
        {isState ? formatState(value) : isAngle ? `${formatAngle(value)}°` : formatNumber(value)}{' '}
        {!isAngle && <span class="unit">{unit}</span>}
      </p>
      <p class="quiet">
        {hasAlert && <span class="tag alert">Alert</span>} {isStale && <span class="tag warn">Stale</span>}{' '}
        <span class={isAhead(time, now) ? 'problem' : undefined}>{formatAge(now - time)}</span>
      </p>
      <p class="quiet" title="For the board's range">
        {figure && (
          <>
            {!isState || figure.unit ? figure.what : ''} <b>{figure.text}</b> {figure.unit}
          </>
        )}
      </p>
    </li>
  );
}

/** Each series' latest reading, over its figure for the range. */
export function ValueTiles({
  view,
  series,
  range,
}: {
  view: View;
  series: readonly Series[];
  range: ChosenRange;
}): JSX.Element {
  const asked = withReadings(series);
  const { value } = useRangeAnswer(['figures', {}], asked, range, (signal) =>
    askSeries(view.account.api, asked, range, {}, signal),
  );
  return (
    <ul class="tiles">
      {asked.map((each) => (
        <Tile
          key={seriesKey(each)}
          view={view}
          series={each}
          name={headingOf(each, series)}
          row={value?.rows.get(seriesKey(each))?.[0]}
        />
      ))}
    </ul>
  );
}
