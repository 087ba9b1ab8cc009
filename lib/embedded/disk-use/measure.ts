// Adds up what files take on the disk, slowly enough for a server not to notice.
import { lstat, opendir } from 'node:fs/promises';
import { join, resolve } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { type FolderPaths, pathsIn } from '../data-folder.ts';
import { ifMissing } from '../stores/disk.ts';

/** The unit of a file's `blocks`, on every file system. */
const BLOCK_BYTES = 512;
/** The walk works for so many milliseconds, and then rests. */
const PACE = { work: 5, rest: 45 };

export type BytesByPart = Record<keyof FolderPaths, number>;

/** Yields a folder and all that is in it. The jobs delete files meanwhile, so any of these may be gone. */
async function* pathsUnder(folder: string, except: readonly string[]): AsyncGenerator<string> {
  yield folder;
  for await (const entry of await opendir(folder).catch(ifMissing([]))) {
    const path = join(folder, entry.name);
    if (except.includes(path)) continue;
    if (entry.isDirectory()) yield* pathsUnder(path, except);
    else yield path;
  }
}

/**
 * Counts whole blocks, as `du` does, since a small file takes far more than its length. It asks about one file at a
 * time, which leaves Node's other threads for files to the stores.
 */
export async function bytesUnder(
  folder: string,
  except: readonly string[] = [],
  signal?: AbortSignal,
): Promise<number> {
  let bytes = 0;
  let restedAt = performance.now();
  for await (const path of pathsUnder(folder, except)) {
    bytes += await lstat(path).then(({ blocks }) => blocks * BLOCK_BYTES, ifMissing(0));
    if (performance.now() - restedAt < PACE.work) continue;
    await sleep(PACE.rest, undefined, { signal });
    restedAt = performance.now();
  }
  return bytes;
}

/** A part that lies within another, as the pages do in the state, counts only as itself. */
export async function measureFolder(folder: string, signal?: AbortSignal): Promise<BytesByPart> {
  const paths = pathsIn(resolve(folder));
  const parts: [string, number][] = [];
  for (const [part, path] of Object.entries(paths))
    parts.push([part, await bytesUnder(path, Object.values(paths), signal)]);
  return Object.fromEntries(parts) as BytesByPart;
}
