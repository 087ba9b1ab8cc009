// How many of a series' readings lie within its spec limits.

import * as z from 'zod';
import { decodeCursor, encodeCursor } from '../core/text/cursors.ts';
import type { Span } from '../core/time/time.ts';
import type { SeriesSettings, SpecShare } from '../core/wire/settings.ts';
import type { State } from '../state/index.ts';

/** Keeps a request within API Gateway's 30 seconds. */
const STRETCHES_PER_REQUEST = 100;

/** Where to go on, and the two counts so far. */
const cursorSchema = z.tuple([z.int(), z.int(), z.int()]);

export async function specShare(state: State, series: SeriesSettings, span: Span, cursor?: string): Promise<SpecShare> {
  const { site, device, metric, low = null, high = null } = series;
  let [from, count, inside] = cursor === undefined ? [span.from, 0, 0] : decodeCursor(cursor, cursorSchema);
  const soFar = (): SpecShare => ({ low, high, count, inside, share: count > 0 ? inside / count : null });
  await state.requireReadings({ site, device }, { from, to: span.to });
  let stretches = 0;
  for await (const { items, until } of state.readings({ site, device }, { from, to: span.to }, { metric })) {
    for (const { values } of items) {
      count += values.length;
      for (const value of values) if (value >= (low ?? value) && value <= (high ?? value)) inside++;
    }
    if (++stretches === STRETCHES_PER_REQUEST && until < span.to)
      return { ...soFar(), next: encodeCursor([until, count, inside]) };
  }
  return soFar();
}
