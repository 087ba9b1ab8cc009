import type { Transport } from '../../client/transport.ts';
import type { Span } from '../../core/time/time.ts';
import type { Reading } from '../../core/wire/rows.ts';
import type { SeriesId, TimedValue } from '../common/series.ts';

export function readingPages(
  api: Transport,
  id: SeriesId,
  { from, to }: Span,
  signal: AbortSignal | undefined,
  start: { from?: undefined } = {},
): AsyncIterable<Reading[]> {
  return api.pages<Reading>('/v1/readings', { ...id, from: new Date(from), to: new Date(to), ...start }, signal);
}

export function timedValueOf({ time, value }: Reading): TimedValue {
  return { time: Date.parse(time), value };
}
