// The daily job's discard step: deletes what the state holds of expired days and ended lives, which no answer reads any
// more. Ended lives go at once. Expired panes wait, as the lake's replaced files do, for readers that began earlier, and
// the ended lives are then looked at again, in case a slow writer has added to them.

import * as z from 'zod';
import { covers, cutoffsIn, cutoffsSchema, NO_REMOVALS, type Removals } from '../../core/readings/removals.ts';
import { isRecent } from '../../core/time/time.ts';
import { GRACE } from '../../lake/index.ts';
import { updateRemovals } from '../../setup/settings.ts';
import { deleteRemains, devicesIn, discardWaste, readGenerations } from '../../state/index.ts';
import { devicesSchema, groupDevices } from '../device-groups.ts';
import { type JobStep, type PlannedStep, Unfinished } from '../fan-out.ts';
import type { JobPorts } from '../messages.ts';
import { newId } from '../status.ts';

/** The marks from `from` up to `to`. `untidySince` is set if the wait is over, so that nothing will be left. */
const planSchema = z.object({ from: z.int(), to: z.int(), untidySince: z.number().optional() });
type DiscardPlan = z.infer<typeof planSchema>;
const taskSchema = z.object({ devices: devicesSchema, cutoffs: z.array(cutoffsSchema) });
type DiscardTask = z.infer<typeof taskSchema>;

export const discard: JobStep<DiscardPlan, DiscardTask, null> = {
  name: 'discard',
  plan: planSchema,
  task: taskSchema,
  outcome: z.null(),

  async work(ports, { devices, cutoffs }) {
    return (await discardWaste(ports, devices, cutoffs)) ? null : new Unfinished({ device: 0, from: 0 });
  },
};

export async function commitDiscarding(ports: JobPorts, { from, to, untidySince }: DiscardPlan): Promise<void> {
  for (const mark of ports.config.removals?.marks.slice(from, to) ?? []) await deleteRemains(ports.lake, mark);
  await ports.table.reclaim?.({ evenIfLittle: to > from });
  if (untidySince === undefined) return;
  await updateRemovals(ports, (current) =>
    current.untidySince === untidySince ? { ...current, discarded: to, untidySince: undefined } : undefined,
  );
}

function isWaitOver({ config, host }: JobPorts): boolean {
  const since = config.removals?.untidySince;
  return since !== undefined && !isRecent(since, host.now(), GRACE);
}

/** Marks that are not scrubbed yet show that a job has stopped, perhaps before this step. */
export function hasWaste(ports: JobPorts): boolean {
  const { carried, scrubbed = 0 } = ports.config.removals ?? NO_REMOVALS;
  return scrubbed < carried || isWaitOver(ports);
}

export async function planDiscarding(ports: JobPorts): Promise<PlannedStep<DiscardPlan, DiscardTask>> {
  const removals: Removals = ports.config.removals ?? NO_REMOVALS;
  const isDue = isWaitOver(ports);
  const cutoffs = isDue ? removals.cutoffs : [];
  const plan = {
    from: removals.discarded,
    to: removals.carried,
    untidySince: isDue ? removals.untidySince : undefined,
  };
  const marks = removals.marks.slice(plan.from, plan.to);
  const untidy = (await devicesIn(ports, (await readGenerations(ports)).generation)).filter(
    (id) => cutoffsIn(cutoffs, id.site).deleted > 0 || marks.some((mark) => covers(mark, id)),
  );
  return { run: newId(ports), plan, tasks: groupDevices(untidy).map((devices) => () => ({ devices, cutoffs })) };
}
