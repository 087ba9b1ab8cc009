// Deletes what has been forgotten from the log's parts, and from its entries and their copies.

import type { Ports } from '../core/ports.ts';
import type { ForgetMark } from '../core/readings/removals.ts';
import { type Entry, type LogPorts, oldestFirst, partKey, timeOfChange, updateEntry } from './entries.ts';
import { isForgottenIn, keptNoteOf, mayBeForgotten, valuesGoneFrom } from './gone.ts';
import { dropSwaps } from './parts.ts';

type ScrubPorts = LogPorts & Pick<Ports, 'config'>;

/** Each entry that is looked at is one unit of work, and each part that is opened is this many. */
const PART_COST = 2_000;

/** The work that an entry needs, in pieces that may each be done twice. */
function choresFor(ports: ScrubPorts, marks: readonly ForgetMark[], entry: Entry): (() => Promise<unknown>)[] {
  const { config, lake } = ports;
  const { id, action, readings } = entry;
  if (action === 'note' && valuesGoneFrom(config, entry) === 'forgotten') {
    return [
      () => updateEntry(ports, id, (stored) => stored && { ...stored, note: keptNoteOf(config, stored) }),
      () => lake.delete([partKey(id, 0)]),
    ];
  }
  if (!mayBeForgotten(entry, marks)) return [];
  const flag = (): Promise<unknown> =>
    updateEntry(ports, id, (stored) =>
      stored && !stored.hasForgotten ? { ...stored, hasForgotten: true } : undefined,
    );
  return readings!.parts.map(
    (_, part) => () => dropSwaps(ports, partKey(id, part), (device) => isForgottenIn(config, id, device), flag),
  );
}

/** The time of an entry, and how many pieces of work are done for the entries of that time. */
export interface LogPlace {
  readonly time: number;
  readonly done: number;
}

/** Does about `budget` units of work. It returns where to go on, or undefined at the end. */
export async function scrubLog(
  ports: ScrubPorts,
  marks: readonly ForgetMark[],
  budget: number,
  start: LogPlace,
): Promise<LogPlace | undefined> {
  const place = { time: start.time, done: 0 };
  let left = budget;
  for await (const entry of oldestFirst(ports, start.time)) {
    const time = timeOfChange(entry.id);
    if (time > place.time) {
      if (left <= 0) return { time, done: 0 };
      Object.assign(place, { time, done: 0 });
    }
    for (const chore of choresFor(ports, marks, entry)) {
      place.done++;
      if (time === start.time && place.done <= start.done) continue;
      await chore();
      left -= PART_COST;
      if (left <= 0) return place;
    }
    left--;
  }
  return undefined;
}
