// Asks `GET /v1/series` about the chosen series.

import type { Parameters, Transport } from '../../client/transport.ts';
import { groupBy } from '../../core/collections.ts';
import { messageOf } from '../../core/errors.ts';
import { deviceKey } from '../../core/readings/names.ts';
import type { Span } from '../../core/time/time.ts';
import type { SeriesRow } from '../../core/wire/series.ts';
import { isRefusal } from '../answers/cache.ts';
import { takeRows } from '../common/rows.ts';
import type { SeriesId } from '../common/series.ts';
import { seriesKey } from './use-series.ts';

/** The series of each device, since a request names one device. */
const byDevice = (series: readonly SeriesId[]): SeriesId[][] => [...groupBy(series, deviceKey).values()];

/** The rows of some series, as they come. The API reads `*` in a name as a pattern, so others' rows are dropped. */
export async function* seriesPages(
  api: Transport,
  series: readonly SeriesId[],
  span: Span | undefined,
  question: Parameters,
  signal?: AbortSignal,
): AsyncGenerator<SeriesRow[]> {
  const period = span && { from: new Date(span.from), to: new Date(span.to) };
  for (const own of byDevice(series)) {
    const { site, device } = own[0]!;
    const keys = new Set(own.map(seriesKey));
    const query = { site, device, metric: own.map(({ metric }) => metric), ...period, ...question };
    for await (const rows of api.pages<SeriesRow>('/v1/series', query, signal)) {
      yield rows.filter((row) => keys.has(seriesKey(row)));
    }
  }
}

export interface SeriesRows {
  /** In time order, by `seriesKey`. */
  readonly rows: ReadonlyMap<string, readonly SeriesRow[]>;
  /** False if a device had more rows than the limit. */
  readonly complete: boolean;
  /** Why devices have no rows, as when a condition names a metric that one of them lacks. */
  readonly refusals: readonly string[];
}

export async function askSeries(
  api: Transport,
  series: readonly SeriesId[],
  span: Span | undefined,
  question: Parameters,
  signal: AbortSignal,
  limit?: number,
): Promise<SeriesRows> {
  const refusals = new Set<string>();
  const ask = (own: SeriesId[]) =>
    takeRows(seriesPages(api, own, span, question, signal), limit).catch((error: unknown) => {
      if (!isRefusal(error)) throw error;
      refusals.add(messageOf(error));
      return { rows: [], complete: true };
    });
  const answers = await Promise.all(byDevice(series).map(ask));
  const rows = answers.flatMap((answer) => answer.rows);
  return { rows: groupBy(rows, seriesKey), complete: answers.every((each) => each.complete), refusals: [...refusals] };
}
