// What has left every store for good: the days that retention has ended, and the sites and devices that were forgotten.
// Neither stores anything for each reading. Whoever stores or reads one asks these two rules.

import * as z from 'zod';
import { entry } from '../collections.ts';
import { WindrowError } from '../errors.ts';
import { dayOf, END_OF_TIME } from '../time/time.ts';
import { type DeviceId, deviceKey } from './names.ts';
import type { DeviceReadings } from './reading-set.ts';
import { filterSeries, within } from './series.ts';

/** The format version of a manifest with expired days. Older code would derive those again, from no readings. */
export const FORMAT_WITH_REMOVALS = 7;

/** Each is the start of a UTC day, and none is later than the one above it. */
export const cutoffsSchema = z.object({
  /** Without it, they are those of every site that has none of its own. */
  site: z.string().optional(),
  /** No send may change an earlier reading. */
  closed: z.number(),
  /** Earlier readings answer no question. Their roll-ups, batches and estimates are final. */
  expired: z.number(),
  /** Earlier readings are deleted. Those up to `expired` stay while later batches and holds can reach them. */
  deleted: z.number(),
});
export type Cutoffs = z.infer<typeof cutoffsSchema>;

/** It forgets all that a site, or one of its devices, sent at or before `upTo`. */
const markSchema = z.object({
  site: z.string(),
  device: z.string().optional(),
  upTo: z.number(),
  /** The id of the request that made it, by which a retry finds it. */
  request: z.string().optional(),
});
export type ForgetMark = z.infer<typeof markSchema>;

export const removalsSchema = z.object({
  cutoffs: z.array(cutoffsSchema),
  /** The list only grows, so a number of marks names the same ones for ever. */
  marks: z.array(markSchema),
  /** For this many marks, what the state held from later sends has been sent again. */
  carried: z.int(),
  /** For this many, the state's items are all deleted. */
  discarded: z.int(),
  /** For this many, the lake's days are written again, and the notes, the alerts and the log are scrubbed. */
  scrubbed: z.int().optional(),
  /** For this many, those are scrubbed a second time, after the wait for slow writers. */
  scrubbedAgain: z.int().optional(),
  /** The log's values of earlier changes have expired. It is the start of a UTC day. */
  changesExpired: z.number().optional(),
  /** The values of changes before this day's start are deleted too. */
  changesDeleted: z.number().optional(),
  /** When the state last came to hold something that is to be deleted. Absent once that is done. */
  untidySince: z.number().optional(),
  /** When a closed day could last get a reading. No day expires until that is well past. */
  advancedAt: z.number().optional(),
});
export type Removals = z.infer<typeof removalsSchema>;

export const NO_REMOVALS: Removals = { cutoffs: [], marks: [], carried: 0, discarded: 0 };

/** A configuration will do for this. */
export interface WithRemovals {
  readonly removals?: Removals | undefined;
}

const NO_CUTOFFS: Cutoffs = { closed: 0, expired: 0, deleted: 0 };

/** Without `site`, those of every site that has none of its own. */
export function cutoffsIn(all: readonly Cutoffs[] | undefined, site?: string): Cutoffs {
  return all?.find((each) => each.site === site) ?? all?.find((each) => each.site === undefined) ?? NO_CUTOFFS;
}

export function cutoffsAt({ removals }: WithRemovals, site: string): Cutoffs {
  return cutoffsIn(removals?.cutoffs, site);
}

export function expiredError(site: string, expired: number, advice: string): WindrowError {
  const cause = `The readings of ${JSON.stringify(site)} from before ${dayOf(expired)} (UTC) have expired`;
  return new WindrowError('expired', `${cause}. ${advice}`);
}

export function covers(mark: Omit<ForgetMark, 'upTo'>, { site, device }: DeviceId): boolean {
  return mark.site === site && (mark.device ?? device) === device;
}

/** No device has an empty name, so that stands for a whole site. */
const keyOf = ({ site, device = '' }: Omit<ForgetMark, 'upTo'>): string => deviceKey({ site, device });
const indexes = new WeakMap<readonly ForgetMark[], Map<string, number[]>>();

/** The times up to which a device has been forgotten, in rising order. */
export function forgettingsOf({ removals }: WithRemovals, id: DeviceId): number[] {
  if (!removals?.marks.length) return [];
  let index = indexes.get(removals.marks);
  if (!index) {
    index = new Map();
    for (const mark of removals.marks) entry(index, keyOf(mark), (): number[] => []).push(mark.upTo);
    indexes.set(removals.marks, index);
  }
  return [...(index.get(keyOf({ site: id.site })) ?? []), ...(index.get(keyOf(id)) ?? [])].sort((a, b) => a - b);
}

/** All that a device sent at or before this time is forgotten. It is -1 if nothing is. */
export function forgottenUpTo(config: WithRemovals, id: DeviceId): number {
  return forgettingsOf(config, id).at(-1) ?? -1;
}

/** The same, as it was when there were only `count` marks. */
export function withFirstMarks<Given extends WithRemovals>(config: Given, count: number): Given {
  const { removals = NO_REMOVALS } = config;
  return { ...config, removals: { ...removals, marks: removals.marks.slice(0, count) } };
}

/** Leaves out what is forgotten and, given a cutoff, what lies before that. A device may be left out whole. */
export function withoutRemoved(
  config: WithRemovals,
  devices: DeviceReadings[],
  cutoff?: 'expired' | 'deleted',
): DeviceReadings[] {
  if (!config.removals) return devices;
  return devices.flatMap((device) => {
    const from = cutoff ? cutoffsAt(config, device.site)[cutoff] : 0;
    const upTo = forgottenUpTo(config, device);
    const timely = from > 0 ? within(device.series, { from, to: END_OF_TIME }) : device.series;
    const series =
      upTo < 0 ? timely : timely.flatMap((each) => filterSeries(each, (index) => each.orders[index]!.sentAt > upTo));
    return series.length > 0 ? { ...device, series } : [];
  });
}
