// Puts a send into the log: an upload, or the lab samples and deletions among other readings.
// It does not wait for the stream first, or a lab's sample would be refused whenever the aggregator is behind.

import * as z from 'zod';
import { groupBy, sum } from '../core/collections.ts';
import { CHANGE_LIMITS } from '../core/limits.ts';
import { DELETED } from '../core/readings/deletions.ts';
import { compareNames, deviceKey } from '../core/readings/names.ts';
import { compareOrders, type Order } from '../core/readings/order.ts';
import type { DeviceReadings } from '../core/readings/reading-set.ts';
import { indexAt, type Value } from '../core/readings/series.ts';
import { Documents } from '../core/storage/documents.ts';
import { contentHash } from '../core/storage/hash.ts';
import { DAY, END_OF_TIME, MINUTE, overlaps } from '../core/time/time.ts';
import type { ChangeAction } from '../core/wire/changes.ts';
import { withSettings } from '../setup/settings.ts';
import { isDamage, readGenerations, readState, type State, type StatePorts } from '../state/index.ts';
import {
  type Author,
  type Entry,
  firstIdAt,
  type LogPorts,
  newChangeId,
  newestFirst,
  partKey,
  readEntry,
  updateEntry,
} from './entries.ts';
import { isForgottenIn, valuesGoneFrom } from './gone.ts';
import { partSchema, readPart, storePart } from './parts.ts';
import { mayOverlap, NO_REACH, reachWith } from './reach.ts';
import { type Stored, storedAt } from './stored.ts';
import { type SeriesTimes, type Swap, seriesKey, spanOf, valueAt } from './swaps.ts';

export interface LoggedSend {
  readonly author: Author;
  readonly action: ChangeAction;
  readonly note: string;
  /** Sends of one author with the same key share an entry. */
  readonly key: string;
  /** The same for a retry, which then adds nothing. */
  readonly hash: string;
  readonly readings: readonly DeviceReadings[];
}

const keys = new Documents('change-keys', z.object({ id: z.string(), at: z.number() }), {
  expiry: ({ at }) => at + 7 * DAY,
});
const RETRIES_RECOGNISED = 32;
/** How much of the log's end is searched for values that may still be on their way to the state. */
const RECENT = { age: 5 * MINUTE, entries: 50, parts: 10 };

type Sent = SeriesTimes & { readonly after: Value[]; readonly orders: readonly Order[] };

/** Most readings follow all that their series has, and the latest values show that without a read of any pane. */
async function storedBefore(state: State, sent: readonly Sent[], skipDamaged: boolean): Promise<Stored[]> {
  const ids = [...groupBy(sent, deviceKey).values()].map(([first]) => ({ site: first!.site, device: first!.device }));
  const ends = new Map<string, number>();
  for (const { site, device, metrics, latest } of await state.readers(ids)) {
    // A series without a latest value has only tombstones or labels, which may be of any time.
    for (const metric of metrics) ends.set(seriesKey({ site, device, metric }), END_OF_TIME);
    for (const { metric, time, deletedUpTo = time } of latest)
      ends.set(seriesKey({ site, device, metric }), Math.max(time, deletedUpTo));
  }
  const older = sent.map((each) => ({
    ...each,
    times: each.times.slice(0, indexAt(each, (ends.get(seriesKey(each)) ?? -1) + 1)),
  }));
  const wanted = older.filter(({ times }) => times.length > 0);
  const found = await storedAt(state, wanted, { skipDamaged });
  let next = 0;
  return older.map(({ times }) => (times.length > 0 ? found[next++]! : { values: [], orders: [] }));
}

/** The state lags behind the stream. Without this, a value that is changed twice in quick succession would go unseen. */
async function addRecentChanges(
  ports: LogPorts & StatePorts,
  own: string | undefined,
  sent: readonly Sent[],
  stored: Stored[],
): Promise<void> {
  const [reach, span] = [reachWith(NO_REACH, sent), spanOf(sent)];
  const recent: { id: string; part: number }[] = [];
  let looked = 0;
  const first = firstIdAt(ports.host.now() - RECENT.age);
  for await (const { id, readings, unconfirmed = [] } of newestFirst(ports, { first })) {
    const parts = id !== own && readings && mayOverlap(readings.reach, reach) ? readings.parts : [];
    for (let part = parts.length - 1; part >= 0; part--)
      if (overlaps(parts[part]!, span) && !unconfirmed.includes(part)) recent.push({ id, part });
    if (++looked === RECENT.entries) break;
  }
  if (recent.length === 0) return;
  const indexes = new Map(sent.map((each, index) => [seriesKey(each), index]));
  for (const { id, part } of recent.slice(0, RECENT.parts)) {
    for (const swap of (await readPart(ports, partKey(id, part), partSchema))?.swaps ?? []) {
      const which = indexes.get(seriesKey(swap));
      if (which === undefined || isForgottenIn(ports.config, id, swap)) continue;
      const { values, orders } = stored[which]!;
      swap.times.forEach((time, index) => {
        const at = indexAt(sent[which]!, time);
        const sentAt = swap.sentAt![index]!;
        if (sent[which]!.times[at] !== time || sentAt <= (orders[at]?.sentAt ?? -1)) return;
        values[at] = swap.after[index]!;
        orders[at] = { sentAt, sequence: '' };
      });
    }
  }
}

