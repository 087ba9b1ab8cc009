// Forgetting is one mark, which every answer from the state follows at once. The daily job does the rest, and its first
// step is here. A device's ended life may hold sends that came after the mark, so those go round the stream again.

import * as z from 'zod';
import { WindrowError } from '../../core/errors.ts';
import { LIMITS } from '../../core/limits.ts';
import { isCalculated } from '../../core/readings/calculated.ts';
import type { DeviceId } from '../../core/readings/names.ts';
import type { DeviceReadings } from '../../core/readings/reading-set.ts';
import {
  covers,
  cutoffsAt,
  type ForgetMark,
  NO_REMOVALS,
  type WithRemovals,
  withFirstMarks,
  withoutRemoved,
} from '../../core/readings/removals.ts';
import { ALL_TIME } from '../../core/time/time.ts';
import { pack } from '../../input/packed.ts';
import { announceSettings, updateRemovals } from '../../setup/settings.ts';
import { devicesIn, readGenerations, readStoredReadings, retractions } from '../../state/index.ts';
import { Outbox } from '../../streams/outbox.ts';
import { devicesSchema, groupDevices } from '../device-groups.ts';
import { type JobStep, type PlannedStep, Unfinished } from '../fan-out.ts';
import { budgetOf, type JobPorts } from '../messages.ts';
import { newId } from '../status.ts';

/**
 * Forgets all that has been sent so far for a site or a device. A daily job must follow.
 * @throws WindrowError at the limit of marks, or if the request's id has been used for other names
 */
export async function addMark(
  ports: Parameters<typeof updateRemovals>[0],
  { site, device, request }: Omit<ForgetMark, 'upTo'>,
): Promise<ForgetMark> {
  const now = ports.host.now();
  let mark: ForgetMark | undefined;
  await updateRemovals(ports, (current) => {
    const { marks } = current;
    const earlier = request === undefined ? undefined : marks.find((each) => each.request === request);
    if (earlier && (earlier.site !== site || earlier.device !== device))
      throw new WindrowError('conflict', `Nothing was forgotten: the id ${request} belongs to another request.`);
    mark = earlier ?? mark;
    if (marks.some((each) => each.site === site && each.device === device && each.upTo === mark?.upTo))
      return undefined;
    if (marks.length >= LIMITS.forgetMarks) {
      throw new WindrowError(
        'too-large',
        `${LIMITS.forgetMarks} sites and devices have been forgotten, which is the limit.`,
      );
    }
    // Each of a site's marks names a life, so no two may share a time.
    const upTo = Math.max(now, (marks.findLast((each) => each.site === site)?.upTo ?? 0) + 1);
    mark = { site, device, upTo, request };
    return { ...current, marks: [...marks, mark] };
  });
  return mark!;
}

/** @throws WindrowError if the state may lack some of these devices' readings until the step below has run */
export function requireCarried({ removals = NO_REMOVALS }: WithRemovals, devices: readonly DeviceId[]): void {
  if (removals.marks.slice(removals.carried).some((mark) => devices.some((id) => covers(mark, id))))
    throw new WindrowError('conflict', 'A site is still being forgotten: run "windrow daily", and then this again.');
}

function isInClosedDay(config: WithRemovals, { site, series }: DeviceReadings): boolean {
  return series.some(({ times }) => times[0]! < cutoffsAt(config, site).closed);
}

/** What has been sent again must reach the state before its day expires. */
async function putOffExpiry(ports: JobPorts): Promise<void> {
  const advancedAt = ports.host.now();
  await updateRemovals(ports, (current) => ({ ...current, advancedAt }));
}

const taskSchema = z.object({ mark: z.int(), devices: devicesSchema });
type CarryTask = z.infer<typeof taskSchema>;

/** Its plan is the number of marks. */
export const carry: JobStep<number, CarryTask, null> = {
  name: 'forget',
  plan: z.int(),
  task: taskSchema,
  outcome: z.null(),

  async work(ports, { mark, devices }, { resume = { device: 0, from: ALL_TIME.from } }) {
    const { generation } = await readGenerations(ports);
    if (resume.device === 0 && resume.from === ALL_TIME.from) {
      const outbox = new Outbox(ports);
      await outbox.add(await retractions(ports, devices, mark));
      await outbox.flush();
    }
    const before = { ...ports, config: withFirstMarks(ports.config, mark) };
    const range = { generation, devices, span: ALL_TIME };
    const { readings, rest } = await readStoredReadings(before, range, budgetOf(ports), resume);
    if ((await readGenerations(ports)).generation !== generation) return new Unfinished(resume);
    // Formulas' results follow from their inputs again.
    const later = withoutRemoved(ports.config, readings.devices(), 'expired');
    const records = later.flatMap((device) => {
      const series = device.series.filter(({ orders }) => !orders.every(isCalculated));
      return series.length > 0 ? pack({ ...device, series }) : [];
    });
    if (records.length > 0) await ports.readings.put(records);
    if (later.some((each) => isInClosedDay(ports.config, each))) await putOffExpiry(ports);
    return rest ? new Unfinished(rest) : null;
  },
};

export async function commitCarrying(ports: JobPorts, carried: number): Promise<void> {
  const now = ports.host.now();
  await updateRemovals(ports, (current) =>
    current.carried < carried ? { ...current, carried, untidySince: now } : undefined,
  );
}

/** Undefined if there is no new mark. */
export async function planCarrying(ports: JobPorts): Promise<PlannedStep<number, CarryTask> | undefined> {
  const { marks, carried } = ports.config.removals ?? NO_REMOVALS;
  if (carried === marks.length) return undefined;
  // From here on, an aggregator that writes into an ended life notices that, and writes again.
  await announceSettings(ports);
  const all = await devicesIn(ports, (await readGenerations(ports)).generation);
  const tasks = [...marks.entries()]
    .slice(carried)
    .flatMap(([mark, each]) =>
      groupDevices(all.filter((id) => covers(each, id))).map((devices) => () => ({ mark, devices })),
    );
  return { run: newId(ports), plan: marks.length, tasks };
}
