// The steps that follow a plan: ask, save, send and check.
import { constants } from 'node:fs';
import { copyFile } from 'node:fs/promises';
import { resolve } from 'node:path';
import { pause, type Transport } from '../../client/transport.ts';
import { messageOf, WindrowError } from '../../core/errors.ts';
import { DELETED } from '../../core/readings/deletions.ts';
import { compactTime, formatDuration, SECOND } from '../../core/time/time.ts';
import { syncFile, syncFolder } from '../../embedded/stores/disk.ts';
import type { ConsentOptions } from '../options.ts';
import { Sender } from '../sender.ts';
import { confirm, counted, showProgress, tell, UsageError, warn } from '../terminal.ts';
import { besideStored } from './edit.ts';
import { type EditPlan, messagesOf, type NewPlan, type Phase, rowsOf, type SavedPlan } from './plan.ts';

/** How long to wait for a deployment that shows no more of the edits. Its aggregator may gather records for 20 seconds. */
const PATIENCE = 30 * SECOND;
const BEATEN = "was sent for them later, or by a clock that is ahead of this machine's.";

/** Waits until queries show all that was sent, and says whether it could tell. A token that may not write fails here. */
export async function drain(api: Transport): Promise<boolean> {
  return (await api.request<{ drained: boolean }>('POST', '/v1/drain', { repeatable: true })).drained;
}

export function warnIfIrreversible({ keptOut }: NewPlan): void {
  if (keptOut === 0) return;
  warn(
    `the configuration's range, kind or earliest would now reject ${counted(keptOut, 'reading')} of these. To take this back, lift that rule first.`,
  );
}

/** @throws unless the user agrees */
export async function askConsent({ yes }: ConsentOptions): Promise<void> {
  if (yes) return;
  if (!process.stdin.isTTY) throw new UsageError('Nothing was changed: there is no terminal to ask on. Add --yes.');
  if (!(await confirm('Go on?'))) throw new WindrowError('invalid', 'Nothing was changed.');
}

/** Saves the messages that take a plan back, in a new file of the current folder. Returns the file's full path. */
export async function saveReversal({ reversal, sentAt }: NewPlan, command: string): Promise<string> {
  for (let attempt = 1; ; attempt++) {
    const name = `windrow-before-${command}-${compactTime(sentAt)}${attempt > 1 ? `-${attempt}` : ''}.jsonl`;
    try {
      await copyFile(reversal, name, constants.COPYFILE_EXCL);
      await syncFile(name);
      await syncFolder('.');
    } catch (error) {
      if ((error as NodeJS.ErrnoException).code === 'EEXIST') continue;
      const cause = `the readings cannot be saved in this folder (${messageOf(error)})`;
      throw new WindrowError('unavailable', `Nothing was changed, since ${cause}.`);
    }
    tell(`Saved the readings as they are now. To take this back, ingest ${name}`);
    return resolve(name);
  }
}

async function send(sender: Sender<undefined>, plan: EditPlan, phase: Phase): Promise<void> {
  for await (const messages of messagesOf(plan, phase)) {
    for (const message of messages) await sender.add(message, undefined);
    showProgress(`Changed ${sender.accepted.toLocaleString('en-US')} of ${counted(plan.count, 'reading')}`);
  }
  await sender.flush();
}

/** How many of a phase's readings are stored with another value than the plan's. A source may be deleted already. */
async function countDifferent(api: Transport, plan: EditPlan, phase: Phase): Promise<number> {
  let checked = 0;
  let different = 0;
  for await (const edits of besideStored(api, rowsOf(plan, phase))) {
    for (const { values, before: stored } of edits) {
      checked += values.length;
      for (const [index, value] of values.entries())
        if (value !== stored[index] && !(phase === 'sources' && stored[index] === DELETED)) different++;
    }
    showProgress(`Checked ${counted(checked, 'reading')}`);
  }
  return different;
}

/** How many of a phase's edits do not show, once a deployment has stopped making progress with them. */
async function awaitShown(api: Transport, plan: EditPlan, phase: Phase): Promise<number> {
  let fewest = Number.POSITIVE_INFINITY;
  for (let waited = 0; ; ) {
    const missing = await countDifferent(api, plan, phase);
    if (missing < fewest) waited = 0;
    fewest = Math.min(fewest, missing);
    if (missing === 0 || waited >= PATIENCE) return missing;
    showProgress(`Waiting for ${counted(missing, 'reading')} to show`);
    const wait = Math.min(Math.max(SECOND / 4, waited / 2), PATIENCE - waited);
    await pause(wait);
    waited += wait;
  }
}

/**
 * Makes a plan's edits. It deletes only once it has read its writes back, so that a move which fails loses nothing.
 * Returns what to tell the user: `outcome`, unless another send has beaten some of the edits.
 * @throws WindrowError if a deployment does not show the edits in time. The plan can then be carried out again.
 */
export async function carryOut(api: Transport, plan: SavedPlan, outcome: string): Promise<string> {
  const refuse = (_origin: undefined, reason: string): never => {
    throw new WindrowError('invalid', `The server rejected a message, so the rest were not sent: ${reason}.`);
  };
  const fail = (count: number, failure: string): string => {
    process.exitCode = 1;
    return `error: ${counted(count, 'reading')} ${failure} To take the rest back, ingest ${plan.saved}`;
  };
  const sender = new Sender(api, refuse, { sentAt: plan.sentAt });
  for (const phase of ['writes', 'deletions'] as const) {
    await send(sender, plan, phase);
    const isDrained = await drain(api);
    const missing = await (isDrained ? countDifferent : awaitShown)(api, plan, phase);
    const done = phase === 'writes' ? 'written, so none was deleted' : 'deleted';
    if (missing > 0 && isDrained) return fail(missing, `could not be ${done}. Something else ${BEATEN}`);
    if (missing > 0) {
      throw new WindrowError(
        'conflict',
        `After ${formatDuration(PATIENCE)}, answers do not show ${counted(missing, 'reading')} as ${done}. Either the deployment is behind, or something else ${BEATEN} To take it back, ingest ${plan.saved}`,
      );
    }
    // The plan misses a correction that came during its search, or was still on the stream. Deleting would lose it.
    const corrected = phase === 'writes' ? await countDifferent(api, plan, 'sources') : 0;
    if (corrected > 0) return fail(corrected, 'had been corrected by the time of the move, so none was deleted.');
  }
  return outcome;
}
