// The state table, in LevelDB:
//
//   table/LENGTH:PARTITION/SORT   the item's version and its expiry time (0 for none), each in six big-endian bytes,
//                                 and then its data; LENGTH is the partition's, in UTF-16 code units
//   expiry/TIME/KEY               KEY, which is the key above of an item that expires; TIME has 16 digits

import { collect } from '../../core/collections.ts';
import { checkServiceLimit } from '../../core/limits.ts';
import type { Item, Key, SortRange, StateTable } from '../../core/ports.ts';
import { asBuffer } from '../../core/storage/bytes.ts';
import { type Change, type Database, sortableNumber } from './database.ts';

const HEADER_BYTES = 12;
/** What DynamoDB counts for the attribute names and the numbers. */
const ITEM_OVERHEAD = 40;
const EXPIRIES = 'expiry/';
const MAX_KEYS_REMEMBERED = 30_000;
/** A compaction rewrites every file, so it waits for a deleted item, of a kilobyte or so, for each this many bytes. */
const BYTES_WORTH_A_DELETION = 50_000;

function prefixOf(partition: string): string {
  return `table/${partition.length}:${partition}`;
}

function storageKey({ partition, sort }: Key): string {
  return `${prefixOf(partition)}/${sort}`;
}

function itemOf(partition: string, sort: string, value: Uint8Array): Item {
  const bytes = asBuffer(value);
  const item = { partition, sort, version: bytes.readUIntBE(0, 6), data: bytes.subarray(HEADER_BYTES) };
  const expiresAt = bytes.readUIntBE(6, 6);
  return expiresAt ? { ...item, expiresAt } : item;
}

/** One write of the database, which many puts share. */
interface Commit {
  readonly written: Promise<void>;
  isDone: boolean;
  error?: unknown;
}

interface PartitionUses {
  /** Their changes must survive a power cut, since the log cannot restore them. */
  readonly synced?: readonly string[];
  /** They are small, and are kept in memory from one change to the next. */
  readonly listedOften?: readonly string[];
}

export class LevelTable implements StateTable {
  readonly #database: Database;
  readonly #synced: ReadonlySet<string>;
  /**
   * By key, the versions that were last written, or 0 after a deletion. Only this process writes, so they spare `put` a
   * read. They include the writes under way, which a read could not see yet.
   */
  readonly #recent = new Map<string, { version: number; commit: Commit }>();
  #commit: Commit | undefined;
  /** Since the last compaction, in this process. */
  #deletions = 0;

  /** By partition, its items as they were last listed. Undefined if it has changed since. */
  readonly #listings = new Map<string, Promise<Item[]> | undefined>();

  constructor(database: Database, { synced = [], listedOften = [] }: PartitionUses = {}) {
    this.#database = database;
    this.#synced = new Set(synced);
    for (const partition of listedOften) this.#listings.set(partition, undefined);
  }

  async get(keys: readonly Key[]): Promise<(Item | undefined)[]> {
    return keys.map((key) => {
      const stored = storageKey(key);
      // Without this, a caller that polls the key of a failed write, as for a job's status, would wait for ever.
      const error = this.#recent.get(stored)?.commit.error;
      if (error) throw error;
      const value = this.#database.get(stored);
      return value && itemOf(key.partition, key.sort, value);
    });
  }

