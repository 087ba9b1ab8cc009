// The readings stream, in LevelDB. NAME is the log's name, `readings`:
//
//   log/NAME/record/END     the arrival time in six big-endian bytes, and then the record's data; END has 16 digits,
//                           and is the sum of the lengths of all such values up to and including this one
//   log/NAME/position/WHO   a position as decimal text: the log's `start` or `end`, or a consumer's checkpoint

import { EventEmitter } from 'node:events';
import { sum } from '../../core/collections.ts';
import { WindrowError } from '../../core/errors.ts';
import { checkServiceLimit } from '../../core/limits.ts';
import type { OutgoingRecord, Stream, StreamRecord } from '../../core/ports.ts';
import { stampAfter } from '../../core/readings/order.ts';
import { asBuffer } from '../../core/storage/bytes.ts';
import { type Change, type Database, sortableNumber } from './database.ts';

const ARRIVAL_BYTES = 6;
const NEWEST_BYTES = 2 ** 17;
const PAGE_BYTES = 2 ** 20;
/** Small, since other writes wait behind each step of a trim. */
const TRIM_BYTES = 2 ** 16;

/**
 * A record's sequence number is the offset at which it ends, counted from the start of the log, so the difference
 * between two positions is a backlog in bytes.
 */
export interface ReadableLog {
  /** The position after the last readable record. */
  readonly end: number;
  /** The records after a position, up to about `bytes` of them. */
  after(position: number, bytes: number): Promise<StreamRecord[]>;
  /** Calls the listener whenever new records are readable. */
  on(event: 'grew', listener: () => void): unknown;
}

export function checkRecords(records: readonly OutgoingRecord[]): void {
  for (const { key, data } of records) {
    checkServiceLimit('recordKeyLength', key.length);
    checkServiceLimit('recordBytes', data.length + Buffer.byteLength(key));
  }
}

export function recordsAfter(records: readonly StreamRecord[], position: number): StreamRecord[] {
  return records.slice(records.findLastIndex(({ sequence }) => Number(sequence) <= position) + 1);
}

/** Implements `Stream.read`. */
export async function readPage(log: ReadableLog, cursor = '0'): ReturnType<Stream['read']> {
  if (!/^\d{1,15}$/.test(cursor)) throw new WindrowError('invalid', 'The cursor is not one that this stream gave.');
  const records = await log.after(Number(cursor), PAGE_BYTES);
  const next = records.at(-1)?.sequence;
  return { records, next: next && Number(next) < log.end ? next : undefined };
}

/** A stream whose puts survive a power cut. It shares the state's database, so that one sync covers both. */
export class Log extends EventEmitter<{ grew: [records: readonly StreamRecord[]] }> implements Stream, ReadableLog {
  end: number;
  /** Backpressure: each put awaits this first, which slows a sender to the pace of the consumers. */
  admit: () => Promise<void> = () => Promise.resolve();
  readonly #database: Database;
  readonly #prefix: string;
  readonly #now: () => number;
  /** The position after the last record that was put, which may not be written and readable yet. */
  #reserved: number;
  #arrivedAt = 0;
  /** The newest readable records, which spare a consumer that keeps up a read. They begin at the position `from`. */
  #newest: { from: number; records: StreamRecord[] };

  constructor(database: Database, name: string, now: () => number) {
    super();
    this.#database = database;
    this.#prefix = `log/${name}/`;
    this.#now = now;
    this.end = this.#reserved = this.position('end');
    this.#newest = { from: this.end, records: [] };
  }

  async put(records: readonly OutgoingRecord[]): Promise<void> {
    await this.admit();
    return this.putAtOnce(records);
  }

  /** For a consumer of this log, which would otherwise wait for itself. */
  async putAtOnce(records: readonly OutgoingRecord[]): Promise<void> {
    checkRecords(records);
    this.#arrivedAt = stampAfter(this.#arrivedAt, this.#now());
    const from = this.#reserved;
    const added: StreamRecord[] = [];
    const changes = records.map(({ data }): Change => {
      const value = Buffer.allocUnsafe(ARRIVAL_BYTES + data.length);
      value.writeUIntBE(this.#arrivedAt, 0, ARRIVAL_BYTES);
      value.set(data, ARRIVAL_BYTES);
      this.#reserved += value.length;
      added.push({ data: value.subarray(ARRIVAL_BYTES), arrivedAt: this.#arrivedAt, sequence: String(this.#reserved) });
      return [this.#recordKey(this.#reserved), value];
    });
    const end = this.#reserved;
    await this.#database.write([...changes, this.#positionChange('end', end)], true);
    // Writes finish in order, so this put follows the last.
    if (from - this.#newest.from > NEWEST_BYTES) this.#newest = { from, records: [] };
    for (const record of added) this.#newest.records.push(record);
    this.end = end;
    this.emit('grew', added);
  }

  read(cursor?: string): ReturnType<Stream['read']> {
    return readPage(this, cursor);
  }

  async after(position: number, bytes: number): Promise<StreamRecord[]> {
    if (position >= this.#newest.from && this.end - position <= bytes)
      return recordsAfter(this.#newest.records, position);
    const records: StreamRecord[] = [];
    let size = 0;
    for await (const page of this.#database.pages(
      { gte: this.#recordKey(position + 1), lte: this.#recordKey(this.end) },
      1_000,
    )) {
      for (const [key, value] of page) {
        const arrivedAt = asBuffer(value).readUIntBE(0, ARRIVAL_BYTES);
        records.push({ data: value.subarray(ARRIVAL_BYTES), arrivedAt, sequence: String(Number(key.slice(-16))) });
      }
      size += sum(page.map(([, value]) => value.length));
      if (size >= bytes) break;
    }
    return records;
  }

  /** A named position, such as a consumer's checkpoint. */
  position(name: string): number {
    const stored = this.#database.get(`${this.#prefix}position/${name}`);
    return stored ? Number(asBuffer(stored).toString()) : 0;
  }

  /**
   * Stores the consumers' positions. Their earlier writes to this database are synced first, so that a checkpoint is
   * never ahead of its work after a power cut.
   */
  async checkpoint(positions: Readonly<Record<string, number>>): Promise<void> {
    const moved = Object.entries(positions).filter(([name, position]) => position > this.position(name));
    if (moved.length === 0) return;
    await this.#database.sync();
    await this.#database.write(moved.map(([name, position]) => this.#positionChange(name, position)));
  }

  /** Deletes the records up to a position. */
  async trim(position: number): Promise<void> {
    for (let start = this.position('start'); start < position; ) {
      const records = await this.after(start, TRIM_BYTES);
      const spent = records.map(({ sequence }) => Number(sequence)).filter((end) => end <= position);
      if (spent.length === 0) return;
      start = spent.at(-1)!;
      this.#newest.records = recordsAfter(this.#newest.records, start);
      await this.#database.write([
        ...spent.map((end): Change => [this.#recordKey(end)]),
        this.#positionChange('start', start),
      ]);
    }
  }

  #recordKey(end: number): string {
    return `${this.#prefix}record/${sortableNumber(end)}`;
  }

  #positionChange(name: string, position: number): Change {
    return [`${this.#prefix}position/${name}`, Buffer.from(String(position))];
  }
}
