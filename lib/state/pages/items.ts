// A device's items, as records in the objects of its page.

import type { DeviceId } from '../../core/readings/names.ts';
import { cutoffsAt } from '../../core/readings/removals.ts';
import { floorTo, HOUR, type Span } from '../../core/time/time.ts';
import { isDamage } from '../device/damage.ts';
import { type DeviceItems, findHead, type HeadItem, type HeadsOptions } from '../device/items.ts';
import type { LatestSegment } from '../device/latest-item.ts';
import type { StateContext } from '../state.ts';
import type { HourReader } from './hour-reader.ts';
import { HourRecord } from './hour-record.ts';
import { hoursWithin, type LatestRecord } from './latest-record.ts';

/** How many hours are fetched at once. The number starts low for a reader that may stop early, and then grows. */
const AT_ONCE = { search: 1, usual: 16, most: 192, growth: 4, bytes: 32e6 };
/** How many hours a search has fetched after three steps, by when most have ended. */
export const HOURS_OF_A_SEARCH = AT_ONCE.search * (1 + AT_ONCE.growth + AT_ONCE.growth ** 2);

export class PagedItems implements DeviceItems {
  readonly record: LatestRecord;
  readonly #id: DeviceId;
  readonly #keptFrom: number;
  readonly #reader: HourReader;
  /** The hours that were fetched last, whose blocks are likely to be asked for next. */
  #recent: HourRecord[] = [];

  /** @param reader must have read nothing before `record` was read, or its hours could be older than the record */
  constructor({ config }: Pick<StateContext, 'config'>, id: DeviceId, record: LatestRecord, reader: HourReader) {
    this.record = record;
    this.#id = id;
    this.#keptFrom = cutoffsAt(config, id.site).deleted;
    this.#reader = reader;
  }

  heads(starts: readonly number[], segment: number): Promise<(HeadItem | undefined)[]> {
    return Promise.all(starts.map(async (start) => findHead((await this.#hourOf(start)).allHeads, start, segment)));
  }

  async blocks(start: number, ids: readonly number[]): Promise<(Uint8Array | undefined)[]> {
    return (await this.#hourOf(start)).blocks(start, ids);
  }

  async *headsIn(starts: Span, { search, far, skipDamaged }: HeadsOptions = {}): AsyncGenerator<HeadItem[]> {
    const backwards = search === 'backwards';
    const hours = this.#hoursWithin(starts, backwards);
    const most = Math.min(AT_ONCE.most, Math.ceil(AT_ONCE.bytes / this.record.largestHour));
    const read = (hour: number): Promise<HourRecord> =>
      this.#hourOf(hour).catch((error: unknown) => {
        if (skipDamaged && isDamage(error)) return new HourRecord(hour, undefined);
        throw error;
      });
    for (let count = search ? AT_ONCE.search : far ? most : AT_ONCE.usual; ; count *= AT_ONCE.growth) {
      const reads: Promise<HourRecord>[] = [];
      for (let next = hours.next(); !next.done; next = hours.next()) {
        if (reads.push(read(next.value)) >= Math.min(count, most)) break;
      }
      if (reads.length === 0) return;
      const records = await Promise.all(reads);
      this.#recent = records;
      const heads = records.flatMap(({ allHeads }) => (backwards ? allHeads.toReversed() : allHeads));
      yield heads.filter(({ start }) => start >= starts.from && start < starts.to);
    }
  }

  async *storedStarts(span: Span): AsyncGenerator<number[]> {
    for (const hour of this.#hoursWithin(span, false)) yield [hour];
  }

  async latest(): Promise<readonly LatestSegment[]> {
    return [...this.record.segments];
  }

  /** Always succeeds, since it changes only `record`. A rival writer is detected when the object is committed. */
  async putLatest(index: number, segment: LatestSegment): Promise<boolean> {
    this.record.segments[index] = segment;
    return true;
  }

  #hoursWithin({ from, to }: Span, backwards: boolean): Generator<number> {
    return hoursWithin(this.record, { from: Math.max(from, this.#keptFrom), to }, backwards);
  }

  async #hourOf(time: number): Promise<HourRecord> {
    const hour = floorTo(time, HOUR);
    return this.#recent.find((record) => record.hour === hour) ?? this.#reader.read(this.#id, hour);
  }
}
