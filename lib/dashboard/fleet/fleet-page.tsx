import type { JSX } from 'preact';
import { useEffect, useMemo, useState } from 'preact/hooks';
import { groupBy } from '../../core/collections.ts';
import { ceilTo, MINUTE, parseDuration, SECOND, type Span } from '../../core/time/time.ts';
import { Zone } from '../../core/time/zones.ts';
import type { Point } from '../../core/wire/points.ts';
import type { Reading } from '../../core/wire/rows.ts';
import type { Account } from '../answers/account.ts';
import { useAnswer } from '../answers/use-answer.ts';
import { byName, counted, formatRecent, formatSpan } from '../common/format.ts';
import { kindOf } from '../common/kinds.ts';
import { amend, placeOfRange, showLast, showSpan } from '../common/place.ts';
import { fixedSpan } from '../common/range.ts';
import { takeRows } from '../common/rows.ts';
import { Choices, CsvButton, Link } from '../controls/controls.tsx';
import { FilterPicker, Picker } from '../controls/picker.tsx';
import { RangeBar, UnreadRange } from '../controls/range-bar.tsx';
import { Empty, Note, Pending } from '../controls/states.tsx';
import { Tools, TopBar, type View } from '../frame/frame.tsx';
import { writeSeries } from '../trends/series-address.ts';
import { ranked } from './fleet.ts';
import { Ranking } from './fleet-ranking.tsx';
import { loadRanking } from './load-ranking.ts';

const REFRESH = 3 * SECOND;
const PRESETS = [['running', 'Running'], '24h', '7d', ['all', 'All time']] as const;
/** The picker lists the metrics of this many series. Any other metric can be typed in. */
const LISTED_SERIES = 20_000;

const MEANS = {
  gauge: "A site's mean is over all its readings.",
  counter: "A site's mean is over all its readings.",
  step: "A site's mean is by time, and includes values that were only held.",
  angle: "A site's direction is that of all its readings together.",
  mixed: "Devices give this metric different kinds, and each kind's mean weighs as much as it has devices.",
};

/** The metrics, with those that the most sites have first, and the kind of each. */
async function loadMetrics({ api, rules }: Account, signal: AbortSignal): Promise<Map<string, keyof typeof MEANS>> {
  const { rows } = await takeRows(api.pages<Reading>('/v1/report', {}, signal), LISTED_SERIES);
  const metrics = [...groupBy(rows, ({ metric }) => metric)]
    .map(([metric, series]) => ({
      metric,
      sites: new Set(series.map(({ site }) => site)).size,
      kinds: [...new Set(series.map((id) => kindOf(rules, id, metric)?.name))],
    }))
    .sort((a, b) => b.sites - a.sites || byName(a.metric, b.metric));
  return new Map(metrics.map(({ metric, kinds }) => [metric, kinds.length > 1 ? 'mixed' : (kinds[0] ?? 'gauge')]));
}

/** The units of the metric's Haystack points. With more than one, the sites' means cannot be compared. */
async function loadUnits({ api }: Account, metric: string | undefined, signal: AbortSignal): Promise<string[]> {
  if (metric === undefined) return [];
  const { rows } = await takeRows(api.pages<Point>('/v1/points', { metric }, signal), LISTED_SERIES);
  return [...new Set(rows.flatMap(({ unit }) => unit ?? []))];
}

