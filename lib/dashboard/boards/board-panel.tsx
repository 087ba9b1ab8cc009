import type { ComponentChildren, JSX } from 'preact';
import { fitsPattern, isPattern } from '../../core/config/metric-rules.ts';
import type { Zone } from '../../core/time/zones.ts';
import type { Panel } from '../../core/wire/boards.ts';
import { AlertList, useAlertDialogs } from '../alerts/alert-list.tsx';
import { gathered } from '../alerts/alerts.ts';
import { type Place, placeOfRange, showSpan } from '../common/place.ts';
import type { SeriesId } from '../common/series.ts';
import { Link } from '../controls/controls.tsx';
import { Icon } from '../controls/icon.tsx';
import { Note } from '../controls/states.tsx';
import type { View } from '../frame/frame.tsx';
import { PeriodTable } from '../trends/period-table.tsx';
import { writeSeries } from '../trends/series-address.ts';
import { titleOf } from '../trends/table-choice.ts';
import { TrendChart } from '../trends/trend-chart.tsx';
import type { ChosenRange } from '../trends/use-range.ts';
import { type Catalogue, type Series, seriesKey, useCatalogue, withReadings } from '../trends/use-series.ts';
import { ValueTiles } from './value-tiles.tsx';

const TABLE_ROWS = 8;
const ALERT_ROWS = 5;

type Column = Extract<Panel, { type: 'table' }>['series'][number];

/** The series that a panel names. A table's summaries are not among them. */
function seriesOfPanel(panel: Panel): SeriesId[] {
  const columns: readonly Column[] = 'series' in panel ? panel.series : [];
  return columns.flatMap(({ site, device, metric }) => (metric === undefined ? [] : { site, device, metric }));
}

/** What a panel is called if it has no title. */
export function usualTitleOf(panel: Panel): string {
  if (panel.type === 'table') return titleOf({ every: panel.every, per: panel.per, while: panel.while });
  if (panel.type !== 'alerts') return panel.type === 'trend' ? 'Trend' : 'Now';
  return ['Open alerts', panel.device && `of ${panel.device}`, panel.site && `at ${panel.site}`]
    .filter(Boolean)
    .join(' ');
}

function describeColumn(catalogue: Catalogue, { site, device, metric, summary }: Column): Series {
  if (summary === undefined) return catalogue.describe({ site, device, metric: metric! });
  // A summary has rows whenever its device has readings.
  const latest = catalogue.seriesOf({ site, device })[0]?.latest;
  const problem = latest ? undefined : 'Its device has no readings.';
  return {
    site,
    device,
    metric: summary,
    name: summary,
    isSummary: true,
    latest,
    problem,
    unit: undefined,
    kind: undefined,
    onOff: false,
  };
}

export function describePanel(catalogue: Catalogue, panel: Panel): Series[] {
  return 'series' in panel ? panel.series.map((column) => describeColumn(catalogue, column)) : [];
}

function OpenAlerts({
  view,
  zone,
  site,
  device,
}: {
  view: View;
  zone: Zone;
  site?: string | undefined;
  device?: string | undefined;
}): JSX.Element {
  const { open, loaded, error } = view.alerts;
  const dialogs = useAlertDialogs(view, zone);
  const own = open.filter((alert) => fitsPattern(alert.site, site) && fitsPattern(alert.device, device));
  const named = site && device && !isPattern(site) && !isPattern(device) ? [{ site, device }] : [];
  const catalogue = useCatalogue(view.account, named).value;
  // A misspelt site or device would otherwise look calm for ever.
  if (![...view.account.sites.keys()].some((each) => fitsPattern(each, site)))
    return <Note warn>{`The site “${site}” has no readings.`}</Note>;
  if (own.length === 0 && named.some((id) => catalogue?.seriesOf(id).length === 0))
    return <Note warn>{`“${device}” at “${site}” has no readings.`}</Note>;
  const isKnown = loaded && !error;
  return (
    <>
      {own.length > 0 ? (
        <AlertList view={view} zone={zone} rows={gathered(own)} step={ALERT_ROWS} dialogs={dialogs} />
      ) : (
        <p class="calm">
          {isKnown && <Icon name="check" />}
          {isKnown ? 'No open alerts.' : error ? 'It is not known whether an alert is open.' : 'Loading…'}
        </p>
      )}
      {dialogs.element}
    </>
  );
}

interface PanelProps {
  readonly view: View;
  readonly panel: Panel;
  readonly catalogue: Catalogue;
  readonly range: ChosenRange;
  readonly zone: Zone;
  /** While the board is being arranged, the controls that take the place of the title. */
  readonly controls: ComponentChildren;
}

export function BoardPanel({ view, panel, catalogue, range, zone, controls }: PanelProps): JSX.Element {
  const title = panel.title ?? usualTitleOf(panel);
  const series = describePanel(catalogue, panel);
  const drawn = withReadings(series);
  const question = panel.type === 'table' ? { every: panel.every, per: panel.per, while: panel.while } : {};
  const trend: Place = {
    page: 'trends',
    series: writeSeries(seriesOfPanel(panel)),
    ...placeOfRange(range),
    scale: panel.type === 'trend' && panel.apart ? 'own' : undefined,
    by: question.every,
    per: question.per,
    while: question.while,
  };
  return (
    <section class="panel board-panel" data-type={panel.type} data-width={panel.width} aria-label={title}>
      <header>
        {controls || (
          <>
            <h2>
              {title} {panel.title && question.while && <span class="quiet">{`while ${question.while}`}</span>}
            </h2>
            {trend.series && (
              <Link class="action" to={trend}>
                Open in Trends
              </Link>
            )}
          </>
        )}
      </header>
      {series.map(
        (each) =>
          each.problem && (
            <Note warn key={seriesKey(each)}>{`${each.name} of ${each.device} at ${each.site}: ${each.problem}`}</Note>
          ),
      )}
      {panel.type === 'value' && <ValueTiles view={view} series={series} range={range} />}
      {panel.type === 'alerts' && <OpenAlerts view={view} zone={zone} site={panel.site} device={panel.device} />}
      {panel.type === 'trend' && drawn.length > 0 && (
        <TrendChart
          view={view}
          catalogue={catalogue}
          series={drawn}
          range={range}
          zone={zone}
          apart={panel.apart}
          onZoom={showSpan}
        />
      )}
      {panel.type === 'table' && drawn.length > 0 && (
        <PeriodTable
          account={view.account}
          title={title}
          series={drawn}
          range={range}
          zone={zone}
          question={question}
          pageRows={TABLE_ROWS}
        />
      )}
    </section>
  );
}
