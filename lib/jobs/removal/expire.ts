// The daily job's expire step: makes the remains of the days that are to expire, and then moves the cutoffs.

import { isDeepStrictEqual } from 'node:util';
import * as z from 'zod';
import { PlanOutdated } from '../../core/errors.ts';
import { cutoffsIn, cutoffsSchema, NO_REMOVALS, type Removals } from '../../core/readings/removals.ts';
import { updateRemovals, withSettingsOf } from '../../setup/settings.ts';
import { devicesIn, makeRemainsOf, readGenerations } from '../../state/index.ts';
import { devicesSchema, groupDevices } from '../device-groups.ts';
import { type JobStep, type PlannedStep, Unfinished } from '../fan-out.ts';
import type { JobPorts } from '../messages.ts';
import { panesPerMessage } from '../roll-up.ts';
import { newId } from '../status.ts';
import { nextCutoffs, obstacleToExpiry } from './cutoffs.ts';
import { noteSighting } from './sightings.ts';

/** `from` and `marks` are as they were at the planning. Remains that were made under others may not be whole. */
const planSchema = z.object({ from: z.array(cutoffsSchema), marks: z.int(), to: z.array(cutoffsSchema) });
type ExpiryPlan = z.infer<typeof planSchema>;
const taskSchema = z.object({ plan: planSchema, devices: devicesSchema });
type ExpiryTask = z.infer<typeof taskSchema>;

function holds(plan: ExpiryPlan, { cutoffs, marks }: Removals = NO_REMOVALS): boolean {
  return marks.length === plan.marks && JSON.stringify(cutoffs) === JSON.stringify(plan.from);
}

export const expire: JobStep<ExpiryPlan, ExpiryTask, null> = {
  name: 'expire',
  plan: planSchema,
  task: taskSchema,
  outcome: z.null(),

  async work(given, { plan, devices }, { resume }) {
    const record = await readGenerations(given);
    const ports = await withSettingsOf(given, record);
    const outdated = new PlanOutdated('the state kept changing while days were to expire');
    if (!holds(plan, ports.config.removals) || record.incomplete) throw outdated;
    const from = await makeRemainsOf(ports, record, devices, {
      from: resume?.from ?? 0,
      panes: panesPerMessage(ports),
      cutoffs: plan.to,
      lake: ports.lake,
      async confirm() {
        const { generation, settingsRevision } = await readGenerations(ports);
        if (!isDeepStrictEqual([generation, settingsRevision], [record.generation, record.settingsRevision]))
          throw outdated;
      },
    });
    return from === undefined ? null : new Unfinished({ device: 0, from });
  },
};

const expiresMore = ({ from, to }: ExpiryPlan, site: string | undefined): boolean =>
  cutoffsIn(to, site).expired > cutoffsIn(from, site).expired;

/** Moves the cutoffs, unless a rival has, or something has been forgotten meanwhile. It says whether days have expired. */
export async function commitExpiry(ports: JobPorts, plan: ExpiryPlan): Promise<boolean> {
  const now = ports.host.now();
  const sites = [...plan.from, ...plan.to].map(({ site }) => site);
  const expires = sites.some((site) => expiresMore(plan, site));
  const closes = sites.some((site) => cutoffsIn(plan.to, site).closed > cutoffsIn(plan.from, site).closed);
  const stored = await updateRemovals(ports, (current) =>
    holds(plan, current)
      ? {
          ...current,
          cutoffs: plan.to,
          ...((closes || expires) && { advancedAt: now }),
          ...(expires && { untidySince: now }),
        }
      : undefined,
  );
  return expires && holds({ ...plan, from: plan.to }, stored);
}

/** Undefined if the cutoffs are to stay. */
export async function planExpiry(ports: JobPorts): Promise<PlannedStep<ExpiryPlan, ExpiryTask> | undefined> {
  const sightings = await noteSighting(ports);
  if (sightings.length === 0 && !ports.config.removals) return undefined;
  const isHeldUp = (await obstacleToExpiry(ports)) !== undefined;
  const to = await nextCutoffs(ports, { sightings, now: ports.host.now(), isHeldUp });
  if (!to) return undefined;
  const { cutoffs: from, marks } = ports.config.removals ?? NO_REMOVALS;
  const plan = { from, marks: marks.length, to };
  // The remains come from the state, so an aggregator that cannot catch up stops the job here.
  if (!isHeldUp) await ports.backlog.drain('state');
  const all = await devicesIn(ports, (await readGenerations(ports)).generation);
  const groups = groupDevices(all.filter(({ site }) => expiresMore(plan, site)));
  return { run: newId(ports), plan, tasks: groups.map((devices) => () => ({ plan, devices })) };
}
