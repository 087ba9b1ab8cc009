// The lake's housekeeping: keeps the catalog in step with the manifest, and deletes files that are no longer used.

import pMap from 'p-map';
import * as z from 'zod';
import type { ObjectStore, Ports } from '../core/ports.ts';
import { decodeDocument, encodeDocument } from '../core/storage/documents.ts';
import { compactTime, DAY, HOUR } from '../core/time/time.ts';
import { folderOf, isOwnKey, listOwn, WORK, workFolder } from './keys.ts';
import { endRun, foldersOf, liveFolders, type Manifest, readManifest, updateManifest } from './manifest.ts';
import { DAILY_TABLES, DELETIONS, type Table } from './tables.ts';

/** How long replaced files are kept: longer than an Athena query (30 minutes by default) or a function can run. */
export const GRACE = HOUR;

/** Those of the catalog's days that have left a table: through removals, or when their last tombstone was overwritten. */
async function goneDays(lake: ObjectStore, table: Table, known: Manifest, days: readonly string[]): Promise<string[]> {
  const goneUnder = (manifest: Manifest): string[] => {
    const folders = foldersOf(manifest, table);
    // A lost manifest has no days at all, and must not empty the catalog.
    return days.filter(
      (day) => !folders.has(day) && (manifest.removals || (table === DELETIONS && manifest.compacted[day])),
    );
  };
  // A day may also be newer than the manifest that was read before the catalog.
  return goneUnder(known).length > 0 ? goneUnder(await readManifest(lake)) : [];
}

/**
 * Points the catalog at the manifest's folders, and says whether any had to move.
 * The catalog has no conditional write, so this checks again after each change, in case it undid a newer run's change.
 */
export async function syncCatalog({ lake, catalog }: Pick<Ports, 'lake' | 'catalog'>): Promise<boolean> {
  if (!catalog) return false;
  for (let moved = false; ; moved = true) {
    const manifest = await readManifest(lake);
    let settled = true;
    for (const table of DAILY_TABLES) {
      const current = await catalog.folders(table.name);
      const wrong = new Map([...foldersOf(manifest, table)].filter(([day, folder]) => current.get(day) !== folder));
      const gone = await goneDays(lake, table, manifest, [...current.keys()]);
      if (wrong.size > 0) await catalog.point(table.name, wrong);
      if (gone.length > 0) await catalog.drop(table.name, gone);
      settled &&= wrong.size + gone.length === 0;
    }
    if (settled) return moved;
  }
}

const outputsKey = (run: string): string => `${workFolder(run)}outputs.json`;

/** Notes the folders that a run is about to write, so that those which it does not commit can be deleted. */
export function declareOutputs(
  lake: ObjectStore,
  run: string,
  tables: readonly Table[],
  days: readonly string[],
): Promise<void> {
  const folders = days.flatMap((day) => tables.map(({ prefix }) => folderOf(prefix, day, run)));
  return lake.put(outputsKey(run), encodeDocument(folders));
}

/**
 * Deletes the files of runs that ended over a grace period ago: those they replaced, and those they never committed.
 */
export async function sweep(ports: Pick<Ports, 'lake' | 'catalog' | 'host'>): Promise<void> {
  const { lake, host } = ports;
  const before = await readManifest(lake);
  const due = before.ended.filter(({ at }) => at + GRACE <= host.now());
  // If the catalog was behind, queries have been using the old files until now, so those must stay for now.
  if ((await syncCatalog(ports)) || due.length === 0) return;
  const committed = new Set([...liveFolders(before), ...before.ended.flatMap(({ folders }) => folders)]);
  const empty = async (folder: string): Promise<void> => lake.delete(await listOwn(lake, folder));
  for (const { run, folders, incoming } of due) {
    // Read as late as possible, since an abandoned run may still be declaring its outputs.
    const declared = await lake.get(outputsKey(run));
    const outputs = declared ? decodeDocument(declared.data, z.array(z.string()), 'work file') : [];
    await lake.delete(incoming.filter(isOwnKey));
    await pMap([...folders, ...outputs.filter((folder) => !committed.has(folder))], empty, { concurrency: 8 });
    await empty(workFolder(run));
  }
  const isSwept = (ended: { run: string; at: number }): boolean =>
    due.some(({ run, at }) => run === ended.run && at === ended.at);
  await updateManifest(ports, (manifest) =>
    manifest.ended.some(isSwept)
      ? { ...manifest, ended: manifest.ended.filter((ended) => !isSwept(ended)) }
      : undefined,
  );
}

/** Gives a test of whether a copy of the lake can do without a file: work in progress, or what a run has replaced. */
export function dispensableUnder(manifest: Manifest): (key: string) => boolean {
  const live = new Set(liveFolders(manifest));
  const compacted = new Set(manifest.ended.flatMap(({ incoming }) => incoming));
  const isOutput = (key: string): boolean => DAILY_TABLES.some(({ prefix }) => key.startsWith(prefix));
  return (key) =>
    isOwnKey(key) &&
    (key.startsWith(WORK) ||
      compacted.has(key) ||
      (isOutput(key) && !live.has(key.slice(0, key.lastIndexOf('/') + 1))));
}

/** A run that has not ended after this long is abandoned. Later runs have done its work. */
const ABANDONED_AFTER = 3 * DAY;

export async function abandonOldRuns(ports: Pick<Ports, 'lake' | 'host'>): Promise<void> {
  const oldest = compactTime(ports.host.now() - ABANDONED_AFTER);
  const runs = new Set((await listOwn(ports.lake, WORK)).map((key) => key.split('/')[1]!));
  for (const run of runs) {
    if (run < oldest) await endRun(ports, run);
  }
}
