// Carries a plan out, a part at a time: logs what the part replaces, puts it on the stream, and reads it back.
//
// Before a part is written, and again before it is read back, the edit waits for the state to catch up: see barrier.ts.
// Only swaps whose value is still there are written. Each gets the edit's time as its order, or one just after the
// stored order if that is later.
//
// Not chosen:
// - The aggregator compares and swaps. The outcome would depend on the order of arrival, so the lake could differ.
// - Always an order just after the stored one. A correction that a gateway has held back would undo a later deletion.

import * as z from 'zod';
import { type Entry, markEntry, partKey, updateEntry } from '../changes/entries.ts';
import { partSchema, readPart, storePart } from '../changes/parts.ts';
import { NO_REACH, reachWith } from '../changes/reach.ts';
import { storedAt } from '../changes/stored.ts';
import { changing, narrowed, type Swap, spanOf } from '../changes/swaps.ts';
import { entry, sum } from '../core/collections.ts';
import type { OutgoingRecord } from '../core/ports.ts';
import { DELETED } from '../core/readings/deletions.ts';
import type { Order } from '../core/readings/order.ts';
import { ReadingSet } from '../core/readings/reading-set.ts';
import type { Series } from '../core/readings/series.ts';
import { pack } from '../input/packed.ts';
import { readState } from '../state/index.ts';
import { refuseClosed } from './checks.ts';
import { changedMeanwhile, isAsExpected } from './compare.ts';
import { readDraft } from './drafts.ts';
import type { EditPorts, EditRecord } from './record.ts';

const writtenSchema = partSchema.extend({ left: z.int() });

export async function plannedSwaps(ports: EditPorts, edit: EditRecord): Promise<readonly Swap[]> {
  return (await readDraft(ports, edit, edit.plan[edit.position]!)).swaps;
}

/** A move or a correction is made whole or not at all, so its plan must still hold before any of it is written. */
export async function verify(ports: EditPorts, edit: EditRecord, swaps: readonly Swap[]): Promise<EditRecord> {
  refuseClosed(ports.config, swaps);
  const stored = await readState(ports, (state) => storedAt(state, swaps));
  for (const [which, swap] of swaps.entries()) {
    const index = swap.times.findIndex((_, at) => !isAsExpected(swap, stored[which]!, at));
    if (index >= 0) throw changedMeanwhile(swap, stored[which]!, index);
  }
  const position = edit.position + 1;
  return position < edit.plan.length ? { ...edit, position } : { ...edit, next: 'write', position: 0 };
}

/** Which of a part's values are written, and with what order. It is decided once, by the first to store it in the log. */
async function decide(
  ports: EditPorts,
  edit: EditRecord,
  planned: readonly Swap[],
): Promise<{ swaps: Swap[]; left: number }> {
  const wanted = changing(planned);
  const stored = await readState(ports, (state) => storedAt(state, wanted));
  let left = 0;
  const swaps = wanted.flatMap((swap, which) => {
    const { values, orders } = stored[which]!;
    // Each value beats the one that it has seen, even if that came from a clock which is ahead.
    const sentAt = orders.map((order) => Math.max(edit.confirmedAt!, (order?.sentAt ?? 0) + 1));
    return narrowed({ ...swap, sentAt }, (index) => {
      const isExpected = isAsExpected(swap, stored[which]!, index);
      if (!isExpected && values[index] !== swap.after[index]) left++;
      return isExpected;
    });
  });
  const key = partKey(edit.change!, edit.position);
  return (await storePart(ports, key, { swaps, left }))
    ? { swaps, left }
    : (await readPart(ports, key, writtenSchema))!;
}

function recordsOf(swaps: readonly Swap[]): OutgoingRecord[] {
  const shared = new Map<number, Order>();
  const seriesOf = ({ metric, times, after, sentAt }: Swap): Series => {
    const orders = sentAt!.map((time) => entry(shared, time, () => ({ sentAt: time, sequence: '' })));
    const series = { metric, times: [...times], orders };
    if (after.every((value) => typeof value === 'number')) return { ...series, values: [...after] };
    const values = after.map((value) => (typeof value === 'string' ? DELETED : value));
    return { ...series, values, texts: after.map((value) => (typeof value === 'string' ? value : undefined)) };
  };
  const readings = new ReadingSet();
  for (const swap of swaps) readings.addDevice({ site: swap.site, device: swap.device, series: [seriesOf(swap)] });
  return readings.devices().flatMap(pack);
}

function entryOf({ change, author, action, note, undoes, tally }: EditRecord): Entry {
  const readings = { reach: NO_REACH, parts: [] };
  return {
    id: change!,
    ...author,
    action: action === 'retract' ? 'delete' : action,
    note,
    state: 'running',
    undoes,
    moved: action === 'move' ? tally.all?.count : undefined,
    readings,
  };
}

export async function write(ports: EditPorts, edit: EditRecord, planned: readonly Swap[]): Promise<EditRecord> {
  const { swaps, left } = await decide(ports, edit, planned);
  await updateEntry(ports, edit.change!, (stored = entryOf(edit)) => {
    const { reach, parts } = stored.readings!;
    if (parts.length > edit.position) return undefined;
    return { ...stored, readings: { reach: reachWith(reach, swaps), parts: [...parts, spanOf(swaps)] } };
  });
  if (swaps.length > 0) await ports.readings.put(recordsOf(swaps));
  const written = edit.written + sum(swaps.map(({ times }) => times.length));
  return { ...edit, next: 'check', written, left: edit.left + left, caughtUp: undefined };
}

export async function writtenSwaps(ports: EditPorts, edit: EditRecord): Promise<readonly Swap[]> {
  return (await readPart(ports, partKey(edit.change!, edit.position), partSchema))!.swaps;
}

export async function check(ports: EditPorts, edit: EditRecord, swaps: readonly Swap[]): Promise<EditRecord> {
  const stored = await readState(ports, (state) => storedAt(state, swaps));
  const differences = swaps.map(
    ({ after }, which) => after.filter((value, at) => value !== stored[which]!.values[at]).length,
  );
  const position = edit.position + 1;
  return {
    ...edit,
    next: position < edit.plan.length ? 'write' : 'close',
    position,
    beaten: edit.beaten + sum(differences),
  };
}

export async function close(ports: EditPorts, edit: EditRecord): Promise<EditRecord> {
  // So that SQL shows the edit too. An archiver that cannot catch up reports that itself.
  if (edit.written > 0) await ports.backlog.drain('all').catch(() => undefined);
  if (edit.change) await markEntry(ports, edit.change, edit.failure ? 'failed' : 'done');
  return { ...edit, next: 'nothing' };
}
