// The daily job from start to end. Each arrow is a message on the work queue, so any worker can take the next step.
//
//   daily -> split tasks -> join -> compact tasks -> join -> derive -> derive tasks -> join -> derive
//     -> estimate tasks -> join -> derive -> rollup tasks -> join, which ends it
//
// Removals add steps: `forget` and `discard` before the split, and `scrub` and `expire` before the roll-ups. The
// days that those change then go through compact, derive and estimate once more.
//
// It takes whatever is not done yet, never "yesterday", so a run that is missed or doubled does no harm.

import type { DayRange } from '../../core/wire/jobs.ts';
import { sweepDrafts } from '../../edits/drafts.ts';
import { resumeEdits } from '../../edits/run.ts';
import { abandonOldRuns, endRun, listOwn, markOutOfDate, sweep, syncCatalog, workFolder } from '../../lake/index.ts';
import { withSettings } from '../../setup/settings.ts';
import { resumeBackfill } from '../backfill.ts';
import type { JobStep, JoinedStep } from '../fan-out.ts';
import { after, fanOut, restart } from '../fan-out.ts';
import type { Job, JobPorts, TaskPorts } from '../messages.ts';
import { enqueue } from '../messages.ts';
import { abandonFailedRebuild } from '../rebuild/abandon.ts';
import { adoptCutoffs, adoptMarks } from '../removal/adopt.ts';
import { commitDiscarding, discard, hasWaste, planDiscarding } from '../removal/discard.ts';
import { commitExpiry, expire, planExpiry } from '../removal/expire.ts';
import { carry, commitCarrying, planCarrying } from '../removal/forget.ts';
import { deleteOldRecords } from '../removal/old-records.ts';
import { commitScrubbing, planScrubbing, scrub } from '../removal/scrub.ts';
import { planRollUp, rollUp } from '../roll-up.ts';
import { noteProgress } from '../status.ts';
import { commitCompaction, compact, planClearing, planCompaction } from './compact.ts';
import { commitDerivation, derive, planDerivation } from './derive.ts';
import { commitEstimation, estimate, planEstimation } from './estimate.ts';
import { deleteSpills, planSplit, split } from './split.ts';

/** 1. Clears up after earlier runs, and splits the incoming files by day. */
export async function startDaily(ports: JobPorts, job: Job, redo: DayRange | undefined): Promise<void> {
  await ports.backlog.drain('lake');
  await abandonOldRuns(ports);
  await abandonFailedRebuild(ports);
  await resumeBackfill(ports);
  await sweep(ports);
  await resumeEdits(ports);
  await sweepDrafts(ports);
  if (redo) await markOutOfDate(ports, (day) => day >= (redo.from ?? day) && day <= (redo.to ?? day));
  const toCarry = await planCarrying(ports);
  if (toCarry) return fanOut(ports, job, carry, toCarry);
  if (hasWaste(ports)) return fanOut(ports, job, discard, await planDiscarding(ports));
  await splitOrDerive(ports, job);
}

const afterCarry = after(carry, async (given, job, { run, plan }) => {
  await commitCarrying(given, plan);
  const ports = await withSettings(given);
  await fanOut(ports, job, discard, await planDiscarding(ports));
  await endRun(ports, run);
});

const afterDiscard = after(discard, async (given, job, { run, plan }) => {
  await commitDiscarding(given, plan);
  const ports = await withSettings(given);
  // What the first step has sent again.
  await ports.backlog.drain('lake');
  await splitOrDerive(ports, job);
  await endRun(ports, run);
});

async function splitOrDerive(ports: JobPorts, job: Job): Promise<void> {
  await adoptMarks(ports);
  const planned = await planSplit(ports);
  await (planned ? fanOut(ports, job, split, planned) : deriveOrFinish(ports, job));
}

/** 2. Merges each day's new readings with its compacted files. */
const afterSplit = after(split, async (ports, job, finished) => {
  await fanOut(ports, job, compact, await planCompaction(ports, finished));
});

