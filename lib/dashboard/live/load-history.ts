// Loads what Live draws of a device's past: its windows and, where those have expired, its hours.

import type { Transport } from '../../client/transport.ts';
import { groupBy } from '../../core/collections.ts';
import type { DeviceId } from '../../core/readings/names.ts';
import { END_OF_TIME, floorTo, HOUR } from '../../core/time/time.ts';
import type { WindowSummary } from '../../core/wire/rows.ts';
import type { SeriesRow } from '../../core/wire/series.ts';
import { loadKept } from '../answers/expiry.ts';
import { takeRows } from '../common/rows.ts';
import { type Trace, type Window, type WindowRequest, windowOf } from '../common/series.ts';
import { spotOf, traceOf } from '../trends/lines.ts';

export interface History {
  readonly request: WindowRequest;
  readonly byMetric: ReadonlyMap<string, Window[]>;
  /** If there were too many windows to load, the end of the last one loaded. */
  readonly cutAt: number | undefined;
  readonly hasExpired: boolean;
  /** By metric, the hours before the first window, if readings have expired. */
  readonly hours: ReadonlyMap<string, readonly SeriesRow[]>;
}

interface WindowQuery extends DeviceId {
  readonly size: string;
  readonly from: Date;
  readonly to: Date | undefined;
}

export async function loadHistory(api: Transport, query: WindowQuery, signal: AbortSignal): Promise<History> {
  const askedAt = performance.now();
  const { value, expiry } = await loadKept((start) =>
    takeRows(api.pages<WindowSummary>('/v1/windows', { ...query, ...start }, signal)),
  );
  const { rows = [], complete = true } = value ?? {};
  const byMetric = [...groupBy(rows, ({ metric }) => metric)].map(
    ([metric, all]) => [metric, all.map(windowOf)] as const,
  );
  const to = complete ? (query.to?.getTime() ?? END_OF_TIME) : Date.parse(rows.at(-1)!.start);

  const { site, device, from } = query;
  const before = { site, device, from, to: rows[0] ? new Date(floorTo(Date.parse(rows[0].start), HOUR)) : query.to };
  const hours = await takeRows(expiry ? api.pages<SeriesRow>('/v1/series', { ...before, every: '1h' }, signal) : []);
  return {
    request: { askedAt, from: from.getTime(), to },
    byMetric: new Map(byMetric),
    cutAt: complete ? undefined : Date.parse(rows.at(-1)!.end),
    hasExpired: expiry !== undefined,
    // The API reads `*` in a name as a pattern.
    hours: groupBy(
      hours.rows.filter((row) => row.site === site && row.device === device),
      ({ metric }) => metric,
    ),
  };
}

/** Puts a series' expired hours before its line of running averages, with a break between. */
export function afterHours(hours: readonly SeriesRow[], line: Trace): Trace {
  const spots = hours.map(spotOf).filter(({ to }) => to <= (line.times[0] ?? to));
  if (spots.length === 0) return line;
  const { times, values, band } = traceOf({ kind: undefined }, spots);
  return {
    times: [...times, times.at(-1)! + 1, ...line.times],
    values: [...values, null, ...line.values],
    band: { low: [...band!.low, null, ...line.band!.low], high: [...band!.high, null, ...line.band!.high] },
  };
}
