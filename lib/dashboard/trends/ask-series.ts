// Asks `GET /v1/series` about the chosen series.

import type { Parameters, Transport } from '../../client/transport.ts';
import { groupBy } from '../../core/collections.ts';
import { messageOf } from '../../core/errors.ts';
import { deviceKey } from '../../core/readings/names.ts';
import type { Span } from '../../core/time/time.ts';
import type { SeriesRow } from '../../core/wire/series.ts';
import { isRefusal } from '../answers/cache.ts';
import { isExpired } from '../answers/expiry.ts';
import { takeRows } from '../common/rows.ts';
import { type Series, seriesKey } from './use-series.ts';

/** A request names one device, and either its metrics or one summary. */
function byRequest(series: readonly Series[]): Series[][] {
  return [...groupBy(series, (each) => (each.isSummary ? seriesKey(each) : deviceKey(each))).values()];
}

/** The rows of some series, as they come. The API reads `*` in a name as a pattern, so others' rows are dropped. */
export async function* seriesPages(
  api: Transport,
  series: readonly Series[],
  span: Span | undefined,
  question: Parameters,
  signal?: AbortSignal,
): AsyncGenerator<SeriesRow[]> {
  const period = span && { from: new Date(span.from), to: new Date(span.to) };
  for (const own of byRequest(series)) {
    const { site, device, metric: summary, isSummary } = own[0]!;
    const keys = new Set(own.map(seriesKey));
    const names = isSummary ? { summary } : { metric: own.map(({ metric }) => metric) };
    const query = { site, device, ...names, ...period, ...question };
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
  /** The server's sentence, if the question needs readings that have expired. It is not among the refusals. */
  readonly expiry: string | undefined;
}

export async function askSeries(
  api: Transport,
  series: readonly Series[],
  span: Span | undefined,
  question: Parameters,
  signal: AbortSignal,
  limit?: number,
): Promise<SeriesRows> {
  const refusals = new Set<string>();
  let expiry: string | undefined;
  const ask = (own: Series[]) =>
    takeRows(seriesPages(api, own, span, question, signal), limit).catch((error: unknown) => {
      if (!isRefusal(error)) throw error;
      if (isExpired(error)) expiry = error.message;
      else refusals.add(messageOf(error));
      return { rows: [], complete: true };
    });
  const answers = await Promise.all(byRequest(series).map(ask));
  const rows = answers.flatMap((answer) => answer.rows);
  return {
    rows: groupBy(rows, seriesKey),
    complete: answers.every((each) => each.complete),
    refusals: [...refusals],
    expiry,
  };
}
