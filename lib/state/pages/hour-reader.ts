// Fetches the hours of some devices of one page, each in the cheaper way: by its index, or with the whole object.

import { entry, groupBy, sum } from '../../core/collections.ts';
import { type DeviceId, deviceKey } from '../../core/readings/names.ts';
import { ceilTo, HOUR } from '../../core/time/time.ts';
import { storedId } from '../lives.ts';
import { HourRecord } from './hour-record.ts';
import { hourKey, type PagedContext } from './keys.ts';
import { fetchRecord, PageObject } from './page-object.ts';

/** For more devices than this, one request for the whole object is cheaper than two for each. */
export const FEW_DEVICES = 4;

/** Past this, a reader keeps no more records, and fetches each by its index when it is needed. */
const KEPT_BYTES = 150e6;

/** How many whole objects are fetched at once. Each may take many megabytes. */
const LANES = 16;

/** A device, and an hour around which its windows are about to be read. */
export interface Interest {
  readonly id: DeviceId;
  readonly hour: number;
}

/** By `deviceKey`. */
export type HourRecords = Map<string, HourRecord>;

export class HourReader {
  readonly #context: PagedContext;
  readonly #page: number;
  readonly #interests: Map<number, Interest[]>;
  /** How far a window can reach from an hour that it overlaps, rounded up to whole hours. */
  readonly #reach: number;
  /** By hour, the records taken from whole objects. The objects themselves would take too much memory. */
  readonly #kept = new Map<number, Promise<HourRecords>>();
  #keptBytes = 0;
  /** The last fetch of each lane, which the lane's next one waits for. */
  readonly #lanes: Promise<unknown>[] = [];

  constructor(context: PagedContext, page: number, interests: readonly Interest[]) {
    this.#context = context;
    this.#page = page;
    this.#interests = groupBy(interests, ({ hour }) => hour);
    this.#reach = ceilTo(Math.max(...context.config.windows.map(({ size }) => size)), HOUR);
  }

  async read(id: DeviceId, hour: number): Promise<HourRecord> {
    const { pages, config } = this.#context;
    const key = (): string => hourKey(this.#context, this.#page, hour);
    if (!this.#kept.has(hour) && this.#keptBytes < KEPT_BYTES && this.#interestedIn(hour).size > FEW_DEVICES) {
      const lane = this.#kept.size % LANES;
      const fetch = async (): Promise<HourRecords> => this.#take(hour, await PageObject.read(pages, key()), new Map());
      const records = this.#lanes[lane]?.then(fetch, fetch) ?? fetch();
      this.#lanes[lane] = records;
      this.#kept.set(hour, records);
    }
    return (
      (await this.#kept.get(hour))?.get(deviceKey(id)) ??
      new HourRecord(hour, await fetchRecord(pages, key(), storedId(config, id)))
    );
  }

  /** Keeps what a writer has just committed, so that it need not be read back. */
  keep(hour: number, before: PageObject, written: HourRecords): void {
    if (this.#keptBytes < KEPT_BYTES) this.#kept.set(hour, Promise.resolve(this.#take(hour, before, written)));
  }

  #take(hour: number, object: PageObject, records: HourRecords): HourRecords {
    for (const [key, id] of this.#interestedIn(hour))
      entry(records, key, () => new HourRecord(hour, object.recordOf(storedId(this.#context.config, id))));
    this.#keptBytes += sum(Array.from(records.values(), ({ size }) => size));
    return records;
  }

  /** The devices whose windows can reach into an hour, by `deviceKey`. */
  #interestedIn(hour: number): Map<string, DeviceId> {
    const devices = new Map<string, DeviceId>();
    for (let around = hour - this.#reach; around <= hour + this.#reach; around += HOUR) {
      for (const { id } of this.#interests.get(around) ?? []) devices.set(deviceKey(id), id);
    }
    return devices;
  }
}
