// The stored form of roll-ups. A volume is an object with 32 days of one device, in the format of a page's objects, so
// that a reader can fetch one record alone. It has a record for each metric, with an empty site and the metric as
// its device:
//
//   option       the kind of its hours, or none if they differ, as they may while the kinds change
//   to the end   for each hour with a reading, a natural, the hours since the volume's start, and a whole summary:
//                see core/summaries/summary.ts
//
// One more record, whose names are both empty, holds the number of its last maker as a natural. No two writes then have
// the same bytes, so a conditional write cannot take a later version for the one that it read.
//
// Its key is `roll-ups/GENERATION/DEVICE/DAY`: a hash of the device's stored name, and the volume's first day.

import pMap from 'p-map';
import type { ObjectStore } from '../../core/ports.ts';
import { type DeviceId, deviceKey } from '../../core/readings/names.ts';
import { ByteReader, ByteWriter } from '../../core/storage/bytes.ts';
import { contentHash } from '../../core/storage/hash.ts';
import { readKind, writeKind } from '../../core/summaries/kind-sums.ts';
import { isSameKind, type Kind } from '../../core/summaries/kinds.ts';
import { Summary } from '../../core/summaries/summary.ts';
import { DAY, dayOf, END_OF_TIME, floorTo, HOUR, type Span, subtractSpans } from '../../core/time/time.ts';
import { isDamage } from '../device/damage.ts';
import { storedId, storedIdsOfAllLives, type Waste } from '../lives.ts';
import { fetchRecord, PageObject } from '../pages/page-object.ts';
import type { StateContext } from '../state.ts';

/** A year of a series is then a dozen reads, and each day's write is a few hundred kilobytes. */
export const VOLUME_LENGTH = 32 * DAY;
/** For more metrics than this, a volume is fetched whole, unless they are a small share of the device's. */
const FEW_METRICS = 2;
const SMALL_SHARE = 0.1;

/** Some readings of one series, from `start` to the end of a pane, an hour or a period, whichever comes first. */
export interface SummaryPart {
  readonly start: number;
  readonly summary: Summary;
}

/** Whole hours of one series from `start` up to `to`, in none of which a period ends. */
export interface RolledUpPart {
  readonly start: number;
  readonly to: number;
  readonly hours: StoredHours;
}

/** By metric, in time order. */
export type SummaryParts = Map<string, SummaryPart[]>;

export function volumeAt(time: number): Span {
  const from = floorTo(time, VOLUME_LENGTH);
  return { from, to: from + VOLUME_LENGTH };
}

/** The prefix of a generation's volumes, or of one device's. Its stored name is hashed, since that is a user's text. */
function prefixOf({ generation }: StateContext, stored?: DeviceId): string {
  return `roll-ups/${generation}/${stored ? `${contentHash(Buffer.from(deviceKey(stored)))}/` : ''}`;
}

/** Its key in the pages' store. */
export function volumeKey(context: StateContext, id: DeviceId, start: number): string {
  return prefixOf(context, storedId(context.config, id)) + dayOf(start);
}

/** Deletes the volumes under a stored name that end by a time or, without a name, all that the generation has. */
export async function deleteVolumes(context: StateContext, stored?: DeviceId, before = END_OF_TIME): Promise<void> {
  const prefix = prefixOf(context, stored);
  const keys = (await context.pages.list(prefix))
    .map(({ key }) => key)
    .filter((key) => before === END_OF_TIME || Date.parse(key.slice(prefix.length)) + VOLUME_LENGTH <= before);
  if (keys.length > 0) await context.pages.delete(keys);
}

export async function discardVolumes(context: StateContext, id: DeviceId, waste: Waste): Promise<void> {
  for (const stored of storedIdsOfAllLives(context.config, id))
    if (waste(stored) > 0) await deleteVolumes(context, stored, waste(stored));
}

/** A page's objects name their records by site and device. No metric has an empty name. */
export const recordName = (metric: string): DeviceId => ({ site: '', device: metric });
const MAKER = recordName('');

function encodeHours(start: number, hours: readonly SummaryPart[]): Uint8Array {
  const writer = new ByteWriter(64 * hours.length + 16);
  const { kind } = hours[0]!.summary;
  writer.list(hours.every(({ summary }) => isSameKind(summary.kind, kind)) ? [kind] : [], () =>
    writeKind(writer, kind),
  );
  for (const hour of hours) hour.summary.writeWhole(writer.natural((hour.start - start) / HOUR));
  return writer.bytes();
}

/** Goes through a metric's record. Making an object of each hour would take most of a long read's time. */
export class StoredHours {
  readonly #volumeStart: number;
  readonly #reader: ByteReader;
  readonly #kinds: (Kind | undefined)[];
  readonly #summary = new Summary();
  #start = END_OF_TIME;

