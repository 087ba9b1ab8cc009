// The daily job's expire step: makes the remains of the days that are to expire, and then moves the cutoffs.
// The remains come from the state, so it also counts those days in the lake, in case the state has lost some.

import { isDeepStrictEqual } from 'node:util';
import pMap from 'p-map';
import * as z from 'zod';
import { sum } from '../../core/collections.ts';
import { PlanOutdated, WindrowError } from '../../core/errors.ts';
import { withoutCalculated } from '../../core/readings/calculated.ts';
import { cutoffsIn, cutoffsSchema, NO_REMOVALS, type Removals } from '../../core/readings/removals.ts';
import { countReadings, within } from '../../core/readings/series.ts';
import { counted } from '../../core/text/counted.ts';
import { overlaps, type Span, spanOfDay } from '../../core/time/time.ts';
import { readFormulas } from '../../formulas/stored.ts';
import { listCompactedFiles, loadReadings, readManifest } from '../../lake/index.ts';
import { updateRemovals, withSettingsOf } from '../../setup/settings.ts';
import { devicesIn, makeRemainsOf, readGenerations } from '../../state/index.ts';
import { devicesSchema, groupDevices } from '../device-groups.ts';
import { type FinishedStep, type JobStep, type PlannedStep, Unfinished } from '../fan-out.ts';
import type { JobPorts } from '../messages.ts';
import { panesPerMessage } from '../roll-up.ts';
import { newId } from '../status.ts';
import { nextCutoffs, obstacleToExpiry } from './cutoffs.ts';
import { noteSighting } from './sightings.ts';

/** All but `to` are as they were at the planning. Remains that were made under others may not be whole. */
const planSchema = z.object({
  from: z.array(cutoffsSchema),
  marks: z.int(),
  formulasRevision: z.number(),
  to: z.array(cutoffsSchema),
});
type ExpiryPlan = z.infer<typeof planSchema>;
const taskSchema = z.union([
  z.object({ plan: planSchema, devices: devicesSchema }),
  z.object({ plan: planSchema, file: z.string() }),
]);
type ExpiryTask = z.infer<typeof taskSchema>;

function holds(plan: ExpiryPlan, { cutoffs, marks }: Removals = NO_REMOVALS): boolean {
  return marks.length === plan.marks && JSON.stringify(cutoffs) === JSON.stringify(plan.from);
}

const spanDue = ({ from, to }: ExpiryPlan, site: string | undefined): Span => ({
  from: cutoffsIn(from, site).expired,
  to: cutoffsIn(to, site).expired,
});

async function countInLake({ lake }: JobPorts, plan: ExpiryPlan, file: string): Promise<number> {
  const due = (await loadReadings(lake, file)).flatMap(({ site, series }) => within(series, spanDue(plan, site)));
  return countReadings(withoutCalculated(due));
}

/** An outcome is a count of readings: positive in the state, and negative in the lake. */
export const expire: JobStep<ExpiryPlan, ExpiryTask, number> = {
  name: 'expire',
  plan: planSchema,
  task: taskSchema,
  outcome: z.number(),

  async work(given, task, { resume }) {
    if ('file' in task) return -(await countInLake(given, task.plan, task.file));
    const { plan, devices } = task;
    const record = await readGenerations(given);
    const ports = await withSettingsOf(given, record);
    const outdated = new PlanOutdated('the state kept changing while days were to expire');
    if (!holds(plan, ports.config.removals) || record.incomplete) throw outdated;
    const { sent, rest } = await makeRemainsOf(ports, record, devices, {
      from: resume?.from ?? 0,
      panes: panesPerMessage(ports),
      cutoffs: plan.to,
      lake: ports.lake,
      async confirm() {
        const { generation, settingsRevision } = await readGenerations(ports);
        if (!isDeepStrictEqual([generation, settingsRevision], [record.generation, record.settingsRevision]))
          throw outdated;
        if ((await readFormulas(ports)).revision !== plan.formulasRevision) throw outdated;
      },
    });
    // The bookmark's other number carries the count.
    const count = (resume?.device ?? 0) + sent;
    return rest === undefined ? count : new Unfinished({ device: count, from: rest });
  },
};

const moves = ({ from, to }: ExpiryPlan, cutoff: 'closed' | 'expired' | 'deleted', site: string | undefined): boolean =>
  cutoffsIn(to, site)[cutoff] > cutoffsIn(from, site)[cutoff];

/**
 * Moves the cutoffs, unless a rival has, or something has been forgotten meanwhile. It says whether days have expired.
 * @throws WindrowError if the state lacks readings of those days
 */
export async function commitExpiry(
  ports: JobPorts,
  { plan, outcomes }: FinishedStep<ExpiryPlan, number>,
): Promise<boolean> {
  if (sum(outcomes) < 0 && holds(plan, ports.config.removals)) {
    const cause = `The state lacks ${counted(-sum(outcomes), 'reading')} that the lake has, so nothing has expired`;
    throw new WindrowError('conflict', `${cause}: run "windrow rebuild".`);
  }
  const now = ports.host.now();
  const sites = [...plan.from, ...plan.to].map(({ site }) => site);
  const [closes, expires, deletes] = (['closed', 'expired', 'deleted'] as const).map((cutoff) =>
    sites.some((site) => moves(plan, cutoff, site)),
  );
  const stored = await updateRemovals(ports, (current) =>
    holds(plan, current)
      ? {
          ...current,
          cutoffs: plan.to,
          ...((closes || expires || deletes) && { advancedAt: now }),
          ...(deletes && { untidySince: now }),
        }
      : undefined,
  );
  return expires === true && holds({ ...plan, from: plan.to }, stored);
}

/** Undefined if the cutoffs are to stay. */
export async function planExpiry(ports: JobPorts): Promise<PlannedStep<ExpiryPlan, ExpiryTask> | undefined> {
  const sightings = await noteSighting(ports);
  if (sightings.length === 0 && !ports.config.removals) return undefined;
  // Read first, so that a later change is either an obstacle or outdates the plan.
  const { revision: formulasRevision } = await readFormulas(ports);
  const isHeldUp = (await obstacleToExpiry(ports)) !== undefined;
  const days = Object.entries((await readManifest(ports.lake)).compacted);
  const end = days.reduce((latest, [day]) => Math.max(latest, spanOfDay(day).to), 0);
  const to = await nextCutoffs(ports, { sightings, now: ports.host.now(), isHeldUp, end });
  if (!to) return undefined;
  const { cutoffs: from, marks } = ports.config.removals ?? NO_REMOVALS;
  const plan = { from, marks: marks.length, formulasRevision, to };
  // The remains come from the state, so an aggregator that cannot catch up stops the job here.
  if (!isHeldUp) await ports.backlog.drain('state');
  const all = await devicesIn(ports, (await readGenerations(ports)).generation);
  const groups = groupDevices(all.filter(({ site }) => moves(plan, 'expired', site)));
  const spans = [...from, ...to].map(({ site }) => spanDue(plan, site)).filter((span) => span.from < span.to);
  const due = days.filter(([day]) => spans.some((span) => overlaps(span, spanOfDay(day))));
  const files = await pMap(due, ([day, compacted]) => listCompactedFiles(ports.lake, day, compacted), {
    concurrency: 16,
  });
  const tasks = [
    ...groups.map((devices) => ({ plan, devices })),
    ...files.flat().map(({ key }) => ({ plan, file: key })),
  ];
  return { run: newId(ports), plan, tasks: tasks.map((task) => () => task) };
}
