// The job that works changed formulas out for all history. It also ends a rebuild, whose state may differ from the last.
//
//   backfill -> tasks -> join, which ends it

import { isDeepStrictEqual } from 'node:util';
import * as z from 'zod';
import type { DeviceId } from '../core/readings/names.ts';
import { noteBackfilled, renewFormulas } from '../formulas/apply.ts';
import { backfill, devicesToBackfill } from '../formulas/backfill.ts';
import { FormulasChanged } from '../formulas/results.ts';
import { isPending, readFormulas } from '../formulas/stored.ts';
import { endRun } from '../lake/index.ts';
import { overlayIn, withSettings } from '../setup/settings.ts';
import { markFormulas } from '../state/index.ts';
import { devicesSchema, groupDevices } from './device-groups.ts';
import { after, fanOut, type JobStep, type JoinedStep, Unfinished } from './fan-out.ts';
import { budgetOf, type Job, type JobPorts } from './messages.ts';
import { jobStatus, newId, noteProgress, startJob } from './status.ts';

type StarterPorts = Pick<JobPorts, 'config' | 'host' | 'table' | 'pages' | 'lake' | 'queue'>;

export async function queueBackfill(ports: StarterPorts, id: string): Promise<void> {
  await startJob(ports, (job) => ({ do: 'backfill', job }), id);
}

/** Starts a backfill if one was cut short, or if the configuration has changed a formula's zone or its inputs' holds. */
export async function resumeBackfill(ports: StarterPorts, { evenIfRunning = false } = {}): Promise<void> {
  const stored = await readFormulas(ports);
  if (stored.revision === 0) return;
  const job = !evenIfRunning && isPending(stored) && stored.job;
  if (job && (await jobStatus(ports, job))?.state === 'running') return;
  const id = newId(ports);
  if (await renewFormulas(ports, id)) await queueBackfill(ports, id);
  // This may have undone the renewal for a later change of the settings.
  const present = await withSettings(ports);
  if (!isDeepStrictEqual(overlayIn(present.config), overlayIn(ports.config)))
    await resumeBackfill(present, { evenIfRunning: true });
}

export async function startBackfill(ports: JobPorts, job: Job): Promise<void> {
  const stored = await readFormulas(ports);
  // A later change has a job of its own, which sees to all that is pending.
  if (!isPending(stored) || stored.job !== job.id) return noteProgress(ports, job, { state: 'done' });
  const { revision } = stored;
  // Whoever stored the formulas may have died before this.
  await markFormulas(ports, revision);
  const tasks = groupDevices(await devicesToBackfill(ports, stored)).map((devices) => () => ({ revision, devices }));
  await fanOut(ports, job, calculate, { run: newId(ports), plan: revision, tasks });
}

const calculate: JobStep<number, { revision: number; devices: DeviceId[] }, null> = {
  name: 'calculate',
  plan: z.number(),
  task: z.object({ revision: z.number(), devices: devicesSchema }),
  outcome: z.null(),

  async work(ports, { revision, devices }, { resume }) {
    const stored = await readFormulas(ports);
    if (stored.revision !== revision) return null;
    try {
      const rest = await backfill(ports, stored, devices, budgetOf(ports), resume);
      return rest ? new Unfinished(rest) : null;
    } catch (error) {
      if (error instanceof FormulasChanged) return null;
      throw error;
    }
  },
};

const afterCalculate = after(calculate, async (ports, job, { run, plan: revision }) => {
  // An aggregator that cannot catch up reports that itself, and the results wait on the stream.
  const isDrained = await ports.backlog.drain('all').catch(() => false);
  await noteBackfilled(ports, revision, isDrained);
  await noteProgress(ports, job, { state: 'done' });
  await endRun(ports, run);
});

export const BACKFILL_STEPS: readonly JoinedStep[] = [afterCalculate];