export function FleetPage({ view }: { view: View }): JSX.Element {
  const { account, place } = view;
  const { metric, within, sort = 'mean' } = place;
  const zone = Zone.named(account.timeZone);
  const metrics = useAnswer({
    key: ['metrics'],
    ifMissing: metric && 'The list of metrics could not be loaded.',
    load: (signal) => loadMetrics(account, signal),
  });
  const units = useAnswer({
    key: ['units', metric],
    ifMissing: 'The units could not be loaded.',
    load: (signal) => loadUnits(account, metric, signal),
  });
  const [unit, ...otherUnits] = units.value ?? [];
  const names = [...(metrics.value?.keys() ?? [])];
  // For a metric that is not listed, only the rules for all devices are known to apply.
  const kind =
    metrics.value?.get(metric ?? '') ?? kindOf(account.rules, { site: '', device: '' }, metric ?? '')?.name ?? 'gauge';
  useEffect(() => {
    if (metric === undefined && names[0]) amend({ metric: names[0] }, true);
  }, [metric, metrics.value]);

  const [refreshes, setRefreshes] = useState(0);
  // A period such as 24h moves only on Refresh, so that a site's devices are ranked for the period that it was.
  const { last, span } = useMemo((): { last?: string | undefined; span?: Span } => {
    const fixed = fixedSpan(place, zone);
    const length = parseDuration(place.last ?? '');
    if (fixed) return { span: fixed };
    const to = ceilTo(Date.now(), MINUTE);
    if (length && length < to) return { last: place.last, span: { from: to - length, to } };
    return { last: place.last === 'all' ? 'all' : 'running' };
  }, [place.last, place.from, place.to, metric, refreshes]);
  const running = last === 'running';
  const period = span ?? (running ? 'running' : 'all');
  const { value, error, retrying, loading } = useAnswer({
    key: ['fleet', metric, within, period],
    load: async (signal) =>
      metric === undefined ? undefined : loadRanking(account.api, { metric, within, period }, signal),
    // A query of the lake costs money each time, so it waits for Refresh.
    refresh: (loaded) => (loaded?.summary.source !== 'state' ? undefined : running ? REFRESH : MINUTE),
    readings: [{ site: within, metric, ...span }],
    renewOn: [refreshes],
  });
  const summary = value?.summary;
  const shown = value?.span ?? span;
  const ranking = summary && ranked(summary.items, kind === 'angle');
  const sites = sort === 'site' ? ranking?.sites.toSorted((a, b) => byName(a.name, b.name)) : ranking?.sites;
  const leaders = (ranking?.sites ?? []).slice(0, 5).map(({ site, name }) => ({ site, device: name, metric: metric! }));
  // A refusal, as of a site that the token may not see, says nothing about the connection.
  const link = retrying ? 'lost' : error ? undefined : summary ? 'live' : 'connecting';
  const linkedRange = span && placeOfRange({ ...span, last });
  return (
    <>
      <TopBar view={view} timeZone={account.timeZone} link={running ? link : undefined} />
      <div class="pickers">
        <Picker
          label="Metric"
          open
          value={metric}
          options={names}
          onOpen={metrics.reload}
          onPick={(picked) => amend({ metric: picked })}
        />
        <FilterPicker
          label="Site"
          value={within}
          options={[...account.sites.keys()]}
          onOpen={view.reloadSites}
          onPick={(picked) => amend({ within: picked })}
        />
      </div>
      <Tools>
        <Choices
          label="Order"
          choices={[
            ['mean', 'Highest first'],
            ['site', within === undefined ? 'By site' : 'By device'],
          ]}
          value={sort}
          onPick={(picked) => amend({ sort: picked })}
        />
        <RangeBar presets={PRESETS} last={last} span={shown} zone={zone} />
        <CsvButton
          name={`${metric} ${within ?? 'fleet'}`}
          pages={sites && (() => [sites.map(({ name: _name, figure: _figure, ...row }) => row)])}
        />
      </Tools>
      <main aria-busy={loading}>
        <UnreadRange place={place} zone={zone} />
        {within !== undefined && (
          <p class="trail">
            <Link class="action" to={{ ...place, within: undefined }}>
              All sites
            </Link>{' '}
            › <b>{within}</b>
            {ranking && ranking.sites.length > 1 && (
              <Link class="action end" to={{ page: 'trends', series: writeSeries(leaders), ...linkedRange }}>
                Compare the top {leaders.length} on a chart
              </Link>
            )}
          </p>
        )}
        {!summary && (
          <Pending
            error={metric === undefined ? metrics.error : error}
            retrying={metric === undefined ? metrics.retrying : retrying}
            what={running ? 'Loading' : 'Adding up the readings'}
          />
        )}
        {otherUnits.length > 0 && (
          <Note warn>
            Devices measure this metric in different units ({[unit, ...otherUnits].join(', ')}), and the figures mix
            them.
          </Note>
        )}
        {sites?.length === 0 && (
          <Empty title="No readings of this metric">
            <p>
              {shown
                ? `There are none for ${formatSpan(shown.from, shown.to, zone)}.`
                : `Pick another metric${within === undefined ? '' : ' or site'} above.`}
            </p>
            {value?.siteWindow && (
              <button type="button" onClick={() => showSpan(value.siteWindow!)}>
                Show this site's newest
              </button>
            )}
            {shown && !running && (
              <button type="button" onClick={() => showLast('running')}>
                Show the newest
              </button>
            )}
          </Empty>
        )}
        {summary && ranking && sites?.[0] && (
          <Ranking
            place={place}
            linkedRange={linkedRange}
            totals={summary.totals}
            ranking={ranking}
            sites={sites}
            unit={otherUnits.length > 0 ? undefined : unit}
          />
        )}
        {value && summary && (
          <p class="legend">
            {running
              ? 'The running-average window of the newest reading up to now, refreshed every 3 s.'
              : summary.source === 'lake'
                ? 'From the lake (the archive of readings), which on AWS is a few minutes behind.'
                : 'From the live state, refreshed every minute.'}{' '}
            {!running && `Added up at ${formatRecent(value.loadedAt, Date.now(), zone)}. `}
            {!running && (
              <button type="button" class="inline" onClick={() => setRefreshes(refreshes + 1)}>
                Refresh
              </button>
            )}{' '}
            {within === undefined &&
              sites?.[0] &&
              (ranking?.measure === 'increase'
                ? "A site's increase is the sum of its counters' increases."
                : MEANS[kind])}
          </p>
        )}
        {summary?.ahead && (
          <Note>
            {`The latest reading of ${counted(summary.ahead, 'device')} is ahead of the server's clock. Readings in the future do not choose the window.`}
          </Note>
        )}
      </main>
    </>
  );
}
