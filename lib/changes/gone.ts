// Entries stay for good, but their values can expire or be forgotten. Answers follow these rules at once, and the daily
// job deletes the values later.

import { WindrowError } from '../core/errors.ts';
import type { DeviceId } from '../core/readings/names.ts';
import { type ForgetMark, forgottenUpTo, NO_REMOVALS, type WithRemovals } from '../core/readings/removals.ts';
import type { ValuesGone } from '../core/wire/changes.ts';
import { type Entry, timeOfChange } from './entries.ts';
import { mayTouch } from './reach.ts';

/** Whether a device has been forgotten since the change with this id began. */
export function isForgottenIn(config: WithRemovals, id: string, device: DeviceId): boolean {
  return timeOfChange(id) <= forgottenUpTo(config, device);
}

/** False only if it is certain that an entry has no value which one of the marks forgets. */
export function mayBeForgotten({ id, readings }: Entry, marks: readonly ForgetMark[]): boolean {
  const time = timeOfChange(id);
  return marks.some(({ upTo, site, device }) => time <= upTo && readings && mayTouch(readings.reach, { site, device }));
}

/** Undefined while all its values are kept. Where a site's devices are several, only the daily job can tell. */
export function valuesGoneFrom(config: WithRemovals, entry: Entry): ValuesGone | undefined {
  const { id, action, readings, setting } = entry;
  if (!config.removals) return undefined;
  const places = readings?.reach.sites ?? (action === 'note' ? [{ site: setting!.sites![0]!, ...setting }] : []);
  // No device has an empty name, so only a whole site's mark covers that.
  const forgotten = places.filter(({ site, device = '' }) => isForgottenIn(config, id, { site, device })).length;
  if (forgotten > 0 && forgotten === places.length && !readings?.reach.elsewhere) return 'forgotten';
  if (timeOfChange(id) < (config.removals.changesExpired ?? 0)) return 'expired';
  return forgotten > 0 || entry.hasForgotten ? 'partly forgotten' : undefined;
}

/** The entry of a removed note quotes its text. */
export function keptNoteOf(config: WithRemovals, entry: Entry): string {
  return entry.action === 'note' && valuesGoneFrom(config, entry) === 'forgotten' ? 'removed a note' : entry.note;
}

export function valuesGoneError(id: string, gone: ValuesGone, consequence: string): WindrowError {
  const fate = gone === 'expired' ? 'have expired' : `were ${gone} with their site or device`;
  return new WindrowError('expired', `The values of the change ${id} ${fate}, so ${consequence}.`);
}

/** Half an undo of a move would delete readings and put none back, so an undo needs all the values. */
export function requireUndoable(config: WithRemovals, entry: Entry): void {
  const gone = valuesGoneFrom(config, entry);
  if (gone) throw valuesGoneError(entry.id, gone, 'it cannot be undone');
  const { marks, scrubbed = 0 } = config.removals ?? NO_REMOVALS;
  if (mayBeForgotten(entry, marks.slice(scrubbed))) {
    const cause = `a device that the change ${entry.id} may have touched is still being forgotten`;
    throw new WindrowError('conflict', `Nothing was changed: ${cause}. Run "windrow daily", and then this again.`);
  }
}