  async put(item: Item): Promise<boolean> {
    const partitionBytes = Buffer.byteLength(item.partition);
    const sortBytes = Buffer.byteLength(item.sort);
    checkServiceLimit('partitionKeyBytes', partitionBytes);
    checkServiceLimit('sortKeyBytes', sortBytes);
    checkServiceLimit('itemBytes', partitionBytes + sortBytes + item.data.length + ITEM_OVERHEAD);
    const isSynced = this.#synced.has(item.partition);
    // Earlier writes are synced first, since the item may depend on them, as the switch to a rebuilt generation does.
    if (isSynced) await this.#database.sync();
    const key = storageKey(item);
    const recent = this.#recent.get(key);
    if ((recent?.version ?? this.#storedVersion(key)) !== item.version - 1) {
      // The caller will read the item again, and must then find the version that won.
      await recent?.commit.written;
      return false;
    }

    const value = Buffer.allocUnsafe(HEADER_BYTES + item.data.length);
    value.writeUIntBE(item.version, 0, 6);
    value.writeUIntBE(item.expiresAt ?? 0, 6, 6);
    value.set(item.data, HEADER_BYTES);
    const changes: Change[] = [[key, value]];
    if (item.expiresAt) changes.push([`${EXPIRIES}${sortableNumber(item.expiresAt)}/${key}`, Buffer.from(key)]);
    await this.#write([key], item.version, changes, isSynced);
    this.#forgetListing(item.partition);
    return true;
  }

  async delete(keys: readonly Key[]): Promise<void> {
    const stored = keys.map(storageKey);
    this.#deletions += keys.length;
    await this.#write(
      stored,
      0,
      stored.map((key) => [key]),
      keys.some(({ partition }) => this.#synced.has(partition)),
    );
    for (const { partition } of keys) this.#forgetListing(partition);
  }

  async reclaim({ evenIfLittle }: { evenIfLittle: boolean }): Promise<void> {
    if (!evenIfLittle && this.#deletions * BYTES_WORTH_A_DELETION < (await this.#database.size())) return;
    this.#deletions = 0;
    await this.#database.compact();
  }

  async *query(partition: string, range?: SortRange): AsyncGenerator<Item[]> {
    if (range || !this.#listings.has(partition)) return yield* this.#scan(partition, range);
    const listing = this.#listings.get(partition) ?? collect(this.#scan(partition));
    this.#listings.set(partition, listing);
    listing.catch(() => this.#forgetListing(partition));
    yield await listing;
  }

  async *#scan(partition: string, { first = '', last, search }: SortRange = {}): AsyncGenerator<Item[]> {
    const prefix = prefixOf(partition);
    // "0" follows "/", so it lies past every key of the partition.
    const range = { gte: `${prefix}/${first}`, lte: last === undefined ? `${prefix}0` : `${prefix}/${last}` };
    for await (const page of this.#database.pages({ ...range, reverse: search === 'backwards' }, search ? 25 : 500)) {
      yield page.map(([key, value]) => itemOf(partition, key.slice(prefix.length + 1), value));
    }
  }

  /** Deletes expired items, as DynamoDB's time to live does. */
  async dropExpired(now: number): Promise<void> {
    for await (const page of this.#database.pages({ gte: EXPIRIES, lte: `${EXPIRIES}${sortableNumber(now)}` }, 500)) {
      const expired = page
        .map(([, key]) => asBuffer(key).toString())
        .filter((key) => {
          const value = this.#database.get(key);
          const expiresAt = value && asBuffer(value).readUIntBE(6, 6);
          return expiresAt && expiresAt < now && this.#recent.get(key)?.commit.isDone !== false;
        });
      await this.#write(expired, 0, [...page.map(([key]): Change => [key]), ...expired.map((key): Change => [key])]);
      for (const partition of this.#listings.keys()) this.#forgetListing(partition);
    }
  }

  #forgetListing(partition: string): void {
    if (this.#listings.has(partition)) this.#listings.set(partition, undefined);
  }

  #storedVersion(key: string): number {
    const stored = this.#database.get(key);
    return stored ? asBuffer(stored).readUIntBE(0, 6) : 0;
  }

  #write(keys: readonly string[], version: number, changes: readonly Change[], sync = false): Promise<void> {
    const written = this.#database.write(changes, sync);
    const commit = this.#commit?.written === written ? this.#commit : this.#begin(written);
    for (const key of keys) {
      const recent = this.#recent.get(key);
      if (recent) {
        recent.version = version;
        recent.commit = commit;
      } else this.#recent.set(key, { version, commit });
    }
    return written;
  }

  #begin(written: Promise<void>): Commit {
    if (this.#recent.size > MAX_KEYS_REMEMBERED) {
      for (const [key, { commit }] of this.#recent) if (commit.isDone) this.#recent.delete(key);
    }
    const commit: Commit = { written, isDone: false };
    written.then(
      () => {
        commit.isDone = true;
      },
      (error: unknown) => {
        commit.error = error;
      },
    );
    this.#commit = commit;
    return commit;
  }
}
