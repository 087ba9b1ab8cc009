// The ports in memory, for tests that run the pipeline thousands of times.
import { parseConfig } from '../../lib/core/config/config.ts';
import { checkServiceLimit } from '../../lib/core/limits.ts';
import { compareNames } from '../../lib/core/readings/names.ts';

export class MemoryTable {
  partitions = new Map();

  async get(keys) {
    return keys.map(({ partition, sort }) => this.partitions.get(partition)?.get(sort));
  }

  async put(item) {
    checkServiceLimit('itemBytes', item.data.length + Buffer.byteLength(item.partition + item.sort));
    if (!this.partitions.has(item.partition)) this.partitions.set(item.partition, new Map());
    const items = this.partitions.get(item.partition);
    if ((items.get(item.sort)?.version ?? 0) !== item.version - 1) return false;
    items.set(item.sort, item);
    return true;
  }

  async delete(keys) {
    for (const { partition, sort } of keys) this.partitions.get(partition)?.delete(sort);
  }

  range(partition, { first = '', last = undefined, search = undefined } = {}) {
    return [...(this.partitions.get(partition)?.values() ?? [])]
      .filter(({ sort }) => compareNames(sort, first) >= 0 && (last === undefined || compareNames(sort, last) <= 0))
      .sort((a, b) => compareNames(a.sort, b.sort) * (search === 'backwards' ? -1 : 1));
  }

  async *query(partition, range) {
    yield this.range(partition, range);
  }

  items() {
    return [...this.partitions.values()].flatMap((items) => [...items.values()]);
  }
}

export class MemoryStore {
  objects = new Map();
  #writes = 0;

  async get(key, range) {
    const stored = this.objects.get(key);
    return stored && range
      ? { ...stored, data: stored.data.subarray(range.offset, range.offset + range.length) }
      : stored;
  }

  async put(key, data) {
    this.objects.set(key, { data, version: String(++this.#writes) });
  }

  async putIf(key, data, version) {
    if (this.objects.get(key)?.version !== version) return false;
    await this.put(key, data);
    return true;
  }

  keys(prefix = '') {
    return [...this.objects.keys()].filter((key) => key.startsWith(prefix)).sort();
  }

  async list(prefix) {
    return this.keys(prefix).map((key) => ({ key, size: this.objects.get(key).data.length }));
  }

  async delete(keys) {
    for (const key of keys) this.objects.delete(key);
  }

  async deleteIf(key, version) {
    return this.objects.get(key)?.version === version && this.objects.delete(key);
  }
}

export class MemoryCatalog {
  tables = new Map();

  async folders(table) {
    return new Map(this.tables.get(table));
  }

  async point(table, folders) {
    this.tables.set(table, new Map([...(this.tables.get(table) ?? []), ...folders]));
  }

  async drop(table, days) {
    for (const day of days) this.tables.get(table)?.delete(day);
  }
}

/** Ports that never fail. Time stands still until `clock.now` is set. */
export function memoryPorts(config = {}, more = {}) {
  const clock = { now: Date.parse('2030-01-01T00:00:00Z'), unique: 0 };
  const published = [];
  const queued = [];
  const wakes = [];
  /** What the pipeline itself has put on the readings stream. */
  const looped = [];
  return {
    clock,
    published,
    queued,
    config: parseConfig(config),
    host: { now: () => clock.now, uniqueNumber: () => ++clock.unique, sleep: async () => undefined },
    table: new MemoryTable(),
    pages: new MemoryStore(),
    lake: new MemoryStore(),
    catalog: new MemoryCatalog(),
    looped,
    readings: { put: async (records) => void looped.push(...records) },
    results: {
      async put(records) {
        for (const { data } of records) published.push(JSON.parse(String(data)));
      },
    },
    queue: {
      async send(messages) {
        queued.push(...messages);
      },
    },
    wakes,
    alerter: { lookEvery: 1_000, wake: async (at) => void wakes.push(at) },
    backlog: { allowance: 0, drain: async () => false },
    ...more,
  };
}
