import { collect } from '../../core/collections.ts';
import type { DeviceId } from '../../core/readings/names.ts';
import { ceilTo, floorTo, HOUR, SECOND, type Span } from '../../core/time/time.ts';
import type { Note } from '../../core/wire/notes.ts';
import type { Account } from '../answers/account.ts';
import { renewAll } from '../answers/cache.ts';
import { useAnswer } from '../answers/use-answer.ts';
import { distinctDevices } from '../common/series.ts';

/** The socket says nothing of notes. */
const REFRESH = 30 * SECOND;

/** A note on one instant lasts a millisecond. */
export function spanOfNote({ from, to }: Note): Span {
  return { from: Date.parse(from), to: to === null ? Date.parse(from) + 1 : Date.parse(to) };
}

/** Some devices' notes that reach into a span, in time order. */
export function useNotes({ api }: Account, devices: readonly DeviceId[], span: Span): Note[] {
  const ids = distinctDevices(devices);
  // Whole hours, so that a moving range is not loaded again at each step.
  const [from, to] = [Math.max(floorTo(span.from, HOUR), 0), ceilTo(span.to, HOUR)];
  const { value = [] } = useAnswer({
    key: ['notes', ids],
    ifMissing: 'The notes could not be loaded.',
    load: async (signal) => {
      const period = { from: new Date(from), to: new Date(to) };
      const load = (id: DeviceId) => collect(api.pages<Note>('/v1/notes', { ...id, ...period }, signal));
      return (await Promise.all(ids.map(load))).flat().sort((a, b) => Date.parse(a.from) - Date.parse(b.from));
    },
    renewOn: [from, to],
    refresh: () => REFRESH,
  });
  return value.filter((note) => spanOfNote(note).from < span.to && spanOfNote(note).to > span.from);
}

export const renewNotes = (): void => renewAll('notes');
