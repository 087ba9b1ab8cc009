// Sets the lake's damaged files aside, and restores their readings from the state.
//
//   check   reads every file that an answer can depend on
//   refill  copies the state's readings for the damaged periods to incoming/, and then moves the damaged files
//   daily   compacts the copies, which deduplicates the readings that the lake still had
//
// Nothing is moved before it has been replaced, so a repair that is cut short finds the same damage when it runs again.

import * as z from 'zod';
import { chunk } from '../../core/collections.ts';
import { PlanOutdated, WindrowError } from '../../core/errors.ts';
import type { Damage } from '../../lake/index.ts';
import {
  addIncoming,
  damageSchema,
  endRun,
  ensureManifest,
  filesToCheck,
  holdsFinalRows,
  isDamaged,
  lostSpans,
  readManifest,
  removeDamage,
  shortDays,
  snapshot,
} from '../../lake/index.ts';
import { hasNewMarks } from '../../setup/settings.ts';
import type { StoredRange } from '../../state/index.ts';
import {
  damagedRemains,
  generationsWithReadings,
  listRemains,
  REMAINS,
  readGenerations,
  readStoredReadings,
} from '../../state/index.ts';
import { storedRangeSchema, storedRanges } from '../device-groups.ts';
import type { JobStep, JoinedStep } from '../fan-out.ts';
import { after, fanOut, Unfinished } from '../fan-out.ts';
import { budgetOf, enqueue, type Job, type JobPorts } from '../messages.ts';
import { requireCarried } from '../removal/forget.ts';
import { newId, noteProgress } from '../status.ts';

const FILES_PER_TASK = 50;
/** Caps the damaged files that a job's status lists, since the status must fit one item of the table. */
const MOST_FILES_NAMED = 1_000;

export async function startRepair(ports: JobPorts, job: Job): Promise<void> {
  // A failure to drain is only noted: the state may take no readings until a rebuild, which may need this repair first.
  const stateIsBehind = await ports.backlog.drain('all').then(
    () => false,
    () => true,
  );
  await ports.backlog.drain('lake');
  await (job.all ? ensureManifest(ports) : snapshot(ports.lake));
  const tasks = chunk([...(await filesToCheck(ports.lake)), ...(await listRemains(ports.lake))], FILES_PER_TASK).map(
    (keys) => () => keys,
  );
  await fanOut(ports, job, check, { run: newId(ports), plan: stateIsBehind, tasks });
}

/** Finds damaged files. `plan` tells the join whether the state is known to be behind the stream. */
const check: JobStep<boolean, string[], string[]> = {
  name: 'check',
  plan: z.boolean(),
  task: z.array(z.string()),
  outcome: z.array(z.string()),

  async work({ lake }, keys) {
    const damaged: string[] = [];
    for (const key of keys) {
      if (key.startsWith(REMAINS)) damaged.push(...(await damagedRemains(lake, key)));
      else if (await isDamaged(lake, key)) damaged.push(key);
    }
    return damaged;
  },
};

/** The state cannot give back what has expired, so to set such a file aside would be to lose it. */
async function refuseIfOnlyCopies({ lake }: JobPorts, damaged: readonly string[]): Promise<void> {
  const manifest = await readManifest(lake);
  const [first, ...more] = damaged.filter((key) => key.startsWith(REMAINS) || holdsFinalRows(manifest, key));
  if (first === undefined) return;
  const files = more.length > 0 ? `${first}, and ${more.length} more` : first;
  const advice = 'Restore its folder from a backup, or delete that to give it up, and repair again';
  throw new WindrowError('conflict', `The only copy of some expired days is damaged or missing: ${files}. ${advice}.`);
}

const afterCheck = after(check, async (ports, job, { run, plan: stateIsBehind, outcomes }) => {
  await refuseIfOnlyCopies(ports, outcomes.flat());
  const damage = {
    damaged: outcomes.flat(),
    short: (await shortDays(ports.lake)).map(({ day }) => day),
    all: job.all ?? false,
  };
  const tasks = (await storedRanges(ports, lostSpans(damage))).map((range) => () => range);
  await fanOut(ports, job, refill, { run: newId(ports), plan: { damage, stateIsBehind }, tasks });
  await endRun(ports, run);
});

const refill: JobStep<{ damage: Damage; stateIsBehind: boolean }, StoredRange, null> = {
  name: 'refill',
  plan: z.object({ damage: damageSchema, stateIsBehind: z.boolean() }),
  task: storedRangeSchema,
  outcome: z.null(),

  async work(ports, range, { resume }) {
    const { lake, host } = ports;
    requireCarried(ports.config, range.devices);
    const { readings, rest } = await readStoredReadings(ports, range, budgetOf(ports), resume);
    if (!generationsWithReadings(await readGenerations(ports)).includes(range.generation)) {
      throw new PlanOutdated('rebuilds kept replacing the state');
    }
    if (await hasNewMarks(ports)) throw new PlanOutdated('sites kept being forgotten');
    // The suffix makes the name unique, since the manifest may list a file with the same content as already compacted.
    await addIncoming(lake, readings, host.now(), host.uniqueNumber().toString(36));
    return rest ? new Unfinished(rest) : null;
  },
};

const afterRefill = after(refill, async (ports, job, { run, plan: { damage, stateIsBehind } }) => {
  const { damaged, short } = damage;
  if (damaged.length + short.length > 0 || damage.all) {
    const { incomplete } = await readGenerations(ports);
    const stateWasComplete = lostSpans(damage).length > 0 ? !incomplete && !stateIsBehind : undefined;
    const setAside = damaged.slice(0, MOST_FILES_NAMED);
    await noteProgress(ports, job, { repaired: { setAside, daysWithMissingFiles: short, stateWasComplete } });
  }
  await removeDamage(ports, damage);
  await enqueue(ports, [{ do: 'daily', job }]);
  await endRun(ports, run);
});

export const REPAIR_STEPS: readonly JoinedStep[] = [afterCheck, afterRefill];
