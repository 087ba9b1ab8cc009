// A device's items, each as an item of the state table.

import type { Item, Key } from '../../core/ports.ts';
import type { DeviceId } from '../../core/readings/names.ts';
import { cutoffsAt } from '../../core/readings/removals.ts';
import { numericKindsOf } from '../../core/summaries/kinds.ts';
import type { Span } from '../../core/time/time.ts';
import type { DeviceItems, HeadItem, HeadsOptions, PaneWriter } from '../device/items.ts';
import { decodeLatest, encodeLatest, type LatestSegment } from '../device/latest-item.ts';
import { METRICS_PER_SEGMENT } from '../device/segments.ts';
import { storedId } from '../lives.ts';
import type { StateContext } from '../state.ts';
import { blockKey, latestKey, panesPartition, sortableTime } from './keys.ts';

/** For each device, the segments of its latest values in order. */
export async function readSegments(
  { table, config, generation }: StateContext,
  ids: readonly DeviceId[],
): Promise<LatestSegment[][]> {
  const all = ids.map((id) => ({ id, segments: [] as LatestSegment[] }));
  for (let index = 0, unfinished = all; unfinished.length > 0; index++) {
    const items = await table.get(unfinished.map(({ id }) => latestKey(generation, storedId(config, id), index)));
    for (const [at, item] of items.entries()) {
      const { id, segments } = unfinished[at]!;
      if (item) segments.push(decodeLatest(item, config.windows[0]!, numericKindsOf(config, id)));
    }
    unfinished = unfinished.filter(({ segments }) => segments[index]?.entries.size === METRICS_PER_SEGMENT);
  }
  return all.map(({ segments }) => segments);
}

function headItem({ sort, version, data }: Item): HeadItem {
  const slash = sort.indexOf('/');
  return { start: Number(sort.slice(0, slash)), segment: Number(sort.slice(slash + 1)), version, data };
}

export class TableItems implements DeviceItems, PaneWriter {
  /** The partition of the heads. It is unique to the device, its life and the generation. */
  readonly partition: string;
  readonly #context: StateContext;
  readonly #id: DeviceId;
  readonly #storedId: DeviceId;

  constructor(context: StateContext, id: DeviceId) {
    this.#storedId = storedId(context.config, id);
    this.partition = panesPartition(context.generation, this.#storedId);
    this.#context = context;
    this.#id = id;
  }

  async heads(starts: readonly number[], segment: number): Promise<(HeadItem | undefined)[]> {
    const keys = starts.map((start) => ({ partition: this.partition, sort: `${sortableTime(start)}/${segment}` }));
    return (await this.#context.table.get(keys)).map((item) => item && headItem(item));
  }

  async *headsIn({ from: asked, to }: Span, { search }: HeadsOptions = {}): AsyncGenerator<HeadItem[]> {
    const from = Math.max(asked, cutoffsAt(this.#context.config, this.#id.site).deleted);
    if (to <= from) return;
    const range = { first: sortableTime(from), last: sortableTime(to), ...(search && { search }) };
    for await (const items of this.#context.table.query(this.partition, range)) yield items.map(headItem);
  }

  async *storedStarts(span: Span): AsyncGenerator<number[]> {
    for await (const heads of this.headsIn(span, { search: 'forwards' })) yield heads.map(({ start }) => start);
  }

  putHead({ start, segment, version, data }: HeadItem): Promise<boolean> {
    const sort = `${sortableTime(start)}/${segment}`;
    return this.#context.table.put({ partition: this.partition, sort, version, data });
  }

  async blocks(_start: number, ids: readonly number[]): Promise<(Uint8Array | undefined)[]> {
    return (await this.#context.table.get(ids.map((id) => this.#blockKey(id)))).map((item) => item?.data);
  }

  async putBlock(id: number, data: Uint8Array): Promise<void> {
    await this.#context.table.put({ ...this.#blockKey(id), version: 1, data });
  }

  deleteBlocks(ids: readonly number[]): Promise<void> {
    return this.#context.table.delete(ids.map((id) => this.#blockKey(id)));
  }

  async latest(): Promise<LatestSegment[]> {
    return (await readSegments(this.#context, [this.#id]))[0]!;
  }

  putLatest(index: number, segment: LatestSegment): Promise<boolean> {
    const { table, config, generation } = this.#context;
    const { partition, sort } = latestKey(generation, this.#storedId, index);
    return table.put({ partition, sort, version: segment.version, data: encodeLatest(segment, config.windows[0]!) });
  }

  #blockKey(id: number): Key {
    return blockKey(this.#context.generation, this.#storedId, id);
  }
}
