import type { Config } from '../core/config/config.ts';
import type { Scope } from '../core/readings/selection.ts';
import { hasCounters } from '../core/summaries/kinds.ts';
import { DIALECTS, type Dialect, sqlText } from '../core/text/sql-dialects.ts';
import { DAY, HOUR, type Span } from '../core/time/time.ts';
import type { Zone } from '../core/time/zones.ts';
import {
  nameConditions,
  readingsAround,
  type SeriesKinds,
  SiteZones,
  selectFleet,
  spanOfPeriod,
  timeConditions,
  where,
} from '../lake/index.ts';
import type { Filter } from '../queries/filter.ts';
import { readState } from '../state/index.ts';
import { keptConditions, type LastHeard, lastExpiredOf } from './kept-readings.ts';
import { boundedByCatalog, boundedByState, type RecentReadings, unbounded, withLatest } from './latest-readings.ts';
import type { PointPorts } from './points.ts';

export interface NamedQuery {
  readonly name: string;
  readonly description: string;
  readonly sql: string;
}

interface Context {
  readonly dialect: Dialect;
  readonly config: Config;
  readonly filter: Filter;
  readonly sites: Scope;
  readonly recent: RecentReadings;
  readonly lastExpired: readonly LastHeard[];
  /** The filter's conditions on site, device and metric, and any that leave out expired days. */
  readonly names: string[];
  /** The conditions in `names`, and those that restrict a time column to the period of the filter. */
  within(column: string, spanIn?: (zone: Zone) => Span): string[];
}

const increaseColumn = (config: Config): string => (hasCounters(config) ? ', increase' : '');

const startOfDay = (time: string): string => `CAST(CAST(${time} AS DATE) AS TIMESTAMP)`;
const endOfDay = (time: string): string => `${startOfDay(time)} + INTERVAL '1' DAY`;

/** Like `readingsAround`, with the latest day as the period. */
function aroundLatestDay({ dialect, names, recent }: Context, kinds: SeriesKinds): string {
  const midnight = dialect.toMillis(startOfDay('_latest'));
  return `SELECT site, device, metric, value, ${dialect.toMillis('ts')} AS _time,
  ${midnight} AS _from, ${midnight} + ${DAY} AS _to
FROM (${withLatest(recent, names, kinds.longestHold, endOfDay('localtimestamp'))}) AS around
WHERE ${dialect.toMillis('ts')} >= ${midnight} - ${kinds.longestHold} AND ts < ${endOfDay('_latest')}`;
}

function fleetBySite(context: Context): string {
  const { dialect, config, filter, sites, names } = context;
  const upToEnd = (kinds: SeriesKinds): string =>
    filter.to
      ? readingsAround(dialect, kinds, new SiteZones(config, sites), (zone) => spanOfPeriod(filter, zone), names)
      : aroundLatestDay(context, kinds);
  const source = filter.from ? undefined : upToEnd;
  const fleet = selectFleet(config, dialect, { ...filter, sites, group: 'site', source });
  return `SELECT metric, site, mean, readings, devices${increaseColumn(config)}\nFROM (${fleet}) AS fleet`;
}

/** The filter's readings and, in place of those that have expired, the devices' last times. */
function timesHeard({ dialect, within, lastExpired }: Context): string {
  const readings = `readings${where(within('ts'))}`;
  if (lastExpired.length === 0) return readings;
  const rows = lastExpired.map(({ site, device, time }) => `(${sqlText(site)}, ${sqlText(device)}, ${time})`);
  return `(
SELECT site, device, ts FROM ${readings}
UNION ALL
SELECT site, device, ${dialect.fromMillis('_time')} FROM (VALUES ${rows.join(', ')}) AS expired (site, device, _time)
) AS heard`;
}

interface Definition {
  readonly description: string;
  /** Whether, given no period, it is about the latest readings. */
  readonly seeksLatest?: true;
  /** Whether it reads only batches, which never expire. */
  readonly readsBatches?: true;
  /** Whether it needs `lastExpired`. */
  readonly seeksExpired?: true;
  sql(context: Context): string;
}

