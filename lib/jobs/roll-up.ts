// The step that makes the state's roll-ups. It ends the daily job, and a rebuild does the same work for its new state.

import * as z from 'zod';
import type { DeviceId } from '../core/readings/names.ts';
import { type Bookmark, canRollUp, devicesIn, readGenerations, rollUpDevices } from '../state/index.ts';
import { devicesSchema, groupDevices } from './device-groups.ts';
import { type JobStep, type PlannedStep, Unfinished } from './fan-out.ts';
import { budgetOf, type JobPorts } from './messages.ts';
import { newId } from './status.ts';

/** Summarising a pane takes about as long as the daily job's other steps take for this many readings. */
const READINGS_PER_PANE = 10;

export function panesPerMessage(ports: JobPorts): number {
  return Math.ceil(budgetOf(ports) / READINGS_PER_PANE);
}

/** Does one message's share of the work on some devices. */
export async function rollUpSome(
  ports: JobPorts,
  devices: readonly DeviceId[],
  resume: Bookmark | undefined,
): Promise<Unfinished | null> {
  const from = await rollUpDevices(ports, devices, {
    from: resume?.from ?? 0,
    panes: panesPerMessage(ports),
    fewestReads: ports.readsWorthRollingUp,
  });
  return from === undefined ? null : new Unfinished({ device: 0, from });
}

export const rollUp: JobStep<null, DeviceId[], null> = {
  name: 'rollup',
  plan: z.null(),
  task: devicesSchema,
  outcome: z.null(),
  work: (ports, devices, { resume }) => rollUpSome(ports, devices, resume),
};

/** Undefined if the state has no devices, or needs a rebuild. */
export async function planRollUp(ports: JobPorts): Promise<PlannedStep<null, DeviceId[]> | undefined> {
  const record = await readGenerations(ports);
  if (!canRollUp(ports, record)) return undefined;
  // An aggregator that cannot catch up reports that itself. What it has not stored is rolled up another day.
  await ports.backlog.drain('all').catch(() => undefined);
  const tasks = groupDevices(await devicesIn(ports, record.generation)).map((devices) => () => devices);
  return tasks.length > 0 ? { run: newId(ports), plan: null, tasks } : undefined;
}
