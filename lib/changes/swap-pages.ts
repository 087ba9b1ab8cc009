import * as z from 'zod';
import type { Value } from '../core/readings/series.ts';
import { decodeCursor, encodeCursor } from '../core/text/cursors.ts';
import type { Page } from '../core/wire/page.ts';
import { narrowed, type Swap } from './swaps.ts';

/** A character takes at most six bytes in JSON, so a page stays under Lambda's 6 MB. */
const MOST_TEXT = 300_000;
const MOST_SERIES = 5_000;

const lengthOf = (value: Value): number => (typeof value === 'string' ? value.length : 0);

/** Up to `limit` readings from one of several parts. */
export async function pageOfSwaps(
  parts: number,
  read: (part: number) => Promise<readonly Swap[]>,
  { cursor, limit }: { readonly cursor?: string | undefined; readonly limit: number },
): Promise<Page<Swap>> {
  const place = z.int().min(0);
  const [part, firstSwap, firstIndex] = cursor ? decodeCursor(cursor, z.tuple([place, place, place])) : [0, 0, 0];
  const items: Swap[] = [];
  const used = { readings: 0, text: 0 };
  const isFull = (): boolean => used.readings === limit || used.text > MOST_TEXT || items.length === MOST_SERIES;
  for (const [which, swap] of (part < parts ? await read(part) : []).entries()) {
    if (which < firstSwap) continue;
    const start = which === firstSwap ? firstIndex : 0;
    let end = start;
    for (; end < swap.times.length && !isFull(); end++) {
      used.readings++;
      used.text += lengthOf(swap.before[end]!) + lengthOf(swap.after[end]!);
    }
    used.text += swap.site.length + swap.device.length + swap.metric.length;
    items.push(...narrowed(swap, (index) => index >= start && index < end));
    if (end < swap.times.length) return { items, next: encodeCursor([part, which, end]) };
  }
  return { items, next: part + 1 < parts ? encodeCursor([part + 1, 0, 0]) : undefined };
}
