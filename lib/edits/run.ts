// Who takes an edit's steps: first the request that asked for it, and then the job queue.

import { messageOf } from '../core/errors.ts';
import { SECOND } from '../core/time/time.ts';
import { type Change, changeAndQueue, type EditWork, enqueue, queueAgain } from './queue.ts';
import { type EditPorts, type EditRecord, edits, isUnderWay, isUnfinished } from './record.ts';
import { advance } from './steps.ts';

/** No step begins later. A request must end within API Gateway's 30 seconds, and a message must let others have a turn. */
const BUDGET = { request: 8 * SECOND, message: 30 * SECOND };
const LONGEST_PAUSE = SECOND;
const RETRY_DELAY = 10 * SECOND;

async function runFor(ports: EditPorts, start: EditRecord, budget: number): Promise<EditRecord> {
  const deadline = ports.host.now() + budget;
  let edit = start;
  // The pauses are counted too, since a clock can stand still or step back.
  for (let pause = 0, paused = 0; isUnderWay(edit) && ports.host.now() < deadline && paused < budget; paused += pause) {
    const next = await advance(ports, edit);
    pause = next ? 0 : Math.min(pause * 1.5 + 20, LONGEST_PAUSE);
    if (!next) await ports.host.sleep(Math.round(pause));
    edit = next ?? (await edits.get(ports, edit.key))!;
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

/** Takes steps for as long as a request may last. The message is queued first, so an edit that has begun will end. */
export async function changeAndRun(ports: EditPorts, key: string, change: Change): Promise<EditRecord> {
  const edit = await changeAndQueue(ports, key, change, BUDGET.request);
  return runFor(ports, edit, BUDGET.request).catch((error: unknown) => noteError(ports, key, error));
}

/** Handles a message of the queue. A failing step is tried again for as long as it takes: half an edit is worth nothing. */
export async function carryOn(ports: EditPorts, work: EditWork): Promise<void> {
  const { key, number } = work;
  const edit = await edits.update(ports, key, (stored) =>
    stored && isUnderWay(stored) && stored.carrier < number ? { ...stored, carrier: number } : undefined,
  );
  if (edit?.carrier !== number) return;
  let delay = 0;
  const later = await runFor(ports, edit, BUDGET.message).catch((error: unknown) => {
    delay = RETRY_DELAY;
    return noteError(ports, key, error);
  });
  if (isUnderWay(later)) await enqueue(ports, work, delay);
}

/**
 * Queues a message for each edit that was confirmed and has not ended, in case its own was lost, and returns those edits.
 * The embedded queue loses all its messages when it stops.
 */
export async function resumeEdits(ports: EditPorts, delay = 0): Promise<EditRecord[]> {
  const unfinished = [...(await edits.all(ports)).values()].filter(isUnfinished);
  return Promise.all(unfinished.map((edit) => queueAgain(ports, edit, delay)));
}

/** Takes the remaining steps of some edits. They go side by side, since one may wait for another. */
export async function finishEdits(ports: EditPorts, unfinished: readonly EditRecord[]): Promise<void> {
  await Promise.all(unfinished.map((edit) => runFor(ports, edit, Number.POSITIVE_INFINITY)));
}
