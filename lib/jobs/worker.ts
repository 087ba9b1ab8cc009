// Dispatches one message of the work queue to its job. Each job's sequence.ts says what its steps are.

import * as z from 'zod';
import { messageOf, PlanOutdated, validate } from '../core/errors.ts';
import { editWorkSchema } from '../edits/queue.ts';
import { carryOn } from '../edits/run.ts';
import { endRun, readManifest } from '../lake/index.ts';
import { announceSettings, withSettings } from '../setup/settings.ts';
import { abandonGeneration } from '../state/index.ts';
import { BACKFILL_STEPS, startBackfill } from './backfill.ts';
import { DAILY_STEPS, deriveOrFinish, startDaily } from './daily/sequence.ts';
import { restart, runJoin, runTask } from './fan-out.ts';
import type { Job, JobPorts, Stage, Work } from './messages.ts';
import { workSchema } from './messages.ts';
import { continueRebuild, purge, REBUILD_STEPS, startRebuild } from './rebuild/sequence.ts';
import { requireRemovals } from './removal/lost-removals.ts';
import { REPAIR_STEPS, startRepair } from './repair/sequence.ts';
import { newId, noteActivity, noteFailure, noteRetry } from './status.ts';

const messageSchema = z.discriminatedUnion('do', [...workSchema.options, editWorkSchema]);

const STEPS = new Map(
  [...DAILY_STEPS, ...REBUILD_STEPS, ...REPAIR_STEPS, ...BACKFILL_STEPS].map((joined) => [joined.step.name, joined]),
);

/** By step or message, where a job starts again when its plan no longer holds. */
const REPLAN_FROM: Readonly<
  Record<Stage['step'] | Exclude<Work['do'], 'task' | 'join'>, 'daily' | 'replay' | 'repair' | 'backfill'>
> = {
  daily: 'daily',
  split: 'daily',
  compact: 'daily',
  derive: 'daily',
  estimate: 'daily',
  rollup: 'daily',
  forget: 'daily',
  expire: 'daily',
  discard: 'daily',
  scrub: 'daily',
  rebuild: 'replay',
  purge: 'replay',
  replay: 'replay',
  announce: 'replay',
  repair: 'repair',
  check: 'repair',
  refill: 'repair',
  backfill: 'backfill',
  calculate: 'backfill',
};

/** Which attempt at a message this is, among those that the queue makes. */
export interface Attempt {
  readonly isFirst: boolean;
  readonly isLast: boolean;
}

/** Does what one message of the work queue asks, and records a failure in its job's status before throwing it. */
export async function work(
  ports: JobPorts,
  message: string,
  attempt: Attempt = { isFirst: true, isLast: true },
): Promise<void> {
  const wanted = validate(messageSchema, JSON.parse(message), 'work message');
  // An edit keeps its own status, and queues its own retries.
  if (wanted.do === 'edit') return carryOn(await withSettings(ports), wanted);
  const job = wanted.job ?? { id: newId(ports), restarts: 0 };
  try {
    await (attempt.isFirst ? noteActivity(ports, job) : noteRetry(ports, job, undefined));
    // Whoever last changed the settings may have died before telling of them.
    if (wanted.do === 'daily' || wanted.do === 'rebuild' || wanted.do === 'repair') {
      await announceSettings(ports);
      await requireRemovals(ports);
    }
    await performOrReplan(await withSettings(ports), wanted, job);
  } catch (error) {
    const noted = attempt.isLast ? failJob(ports, job, error) : noteRetry(ports, job, messageOf(error));
    // The first failure is the one to throw, even if noting it fails too.
    await noted.catch(() => undefined);
    throw error;
  }
}

async function failJob(ports: JobPorts, job: Job, error: unknown): Promise<void> {
  await noteFailure(ports, job, messageOf(error));
  await abandonGeneration(ports, job.id);
}

async function performOrReplan(ports: JobPorts, wanted: Work, job: Job): Promise<void> {
  const stage = 'stage' in wanted ? wanted.stage : undefined;
  const from = REPLAN_FROM['stage' in wanted ? wanted.stage.step : wanted.do];
  const hasEnded = async (): Promise<boolean> =>
    stage !== undefined && (await readManifest(ports.lake)).ended.some(({ run }) => run === stage.run);

  // An ended run's files may be in the middle of being deleted, so nothing more may be built on them.
  if (await hasEnded()) {
    // The join that ended the run may have died before it queued the job's next message.
    if (wanted.do === 'join') await restart(ports, job, from, 'its runs kept ending');
    return;
  }
  try {
    await perform(ports, wanted, job);
  } catch (error) {
    if (!(error instanceof PlanOutdated)) throw error;
    // Every task of the run may find the plan outdated. Only the first needs to plan again.
    if (await hasEnded()) return;
    await restart(ports, job, from, error.message);
    if (stage) await endRun(ports, stage.run);
  }
}

async function perform(ports: JobPorts, wanted: Work, job: Job): Promise<void> {
  switch (wanted.do) {
    case 'daily':
      return startDaily(ports, job, wanted.redo);
    case 'derive':
      return deriveOrFinish(ports, job);
    case 'rebuild':
      return startRebuild(ports, job);
    case 'replay':
      return continueRebuild(ports, job);
    case 'repair':
      return startRepair(ports, job);
    case 'backfill':
      return startBackfill(ports, job);
    case 'purge':
      return purge(ports, job, wanted.generation);
    case 'task':
      return runTask(ports, STEPS.get(wanted.stage.step)!, wanted);
    case 'join':
      return runJoin(ports, STEPS.get(wanted.stage.step)!, job, wanted.stage);
  }
}