/** Whether a value beats another of the same order: a deletion beats a label, that a number, and the greater of two alike. */
function winsTie(value: Value, other: Value): boolean {
  if (value === DELETED || other === DELETED) return value === DELETED;
  if (typeof value === 'string' && typeof other === 'string') return compareNames(value, other) > 0;
  return typeof value === typeof other ? value > other : typeof value === 'string';
}

function swapOf({ orders, ...sent }: Sent, stored: Stored): Swap {
  const before = sent.times.map((_, index) => stored.values[index] ?? DELETED);
  const outranked = orders.map((order, index) => {
    const other = stored.orders[index];
    if (other === undefined || before[index] === sent.after[index]) return false;
    const lead = compareOrders(other, order);
    return lead === 0 ? winsTie(before[index]!, sent.after[index]!) : lead > 0;
  });
  const sentAt = orders.map((order) => order.sentAt);
  return { ...sent, before, sentAt, outranked: outranked.includes(true) ? outranked : undefined };
}

function partOf({ readings, lastSent = [] }: Entry, hash: string): number | undefined {
  const index = lastSent.indexOf(hash);
  return index < 0 ? undefined : readings!.parts.length - lastSent.length + index;
}

/** The entry that a key stands for. One that is full, or would not keep these values, is continued in another. */
async function idFor(ports: LogPorts & StatePorts, { author, key, hash, readings }: LoggedSend): Promise<string> {
  const name = contentHash(Buffer.from(JSON.stringify([author.token, key])));
  const known = await keys.update(ports, name, async (stored) => {
    const current = stored && (await readEntry(ports, stored.id));
    const isFull =
      current && current.readings!.parts.length >= CHANGE_LIMITS.parts && partOf(current, hash) === undefined;
    const isOver =
      current &&
      (valuesGoneFrom(ports.config, current) === 'expired' ||
        readings.some((device) => isForgottenIn(ports.config, current.id, device)));
    return stored && !isFull && !isOver ? undefined : { id: newChangeId(ports.host), at: ports.host.now() };
  });
  return known!.id;
}

/** What a send would do to the stored values now. */
export async function swapsOf(
  ports: LogPorts & StatePorts,
  readings: readonly DeviceReadings[],
  own?: string,
): Promise<{ swaps: Swap[]; isBlind: boolean }> {
  const sent = readings.flatMap(({ site, device, series: all }) =>
    all.map((series): Sent => {
      const { metric, times, orders } = series;
      return { site, device, metric, times, orders, after: times.map((_, index) => valueAt(series, index)) };
    }),
  );
  let isBlind = false;
  const stored = await readState(ports, (state) => storedBefore(state, sent, false)).catch(async (error: unknown) => {
    // A send must be taken also while the state waits for a rebuild.
    isBlind = isDamage(error) || (await readGenerations(ports)).incomplete === true;
    if (!isBlind) throw error;
    const unknown = (): Stored[] => sent.map(() => ({ values: [], orders: [] }));
    return readState(ports, (state) => storedBefore(state, sent, true), { evenIfIncomplete: true }).catch(unknown);
  });
  await addRecentChanges(ports, own, sent, stored);
  return { swaps: sent.map((each, index) => swapOf(each, stored[index]!)), isBlind };
}

/** Runs `put`, which stores the readings, once they are in the log with the values that they replace. */
export async function logSend(
  given: LogPorts & StatePorts,
  send: LoggedSend,
  put: () => Promise<void>,
): Promise<{ id: string; swaps: readonly Swap[] }> {
  const { author, action, note, hash } = send;
  // A send's settings may be seconds old, and its entry must not quote values that were forgotten meanwhile.
  const ports = await withSettings(given);
  const id = await idFor(ports, send);
  const { swaps, isBlind } = await swapsOf(ports, send.readings, id);
  const outranked = sum(swaps.map((swap) => swap.outranked?.filter(Boolean).length ?? 0));
  const logged = await updateEntry(ports, id, (current) => {
    if (current && partOf(current, hash) !== undefined) return undefined;
    const { reach = NO_REACH, parts = [] } = current?.readings ?? {};
    return {
      ...(current ?? { id, ...author, action, note }),
      state: 'unconfirmed',
      readings: { reach: reachWith(reach, swaps), parts: [...parts, spanOf(swaps)] },
      unconfirmed: [...(current?.unconfirmed ?? []), parts.length],
      outranked: (current?.outranked ?? 0) + outranked,
      isBlind: current?.isBlind || isBlind,
      lastSent: [...(current?.lastSent ?? []), hash].slice(-RETRIES_RECOGNISED),
    };
  });
  const part = partOf(logged!, hash)!;
  const key = partKey(id, part);
  // A retry finds its own values stored. What the first attempt found is what counts.
  const kept = (await storePart(ports, key, { swaps })) ? swaps : (await readPart(ports, key, partSchema))!.swaps;
  await put();
  await updateEntry(ports, id, (current) => {
    const unconfirmed = current!.unconfirmed!.filter((each) => each !== part);
    return { ...current!, unconfirmed, state: unconfirmed.length > 0 ? 'unconfirmed' : 'done' };
  });
  return { id, swaps: kept };
}
