// The results stream, as files that are only appended to and deleted whole. Results are many times the size of their
// readings, so a database that sorts and compacts them would take a fifth of the aggregator's time.
//
// A file is named `POSITION.results`, by the position at which it begins, in 16 digits. It holds a format version in
// one byte, and then records: the length of the data in four bytes, the arrival time in six, both big-endian, and the
// data. Positions count the records' bytes, and not the format's.

import { EventEmitter } from 'node:events';
import { closeSync, constants, ftruncateSync, openSync, writeSync } from 'node:fs';
import { mkdir, readdir, readFile, rm } from 'node:fs/promises';
import { join } from 'node:path';
import { sum } from '../../core/collections.ts';
import { checkFormat, messageOf, WindrowError } from '../../core/errors.ts';
import type { OutgoingRecord, Stream, StreamRecord } from '../../core/ports.ts';
import { MINUTE } from '../../core/time/time.ts';
import { sortableNumber } from './database.ts';
import { ifMissing, syncFile, syncFolder } from './disk.ts';
import { checkRecords, type ReadableLog, readPage, recordsAfter } from './log.ts';

const FORMAT = 1;
const HEADER_BYTES = 10;
const FILE_BYTES = 2 * 2 ** 20;
/** Files are deleted whole, so this is how long a result can outstay its time. */
const FILE_DURATION = 30 * MINUTE;
const FILE_NAME = /^(\d{16})\.results$/;

type Arrived = Pick<StreamRecord, 'data' | 'arrivedAt'>;

/** It stops at a record that a power cut has left short, or has filled with zeros. */
function parseRecords(bytes: Buffer, start: number): StreamRecord[] {
  const records: StreamRecord[] = [];
  for (let at = 0; at + HEADER_BYTES <= bytes.length; ) {
    const end = at + HEADER_BYTES + bytes.readUInt32BE(at);
    const arrivedAt = bytes.readUIntBE(at + 4, 6);
    if (end > bytes.length || arrivedAt === 0) break;
    records.push({ data: bytes.subarray(at + HEADER_BYTES, end), arrivedAt, sequence: String(start + end) });
    at = end;
  }
  return records;
}

function joinRecords(records: readonly Arrived[]): Buffer {
  const bytes = Buffer.allocUnsafe(sum(records.map(({ data }) => HEADER_BYTES + data.length)));
  let at = 0;
  for (const { data, arrivedAt } of records) {
    at = bytes.writeUIntBE(arrivedAt, bytes.writeUInt32BE(data.length, at), 6);
    bytes.set(data, at);
    at += data.length;
  }
  return bytes;
}

/** A put survives the death of the process. A power cut may lose the newest results, which the readings then make again. */
export class ResultsLog extends EventEmitter<{ grew: [] }> implements Stream, ReadableLog {
  end = 0;
  readonly #folder: string;
  readonly #now: () => number;
  /** Where each file begins, in order. */
  readonly #starts: number[];
  /** The records of the last file, from which the broadcaster is served. */
  #newest: StreamRecord[] = [];
  #oldest: { start: number; lastArrival: number } | undefined;
  #descriptor: number | undefined;
  #syncedTo = 0;

  private constructor(folder: string, now: () => number, starts: number[]) {
    super();
    this.#folder = folder;
    this.#now = now;
    this.#starts = starts;
  }

  static async open(folder: string, now: () => number): Promise<ResultsLog> {
    await mkdir(folder, { recursive: true });
    const starts = (await readdir(folder)).flatMap((name) => FILE_NAME.exec(name)?.[1] ?? []).sort();
    const log = new ResultsLog(folder, now, starts.map(Number));
    const last = log.#starts.at(-1);
    if (last !== undefined) log.#newest = await log.#readFile(last);
    log.end = log.#syncedTo = Number(log.#newest.at(-1)?.sequence ?? last ?? 0);
    return log;
  }

  async put(records: readonly OutgoingRecord[]): Promise<void> {
    checkRecords(records);
    const arrivedAt = this.#now();
    this.append(records.map(({ data }) => ({ data, arrivedAt })));
  }

