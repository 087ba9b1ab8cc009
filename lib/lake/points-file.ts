// The imported Haystack records are one Parquet file, which is also their SQL table.

import type { ObjectStore } from '../core/ports.ts';
import type { Point } from '../core/wire/points.ts';
import { decodeFile } from './files.ts';
import { POINTS_FILE } from './keys.ts';
import { TableWriter } from './parquet.ts';
import { readRowGroups } from './parquet-reader.ts';
import { HAYSTACK_RECORDS } from './tables.ts';

/** A record whose tags stay JSON text until they are needed. */
export type StoredRecord = Omit<Point, 'tags'> & { tags: string };

const COLUMNS = HAYSTACK_RECORDS.columns.map(({ name }) => name as keyof StoredRecord);

function recordsIn(file: Uint8Array): StoredRecord[] {
  const records: StoredRecord[] = [];
  for (const group of readRowGroups(file)) {
    const columns = COLUMNS.map((name) => group.cells(name));
    for (let row = 0; row < columns[0]!.length; row++) {
      const record: Record<string, unknown> = {};
      for (const [at, name] of COLUMNS.entries()) record[name] = columns[at]![row] ?? null;
      records.push(record as StoredRecord);
    }
  }
  return records;
}

export async function readPointsFile(lake: ObjectStore): Promise<{ records: StoredRecord[]; version?: string }> {
  const stored = await lake.get(POINTS_FILE);
  if (!stored) return { records: [] };
  return { records: await decodeFile(POINTS_FILE, () => recordsIn(stored.data)), version: stored.version };
}

/** False if the file is no longer the version that was read. */
export function replacePointsFile(
  lake: ObjectStore,
  records: readonly StoredRecord[],
  version: string | undefined,
): Promise<boolean> {
  const writer = new TableWriter(HAYSTACK_RECORDS);
  writer.add(
    records.length,
    COLUMNS.map((name) => records.map((record) => record[name])),
  );
  return lake.putIf(POINTS_FILE, writer.finish(), version);
}
