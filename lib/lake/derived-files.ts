// The files of windows, batches and batch readings, which the daily job derives from the compacted readings.

import type { ObjectStore } from '../core/ports.ts';
import type { DeviceId } from '../core/readings/names.ts';
import type { Span } from '../core/time/time.ts';
import { formatTime } from '../core/time/time.ts';
import type { BatchSummary } from '../core/wire/rows.ts';
import { decodeFile, readFile } from './files.ts';
import { fileKey, folderOf, inBuckets, listOwn, parseFileKey } from './keys.ts';
import { foldersOf, readManifest } from './manifest.ts';
import { TableWriter } from './parquet.ts';
import type { Cells } from './parquet-columns.ts';
import { type RowGroup, readRowGroups } from './parquet-reader.ts';
import type { Table } from './tables.ts';
import { BATCHES, INCREASE } from './tables.ts';

/** Writes one day of a table for some buckets of devices, as one file or several. */
export class DerivedWriter {
  readonly #table: Table;
  readonly #save: (number: number, file: Uint8Array) => Promise<void>;
  #writer: TableWriter;
  #files: number;

  constructor(
    lake: Pick<ObjectStore, 'put'>,
    table: Table,
    { day, buckets }: { day: string; buckets: Span },
    run: string,
    firstFile = 0,
  ) {
    this.#files = firstFile;
    this.#table = table;
    this.#writer = new TableWriter(table);
    this.#save = (number, file) => lake.put(fileKey(folderOf(table.prefix, day, run), buckets, number), file);
  }

  add(count: number, columns: readonly Cells[]): void {
    this.#writer.add(count, columns);
  }

  /** Saves and returns the current file, and starts another, if the current one has at least `minimumRows` rows. */
  async close(minimumRows = 1): Promise<Uint8Array | undefined> {
    if (this.#writer.rows < minimumRows) return undefined;
    const file = this.#writer.finish();
    await this.#save(this.#files++, file);
    this.#writer = new TableWriter(this.#table);
    return file;
  }
}

/** The cells of one row, which begin with its site and its device. */
export type DerivedRow = readonly [site: string, device: string, ...cells: (string | number | null)[]];

/** A file's rows of the wanted devices, as `DerivedWriter.add` takes them. */
export async function readRows(
  lake: Pick<ObjectStore, 'get'>,
  table: Table,
  key: string,
  isWanted: (id: DeviceId) => boolean,
): Promise<DerivedRow[]> {
  const file = await readFile(lake, key);
  return decodeFile(key, () =>
    readRowGroups(file).flatMap((group) => {
      const [sites, devices, ...others] = table.columns.map(({ name }) => group.cells(name));
      return sites!.flatMap((cell, at): DerivedRow[] => {
        const [site, device] = [String(cell), String(devices![at])];
        return isWanted({ site, device }) ? [[site, device, ...others.map((cells) => cells[at] ?? null)]] : [];
      });
    }),
  );
}

/** By day, the folders of the batches. */
export async function batchFolders(lake: ObjectStore): Promise<Map<string, string>> {
  return foldersOf(await readManifest(lake), BATCHES);
}

/**
 * Yields a folder's batches whose sample time passes `isWanted`. Other rows are never built: a day can have millions.
 * @param device if given, files that cannot hold it are skipped
 */
export async function* readBatches(
  lake: ObjectStore,
  folder: string,
  device: DeviceId | undefined,
  isWanted: (sampleTime: number) => boolean,
): AsyncGenerator<BatchSummary[]> {
  for (const key of await listOwn(lake, folder)) {
    if (device && !inBuckets(device, parseFileKey(key).buckets)) continue;
    const file = await readFile(lake, key);
    for (const group of await decodeFile(key, () => readRowGroups(file))) {
      yield await decodeFile(key, () => batchesIn(group, isWanted));
    }
  }
}

function batchesIn(group: RowGroup, isWanted: (sampleTime: number) => boolean): BatchSummary[] {
  const times = group.numbers('sample_time');
  const wanted = Array.from(times, (_, index) => index).filter((index) => isWanted(times[index]!));
  if (wanted.length === 0) return [];
  const columns = BATCHES.columns.map(({ name }) => group.cells(name));
  return wanted.map((index) => {
    const fields = BATCHES.columns.map(({ name, type }, at) => {
      const cell = columns[at]![index] ?? null;
      if (type === 'timestamp') return [name === 'start_time' ? 'start' : name, formatTime(Number(cell))];
      return [name, cell];
    });
    return Object.fromEntries(fields.filter(([name, cell]) => name !== INCREASE || cell !== null)) as BatchSummary;
  });
}