  constructor(volumeStart: number, record: Uint8Array) {
    this.#volumeStart = volumeStart;
    this.#reader = new ByteReader(record);
    this.#kinds = this.#reader.list(() => readKind(this.#reader));
    this.#advance();
  }

  areOf(kind: Kind | undefined): boolean {
    return this.#kinds.some((stored) => isSameKind(stored, kind));
  }

  /** Spans must be visited in order. `visit` is given the same object each time, and must not keep it. */
  visit({ from, to }: Span, visit: (start: number, summary: Summary) => void): void {
    for (; this.#start < to; this.#advance()) if (this.#start >= from) visit(this.#start, this.#summary);
  }

  #advance(): void {
    const reader = this.#reader;
    this.#start = reader.done ? END_OF_TIME : this.#volumeStart + reader.natural() * HOUR;
    if (this.#start < END_OF_TIME) this.#summary.readWhole(reader);
  }
}

async function unlessDamaged<Value>(read: () => Promise<Value> | Value): Promise<Value | undefined> {
  try {
    return await read();
  } catch (error) {
    if (isDamage(error)) return undefined;
    throw error;
  }
}

async function fetchRecords(
  store: Pick<ObjectStore, 'get'>,
  key: string,
  metrics: readonly string[],
  whole: boolean,
): Promise<(Uint8Array | undefined)[] | undefined> {
  if (whole) {
    const object = await PageObject.read(store, key);
    return object.recordOf(MAKER) && metrics.map((metric) => object.recordOf(recordName(metric)));
  }
  const records = await pMap(metrics, (metric) => fetchRecord(store, key, recordName(metric)));
  return records.some(Boolean) || (await store.get(key, { offset: 0, length: 1 })) ? records : undefined;
}

/**
 * The hours of those of some metrics that a volume has. Undefined if it is missing or damaged.
 * @param among how many metrics the device has
 */
export function readVolume(
  store: Pick<ObjectStore, 'get'>,
  key: string,
  start: number,
  metrics: readonly string[],
  among: number,
): Promise<Map<string, StoredHours> | undefined> {
  return unlessDamaged(async () => {
    const whole = metrics.length > Math.max(FEW_METRICS, SMALL_SHARE * among);
    const records = await fetchRecords(store, key, metrics, whole);
    const hoursOf = (record: Uint8Array | undefined, index: number): [string, StoredHours][] =>
      record ? [[metrics[index]!, new StoredHours(start, record)]] : [];
    return records && new Map(records.flatMap(hoursOf));
  });
}

const numberIn = (record: Uint8Array | undefined): number | undefined => record && new ByteReader(record).natural();

/** Undefined if the volume is missing or damaged. */
export async function readMaker(store: Pick<ObjectStore, 'get'>, key: string): Promise<number | undefined> {
  return numberIn(await unlessDamaged(() => fetchRecord(store, key, MAKER)));
}

/** A whole volume, for a maker to change. */
export interface OpenVolume {
  /** False if it is missing or damaged, so that the hours which it should hold must be made again. */
  readonly isIntact: boolean;
  /** The number that its last maker has left. */
  readonly maker: number | undefined;
  /** Stores it with other hours in some spans. False if it has changed since it was opened. */
  replace(spans: readonly Span[], hours: SummaryParts, maker: number): Promise<boolean>;
}

export async function openVolume(store: ObjectStore, key: string, start: number): Promise<OpenVolume> {
  const object = await PageObject.read(store, key);
  const stored = (await unlessDamaged(() => [...object.records()])) ?? [];
  return {
    isIntact: stored.length > 0,
    maker: numberIn(stored.find(({ device }) => device === MAKER.device)?.data),
    replace(spans, hours, maker): Promise<boolean> {
      const old = new Map(stored.map(({ device: metric, data }) => [metric, data]));
      old.delete(MAKER.device);
      const kept = subtractSpans([volumeAt(start)], spans);
      const records = [...new Set([...old.keys(), ...hours.keys()])].flatMap((metric) => {
        const all = [...(hours.get(metric) ?? [])];
        const before = old.has(metric) ? new StoredHours(start, old.get(metric)!) : undefined;
        for (const span of kept)
          before?.visit(span, (hour, summary) =>
            all.push({ start: hour, summary: new Summary(summary.kind).merge(summary) }),
          );
        all.sort((a, b) => a.start - b.start);
        return all.length > 0 ? { ...recordName(metric), data: encodeHours(start, all) } : [];
      });
      return object.emptied().commit([...records, { ...MAKER, data: new ByteWriter(8).natural(maker).bytes() }]);
    },
  };
}