/** 3. Commits the compacted days. */
const afterCompact = after(compact, async (ports, job, finished) => {
  const isCommitted = await commitCompaction(ports, finished);
  if (isCommitted) await syncCatalog(ports);
  await deleteSpills(ports, finished.run);
  if (!isCommitted) return restart(ports, job, 'daily', 'other runs kept compacting the same days');
  const { incoming, days } = finished.plan;
  if (incoming.length > 0) await noteProgress(ports, job, { daysCompacted: days.length });
  await enqueue(ports, [{ do: 'derive', job }]);
});

/** 4. Does the first that is due: clear days, make windows and batches, make estimates, expire days, make roll-ups. */
export async function deriveOrFinish(ports: JobPorts, job: Job): Promise<void> {
  const toClear = await planClearing(ports);
  if (toClear) return fanOut(ports, job, compact, toClear);
  const planned = await planDerivation(ports);
  if (planned) return fanOut(ports, job, derive, planned);
  const toEstimate = await planEstimation(ports);
  if (toEstimate) return fanOut(ports, job, estimate, toEstimate);
  if (await adoptCutoffs(ports)) return restart(ports, job, 'derive', 'the lake kept changing');
  await syncCatalog(ports);
  const toScrub = await planScrubbing(ports);
  if (toScrub) return fanOut(ports, job, scrub, toScrub);
  const toExpire = await planExpiry(ports);
  if (toExpire) return fanOut(ports, job, expire, toExpire);
  await deleteOldRecords(ports);
  const toRollUp = await planRollUp(ports);
  await (toRollUp ? fanOut(ports, job, rollUp, toRollUp) : finish(ports, job));
}

async function finish(ports: JobPorts, job: Job): Promise<void> {
  await noteProgress(ports, job, { state: 'done' });
  ports.onDailyDone?.();
}

/** 5. Commits the derived days, and goes back to 4. */
const afterDerive = after(derive, async (ports, job, finished) => {
  const isUpToDate = await commitDerivation(ports, finished);
  const daysSummarised = finished.plan.filter(({ copies }) => copies === undefined).length;
  if (daysSummarised > 0) await noteProgress(ports, job, { daysSummarised });
  if (!isUpToDate) return restart(ports, job, 'derive', 'the lake kept changing');
  await enqueue(ports, [{ do: 'derive', job }]);
});

/** 6. Commits the estimates, and goes back to 4. */
const afterEstimate = after(estimate, async (ports, job, finished) => {
  if (!(await commitEstimation(ports, finished))) return restart(ports, job, 'derive', 'the lake kept changing');
  await enqueue(ports, [{ do: 'derive', job }]);
});

const afterExpire = after(expire, async (ports, job, finished) => {
  if (await commitExpiry(ports, finished)) await noteProgress(ports, job, { hasExpired: true });
  await endRun(ports, finished.run);
  await restart(ports, job, 'derive', 'the removals kept changing');
});

const afterScrub = after(scrub, async (given, job, { run, plan }) => {
  await commitScrubbing(given, plan);
  const ports = await withSettings(given);
  // The results that the step has corrected.
  await ports.backlog.drain('lake');
  await splitOrDerive(ports, job);
  await endRun(ports, run);
});

/** 7. Ends the job. Every job takes this step, so its files go at once, or `work/` would never be empty. */
const afterRollUp = after(rollUp, async (ports, job, { run }) => {
  await endRun(ports, run);
  await ports.lake.delete(await listOwn(ports.lake, workFolder(run)));
  await finish(ports, job);
});

export const DAILY_STEPS: readonly JoinedStep[] = [
  afterCarry,
  afterDiscard,
  afterSplit,
  afterCompact,
  afterDerive,
  afterEstimate,
  afterExpire,
  afterScrub,
  afterRollUp,
];

/** The steps whose tasks need only `TaskPorts`, and so can run on a thread. */
export const PORTABLE_STEPS: readonly JobStep<unknown, unknown, unknown, TaskPorts>[] = [
  split,
  compact,
  derive,
  estimate,
];
