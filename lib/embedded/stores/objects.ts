import { createHash, randomUUID } from 'node:crypto';
import { closeSync, openSync, read, readSync } from 'node:fs';
import { mkdir, readdir, readFile, rename, rm, rmdir, stat } from 'node:fs/promises';
import { dirname, join, relative, sep } from 'node:path';
import { promisify } from 'node:util';
import pMap from 'p-map';
import { checkServiceLimit } from '../../core/limits.ts';
import type { ObjectStore, StoredObject } from '../../core/ports.ts';
import { compareNames } from '../../core/readings/names.ts';
import { ifMissing, syncFile, syncFolder } from './disk.ts';

/** A range of up to this many bytes is read at once. Three trips to the thread pool would take ten times as long. */
const SMALL_RANGE = 2 ** 16;

async function readRange(path: string, offset: number, length: number): Promise<Uint8Array> {
  const buffer = Buffer.allocUnsafe(length);
  const file = openSync(path, 'r');
  try {
    if (length <= SMALL_RANGE) return buffer.subarray(0, readSync(file, buffer, 0, length, offset));
    return buffer.subarray(0, (await promisify(read)(file, buffer, 0, length, offset)).bytesRead);
  } finally {
    closeSync(file);
  }
}

/** Objects as files. One process holds the data folder, so conditional writes only need to take turns. */
export class FileStore implements ObjectStore {
  readonly #root: string;
  readonly #scratch: string;
  #turn: Promise<unknown> = Promise.resolve();

  /** @param scratch an existing folder on the same disk, where files are written before being renamed into place */
  constructor(root: string, scratch: string) {
    this.#root = root;
    this.#scratch = scratch;
  }

  async get(key: string, range?: { offset: number; length: number }): Promise<StoredObject | undefined> {
    const path = this.#path(key);
    const data = await (range ? readRange(path, range.offset, range.length) : readFile(path)).catch(
      ifMissing(undefined),
    );
    if (!data) return undefined;
    return {
      data,
      get version(): string {
        return createHash('sha256').update(data).digest('hex');
      },
    };
  }

  async put(key: string, data: Uint8Array): Promise<void> {
    const path = this.#path(key);
    const partial = join(this.#scratch, randomUUID());
    try {
      await syncFile(partial, data);
      await this.#moveIntoPlace(partial, path);
    } catch (error) {
      await rm(partial, { force: true });
      throw error;
    }
    // A file survives a power cut only if every folder on the way to it does, and any of them may be new.
    const folders: string[] = [];
    for (let folder = dirname(path); folder.length >= this.#root.length; folder = dirname(folder)) folders.push(folder);
    await Promise.all(folders.map(syncFolder));
  }

  putIf(key: string, data: Uint8Array, version: string | undefined): Promise<boolean> {
    return this.#ifAt(key, version, () => this.put(key, data));
  }

  deleteIf(key: string, version: string): Promise<boolean> {
    return this.#ifAt(key, version, () => this.delete([key]));
  }

  #ifAt(key: string, version: string | undefined, change: () => Promise<void>): Promise<boolean> {
    const outcome = this.#turn.then(async () => {
      if ((await this.get(key))?.version !== version) return false;
      await change();
      return true;
    });
    this.#turn = outcome.catch(() => undefined);
    return outcome;
  }

  /** The keys right under a prefix, in order. It is quicker than `list`, which asks each file for its size. */
  async keysIn(prefix: string): Promise<string[]> {
    return (await readdir(this.#path(prefix)).catch(ifMissing([]))).sort().map((name) => prefix + name);
  }

  async list(prefix: string): Promise<{ key: string; size: number }[]> {
    const entries = await readdir(this.#path(prefix), { withFileTypes: true }).catch(ifMissing([]));
    const found = await pMap(
      // A file browser may leave hidden files, which Athena skips too.
      entries.filter(({ name }) => !name.startsWith('.')),
      async (entry) => {
        const key = prefix + entry.name;
        if (entry.isDirectory()) return this.list(`${key}/`);
        return stat(this.#path(key)).then(({ size }) => [{ key, size }], ifMissing([]));
      },
      { concurrency: 8 },
    );
    return found.flat().sort((a, b) => compareNames(a.key, b.key));
  }

  async delete(keys: readonly string[]): Promise<void> {
    const paths = keys.map((key) => this.#path(key));
    await pMap(paths, (path) => rm(path, { force: true }), { concurrency: 8 });
    for (let folder of new Set(paths.map(dirname))) {
      // Prunes the folders that are now empty, from the inside out. `rmdir` fails at the first that is not.
      while (
        folder !== this.#root &&
        (await rmdir(folder).then(
          () => true,
          () => false,
        ))
      )
        folder = dirname(folder);
    }
  }

  async #moveIntoPlace(partial: string, path: string): Promise<void> {
    for (let attempt = 1; ; attempt++) {
      try {
        return await rename(partial, path);
      } catch (error) {
        if ((error as NodeJS.ErrnoException).code !== 'ENOENT' || attempt > 5) throw error;
      }
      // The folder is not there yet, or a deletion has just pruned it.
      await mkdir(dirname(path), { recursive: true }).catch(ifMissing(undefined));
    }
  }

  #path(key: string): string {
    checkServiceLimit('objectKeyBytes', Buffer.byteLength(key));
    const path = join(this.#root, key);
    if (relative(this.#root, path).split(sep)[0] === '..') throw new Error(`${key} is outside its store.`);
    return path;
  }
}
