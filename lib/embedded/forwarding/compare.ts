// Compares the two ends by device and day, and sends the days that differ. At the first start, that is the history.

import { FORWARD_LIMITS } from '../../core/limits.ts';
import { compareNames, type DeviceId } from '../../core/readings/names.ts';
import { type DeviceReadings, ReadingSet } from '../../core/readings/reading-set.ts';
import { cutoffsAt, type WithRemovals } from '../../core/readings/removals.ts';
import { clipSpans, END_OF_TIME, type Span, spanOfDay } from '../../core/time/time.ts';
import type { Comparison, Difference, Digest } from '../../core/wire/forwarding.ts';
import type { Page } from '../../core/wire/page.ts';
import { addToDigest, digestPage, forwardable } from '../../queries/digests.ts';
import type { State } from '../../state/index.ts';
import type { FarEnd } from './far-end.ts';

/** About as many as fill a parcel. */
const READINGS_GATHERED = 100_000;
const NOTHING = { count: 0, hash: 0, deletions: 0 };

export interface Ends {
  /** Reads this server's state, and waits out any failure. */
  read<Answer>(ask: (state: State) => Promise<Answer>): Promise<Answer>;
  readonly farEnd: Pick<FarEnd, 'digests' | 'config'>;
  /** Resolves with how many readings the far end accepted. */
  send(devices: readonly DeviceReadings[]): Promise<number>;
  /** Is told, before anything is sent, the time from which each site is compared. */
  onStart(sites: readonly string[], startAt: (site: string) => number): void;
}

/** The times that a comparison covers. A check ends where it began, since later readings may just be on their way. */
export function spanOf({ purpose, from, to, startedAt }: Comparison): Span {
  const end = purpose === 'history' ? END_OF_TIME - 1 : Date.parse(startedAt);
  return { from: from ? spanOfDay(from).from : 0, to: to ? Math.min(spanOfDay(to).to, end) : end };
}

function compareDays(a: Digest, b: Digest): number {
  return compareNames(a.device, b.device) || compareNames(a.day, b.day);
}

/** One digest for each day, however the pages cut it. */
async function* wholeDays(pageAt: (cursor: string | undefined) => Promise<Page<Digest>>): AsyncGenerator<Digest, void> {
  let open: Digest | undefined;
  let cursor: string | undefined;
  do {
    const { items, next } = await pageAt(cursor);
    for (const digest of items) {
      if (open && compareDays(open, digest) === 0) addToDigest(open, digest);
      else {
        if (open) yield open;
        open = digest;
      }
    }
    cursor = next;
  } while (cursor !== undefined);
  if (open) yield open;
}

/** Every day that either end has of a site, by a merge join of their digests. */
async function* daysAt(
  { read, farEnd }: Ends,
  site: string,
  span: Span,
): AsyncGenerator<Difference & { isSame: boolean; isHere: boolean }> {
  const ours = wholeDays((cursor) => read((state) => digestPage(state, site, span, cursor)));
  const theirs = wholeDays((cursor) => farEnd.digests(site, span, cursor));
  const nextOf = async (days: typeof ours): Promise<Digest | undefined> => (await days.next()).value ?? undefined;
  let [own, far] = [await nextOf(ours), await nextOf(theirs)];
  while (own || far) {
    const order = own && far ? compareDays(own, far) : own ? -1 : 1;
    const [here, there] = [order <= 0 ? own : undefined, order >= 0 ? far : undefined];
    const { device, day } = (here ?? there)!;
    const [a, b] = [here ?? NOTHING, there ?? NOTHING];
    // The far end's own tombstones, such as an undone move leaves, change no answer.
    const isSame = a.count === b.count && a.hash === b.hash && a.deletions <= b.deletions;
    yield { site, device, day, here: a.count, there: b.count, isSame, isHere: here !== undefined };
    if (here) own = await nextOf(ours);
    if (there) far = await nextOf(theirs);
  }
}

/** Adds a device's readings to a set until that is full, and returns the time that it has reached. */
async function gather(state: State, { site, device }: DeviceId, span: Span, readings: ReadingSet): Promise<number> {
  for await (const { items, until } of forwardable(state, { site, device }, span)) {
    readings.addDevice({ site, device, series: items });
    if (readings.size >= READINGS_GATHERED) return until;
  }
  return span.to;
}

/** Compares the sites that this server has. It counts its progress in `comparison`. */
export async function compare(ends: Ends, comparison: Comparison): Promise<void> {
  const span = spanOf(comparison);
  let unsent = new ReadingSet();
  const flush = async (): Promise<void> => {
    comparison.sent += await ends.send(unsent.devices());
    unsent = new ReadingSet();
  };
  const sendDay = async (difference: Difference): Promise<void> => {
    for (let { from, to } of clipSpans([spanOfDay(difference.day)], span)) {
      while (from < to) {
        from = await ends.read((state) => gather(state, difference, { from, to }, unsent));
        if (unsent.size >= READINGS_GATHERED) await flush();
      }
    }
  };
  // A check leaves out the days that have expired here, and those that the far end takes no more. The history is sent
  // whole, so that a refusal shows.
  const [own, far]: [WithRemovals, WithRemovals] =
    comparison.purpose === 'history'
      ? [{}, {}]
      : [await ends.read(async ({ config }) => config), await ends.farEnd.config()];
  const startAt = (site: string): number =>
    Math.max(span.from, cutoffsAt(own, site).expired, cutoffsAt(far, site).closed);
  // A site whose readings have all expired here may no longer be listed.
  comparison.leftOutExpired = own.removals?.cutoffs.some(({ expired }) => expired > span.from);
  const sites = await ends.read((state) => state.sites({ withDeletions: true }));
  ends.onStart(sites, startAt);
  for (const site of sites) {
    const from = startAt(site);
    if (from > span.from) comparison.leftOutExpired = true;
    for await (const { isSame, isHere, ...difference } of from < span.to ? daysAt(ends, site, { ...span, from }) : []) {
      comparison.days++;
      if (isSame) continue;
      if (comparison.differing++ < FORWARD_LIMITS.listed) comparison.differences.push(difference);
      if (comparison.purpose !== 'dry-run' && isHere) await sendDay(difference);
    }
  }
  await flush();
}
