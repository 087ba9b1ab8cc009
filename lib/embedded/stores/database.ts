// The data folder's LevelDB. It has these keys:
//
//   format              one byte, the data folder's format version
//   table/…, expiry/…   the state table: see table.ts
//   log/…               the readings stream: see log.ts

import { readdir, stat } from 'node:fs/promises';
import { join } from 'node:path';
import { ClassicLevel } from 'classic-level';
import { checkFormat, messageOf, WindrowError } from '../../core/errors.ts';
import { ifMissing, syncFile, syncFolder } from './disk.ts';

const FORMAT = 1;
const FORMAT_KEY = 'format';
/** Every key begins with a letter. */
const LAST_KEY = '~';

/** The state rewrites the same keys all the time, and a larger buffer means fewer compactions of them. */
const WRITE_BUFFER_BYTES = 24 * 2 ** 20;

const IF_DAMAGED = 'If it is damaged, move that folder away, run "windrow rebuild", and make new tokens.';

/** A put, or a deletion if there is no value. */
export type Change = readonly [key: string, value?: Uint8Array];

export interface KeyRange {
  readonly gte: string;
  readonly lte: string;
  readonly reverse?: boolean;
}

/** Changes that go to LevelDB in one write. */
interface Group {
  readonly changes: Change[];
  sync: boolean;
  readonly written: Promise<void>;
}

/**
 * Throws if opening a LevelDB here would destroy files. LevelDB deletes any file that is named like one of its own but
 * is not in its manifest, such as a user's `2024.log`, or every table of a database that has lost its `CURRENT` file.
 */
async function refuseForeignFiles(path: string): Promise<void> {
  const names = await readdir(path).catch((): string[] => []);
  // LevelDB pads its file numbers to six digits, so a shorter number is someone else's file.
  const claimed = names.includes('CURRENT') ? /^\d{1,5}\.(log|ldb|sst)$/ : /^(\d+\.(log|ldb|sst)|LOG\.old)$/;
  const foreign = names.find((name) => claimed.test(name));
  const hasOthersLog =
    names.includes('LOG') &&
    !names.includes('LOCK') &&
    !names.includes('CURRENT') &&
    (await stat(join(path, 'LOG'))).size > 0;
  if (foreign === undefined && !hasOthersLog) return;
  throw new WindrowError(
    'conflict',
    `${join(path, foreign ?? 'LOG')} is not part of a database that Windrow can open, and opening one there would delete it: move ${path} away, or choose another --data folder.`,
  );
}

/** A LevelDB, with writes that go in order and share their fsyncs. */
export class Database {
  readonly #level: ClassicLevel<string, Uint8Array>;
  #next: Group | undefined;
  #last: Promise<unknown> = Promise.resolve();
  #failure: Error | undefined;

  /** Undefined if another process has it open. */
  static async open(path: string): Promise<Database | undefined> {
    await refuseForeignFiles(path);
    const level = new ClassicLevel<string, Uint8Array>(path, {
      valueEncoding: 'view',
      writeBufferSize: WRITE_BUFFER_BYTES,
    });
    try {
      await level.open();
    } catch (error) {
      const cause = error instanceof Error && error.cause instanceof Error ? error.cause : error;
      if (cause instanceof Error && 'code' in cause && cause.code === 'LEVEL_LOCKED') return undefined;
      throw new WindrowError(
        'unavailable',
        `Cannot open ${path}: ${messageOf(cause)}.${/^Corruption/.test(messageOf(cause)) ? ` ${IF_DAMAGED}` : ''}`,
      );
    }
    const database = new Database(level);
    try {
      const format = database.get(FORMAT_KEY)?.[0];
      if (format === undefined) await database.write([[FORMAT_KEY, Uint8Array.of(FORMAT)]]);
      else checkFormat('The data folder', format, FORMAT);
    } catch (error) {
      await level.close();
      throw error;
    }
    return database;
  }

  private constructor(level: ClassicLevel<string, Uint8Array>) {
    this.#level = level;
  }

  get(key: string): Uint8Array | undefined {
    try {
      return this.#level.getSync(key);
    } catch (error) {
      throw this.#explain(error);
    }
  }

  async *pages(range: KeyRange, size: number): AsyncGenerator<[string, Uint8Array][]> {
    const iterator = this.#level.iterator({ ...range, highWaterMarkBytes: 2 ** 20 });
    try {
      for (let page = await iterator.nextv(size); page.length > 0; page = await iterator.nextv(size)) yield page;
    } catch (error) {
      throw this.#explain(error);
    } finally {
      await iterator.close();
    }
  }

  /**
   * Writes atomically and in the order of the calls. Calls made during a write share the next one, and its fsync.
   * @param sync whether it must survive a power cut, and not only the death of the process
   */
  write(changes: readonly Change[], sync = false): Promise<void> {
    if (!this.#next) {
      const written = this.#last.then(() => new Promise(setImmediate)).then(() => this.#writeGroup());
      this.#last = written.catch(() => undefined);
      this.#next = { changes: [], sync: false, written };
    }
    for (const change of changes) this.#next.changes.push(change);
    this.#next.sync ||= sync;
    return this.#next.written;
  }

  /** Makes every write so far survive a power cut. */
  async sync(): Promise<void> {
    await this.write([[FORMAT_KEY, Uint8Array.of(FORMAT)]], true);
    // On Windows LevelDB locks its files, so they cannot be opened to be synced.
    if (process.platform === 'win32') return;
    // The write above synced only LevelDB's newest log file. The previous one stays unsynced while LevelDB turns it
    // into a table, so every log file is synced here.
    const { location } = this.#level;
    for (const name of await readdir(location)) {
      if (/^\d+\.log$/.test(name)) await syncFile(join(location, name)).catch(ifMissing(undefined));
    }
    await syncFolder(location);
  }

  /** About how many bytes its files take. */
  size(): Promise<number> {
    return this.#level.approximateSize('', LAST_KEY);
  }

  /** Rewrites the files without what is deleted. Left alone, LevelDB does that only where more is being written. */
  async compact(): Promise<void> {
    await this.#last;
    await this.#level.compactRange('', LAST_KEY);
  }

  async close(): Promise<void> {
    await this.#last;
    await this.#level.close();
  }

  #explain(error: unknown): unknown {
    if (!['LEVEL_CORRUPTION', 'LEVEL_IO_ERROR'].includes((error as NodeJS.ErrnoException).code ?? '')) return error;
    return new WindrowError('conflict', `Cannot read ${this.#level.location} (${messageOf(error)}). ${IF_DAMAGED}`, {
      cause: error,
    });
  }

  async #writeGroup(): Promise<void> {
    const { changes, sync } = this.#next!;
    this.#next = undefined;
    if (this.#failure) throw this.#failure;
    try {
      const batch = this.#level.batch();
      for (const [key, value] of changes) {
        if (value) batch.put(key, value);
        else batch.del(key);
      }
      await batch.write({ sync });
    } catch (error) {
      // After a torn write, LevelDB would accept later ones and then drop them when it next opens.
      const advice = /^Corruption/.test(messageOf(error))
        ? `. ${IF_DAMAGED}`
        : ': make room there, then start Windrow again.';
      const message = `Cannot write to the data folder (${messageOf(error)})${advice}`;
      this.#failure = new WindrowError('unavailable', message, { cause: error });
      throw this.#failure;
    }
  }
}

/** Pads a number so that keys sort in numeric order. */
export function sortableNumber(value: number): string {
  return String(value).padStart(16, '0');
}
