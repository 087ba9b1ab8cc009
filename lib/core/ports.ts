// Everything that the pipeline needs from the world. lib/aws and lib/embedded each implement these,
// and test/contracts holds both to the same behaviour.
import type { Config } from './config/config.ts';

export interface OutgoingRecord {
  /** Picks the shard. */
  readonly key: string;
  readonly data: Uint8Array;
}

export interface StreamRecord {
  readonly data: Uint8Array;
  readonly arrivedAt: number;
  /** Decimal digits that rise within a shard. */
  readonly sequence: string;
}

/** Delivers each record to each consumer at least once, in no promised order. */
export interface Stream {
  /** Resolves once every record is durable. After a failure, some of them may be on the stream. */
  put(records: readonly OutgoingRecord[]): Promise<void>;
  /** A page of the retained records, from the oldest. A page may be empty; `next` is absent once caught up. */
  read(cursor?: string): Promise<{ records: StreamRecord[]; next?: string | undefined }>;
}

export interface Key {
  readonly partition: string;
  readonly sort: string;
}

export interface Item extends Key {
  /** 1 when first written, then one more with each write. */
  readonly version: number;
  readonly data: Uint8Array;
  /** The table may drop the item some time after this instant. Until then, reads still return it. */
  readonly expiresAt?: number | undefined;
}

/** Inclusive bounds on the sort key, which is ordered by its UTF-8 bytes. */
export interface SortRange {
  readonly first?: string | undefined;
  readonly last?: string | undefined;
  /** For a search that usually ends early: the direction to read in. The first page is then small. */
  readonly search?: 'forwards' | 'backwards';
}

/** Every read is strongly consistent. */
export interface StateTable {
  /** The items in the order of their keys. Any number of keys may be given, also the same one twice. */
  get(keys: readonly Key[]): Promise<(Item | undefined)[]>;
  /**
   * Writes if the stored version is one less than the item's, where no item counts as 0.
   * False means that another version is stored. If the adapter retried, that version may be this very write.
   */
  put(item: Item): Promise<boolean>;
  delete(keys: readonly Key[]): Promise<void>;
  /** Gives the room of deleted items back, if that is worth the work. Absent if the table sees to that by itself. */
  reclaim?(options: { evenIfLittle: boolean }): Promise<void>;
  /** Pages of a partition's items in sort order. A page may be short or empty. */
  query(partition: string, range?: SortRange): AsyncIterable<Item[]>;
}

export interface StoredObject {
  readonly data: Uint8Array;
  /** Changes with the content. `putIf` is only sure to accept a version that came from reading the whole object. */
  readonly version: string;
}

export interface ObjectStore {
  /** The object, or `length` (at least 1) bytes of it from `offset`: fewer or none if it ends sooner. */
  get(key: string, range?: { offset: number; length: number }): Promise<StoredObject | undefined>;
  /** Readers see the whole object or none of it. */
  put(key: string, data: Uint8Array): Promise<void>;
  /**
   * Writes if the object has that version or, given undefined, if there is no object. As with `StateTable.put`, false
   * may mean that a retry found this very write.
   */
  putIf(key: string, data: Uint8Array, version: string | undefined): Promise<boolean>;
  /** Every object whose key begins with `prefix`, which ends in a slash, in key order. */
  list(prefix: string): Promise<{ key: string; size: number }[]>;
  /** Keys that name nothing are ignored. */
  delete(keys: readonly string[]): Promise<void>;
  /** Deletes if the object has that version. False may mean that a retry found it gone. */
  deleteIf(key: string, version: string): Promise<boolean>;
}

export interface Sockets {
  /**
   * False if the socket has gone. Rejects, within seconds, if it is too slow or the message is over one frame.
   * A rejection with the code `unavailable` is worth retrying.
   */
  send(connection: string, message: string): Promise<boolean>;
  /** Closing a socket that has gone is no error. */
  close(connection: string): Promise<void>;
}

