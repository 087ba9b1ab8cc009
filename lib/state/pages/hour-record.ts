// A device's record in the object of an hour: the heads and blocks of that hour's panes. Every pane length divides an hour.
//
//   list   for each head, naturals for its start less the hour's, its segment and its version, and the head as a blob
//   list   for each block, a natural id, and the block as a blob
//
// device/head.ts has the layouts of heads and blocks. The record has no format of its own, since its object has one.

import { sum } from '../../core/collections.ts';
import { ByteReader, ByteWriter } from '../../core/storage/bytes.ts';
import { findHead, type HeadItem, type PaneWriter, placeHead } from '../device/items.ts';

/** Its writes always succeed, since they change only this copy. A rival is detected when the object is committed. */
export class HourRecord implements PaneWriter {
  readonly hour: number;
  /** Ordered by start and segment. */
  readonly allHeads: HeadItem[] = [];
  readonly #blocks = new Map<number, Uint8Array>();
  #isChanged = false;

  constructor(hour: number, stored: Uint8Array | undefined) {
    this.hour = hour;
    if (!stored) return;
    // Copied, so that the rest of the object can be freed.
    const reader = new ByteReader(Buffer.from(stored));
    this.allHeads = reader.list(() => ({
      start: hour + reader.natural(),
      segment: reader.natural(),
      version: reader.natural(),
      data: reader.blob(),
    }));
    this.#blocks = new Map(reader.list(() => [reader.natural(), reader.blob()] as const));
  }

  get isChanged(): boolean {
    return this.#isChanged;
  }

  /** The bytes of its heads and blocks. */
  get size(): number {
    return (
      sum(this.allHeads.map(({ data }) => data.length)) + sum([...this.#blocks.values()].map(({ length }) => length))
    );
  }

  encode(): Uint8Array {
    const writer = new ByteWriter(this.size + 64);
    writer.list(this.allHeads, ({ start, segment, version, data }) =>
      writer
        .natural(start - this.hour)
        .natural(segment)
        .natural(version)
        .blob(data),
    );
    return writer.list([...this.#blocks], ([id, data]) => writer.natural(id).blob(data)).bytes();
  }

  async heads(starts: readonly number[], segment: number): Promise<(HeadItem | undefined)[]> {
    return starts.map((start) => findHead(this.allHeads, start, segment));
  }

  async putHead(item: HeadItem): Promise<boolean> {
    placeHead(this.allHeads, item);
    this.#isChanged = true;
    return true;
  }

  async blocks(_start: number, ids: readonly number[]): Promise<(Uint8Array | undefined)[]> {
    return ids.map((id) => this.#blocks.get(id));
  }

  async putBlock(id: number, data: Uint8Array): Promise<void> {
    this.#blocks.set(id, data);
  }

  async deleteBlocks(ids: readonly number[]): Promise<void> {
    for (const id of ids) this.#blocks.delete(id);
  }
}
