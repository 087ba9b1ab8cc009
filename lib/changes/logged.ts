import { isDeepStrictEqual } from 'node:util';
import type { Caller } from '../auth/access.ts';
import { WindrowError } from '../core/errors.ts';
import { untilCommitted } from '../core/storage/optimistic.ts';
import { type ChangeAction, MOST_CHANGE_NOTE_CHARACTERS } from '../core/wire/changes.ts';
import { authorOf, type LogPorts, markEntry, newChangeId, partKey, updateEntry } from './entries.ts';
import { storePart } from './parts.ts';

/** A change to anything but readings. */
export interface SettingChange {
  readonly action: ChangeAction;
  /** Only a token for all of these sees the entry. Without them, only a token for all sites does. */
  readonly sites?: readonly string[] | undefined;
  readonly device?: string | undefined;
  readonly metric?: string | undefined;
  /** Says in a few words what changes, as in `removed "too hot"`. */
  readonly note: string;
  /** As JSON, without secrets. Undefined for what is new, and `after` for what is removed. */
  readonly before?: unknown;
  readonly after?: unknown;
}

/**
 * Runs `effect` once its entry is durable, so that nothing changes without one. If `before` equals `after`, there is no
 * entry. An `effect` that throws a WindrowError other than `unavailable` must have changed nothing: its entry is hidden.
 */
export async function logged<Outcome>(
  ports: LogPorts,
  caller: Pick<Caller, 'name' | 'token'>,
  { action, sites, device, metric, note, before, after }: SettingChange,
  effect: () => Promise<Outcome>,
): Promise<Outcome> {
  if (isDeepStrictEqual(before, after)) return effect();
  const id = newChangeId(ports.host);
  await storePart(ports, partKey(id, 0), { before, after });
  await updateEntry(ports, id, () => ({
    id,
    ...authorOf(caller),
    action,
    note: note.length > MOST_CHANGE_NOTE_CHARACTERS ? `${note.slice(0, MOST_CHANGE_NOTE_CHARACTERS - 1)}…` : note,
    state: 'unconfirmed',
    setting: { sites: sites && [...sites], device, metric },
  }));
  // If a mark fails, the entry stays unconfirmed. The caller must still learn the outcome, such as a new secret.
  const mark = (state: 'done' | 'refused'): Promise<void> => markEntry(ports, id, state).catch(() => undefined);
  try {
    const outcome = await effect();
    await mark('done');
    return outcome;
  } catch (error) {
    if (error instanceof WindrowError && error.code !== 'unavailable') await mark('refused');
    throw error;
  }
}

/** Thrown by an effect that finds something else stored than its entry's `before`. */
export class Overtaken extends WindrowError {
  constructor() {
    super('conflict', 'Somebody else has changed it meanwhile.');
  }
}

/** `logged`, for a change whose entry is made afresh whenever its effect is `Overtaken`. */
export function loggedExactly<Outcome>(
  ports: LogPorts,
  caller: Pick<Caller, 'name' | 'token'>,
  prepare: () => Promise<[SettingChange, () => Promise<Outcome>]>,
): Promise<Outcome> {
  return untilCommitted(ports.host, 'the same setting', async () => {
    try {
      return { value: await logged(ports, caller, ...(await prepare())) };
    } catch (error) {
      if (error instanceof Overtaken) return false;
      throw error;
    }
  });
}
