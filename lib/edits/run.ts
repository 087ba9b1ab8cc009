// Who takes an edit's steps: first the request that asked for it, and then the job queue.

import * as z from 'zod';
import { messageOf } from '../core/errors.ts';
import { SECOND } from '../core/time/time.ts';
import { type EditPorts, type EditRecord, edits, isUnderWay } from './record.ts';
import { advance } from './steps.ts';

export const editWorkSchema = z.object({ do: z.literal('edit'), key: z.string(), round: z.int() });
type EditWork = z.infer<typeof editWorkSchema>;

/** No step begins later. A request must end within API Gateway's 30 seconds, and a message must let others have a turn. */
const BUDGET = { request: 8 * SECOND, message: 30 * SECOND };
const LONGEST_PAUSE = SECOND;
const RETRY_DELAY = 10 * SECOND;

function enqueue({ queue }: EditPorts, { key, round }: Omit<EditWork, 'do'>, delay: number): Promise<void> {
  return queue.send([JSON.stringify({ do: 'edit', key, round })], delay);
}

async function runFor(ports: EditPorts, start: EditRecord, budget: number): Promise<EditRecord> {
  const deadline = ports.host.now() + budget;
  let edit = start;
  // The pauses are counted too, since a clock can stand still or step back.
  for (let pause = 0, paused = 0; isUnderWay(edit) && ports.host.now() < deadline && paused < budget; paused += pause) {
    const next = await advance(ports, edit);
    pause = next ? 0 : Math.min(pause * 1.5 + 20, LONGEST_PAUSE);
    if (!next) await ports.host.sleep(pause);
    edit = next ?? (await edits.get(ports, edit.key))!;
    if (edit.round !== start.round) break;
  }
  return edit;
}

/** Records why a step failed, so that whoever waits for the edit can be told. */
async function noteError(ports: EditPorts, key: string, error: unknown): Promise<EditRecord> {
  const noted = await edits.update(ports, key, (stored) =>
    stored && isUnderWay(stored) && !stored.failure ? { ...stored, error: messageOf(error) } : undefined,
  );
  return noted!;
}

/**
 * Stores what `change` makes of an edit, and takes its steps for as long as a request may last. The message that carries it
 * on is queued first, so an edit that is stored will end, whatever becomes of the request.
 */
export async function changeAndRun(
  ports: EditPorts,
  key: string,
  change: (stored: EditRecord | undefined) => Promise<EditRecord> | EditRecord,
): Promise<EditRecord> {
  const edit = await edits.update(ports, key, async (stored) => {
    const changed = await change(stored);
    if (!isUnderWay(changed)) return changed === stored ? undefined : changed;
    const round = ports.host.uniqueNumber();
    await enqueue(ports, { key, round }, BUDGET.request);
    return { ...changed, round };
  });
  return runFor(ports, edit!, BUDGET.request).catch((error: unknown) => noteError(ports, key, error));
}

/** Handles a message of the queue. A failing step is tried again for as long as it takes: half an edit is worth nothing. */
export async function carryOn(ports: EditPorts, { key, round }: EditWork): Promise<void> {
  const stored = await edits.get(ports, key);
  if (stored?.round !== round) return;
  try {
    const edit = await runFor(ports, stored, BUDGET.message);
    if (isUnderWay(edit) && edit.round === round) await enqueue(ports, edit, 0);
  } catch (error) {
    await enqueue(ports, await noteError(ports, key, error), RETRY_DELAY);
  }
}

/** The edits that were confirmed, and have not ended. */
export async function unfinishedEdits(ports: EditPorts): Promise<EditRecord[]> {
  return [...(await edits.all(ports)).values()].filter((edit) => isUnderWay(edit) && edit.confirmedAt !== undefined);
}

/** Finishes edits whose messages were lost, as the embedded queue's are when it stops. They may wait for each other. */
export async function finishEdits(ports: EditPorts, unfinished: readonly EditRecord[]): Promise<void> {
  await Promise.all(
    unfinished.map(async (edit) => {
      await enqueue(ports, edit, BUDGET.message);
      await runFor(ports, edit, Number.POSITIVE_INFINITY);
    }),
  );
}
