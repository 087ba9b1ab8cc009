// What a plan would touch, summed up for whoever is asked to agree to it.

import * as z from 'zod';
import { type SeriesTimes, seriesKey } from '../changes/swaps.ts';
import { CHANGE_LIMITS } from '../core/limits.ts';
import { contentHash } from '../core/storage/hash.ts';
import { formatTime } from '../core/time/time.ts';
import type { Edit } from '../core/wire/edits.ts';

const LISTED_SERIES = 20;

const extentShape = { count: z.int(), first: z.number(), last: z.number() };
const countsShape = { overwritten: z.int(), absent: z.int(), differing: z.int(), displaced: z.int(), keptOut: z.int() };

export const tallySchema = z.object({
  all: z.object(extentShape).optional(),
  listed: z.array(z.object({ site: z.string(), device: z.string(), metric: z.string(), ...extentShape })),
  /** A short hash of each series, since their names would not fit. */
  seen: z.array(z.string()),
  ...countsShape,
});
export type Tally = z.infer<typeof tallySchema>;
export type Counts = Partial<Pick<Tally, keyof typeof countsShape>>;
type Extent = NonNullable<Tally['all']>;

export const EMPTY_TALLY: Tally = {
  listed: [],
  seen: [],
  overwritten: 0,
  absent: 0,
  differing: 0,
  displaced: 0,
  keptOut: 0,
};

function extended(extent: Extent | undefined, times: readonly number[]): Extent {
  const { count = 0, first = times[0]!, last = times[0]! } = extent ?? {};
  return { count: count + times.length, first: Math.min(first, times[0]!), last: Math.max(last, times.at(-1)!) };
}

export function tallied(tally: Tally, touched: readonly SeriesTimes[], counts: Counts): Tally {
  const listed = new Map(tally.listed.map((each) => [seriesKey(each), each]));
  const seen = new Set(tally.seen);
  let { all } = tally;
  for (const { site, device, metric, times } of touched) {
    const key = seriesKey({ site, device, metric });
    all = extended(all, times);
    if (listed.has(key) || listed.size < LISTED_SERIES)
      listed.set(key, { site, device, metric, ...extended(listed.get(key), times) });
    if (seen.size < CHANGE_LIMITS.countedSeries) seen.add(contentHash(Buffer.from(key)).slice(0, 10));
  }
  const total = (name: keyof Counts): number => tally[name] + (counts[name] ?? 0);
  return {
    all,
    listed: [...listed.values()],
    seen: [...seen],
    overwritten: total('overwritten'),
    absent: total('absent'),
    differing: total('differing'),
    displaced: total('displaced'),
    keptOut: total('keptOut'),
  };
}

export function planOf({ all, listed, seen, ...counts }: Tally): Edit['plan'] {
  const period = ({ first, last }: Extent): { first: string; last: string } => ({
    first: formatTime(first),
    last: formatTime(last),
  });
  const series = listed.map((each) => ({ ...each, ...period(each) }));
  return { count: all?.count ?? 0, ...(all && period(all)), series, seriesCount: seen.length, ...counts };
}