/** Hands each message to a worker at least once, in no promised order. */
export interface WorkQueue {
  /** @param delay milliseconds to hold them back, up to 15 minutes */
  send(messages: readonly string[], delay?: number): Promise<void>;
  /** Milliseconds from handing a message out to handing it out again, if it fails. Absent if there are no retries. */
  readonly retryDelay?: number;
}

/** Starts rounds of the alerter. */
export interface Alerter {
  /** Makes sure that a round begins from now on, and at this time at the latest. It is at most minutes away. */
  wake(at: number): Promise<void>;
  /** The milliseconds between looks for silent devices, unless a rule needs them more often. */
  readonly lookEvery: number;
}

/** Tells SQL engines which folder of the object store holds each day of a table. */
export interface Catalog {
  /** Folders by day. A folder is a key prefix that ends in a slash. */
  folders(table: string): Promise<Map<string, string>>;
  /** Creates or moves the given days' partitions. */
  point(table: string, folders: ReadonlyMap<string, string>): Promise<void>;
  /** Removes the given days' partitions, if it has them. */
  drop(table: string, days: readonly string[]): Promise<void>;
}

/** Timestamps are like `2014-05-21T14:58:00.000Z`. Integers past 2^53, NaN, infinities and nested values are text. */
export type Cell = string | number | boolean | null;

/** What a column's cells stand for. A `time` is in UTC, and a `localTime` is like `2014-05-21 10:58:00`, with no zone. */
export const CELL_TYPES = ['text', 'boolean', 'integer', 'number', 'time', 'localTime', 'date'] as const;
export type CellType = (typeof CELL_TYPES)[number];

export interface TypedRows {
  readonly columns: string[];
  readonly types: CellType[];
  readonly rows: Cell[][];
}

/** It has no columns while the query is still running. */
export interface SqlPage extends TypedRows {
  /** What to ask for next. Absent after the last page. */
  readonly next?: string | undefined;
}

/**
 * Runs read-only queries over the lake.
 * A mistake in the query is a WindrowError with the code `invalid`. A query that needed a file which has just been
 * deleted fails with the code `conflict`, and is worth running again.
 */
export interface SqlEngine {
  readonly dialect: 'duckdb' | 'athena';
  /** Returns the cursor of the first page, which cannot be guessed. */
  start(sql: string): Promise<string>;
  /** Waits a few seconds at most, so it may return no rows and a cursor to try again with. */
  page(cursor: string): Promise<SqlPage>;
  cancel(cursor: string): Promise<void>;
}

/** The readings that are on the stream but not yet in the state table and the lake. */
export interface Backlog {
  /**
   * Waits until the readings put so far are in the lake, in the state, or in both. It returns false without
   * waiting if the adapter cannot tell how far the consumers are.
   */
  drain(scope: 'lake' | 'state' | 'all'): Promise<boolean>;
  /** How many milliseconds to allow the consumers where `drain` cannot wait for them. */
  readonly allowance: number;
  /** Whether the state and the lake may hold readings that have yet to be forwarded, and that the stream no longer has. */
  awaitsForwarding?(): Promise<boolean>;
}

/** The clock and randomness. They are a port so that a simulation with the same seed repeats exactly. */
export interface Host {
  now(): number;
  /** A whole number below 2^48 that no other call returns. */
  uniqueNumber(): number;
  sleep(duration: number): Promise<void>;
}

/** Each consumer, job and route takes a `Pick` of this, which is also all that its function is granted on AWS. */
export interface Ports {
  readonly config: Config;
  readonly host: Host;
  readonly readings: Stream;
  readonly results: Stream;
  readonly table: StateTable;
  /** Holds the state's pages, in the paged layout. */
  readonly pages: ObjectStore;
  readonly lake: ObjectStore;
  readonly sockets: Sockets;
  readonly queue: WorkQueue;
  readonly alerter: Alerter;
  /** Absent where SQL follows the lake's manifest by itself. */
  readonly catalog: Catalog | undefined;
  readonly sql: SqlEngine;
  readonly backlog: Backlog;
}
