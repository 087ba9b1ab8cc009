// Lists one lab metric's batches over a range of any length, with the samples as they are now.

import type { Transport } from '../../client/transport.ts';
import { collect, groupBy } from '../../core/collections.ts';
import { LIMITS } from '../../core/limits.ts';
import { DAY, type Span } from '../../core/time/time.ts';
import type { BatchSummary } from '../../core/wire/rows.ts';
import { loadKept } from '../answers/expiry.ts';
import type { SeriesId } from '../common/series.ts';
import { readingPages } from '../device/readings.ts';

const LONGEST_LIVE = LIMITS.liveBatchDays * DAY;

/** Whether the server works out all of a span's batches on request. */
export const isLive = ({ from, to }: Span): boolean => to - from <= LONGEST_LIVE;

/**
 * Pages of rows, in order of sample time. Working out years of batches would read every reading, so a long span takes
 * the daily job's rows. Only the batches whose samples have changed since it ran are worked out.
 */
export async function* batchPages(
  api: Transport,
  sample: SeriesId,
  span: Span,
  signal?: AbortSignal,
): AsyncGenerator<BatchSummary[]> {
  const { metric, ...id } = sample;
  const datesOf = ({ from, to }: Span) => ({ from: new Date(from), to: new Date(to) });
  async function* pagesOf(source: 'live' | 'daily', part: Span): AsyncGenerator<BatchSummary[]> {
    for await (const rows of api.pages<BatchSummary>('/v1/batches', { ...id, ...datesOf(part), source }, signal)) {
      yield rows.filter((row) => row.sample_metric === metric);
    }
  }
  if (isLive(span)) return yield* pagesOf('live', span);

  const [{ value: samples = [], expiry }, dailyRows] = await Promise.all([
    loadKept((start) => collect(readingPages(api, sample, span, signal, start))),
    collect(pagesOf('daily', span)),
  ]);
  // The batches of expired samples are final.
  if (expiry) yield dailyRows.filter((row) => !samples[0] || row.sample_time < samples[0].time);
  const daily = groupBy(dailyRows, (row) => row.sample_time);
  const dailyTimes = [...daily.keys()];
  const dailyBefore = new Map(dailyTimes.map((time, index) => [time, dailyTimes[index - 1]]));
  let outdated: Span | undefined;
  for (const [index, { time, value }] of samples.entries()) {
    const rows = daily.get(time);
    // A batch starts at the sample before it. The first batch's lies outside the span, and so cannot be checked.
    const holds = index > 0 && rows?.[0]?.sample_value === value && dailyBefore.get(time) === samples[index - 1]!.time;
    const at = Date.parse(time);
    if (outdated && (holds || !isLive({ from: outdated.from, to: at + 1 }))) {
      yield* pagesOf('live', outdated);
      outdated = undefined;
    }
    if (holds) yield rows;
    else outdated = { from: outdated?.from ?? at, to: at + 1 };
  }
  if (outdated) yield* pagesOf('live', outdated);
}
