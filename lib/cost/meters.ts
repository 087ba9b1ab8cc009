// Ports that count what AWS would bill for each call.
import { sum } from '../core/collections.ts';
import type {
  Item,
  Key,
  ObjectStore,
  OutgoingRecord,
  SortRange,
  StateTable,
  StoredObject,
  Stream,
} from '../core/ports.ts';
import { ALL_FORMULAS, FORMULAS_PARTITION } from '../formulas/stored.ts';
import { PAGE_HEADER_BYTES } from '../state/index.ts';
import { CONFIGS_PARTITION } from '../streams/config-timeline.ts';

/** The bytes that an item's attribute names and version add to its size. */
const ITEM_OVERHEAD = 30;
/** What DynamoDB adds to each stored item for its index. */
const STORAGE_OVERHEAD = 100;

function bytesOf(item: Item | undefined): number {
  return item ? Buffer.byteLength(item.partition + item.sort) + item.data.length + ITEM_OVERHEAD : 0;
}

const units = (bytes: number, size: number): number => Math.max(1, Math.ceil(bytes / size));
const unitsToDelete = (item: Item | undefined): number => Math.ceil(bytesOf(item) / 1_024);

/** The configuration's timeline and the formulas, which all devices share, and which are read only now and then. */
function isShared(key: Key | undefined): boolean {
  return key?.partition === CONFIGS_PARTITION || (key?.partition === FORMULAS_PARTITION && key.sort === ALL_FORMULAS);
}

/** It leaves out what is shared, since a sample's counts are multiplied by the devices. */
export class MeteredTable implements StateTable {
  /** `deleteUnits` are the write units that it would take to delete what has been stored. */
  readonly counts = { requests: 0, readUnits: 0, writeUnits: 0, storedBytes: 0, deleteUnits: 0, latestBytes: 0 };
  readonly #table: StateTable;

  constructor(table: StateTable) {
    this.#table = table;
  }

  async get(keys: readonly Key[]): Promise<(Item | undefined)[]> {
    const items = await this.#table.get(keys);
    if (isShared(keys[0])) return items;
    this.counts.requests++;
    this.counts.readUnits += sum(items.map((item) => units(bytesOf(item), 4_096)));
    return items;
  }

  async put(item: Item): Promise<boolean> {
    if (isShared(item)) return this.#table.put(item);
    const [before] = await this.#table.get([item]);
    this.counts.requests++;
    this.counts.writeUnits += units(Math.max(bytesOf(before), bytesOf(item)), 1_024);
    this.counts.storedBytes += bytesOf(item) - (before ? bytesOf(before) : -STORAGE_OVERHEAD);
    this.counts.deleteUnits += unitsToDelete(item) - unitsToDelete(before);
    if (item.partition.includes('/latest/')) this.counts.latestBytes += bytesOf(item);
    return this.#table.put(item);
  }

  async delete(keys: readonly Key[]): Promise<void> {
    this.counts.requests++;
    for (const item of await this.#table.get(keys)) {
      this.counts.writeUnits += units(bytesOf(item), 1_024);
      this.counts.deleteUnits -= unitsToDelete(item);
      if (item) this.counts.storedBytes -= bytesOf(item) + STORAGE_OVERHEAD;
    }
    await this.#table.delete(keys);
  }

  async *query(partition: string, range?: SortRange): AsyncGenerator<Item[]> {
    let bytes = 0;
    for await (const items of this.#table.query(partition, range)) {
      bytes += sum(items.map(bytesOf));
      yield items;
    }
    this.counts.requests++;
    this.counts.readUnits += units(bytes, 4_096);
  }
}

/** Counts the records that are put on it, and discards them. */
export class MeteredStream implements Stream {
  readonly counts = { records: 0, bytes: 0, putUnits: 0, kilobytes: 0 };

  async put(records: readonly OutgoingRecord[]): Promise<void> {
    for (const { key, data } of records) {
      this.counts.records++;
      this.counts.bytes += key.length + data.length;
      this.counts.putUnits += units(data.length, 25 * 1_024);
      this.counts.kilobytes += units(data.length, 1_024);
    }
  }

  async read(): Promise<{ records: [] }> {
    return { records: [] };
  }
}

export function meteredStore(store: ObjectStore, counts: { reads: number; writes: number }): ObjectStore {
  const counted = <Result>(kind: keyof typeof counts, result: Result): Result => {
    counts[kind]++;
    return result;
  };
  return {
    get: (key, range) => counted('reads', store.get(key, range)),
    put: (key, data) => counted('writes', store.put(key, data)),
    putIf: (key, data, version) => counted('writes', store.putIf(key, data, version)),
    list: (prefix) => counted('writes', store.list(prefix)),
    delete: (keys) => store.delete(keys),
    deleteIf: (key, version) => store.deleteIf(key, version),
  };
}

function storeInMemory(): ObjectStore {
  const objects = new Map<string, StoredObject>();
  let writes = 0;
  const put = async (key: string, data: Uint8Array): Promise<void> =>
    void objects.set(key, { data, version: String(writes++) });
  return {
    async get(key, range) {
      const stored = objects.get(key);
      return stored && range
        ? { ...stored, data: stored.data.subarray(range.offset, range.offset + range.length) }
        : stored;
    },
    put,
    putIf: async (key, data, version) => objects.get(key)?.version === version && put(key, data).then(() => true),
    list: async (prefix) =>
      [...objects.keys()]
        .sort()
        .flatMap((key) => (key.startsWith(prefix) ? { key, size: objects.get(key)!.data.length } : [])),
    async delete(keys) {
      for (const key of keys) objects.delete(key);
    },
    deleteIf: async (key, version) => objects.get(key)?.version === version && objects.delete(key),
  };
}

/** Pages in memory. `bytes` leaves out each object's header, so that it grows in proportion to the devices. */
export class MeteredPages implements ObjectStore {
  readonly counts = { reads: 0, writes: 0, bytes: 0 };
  /** The same objects, without counting. */
  readonly unmetered = storeInMemory();
  readonly #counted = meteredStore(this.unmetered, this.counts);
  readonly put = this.#counted.put;
  readonly list = this.#counted.list;
  readonly delete = this.#counted.delete;
  readonly deleteIf = this.#counted.deleteIf;

  async get(key: string, range?: { offset: number; length: number }): Promise<StoredObject | undefined> {
    const stored = await this.#counted.get(key, range);
    this.counts.bytes += Math.max(0, (stored?.data.length ?? 0) - (range?.offset ? 0 : PAGE_HEADER_BYTES));
    return stored;
  }

  putIf(key: string, data: Uint8Array, version: string | undefined): Promise<boolean> {
    this.counts.bytes += data.length - PAGE_HEADER_BYTES;
    return this.#counted.putIf(key, data, version);
  }
}