  /** It writes without waiting for a thread, since copying to the system's cache takes less time than that. */
  append(records: readonly Arrived[]): void {
    if (records.length === 0) return;
    const bytes = joinRecords(records);
    try {
      const age = records[0]!.arrivedAt - (this.#newest[0] ?? records[0]!).arrivedAt;
      const descriptor = this.#openLast(age > FILE_DURATION || this.end - (this.#starts.at(-1) ?? 0) >= FILE_BYTES);
      const offset = 1 + this.end - this.#starts.at(-1)!;
      for (let at = 0; at < bytes.length; ) at += writeSync(descriptor, bytes, at, bytes.length - at, offset + at);
    } catch (cause) {
      this.close();
      throw new WindrowError('unavailable', `Cannot write to the data folder (${messageOf(cause)}): make room there.`, {
        cause,
      });
    }
    for (const record of parseRecords(bytes, this.end)) this.#newest.push(record);
    this.end += bytes.length;
    this.emit('grew');
  }

  read(cursor?: string): ReturnType<Stream['read']> {
    return readPage(this, cursor);
  }

  /** It gives no more than the rest of one file. */
  async after(position: number): Promise<StreamRecord[]> {
    const first = this.#starts.findLastIndex((start) => start <= position);
    for (const start of this.#starts.slice(Math.max(first, 0))) {
      const records = start === this.#starts.at(-1) ? this.#newest : await this.#readFile(start);
      const later = recordsAfter(records, position);
      if (later.length > 0) return later;
    }
    return [];
  }

  /** Deletes the oldest files, as long as they end by `position`, or hold only records that arrived before `time`. */
  async trim(position: number, time: number): Promise<void> {
    // The last file is never deleted, so that positions go on rising. An empty one is begun in its place.
    if ((this.#newest.at(-1)?.arrivedAt ?? time) < time) this.#openLast(true);
    while (this.#starts.length > 1) {
      const [start, next] = this.#starts as [number, number];
      if (next > position && (await this.#lastArrivalIn(start)) >= time) return;
      this.#starts.shift();
      await rm(this.#pathOf(start), { force: true });
    }
  }

  async clear(): Promise<void> {
    this.close();
    for (const start of this.#starts.splice(0)) await rm(this.#pathOf(start), { force: true });
    this.#newest = [];
  }

  /** Makes every put so far survive a power cut. */
  async sync(): Promise<void> {
    const { end } = this;
    const unsynced = this.#starts.filter((_, index) => (this.#starts[index + 1] ?? end) > this.#syncedTo);
    for (const start of unsynced) await syncFile(this.#pathOf(start)).catch(ifMissing(undefined));
    if (unsynced.some((start) => start >= this.#syncedTo)) await syncFolder(this.#folder);
    this.#syncedTo = end;
  }

  close(): void {
    if (this.#descriptor !== undefined) closeSync(this.#descriptor);
    this.#descriptor = undefined;
  }

  /** Opens the last file, or begins another. It cuts off what a failed write has left. */
  #openLast(anew: boolean): number {
    const last = this.#starts.at(-1);
    const begins = anew || last === undefined;
    if (!begins && this.#descriptor !== undefined) return this.#descriptor;
    this.close();
    const start = begins ? this.end : last;
    this.#descriptor = openSync(this.#pathOf(start), constants.O_WRONLY | constants.O_CREAT);
    if (begins) {
      this.#starts.push(start);
      this.#newest = [];
    }
    writeSync(this.#descriptor, Uint8Array.of(FORMAT), 0, 1, 0);
    ftruncateSync(this.#descriptor, 1 + this.end - start);
    return this.#descriptor;
  }

  async #lastArrivalIn(start: number): Promise<number> {
    if (this.#oldest?.start !== start)
      this.#oldest = { start, lastArrival: (await this.#readFile(start)).at(-1)?.arrivedAt ?? 0 };
    return this.#oldest.lastArrival;
  }

  async #readFile(start: number): Promise<StreamRecord[]> {
    const bytes = await readFile(this.#pathOf(start)).catch(ifMissing(Buffer.alloc(0)));
    checkFormat('The log of results', bytes[0] || FORMAT, FORMAT);
    return parseRecords(bytes.subarray(1), start);
  }

  #pathOf(start: number): string {
    return join(this.#folder, `${sortableNumber(start)}.results`);
  }
}
