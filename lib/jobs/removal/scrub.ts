// The daily job's scrub step: takes what has been forgotten out of all that is not readings, and out of other devices'
// results. Like the discard step it runs at once, and again an hour or more later for what slow writers have added.

import * as z from 'zod';
import { scrubHistory, scrubRecentAlerts } from '../../alerts/scrub.ts';
import { scrubUses } from '../../auth/uses.ts';
import { scrubLog } from '../../changes/scrub.ts';
import { PlanOutdated } from '../../core/errors.ts';
import { NO_REMOVALS } from '../../core/readings/removals.ts';
import { scrubEdits } from '../../edits/scrub.ts';
import { FormulasChanged } from '../../formulas/results.ts';
import { resultsToRework, rework } from '../../formulas/rework.ts';
import { scrubNotes } from '../../setup/notes.ts';
import { updateRemovals } from '../../setup/settings.ts';
import { type Bookmark, readGenerations } from '../../state/index.ts';
import { devicesSchema, groupDevices } from '../device-groups.ts';
import { type JobStep, type PlannedStep, Unfinished } from '../fan-out.ts';
import { budgetOf, type JobPorts } from '../messages.ts';
import { newId } from '../status.ts';

/** The counts of marks that the removals are to have afterwards. */
const planSchema = z.object({ scrubbed: z.int(), scrubbedAgain: z.int() });
type ScrubPlan = z.infer<typeof planSchema>;

const taskSchema = z.discriminatedUnion('of', [
  /** `since` is the index of the first mark. */
  z.object({ of: z.enum(['log', 'edits', 'notes', 'alerts', 'alert history', 'tokens']), since: z.int() }),
  z.object({ of: z.literal('results'), metric: z.string(), devices: devicesSchema }),
]);
type ScrubTask = z.infer<typeof taskSchema>;

/** An alert takes about as long to delete as this many readings take to read. */
const ALERT_COST = 50;

async function scrubSome(ports: JobPorts, task: ScrubTask, start: Bookmark): Promise<Bookmark | undefined> {
  const budget = budgetOf(ports);
  if (task.of === 'results') return rework(ports, task.metric, task.devices, budget, start);
  const marks = (ports.config.removals ?? NO_REMOVALS).marks.slice(task.since);
  switch (task.of) {
    case 'log': {
      const rest = await scrubLog(ports, marks, budget, { time: start.from, done: start.device });
      return rest && { from: rest.time, device: rest.done };
    }
    case 'alert history': {
      const from = await scrubHistory(ports, budget / ALERT_COST, start.from);
      return from === undefined ? undefined : { from, device: 0 };
    }
    case 'edits':
      return scrubEdits(ports, marks).then(() => undefined);
    case 'notes':
      return scrubNotes(ports).then(() => undefined);
    case 'alerts':
      return scrubRecentAlerts(ports).then(() => undefined);
    case 'tokens':
      return scrubUses(ports).then(() => undefined);
  }
}

export const scrub: JobStep<ScrubPlan, ScrubTask, null> = {
  name: 'scrub',
  plan: planSchema,
  task: taskSchema,
  outcome: z.null(),

  async work(ports, task, { resume = { device: 0, from: 0 } }) {
    const rest = await scrubSome(ports, task, resume).catch((error: unknown) => {
      throw error instanceof FormulasChanged ? new PlanOutdated('the formulas kept changing') : error;
    });
    return rest ? new Unfinished(rest) : null;
  },
};

export async function commitScrubbing(ports: JobPorts, plan: ScrubPlan): Promise<void> {
  await updateRemovals(ports, (current) => ({
    ...current,
    scrubbed: Math.max(current.scrubbed ?? 0, plan.scrubbed),
    scrubbedAgain: Math.max(current.scrubbedAgain ?? 0, plan.scrubbedAgain),
  }));
}

/** Undefined if there is nothing to scrub. */
export async function planScrubbing(ports: JobPorts): Promise<PlannedStep<ScrubPlan, ScrubTask> | undefined> {
  const { marks, carried, discarded, scrubbed = 0, scrubbedAgain = 0 } = ports.config.removals ?? NO_REMOVALS;
  const since = scrubbedAgain < discarded ? scrubbedAgain : scrubbed;
  // Until the rebuild, the table may lack entries of the log, and inputs of formulas.
  if (since >= carried || (await readGenerations(ports)).incomplete) return undefined;
  // What the forget step has sent again may be an input. An aggregator that cannot catch up reports that itself.
  await ports.backlog.drain('state').catch(() => undefined);
  const results = await resultsToRework(ports, marks.slice(since, carried));
  const tasks: ScrubTask[] = [
    ...taskSchema.options[0].shape.of.options.map((of) => ({ of, since })),
    ...results.flatMap(({ metric, targets }) =>
      groupDevices(targets).map((devices) => ({ of: 'results' as const, metric, devices })),
    ),
  ];
  return {
    run: newId(ports),
    plan: { scrubbed: carried, scrubbedAgain: discarded },
    tasks: tasks.map((task) => () => task),
  };
}
