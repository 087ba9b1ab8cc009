// The retention of the log's values and of rejected records. Both are stored by day, so expiry deletes whole folders, and
// touches no entry.

import { timeOfChange, VALUES } from '../../changes/entries.ts';
import { retentionOf } from '../../core/config/retention.ts';
import type { Ports } from '../../core/ports.ts';
import { DAY, dayOf, floorTo } from '../../core/time/time.ts';
import { edits, isUnfinished } from '../../edits/record.ts';
import { listOwn, REJECTED } from '../../lake/index.ts';
import { updateRemovals } from '../../setup/settings.ts';
import type { JobPorts } from '../messages.ts';
import { agreedCutoff, hasTimePassed, readSightings, type Sighting } from './sightings.ts';

type ReadingPorts = Pick<Ports, 'config' | 'table' | 'lake'>;

export interface OldRecords {
  /** The start of the first UTC day that stays. It is 0 if all do. */
  readonly before: number;
  readonly files: readonly string[];
}

/** After a longer break, one listing of all days is cheaper than one of each. */
const MOST_DAYS_LISTED = 31;

const dayIn = (prefix: string, key: string): number => Date.parse(key.slice(prefix.length).split('/')[0]!);

async function oldValues({ config, table, lake }: ReadingPorts, wanted: number): Promise<OldRecords> {
  const { changesExpired = 0, changesDeleted = 0 } = config.removals ?? {};
  // An edit reads its own values back until it ends.
  const unfinished = wanted > changesExpired ? [...(await edits.all({ table })).values()].filter(isUnfinished) : [];
  const inUse = unfinished.flatMap(({ change }) => (change ? floorTo(timeOfChange(change), DAY) : []));
  const before = Math.max(changesExpired, Math.min(wanted, ...inUse));
  const days = (before - changesDeleted) / DAY;
  const folders =
    days > MOST_DAYS_LISTED
      ? [VALUES]
      : Array.from({ length: days }, (_, day) => `${VALUES}${dayOf(changesDeleted + day * DAY)}/`);
  const keys = (await Promise.all(folders.map((folder) => lake.list(folder)))).flat().map(({ key }) => key);
  return { before, files: keys.filter((key) => key.endsWith('.gz') && dayIn(VALUES, key) < before) };
}

/** What a daily job deletes under these sightings: the log's values, and rejected records. It changes nothing. */
export async function oldRecords(
  ports: ReadingPorts,
  sightings: readonly Sighting[],
): Promise<Record<'changes' | 'rejected', OldRecords>> {
  const cutoffOf = (what: 'changes' | 'rejected'): number => {
    const agreed = agreedCutoff(sightings, ports.config, what);
    return agreed > 0 && hasTimePassed(sightings) ? agreed : 0;
  };
  const before = cutoffOf('rejected');
  // A redrive can add records to any day, so all are listed.
  const rejected = before > 0 ? await listOwn(ports.lake, REJECTED) : [];
  return {
    changes: await oldValues(ports, cutoffOf('changes')),
    rejected: { before, files: rejected.filter((key) => dayIn(REJECTED, key) < before) },
  };
}

/** To be called once the job has noted its sighting. Answers learn that values have expired before those are deleted. */
export async function deleteOldRecords(ports: JobPorts): Promise<void> {
  const { config, lake } = ports;
  const { changesExpired = 0, changesDeleted = 0 } = config.removals ?? {};
  const shortest = Math.min(retentionOf(config, 'changes'), retentionOf(config, 'rejected'));
  if (!Number.isFinite(shortest) && changesDeleted === changesExpired) return;
  const { changes, rejected } = await oldRecords(ports, await readSightings(ports));
  await lake.delete(rejected.files);
  const raise = (name: 'changesExpired' | 'changesDeleted'): Promise<unknown> =>
    updateRemovals(ports, (current) =>
      (current[name] ?? 0) < changes.before ? { ...current, [name]: changes.before } : undefined,
    );
  if (changes.before === changesDeleted) return;
  await raise('changesExpired');
  await lake.delete(changes.files);
  await raise('changesDeleted');
}
