// A swap is what a change does to one series: for each time, the value that it finds and the value that it leaves.

import { DELETED } from '../core/readings/deletions.ts';
import type { DeviceId } from '../core/readings/names.ts';
import type { Series, Value } from '../core/readings/series.ts';
import type { Span } from '../core/time/time.ts';

export interface SeriesTimes extends DeviceId {
  readonly metric: string;
  /** Rising, and never empty. */
  readonly times: readonly number[];
}

/** DELETED stands for no reading. */
export interface Swap extends SeriesTimes {
  readonly before: readonly Value[];
  readonly after: readonly Value[];
  /** When each value of `after` counts as sent. Absent while the change is only planned. */
  readonly sentAt?: readonly number[] | undefined;
  /** Whether `before` stayed, because it had the later order. Absent if none did. */
  readonly outranked?: readonly boolean[] | undefined;
}

export function valueAt({ values, texts }: Series, index: number): Value {
  return texts?.[index] ?? values[index]!;
}

export function valueOrNull(value: Value): Value | null {
  return value === DELETED ? null : value;
}

export function seriesKey({ site, device, metric }: Omit<SeriesTimes, 'times'>): string {
  return JSON.stringify([site, device, metric]);
}

/** The swap of only those times that pass a test, in a list that is empty if none does. */
export function narrowed(swap: Swap, keeps: (index: number) => boolean): Swap[] {
  const kept = swap.times.map((_, index) => keeps(index));
  if (!kept.includes(false)) return [swap];
  if (!kept.includes(true)) return [];
  const only = <Item>(items: readonly Item[]): Item[] => items.filter((_, index) => kept[index]);
  const { times, before, after, sentAt, outranked } = swap;
  return [
    {
      ...swap,
      times: only(times),
      before: only(before),
      after: only(after),
      sentAt: sentAt && only(sentAt),
      outranked: outranked && only(outranked),
    },
  ];
}

/** Without the times whose value stays as it is. */
export function changing(swaps: readonly Swap[]): Swap[] {
  return swaps.flatMap((swap) =>
    narrowed(swap, (index) => swap.before[index] !== swap.after[index] && !swap.outranked?.[index]),
  );
}

export function spanOf(swaps: readonly SeriesTimes[]): Span {
  return {
    from: swaps.reduce((from, { times }) => Math.min(from, times[0]!), swaps[0]?.times[0] ?? 0),
    to: swaps.reduce((to, { times }) => Math.max(to, times.at(-1)! + 1), 0),
  };
}
