// Finds the lake's damaged and missing files, and takes them out of it.

import pMap from 'p-map';
import * as z from 'zod';
import type { ObjectStore, Ports } from '../core/ports.ts';
import type { Span } from '../core/time/time.ts';
import { ALL_TIME, joinSpans, spanOfDay } from '../core/time/time.ts';
import { findCompactedFiles, loadReadings, readingsIn } from './compacted-files.ts';
import { DamagedFile, decodeFile, FileGone } from './files.ts';
import { DAMAGED, INCOMING, listOwn, POINTS_FILE, REJECTED } from './keys.ts';
import { liveFolders, type Manifest, markOutOfDate, readManifest, updateManifest } from './manifest.ts';
import { readRowGroups } from './parquet-reader.ts';
import { readRejected } from './rejected.ts';
import { SitesPast } from './removals.ts';
import { BATCHES, COMPACTED_TABLES, ESTIMATES, INCOMING_READINGS, TABLES } from './tables.ts';

export const damageSchema = z.object({
  /** The keys of files that cannot be decoded. */
  damaged: z.array(z.string()),
  /** The compacted days that lack a file. */
  short: z.array(z.string()),
  /** Whether to assume that any file may be missing, as `repair --all` does. */
  all: z.boolean(),
});
export type Damage = z.infer<typeof damageSchema>;

/** Every file that an answer can depend on. */
export async function filesToCheck(lake: ObjectStore): Promise<string[]> {
  // Athena reads every incoming file, also those that have been compacted and wait to be deleted.
  const folders = [INCOMING, ...liveFolders(await readManifest(lake)), REJECTED];
  const listed = await pMap(folders, (folder) => listOwn(lake, folder), { concurrency: 16 });
  return [...listed.flat(), POINTS_FILE];
}

async function decodeWhole(lake: ObjectStore, key: string): Promise<unknown> {
  const table = TABLES.find(({ prefix }) => key.startsWith(prefix));
  if (!table) return readRejected(lake, key);
  if (table === INCOMING_READINGS || COMPACTED_TABLES.includes(table)) return loadReadings(lake, key);
  const file = await lake.get(key);
  return decodeFile(key, () => {
    for (const group of file ? readRowGroups(file.data) : []) {
      for (const { name } of table.columns) group.cells(name);
    }
  });
}

/** A file that is not there is not damaged. */
export async function isDamaged(lake: ObjectStore, key: string): Promise<boolean> {
  try {
    await decodeWhole(lake, key);
    return false;
  } catch (error) {
    if (error instanceof DamagedFile || error instanceof FileGone) return error instanceof DamagedFile;
    throw error;
  }
}

/** The compacted days whose files do not hold as many readings as the manifest says, with how many they do hold. */
export async function shortDays(lake: ObjectStore): Promise<{ day: string; run: string; found: number }[]> {
  const days = await pMap(
    Object.entries((await readManifest(lake)).compacted),
    async ([day, compacted]) => ({
      day,
      ...compacted,
      found: readingsIn(await findCompactedFiles(lake, day, compacted)),
    }),
    { concurrency: 16 },
  );
  return days.filter(({ readings, found }) => found !== readings);
}

function dayOfKey(key: string): string | undefined {
  return /\/day=([^/]+)\//.exec(key)?.[1];
}

/** Whether a file has batches or estimates of a day that has expired at some site. */
export function holdsFinalRows({ removals }: Manifest, key: string): boolean {
  const day = [BATCHES, ESTIMATES].some(({ prefix }) => key.startsWith(prefix)) ? dayOfKey(key) : undefined;
  return day !== undefined && !new SitesPast(removals, 'expired', day).none;
}

/** The periods that may have lost readings. A damaged incoming file could have held readings of any time. */
export function lostSpans({ damaged, short, all }: Damage): Span[] {
  if (all || damaged.some((key) => key.startsWith(INCOMING))) return [ALL_TIME];
  const compacted = damaged.filter((key) => COMPACTED_TABLES.some(({ prefix }) => key.startsWith(prefix)));
  return joinSpans([...short, ...compacted.map((key) => dayOfKey(key)!)].sort().map(spanOfDay));
}

/** Moves the damaged files under `damaged/`, and makes the manifest agree with the files that are left. */
export async function removeDamage(
  ports: Pick<Ports, 'lake' | 'host'>,
  { damaged, short, all }: Damage,
): Promise<void> {
  const { lake } = ports;
  const days = new Set([...short, ...damaged.flatMap((key) => dayOfKey(key) ?? [])]);
  await markOutOfDate(ports, (day) => all || days.has(day));
  for (const key of damaged) {
    const file = await lake.get(key);
    if (file) await lake.put(DAMAGED + key, file.data);
    await lake.delete([key]);
  }
  const recounted = (await shortDays(lake)).filter(({ day }) => days.has(day));
  await updateManifest(ports, (manifest) => {
    const changed = recounted.flatMap(({ day, run, found }) => {
      const current = manifest.compacted[day];
      return current?.run === run && current.readings !== found ? [[day, { ...current, readings: found }]] : [];
    });
    if (changed.length === 0) return undefined;
    return { ...manifest, compacted: { ...manifest.compacted, ...Object.fromEntries(changed) } };
  });
}