const QUERIES: Readonly<Record<string, Definition>> = {
  'batch-averages': {
    description: 'The mean of each sensor in each batch, beside the lab sample that closes it.',
    readsBatches: true,
    sql: ({
      config,
      within,
    }) => `SELECT site, device, sample_metric, sample_time, sample_value, metric, "count", mean${increaseColumn(config)}
FROM batches${where([...within('sample_time'), 'mean IS NOT NULL'])}
ORDER BY site, device, sample_metric, sample_time, metric`,
  },
  'humidity-against-sensors': {
    description: "How the lab sample, by default the product's humidity, moves with each sensor's batch mean.",
    readsBatches: true,
    sql({ config, within }) {
      // A meter's mean reading mostly tells how late the batch was, so its increase is compared instead.
      const sensor = hasCounters(config) ? 'coalesce(increase, mean)' : 'mean';
      return `SELECT site, device, sample_metric, metric, count(*) AS batches,
  CASE WHEN min(${sensor}) < max(${sensor}) AND min(sample_value) < max(sample_value) THEN corr(sample_value, ${sensor}) END AS correlation,
  CASE WHEN min(${sensor}) < max(${sensor}) THEN covar_samp(sample_value, ${sensor}) / var_samp(${sensor}) END AS slope
FROM batches${where([...within('sample_time'), 'mean IS NOT NULL'])}
GROUP BY site, device, sample_metric, metric
ORDER BY site, device, sample_metric, metric`;
    },
  },
  'metric-hour': {
    description: "One hour of a metric's readings, by default the hour up to the latest.",
    seeksLatest: true,
    sql({ filter, names, recent, within }) {
      const hour = (zone: Zone): Span => {
        const { from, to } = spanOfPeriod(filter, zone);
        return filter.from ? { from, to: Math.min(to, from + HOUR) } : { from: to - HOUR, to };
      };
      const latestHour = `(${withLatest(recent, names, HOUR, 'localtimestamp')}) AS around
WHERE ts > _latest - INTERVAL '1' HOUR`;
      return `SELECT site, device, metric, ts, value
FROM ${filter.from || filter.to ? `readings${where(within('ts', hour))}` : latestHour}
ORDER BY ts, site, device, metric`;
    },
  },
  'energy-by-building': {
    description: 'The mean of each metric named like "energy" for each building (device) and window of the daily job.',
    sql: ({
      dialect,
      config,
      filter,
      within,
    }) => `SELECT site, device, metric, start_time, end_time, "count", mean${increaseColumn(config)}
FROM windows${where([
      ...within('start_time'),
      ...(filter.metric === undefined ? ["lower(metric) LIKE '%energy%'"] : []),
      `${dialect.toMillis('end_time')} - ${dialect.toMillis('start_time')} = ${config.windows[0]!.size}`,
    ])}
ORDER BY start_time, site, device, metric`,
  },
  'fleet-by-site': {
    description: "Each metric's mean at each site, highest first, by default on the latest UTC day with readings.",
    seeksLatest: true,
    sql: (context) => `${fleetBySite(context)}\nORDER BY metric, mean DESC, site`,
  },
  'silent-devices': {
    description: 'The devices whose latest reading is over an hour old, longest silent first.',
    seeksExpired: true,
    sql: (context) => `SELECT site, device, max(ts) AS last_time
FROM ${timesHeard(context)}
GROUP BY site, device
HAVING max(ts) < localtimestamp - INTERVAL '1' HOUR
ORDER BY last_time, site, device`,
  },
};

export const QUERY_DESCRIPTIONS = Object.entries(QUERIES).map(([name, query]) => ({
  name,
  description: query.description,
  beginsAtCutoff: !query.readsBatches && !query.seeksExpired,
}));

const sitesIn = ({ site, scope }: Filter): Scope => (site === undefined ? scope : [site]);

function contextOf(
  dialect: Dialect,
  config: Config,
  filter: Filter,
  recent: RecentReadings,
  kept: string[] = [],
): Context {
  const sites = sitesIn(filter);
  const names = [...nameConditions(sites, filter), ...kept];
  const within: Context['within'] = (column, spanIn = (zone) => spanOfPeriod(filter, zone)) => [
    ...timeConditions(column, new SiteZones(config, sites), spanIn).conditions,
    ...names,
  ];
  return { dialect, config, filter, sites, recent, names, within, lastExpired: [] };
}

/** The named queries as they are saved in the Athena workgroup. */
export function savedQueries(config: Config): NamedQuery[] {
  const context = contextOf(DIALECTS.athena, config, { scope: undefined }, boundedByCatalog);
  return Object.entries(QUERIES).map(([name, { description, sql }]) => ({ name, description, sql: sql(context) }));
}

/** A named query as `windrow sql` runs it, narrowed by a filter. */
export async function compileNamedQuery(
  ports: PointPorts,
  dialect: Dialect,
  name: string,
  filter: Filter,
): Promise<string> {
  const { seeksLatest, seeksExpired, readsBatches, sql } = QUERIES[name]!;
  const picked = { sites: sitesIn(filter), device: filter.device };
  const kept = readsBatches ? [] : await keptConditions(ports, picked, (zone) => spanOfPeriod(filter, zone));
  const recent =
    seeksLatest && !filter.from && !filter.to
      ? await readState(ports, (state) => boundedByState(state, filter, ports.host.now()))
      : unbounded;
  const lastExpired =
    seeksExpired && kept.length > 0 ? await readState(ports, (state) => lastExpiredOf(state, filter)) : [];
  return sql({ ...contextOf(dialect, ports.config, filter, recent, kept), lastExpired });
}
