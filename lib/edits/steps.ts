// The steps of an edit. Each can be taken twice, or by two at once, and has the same outcome.
//
//   delete             pick ──────────┐
//   move               pick ── place ─┤
//   correct, retract   compare ───────┼─ await consent ── await turn ── verify ── write ⇄ check ── close
//   undo               reverse ───────┘

import { newChangeId } from '../changes/entries.ts';
import type { Swap } from '../changes/swaps.ts';
import { groupBy } from '../core/collections.ts';
import { WindrowError } from '../core/errors.ts';
import { type DeviceId, deviceKey } from '../core/readings/names.ts';
import { contentHash } from '../core/storage/hash.ts';
import { HOUR, MINUTE } from '../core/time/time.ts';
import { withSettings } from '../setup/settings.ts';
import { isPassed, raiseBarrier } from './barrier.ts';
import { compare, reversalOf, reverse } from './compare.ts';
import { readDraft } from './drafts.ts';
import { pick } from './pick.ts';
import { place } from './place.ts';
import { queueAgain } from './queue.ts';
import { type EditPorts, type EditRecord, edits } from './record.ts';
import { editAhead } from './turns.ts';
import { check, close, plannedSwaps, verify, write, writtenSwaps } from './write.ts';

/** An edit that has not moved for this long has lost whoever was carrying it on. A barrier may have lost its markers. */
const ABANDONED_AFTER = 2 * MINUTE;

/** Its caller has given up by then, and would not expect it to be made. */
const LAPSES_AFTER = HOUR;

const hasBegunWriting = ({ next }: EditRecord): boolean => next === 'write' || next === 'check' || next === 'close';

/** Undefined means that the edit must wait. */
type Outcome = Promise<EditRecord | undefined>;

/** Takes a step that reads some devices, once the state holds all that was sent for them. */
async function caughtUp(
  ports: EditPorts,
  edit: EditRecord,
  wanted: readonly DeviceId[],
  step: (edit: EditRecord) => Promise<EditRecord>,
): Outcome {
  const byKey = groupBy(wanted, deviceKey);
  const hash = contentHash(Buffer.from(JSON.stringify([...byKey.keys()].sort())));
  if (edit.caughtUp === hash) return step(edit);
  const barrier = await raiseBarrier(
    ports,
    [...byKey.values()].map(([first]) => first!),
  );
  return barrier ? { ...edit, barrier, caughtUp: hash } : step({ ...edit, caughtUp: hash });
}

async function takeTurn(ports: EditPorts, edit: EditRecord): Outcome {
  const ahead = await editAhead(ports, edit);
  if (!ahead) {
    // An entry from after a mark is never scrubbed, so the plan must not have been overtaken by one.
    const present = await withSettings(ports);
    if (present.config.removals?.marks.some(({ upTo }) => edit.createdAt <= upTo))
      for (const draft of edit.plan) await readDraft(present, edit, draft);
    const next = edit.action === 'move' || edit.action === 'correct' ? 'verify' : 'write';
    return { ...edit, next, change: newChangeId(ports.host) };
  }
  // The step comes first, so that an edit which is only stuck does not get a message at every look.
  if (ports.host.now() - ahead.activeAt > ABANDONED_AFTER && (await advance(ports, ahead)))
    await queueAgain(ports, ahead);
  return undefined;
}

async function nextOf(ports: EditPorts, edit: EditRecord): Outcome {
  const { barrier, picking, destination } = edit;
  if (!hasBegunWriting(edit) && ports.host.now() - edit.activeAt > LAPSES_AFTER)
    throw new WindrowError('conflict', 'Nothing was changed: the edit was held up for over an hour. Ask for it again.');
  if (barrier) {
    if (await isPassed(ports, barrier)) return { ...edit, barrier: undefined };
    const isLost = ports.host.now() - barrier.raisedAt > 5 * ABANDONED_AFTER;
    return isLost ? { ...edit, barrier: undefined, caughtUp: undefined } : undefined;
  }
  const on = (swaps: readonly Swap[], step: typeof write): Outcome =>
    caughtUp(ports, edit, swaps, (current) => step(ports, current, swaps));
  switch (edit.next) {
    case 'pick':
    case 'place':
      return caughtUp(ports, edit, [picking!, destination ?? picking!], (current) =>
        (edit.next === 'pick' ? pick : place)(ports, current),
      );
    case 'compare':
      return on((await readDraft(ports, edit, edit.inputs[edit.position]!)).swaps, compare);
    case 'reverse':
      return on(await reversalOf(ports, edit), reverse);
    case 'await consent':
      if (edit.tally.all && edit.plan.length > 0) return { ...edit, next: 'await turn' };
      // An undo counts what it leaves as it writes, and this one has nothing to write.
      return { ...edit, next: 'nothing', left: edit.action === 'undo' ? edit.tally.differing : 0 };
    case 'await turn':
      return takeTurn(ports, edit);
    case 'verify':
      return on(await plannedSwaps(ports, edit), verify);
    case 'write':
      return on(await plannedSwaps(ports, edit), write);
    case 'check':
      return on(await writtenSwaps(ports, edit), check);
    case 'close':
      return close(ports, edit);
    case 'receive':
    case 'nothing':
      return undefined;
  }
}

/**
 * Takes the next step of an edit that is under way, and returns its record as it is then. Undefined if it must wait.
 * @throws if the step is worth trying again
 */
export async function advance(ports: EditPorts, edit: EditRecord): Outcome {
  const next = await nextOf(ports, { ...edit, error: edit.failure && edit.error }).catch((error: unknown) => {
    if (!(error instanceof WindrowError) || error.code === 'unavailable' || edit.next === 'close') throw error;
    // Only a step that writes can have made an entry.
    const change = hasBegunWriting(edit) ? edit.change : undefined;
    return { ...edit, next: 'close' as const, change, error: error.message, failure: error.code };
  });
  if (!next) return undefined;
  return edits.update(ports, edit.key, (stored) =>
    stored?.steps === edit.steps
      ? { ...next, queued: stored.queued, carrier: stored.carrier, steps: edit.steps + 1, activeAt: ports.host.now() }
      : undefined,
  );
}
