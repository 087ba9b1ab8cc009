// Plans the edits whose readings are named one by one: a correction, a retraction and an undo.

import { readEntry } from '../changes/entries.ts';
import { requireUndoable } from '../changes/gone.ts';
import { swapsIn } from '../changes/listings.ts';
import { type Stored, storedAt } from '../changes/stored.ts';
import { changing, narrowed, type Swap } from '../changes/swaps.ts';
import { quote, WindrowError } from '../core/errors.ts';
import { isCalculated } from '../core/readings/calculated.ts';
import { DELETED } from '../core/readings/deletions.ts';
import type { Value } from '../core/readings/series.ts';
import { formatTime } from '../core/time/time.ts';
import { readState } from '../state/index.ts';
import { countKeptOut, intakeConfig, refuseClosed, refuseResults } from './checks.ts';
import { readDraft, withDraft } from './drafts.ts';
import type { EditPorts, EditRecord } from './record.ts';
import { tallied } from './tally.ts';

/** Stands in `before` for a correction that replaces whatever is there. No reading or label has this value. */
export const ANY_VALUE = ' ';

/** Whether a swap finds what it expects at one of its times. A formula's result is nobody's to change. */
export function isAsExpected({ before }: Swap, { values, orders }: Stored, index: number): boolean {
  const order = orders[index];
  return values[index] === before[index] && (values[index] === DELETED || !isCalculated(order!));
}

export function changedMeanwhile(swap: Swap, stored: Stored, index: number): WindrowError {
  const shown = (value: Value): string => (value === DELETED ? 'no reading' : quote(value));
  const reading = `${quote(swap.metric)} of ${quote(swap.device)} at ${formatTime(swap.times[index]!)}`;
  const values = `${shown(stored.values[index]!)} where ${shown(swap.before[index]!)} was expected`;
  return new WindrowError(
    'conflict',
    `Nothing was changed: ${reading} has been changed meanwhile. There is ${values}.`,
  );
}

/** The swaps of only those times at which they find what they expect, and have something to change. */
function matching(
  swaps: readonly Swap[],
  stored: readonly Stored[],
): { swaps: Swap[]; absent: number; differing: number } {
  const missed = { absent: 0, differing: 0 };
  const matches = swaps.flatMap((swap, which) =>
    narrowed(swap, (index) => {
      const value = stored[which]!.values[index];
      if (value === swap.after[index]) missed.absent += Number(value === DELETED);
      else if (isAsExpected(swap, stored[which]!, index)) return true;
      else missed.differing++;
      return false;
    }),
  );
  return { swaps: matches, ...missed };
}

function afterPart(drafted: EditRecord, isLast: boolean): EditRecord {
  return isLast ? { ...drafted, next: 'await consent', position: 0 } : drafted;
}

/** Compares one request's values with those that are stored. */
export async function compare(ports: EditPorts, edit: EditRecord): Promise<EditRecord> {
  const { swaps: given } = await readDraft(ports, edit, edit.inputs[edit.position]!);
  const stored = await readState(ports, (state) => storedAt(state, given));
  const wanted = given.map((swap, which) => ({
    ...swap,
    before: swap.before.map((value, index) => (value === ANY_VALUE ? stored[which]!.values[index]! : value)),
  }));
  if (edit.action === 'correct') {
    for (const [which, swap] of wanted.entries()) {
      const index = swap.times.findIndex((_, at) => !isAsExpected(swap, stored[which]!, at));
      if (index >= 0) throw changedMeanwhile(swap, stored[which]!, index);
    }
  }
  const { swaps, ...missed } = matching(wanted, stored);
  const tally = tallied(edit.tally, swaps, { ...missed, keptOut: countKeptOut(ports.config, swaps) });
  // A correction depends on all that it names, also on what is right already.
  const planned = edit.action === 'correct' ? wanted : swaps;
  const drafted = await withDraft(ports, edit, 'plan', { swaps: planned, tally, position: edit.position + 1 });
  return afterPart(drafted, drafted.position === edit.inputs.length);
}

/** The swaps that take one part of a change back. */
export async function reversalOf(ports: EditPorts, { undoes, position }: EditRecord): Promise<Swap[]> {
  const entry = (await readEntry(ports, undoes!))!;
  requireUndoable(ports.config, entry);
  const swaps = await swapsIn(ports, entry, position);
  return changing(swaps).map(({ site, device, metric, times, before, after }) => ({
    site,
    device,
    metric,
    times,
    before: after,
    after: before,
  }));
}

/** How many moved values an undo would take away from where they are, although their old place has another value now. */
function countDisplaced(
  action: string,
  swaps: readonly Swap[],
  stored: readonly Stored[],
  matches: readonly Swap[],
): number {
  if (!['move', 'correct', 'undo'].includes(action)) return 0;
  const blocked = swaps.flatMap((swap, which) =>
    swap.after.filter(
      (value, at) =>
        value !== DELETED && value !== stored[which]!.values[at] && !isAsExpected(swap, stored[which]!, at),
    ),
  );
  // Only a move is known to have moved all its values. Its two halves may also lie in different parts.
  const taken =
    action === 'move' || blocked.length === 0 ? undefined : new Set(matches.flatMap(({ before }) => before));
  return blocked.filter((value) => taken?.has(value) ?? true).length;
}

/**
 * Plans the undo of one part. Parts are taken back from the last, since an upload may have written a reading twice. Its
 * first value then shows only once its second is undone, so the plan also keeps the swaps that do not match yet.
 */
export async function reverse(ports: EditPorts, edit: EditRecord): Promise<EditRecord> {
  const swaps = await reversalOf(ports, edit);
  refuseClosed(ports.config, swaps);
  const stored = await readState(ports, (state) => storedAt(state, swaps));
  const { swaps: matches, differing } = matching(swaps, stored);
  refuseResults(await intakeConfig(ports), matches);
  const { action } = (await readEntry(ports, edit.undoes!))!;
  const tally = tallied(edit.tally, matches, { differing, displaced: countDisplaced(action, swaps, stored, matches) });
  const drafted = await withDraft(ports, edit, 'plan', { swaps, tally, position: edit.position - 1 });
  return afterPart(drafted, drafted.position < 0);
}
