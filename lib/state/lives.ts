// A device begins a new life each time that it is forgotten, and its items are then stored under another name. So what
// it had is out of every answer at once, and can be deleted at leisure, with no writer to compete with.

import type { DeviceId } from '../core/readings/names.ts';
import {
  type Cutoffs,
  cutoffsIn,
  forgettingsOf,
  forgottenUpTo,
  type WithRemovals,
  withFirstMarks,
} from '../core/readings/removals.ts';
import { END_OF_TIME } from '../core/time/time.ts';

/** A life is named by the mark that began it, and the first by this. */
export const FIRST_LIFE = -1;

/** The name ends in a space, as no device's does. */
function inLife({ site, device }: DeviceId, life: number): DeviceId {
  return { site, device: life === FIRST_LIFE ? device : `${device} ${life} ` };
}

/** The name under which a device's present items are stored. */
export function storedId(config: WithRemovals, id: DeviceId): DeviceId {
  return config.removals ? inLife(id, forgottenUpTo(config, id)) : id;
}

export function storedIdsOfAllLives(config: WithRemovals, id: DeviceId): DeviceId[] {
  return [FIRST_LIFE, ...forgettingsOf(config, id)].map((life) => inLife(id, life));
}

function parse({ site, device }: DeviceId): { id: DeviceId; life: number } {
  if (!device.endsWith(' ')) return { id: { site, device }, life: FIRST_LIFE };
  const space = device.lastIndexOf(' ', device.length - 2);
  return { id: { site, device: device.slice(0, space) }, life: Number(device.slice(space)) };
}

/** The device whose present items are stored under a name. Undefined if those are of another life. */
export function ownerOf(config: WithRemovals, stored: DeviceId): DeviceId | undefined {
  const { id, life } = parse(stored);
  return life === forgottenUpTo(config, id) ? id : undefined;
}

/** By stored name, the time before which its panes are to be deleted. At END_OF_TIME, all its items are. */
export type Waste = (stored: DeviceId) => number;

/** @param cutoffs those that every reader has heard of by now */
export function wasteUnder(config: WithRemovals, cutoffs: readonly Cutoffs[]): Waste {
  const carried = withFirstMarks(config, config.removals?.carried ?? 0);
  return (stored) => {
    const { id, life } = parse(stored);
    if (life < forgottenUpTo(carried, id)) return END_OF_TIME;
    return cutoffsIn(cutoffs, id.site).deleted;
  };
}
