// Turns the chosen range into two instants. The server works out those that depend on a calendar or on the readings.

import { useMemo } from 'preact/hooks';
import { WindrowError } from '../../core/errors.ts';
import { NAMED_RANGES, type RangeName } from '../../core/time/named-ranges.ts';
import { ceilTo, floorTo, MINUTE, parseDuration, SECOND, type Span } from '../../core/time/time.ts';
import { Zone } from '../../core/time/zones.ts';
import type { NamedSpan } from '../../core/wire/series.ts';
import type { Account } from '../answers/account.ts';
import { type Answer, useAnswer } from '../answers/use-answer.ts';
import { useLastOf, useTick } from '../common/hooks.ts';
import { fixedSpan, type Range, type RangeChoice, resolveRange } from '../common/range.ts';
import { distinctDevices, type SeriesId } from '../common/series.ts';
import { askSeries } from './ask-series.ts';
import { type Series, seriesKey } from './use-series.ts';

const ALL = 'all';
const REFRESH = 30 * SECOND;

export interface ChosenRange extends Range {
  /** What selects it, for an answer's key. It stays the same while a range such as `24h` moves. */
  readonly choice: string;
  /** Changes now and then while the range holds the present, since a step's held value grows without any reading. */
  readonly renewal?: number | undefined;
  /** The name of the shift that it is. */
  readonly shift?: string | undefined;
}

/** As in `Last shift` or `Last 24h`. */
export function nameOfRange(last: string): string {
  if (parseDuration(last) !== undefined) return `Last ${last}`;
  return last === ALL ? 'All time' : last.replace('-', ' ').replace(/^./, (first) => first.toUpperCase());
}

/** The zone of some series' sites, or the configured one if they differ. */
export function timeZoneOf(account: Account, series: readonly Pick<SeriesId, 'site'>[]): string {
  const [first, ...others] = new Set(series.map(({ site }) => account.sites.get(site) ?? account.timeZone));
  return first !== undefined && others.length === 0 ? first : account.timeZone;
}

export const newestOf = (series: readonly Series[]): number =>
  Math.max(0, ...series.map(({ latest }) => latest?.time ?? 0)) || Date.now();

async function loadWhole({ api }: Account, series: readonly Series[], signal: AbortSignal): Promise<Span> {
  const rows = [...(await askSeries(api, series, undefined, {}, signal)).rows.values()].flat();
  if (rows.length === 0) throw new WindrowError('not-found', 'These series have no readings.');
  return {
    from: floorTo(Math.min(...rows.map(({ start }) => Date.parse(start))), MINUTE),
    to: ceilTo(Math.max(...rows.map(({ end }) => Date.parse(end))), MINUTE),
  };
}

async function loadRange(
  account: Account,
  last: string,
  series: readonly Series[],
  site: string,
  signal: AbortSignal,
): Promise<ChosenRange> {
  if (last === ALL) return { ...(await loadWhole(account, series, signal)), last, moving: true, choice: last };
  const query = { name: last, site };
  const { from, to, label } = await account.api.request<NamedSpan>('GET', '/v1/range', { query, signal });
  const renewal = NAMED_RANGES[last as RangeName].isPast ? undefined : Date.now();
  const span = { from: Date.parse(from), to: Date.parse(to) };
  return { ...span, last, moving: true, choice: `${last} ${from}`, renewal, shift: label ?? undefined };
}

/**
 * @param series those with readings. A named range follows the calendar of the first one's site.
 * @param usual the length to show if none is chosen
 * @param fallback the sites to go by if no series has readings
 */
export function useRange(
  account: Account,
  choice: RangeChoice,
  usual: string,
  series: readonly Series[],
  fallback: readonly Pick<SeriesId, 'site'>[] = [],
): Answer<ChosenRange> {
  const sites = series.length > 0 ? series : fallback;
  const zone = Zone.named(timeZoneOf(account, sites));
  const { last = usual } = choice;
  const length = parseDuration(last);
  const isAsked = length === undefined && !fixedSpan(choice, zone) && (last === ALL ? series : sites).length > 0;
  const asked = useAnswer({
    key: ['range', isAsked && [last, last === ALL ? series.map(seriesKey) : sites[0]!.site]],
    load: async (signal) => (isAsked ? loadRange(account, last, series, sites[0]!.site, signal) : undefined),
    readings: last === ALL ? distinctDevices(series) : [],
    refresh: (range) => range && REFRESH,
  });
  const newest = newestOf(series);
  const tick = useTick(Math.max(2 * SECOND, Math.min((length ?? Number.POSITIVE_INFINITY) / 240, REFRESH)));
  const own = useMemo(() => {
    const range = resolveRange(choice, usual, newest, Date.now(), zone);
    return { ...range, choice: range.moving ? range.last! : `${range.from} ${range.to}` };
  }, [choice.last, choice.from, choice.to, usual, zone, series.length > 0 && newest, tick]);
  const loading = isAsked && asked.loading;
  return { ...asked, loading, value: useLastOf(isAsked ? asked.value : own, loading) };
}
