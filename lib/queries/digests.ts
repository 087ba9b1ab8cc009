// What forwarding carries of the state, and its digests by device and day. Both ends of a comparison run this code.

import { crc32 } from 'node:zlib';
import * as z from 'zod';
import { entry } from '../core/collections.ts';
import { LIMITS } from '../core/limits.ts';
import { withoutCalculated } from '../core/readings/calculated.ts';
import { DELETED } from '../core/readings/deletions.ts';
import type { DeviceId } from '../core/readings/names.ts';
import { cutEvery, type Series } from '../core/readings/series.ts';
import { decodeCursor, encodeCursor } from '../core/text/cursors.ts';
import { DAY, dayOf, SECOND, type Span } from '../core/time/time.ts';
import type { Digest } from '../core/wire/forwarding.ts';
import type { Page } from '../core/wire/page.ts';
import type { State, Stretch } from '../state/index.ts';

/** A page may cover millions of readings, at a speed that depends on the layout. API Gateway allows 30 seconds. */
const TIME_PER_PAGE = 5 * SECOND;
const placeSchema = z.object({ device: z.string(), from: z.int() });

type Totals = Pick<Digest, 'count' | 'hash' | 'deletions'>;

/** A device's stored versions that are compared and forwarded. Formulas' results are not: each end works out its own. */
export async function* forwardable(state: State, id: DeviceId, span: Span): AsyncGenerator<Stretch<Series>> {
  for await (const { items, until } of state.readings(id, span, { withDeletions: true }))
    yield { items: withoutCalculated(items), until };
}

/** MurmurHash3's finalizer. It maps no two words to one, so a change of any single word changes the hash. */
function mix(hash: number, word: number): number {
  const first = Math.imul(hash ^ word ^ ((hash ^ word) >>> 16), 0x85ebca6b);
  const second = Math.imul(first ^ (first >>> 13), 0xc2b2ae35);
  return second ^ (second >>> 16);
}

/**
 * The hash is the sum of the live readings' hashes, which is the same however they are cut up. Orders are left out, since a
 * file that was imported at both ends gives the same answers. Other releases compare with this, so it must never change.
 */
function totalsOf({ metric, times, values, texts }: Series): Totals {
  const bytes = new DataView(new ArrayBuffer(16));
  const seed = crc32(metric);
  let total = 0;
  let deletions = 0;
  for (let index = 0; index < times.length; index++) {
    const text = texts?.[index];
    if (text === undefined && values[index] === DELETED) {
      deletions++;
      continue;
    }
    let hash = text === undefined ? seed : crc32(`=${text}`, seed);
    bytes.setFloat64(0, times[index]!);
    bytes.setFloat64(8, values[index]!);
    for (let at = 0; at < bytes.byteLength; at += 4) hash = mix(hash, bytes.getInt32(at));
    total = (total + hash) >>> 0;
  }
  return { count: times.length - deletions, hash: total, deletions };
}

export function addToDigest(digest: Digest, { count, hash, deletions }: Totals): void {
  digest.deletions += deletions;
  digest.count += count;
  digest.hash = (digest.hash + hash) >>> 0;
}

/** A page of a site's digests, ordered by device and day. */
export async function digestPage(state: State, site: string, span: Span, cursor?: string): Promise<Page<Digest>> {
  const start = cursor === undefined ? undefined : decodeCursor(cursor, placeSchema);
  const deadline = state.host.now() + TIME_PER_PAGE;
  const digests = new Map<string, Digest>();
  const pageBefore = (device: string, from: number): Page<Digest> => ({
    items: [...digests.values()],
    next: encodeCursor({ device, from }),
  });
  let isFull = false;
  for await (const device of state.devices(site, { first: start?.device, withDeletions: true })) {
    if (isFull) return pageBefore(device, span.from);
    const from = device === start?.device ? Math.max(start.from, span.from) : span.from;
    for await (const { items, until } of forwardable(state, { site, device }, { from, to: span.to })) {
      for (const [midnight, pieces] of [...cutEvery(items, DAY)].sort(([a], [b]) => a - b)) {
        const day = dayOf(midnight);
        const digest = entry(digests, `${day} ${device}`, () => ({
          site,
          device,
          day,
          count: 0,
          hash: 0,
          deletions: 0,
        }));
        for (const series of pieces) addToDigest(digest, totalsOf(series));
      }
      isFull = digests.size >= LIMITS.pageRows || state.host.now() >= deadline;
      if (isFull && until < span.to) return pageBefore(device, until);
    }
  }
  return { items: [...digests.values()] };
}
