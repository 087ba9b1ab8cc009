// The lake's files are Snappy Parquet, with version 1 pages, plain and dictionary encodings, and millisecond
// timestamps. tables.ts has their columns, and keys.ts their names. The footer has one key of Windrow's own,
// `windrow.format`, whose value is "1", "2" if the file holds tombstones, or "6" if it holds labels and so has the
// column `text`.
//
// hyparquet and hyparquet-writer do the compression and the metadata. Both are pinned, because their inner modules are
// imported. parquetjs-lite is not used: it cannot read its own timestamps, and its string statistics make DuckDB skip
// rows.

import type { FileMetaData, SchemaElement } from 'hyparquet';
import { ByteWriter } from 'hyparquet-writer';
import { writeMetadata } from 'hyparquet-writer/src/metadata.js';
import { type Cells, ColumnBuffer } from './parquet-columns.ts';
import type { ColumnType, Table } from './tables.ts';

export const FORMAT_KEY = 'windrow.format';
const ROWS_PER_GROUP = 100_000;

const PHYSICAL = {
  string: { type: 'BYTE_ARRAY', converted_type: 'UTF8' },
  timestamp: { type: 'INT64', converted_type: 'TIMESTAMP_MILLIS' },
  double: { type: 'DOUBLE' },
  bigint: { type: 'INT64' },
} as const satisfies Record<ColumnType, Omit<SchemaElement, 'name'>>;

/** `PAR1`, with which a file begins and ends. */
const MAGIC = 0x31524150;

/** Builds one Parquet file of a table. The same rows always give the same bytes. */
export class TableWriter {
  rows = 0;
  readonly #table: Table;
  readonly #format: number;
  readonly #file = new ByteWriter();
  readonly #buffers: ColumnBuffer[];
  readonly #groups: FileMetaData['row_groups'] = [];
  #written = 0;

  constructor(table: Table, format = 1) {
    this.#format = format;
    this.#table = table;
    this.#buffers = table.columns.map((column) => new ColumnBuffer(column));
    this.#file.appendUint32(MAGIC);
  }

  /** Adds `count` rows, given column by column in the table's order. */
  add(count: number, columns: readonly Cells[]): void {
    for (let index = 0; index < this.#buffers.length; index++) this.#buffers[index]!.add(count, columns[index] ?? null);
    this.rows += count;
    if (this.rows - this.#written >= ROWS_PER_GROUP) this.#flush();
  }

  finish(): Uint8Array {
    if (this.rows > this.#written) this.#flush();
    const fields = this.#table.columns.map(
      ({ name, type, nullable }): SchemaElement => ({
        name,
        ...PHYSICAL[type],
        repetition_type: nullable ? 'OPTIONAL' : 'REQUIRED',
      }),
    );
    writeMetadata(this.#file, {
      version: 1,
      created_by: 'windrow',
      schema: [{ name: this.#table.name, num_children: fields.length }, ...fields],
      num_rows: BigInt(this.rows),
      row_groups: this.#groups,
      key_value_metadata: [{ key: FORMAT_KEY, value: String(this.#format) }],
      metadata_length: 0,
    });
    this.#file.appendUint32(MAGIC);
    return this.#file.getBytes();
  }

  #flush(): void {
    const columns = this.#table.columns.map(({ type }, index) => ({
      file_offset: BigInt(this.#file.offset),
      meta_data: { type: PHYSICAL[type].type, ...this.#buffers[index]!.flush(this.#file) },
    }));
    const total_byte_size = columns.reduce((size, { meta_data }) => size + meta_data.total_uncompressed_size, 0n);
    this.#groups.push({ columns, total_byte_size, num_rows: BigInt(this.rows - this.#written) });
    this.#written = this.rows;
  }
}
