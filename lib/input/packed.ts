// The binary record that the API puts on the readings stream: one device's readings with their order.
//
//   D7 57     the mark
//   natural   format: 1; 2 with tombstones; 6 with labels
//   device    see core/readings/series-codec.ts
//
// In bulk, a reading takes about 9 bytes. Users' own consumers should read the results stream or the lake instead.

import { type Config, MAX_FUTURE_SKEW } from '../core/config/config.ts';
import { checkFormat } from '../core/errors.ts';
import type { OutgoingRecord } from '../core/ports.ts';
import {
  DELETED,
  FORMAT_WITH_DELETIONS,
  formatFor,
  hasDeletions,
  onlyDeletions,
  withoutDeletions,
} from '../core/readings/deletions.ts';
import { FORMAT_WITH_LABELS } from '../core/readings/labels.ts';
import { type DeviceId, nameProblem, normalizeName, partitionKey } from '../core/readings/names.ts';
import type { DeviceReadings } from '../core/readings/reading-set.ts';
import { type Series, sliceSeries } from '../core/readings/series.ts';
import { readDevice, writeDevice } from '../core/readings/series-codec.ts';
import { ByteReader, ByteWriter } from '../core/storage/bytes.ts';
import { DAY } from '../core/time/time.ts';
import { earlinessProblem, expiryProblem, resultProblem } from './fields.ts';
import { readText, ruleProblem } from './label-text.ts';
import type { MessageContext } from './messages.ts';

/** Marks a packed record. It is written as the bytes D7 57, with which no UTF-8 text, gzip or KPL record begins. */
const MARK = 0x2bd7;
/** A quarter of what a shard accepts each second, so that a throttled put has little to send again. */
export const MAX_RECORD_BYTES = 256 * 1024;
/**
 * How far in the future a packed time may be. The API has already accepted these readings, perhaps under another
 * `maxFutureSkew` and by another clock, so only a time that no configuration allows is refused.
 */
export const FURTHEST_AHEAD = MAX_FUTURE_SKEW + DAY;

export function isPacked(data: Uint8Array): boolean {
  return data[0] === 0xd7 && data[1] === 0x57;
}

/** Whether a record that `pack` made holds deletions and nothing else. It is not decoded. */
export function holdsOnlyDeletions(data: Uint8Array): boolean {
  return isPacked(data) && data[2] === FORMAT_WITH_DELETIONS;
}

function halve(all: readonly Series[]): Series[][] {
  const [only] = all;
  if (only && all.length === 1) {
    const middle = only.times.length >>> 1;
    return [[sliceSeries(only, 0, middle)], [sliceSeries(only, middle, only.times.length)]];
  }
  return [all.slice(0, all.length >>> 1), all.slice(all.length >>> 1)];
}

/** Deletions and labels get records of their own, so that a consumer which is not upgraded yet rejects no reading with them. */
export function pack(readings: DeviceReadings): OutgoingRecord[] {
  if (!hasDeletions(readings.series)) return packAll(readings);
  return [withoutDeletions(readings.series), onlyDeletions(readings.series)].flatMap((series) =>
    series.length > 0 ? packAll({ ...readings, series }) : [],
  );
}

/** Cuts a record that `pack` made into records of at most `maxBytes`, which must have room for any one reading. */
export function repack(data: Uint8Array, maxBytes: number): Uint8Array[] {
  if (data.length <= maxBytes) return [data];
  const reader = new ByteReader(data);
  reader.natural();
  reader.natural();
  return packAll(readDevice(reader), maxBytes).map((record) => record.data);
}

function packAll(readings: DeviceReadings, maxBytes = MAX_RECORD_BYTES): OutgoingRecord[] {
  const writer = new ByteWriter().natural(MARK).natural(formatFor(readings.series));
  writeDevice(writer, readings);
  const data = writer.bytes();
  if (data.length <= maxBytes) return [{ key: partitionKey(readings), data }];
  return halve(readings.series).flatMap((series) => packAll({ ...readings, series }, maxBytes));
}

/**
 * Any producer can write to the stream, so a packed record is checked like any other.
 * @throws if it does not hold valid readings
 */
export function unpack(data: Uint8Array, { arrivedAt }: Pick<MessageContext, 'arrivedAt'>): DeviceReadings {
  const reader = new ByteReader(data);
  reader.natural();
  const format = reader.natural();
  checkFormat('it', format, FORMAT_WITH_LABELS);
  const isValid = (value: number): boolean =>
    value === DELETED ? format > 1 : Number.isFinite(value) && !Object.is(value, -0);
  const readings = readDevice(reader);
  for (const name of [readings.site, readings.device, ...readings.series.map(({ metric }) => metric)]) {
    const problem = name === normalizeName(name) ? nameProblem(name) : 'is not normalized';
    if (problem) throw new Error(`a name ${problem}`);
  }
  for (const { times, values, orders, texts } of readings.series) {
    if (times.length === 0) throw new Error('a series is empty');
    if (!values.every(isValid)) {
      throw new Error('a value is not finite, or is negative zero');
    }
    if (texts?.some((text, index) => text !== undefined && (values[index] !== DELETED || readText(text) !== text))) {
      throw new Error('a label is not valid');
    }
    if (times.at(-1)! > arrivedAt + FURTHEST_AHEAD) throw new Error('a time is over a year in the future');
    orders.forEach(({ sentAt, sequence }, index, all) => {
      if (index > 0 && all[index - 1] === all[index]) return;
      if (sentAt < 0 || sentAt > arrivedAt + FURTHEST_AHEAD || !/^\d{0,129}$/.test(sequence)) {
        throw new Error('an order is not valid');
      }
    });
  }
  return readings;
}

/** Why a reading is kept out: it is too early, outside its range or not of its kind, or its series is calculated. */
export function brokenRule(id: DeviceId, series: Series, index: number, config: Config): string | undefined {
  const { metric, times, values, texts } = series;
  const value = texts?.[index] ?? values[index]!;
  const problem = value === DELETED ? resultProblem(id, metric, config) : ruleProblem(value, id, metric, config);
  if (problem) return `${metric} ${problem.text}`;
  const tooEarly = (value === DELETED ? expiryProblem : earlinessProblem)(times[index]!, config, id.site);
  return tooEarly && `a time ${tooEarly.text}`;
}

/** @throws if any reading breaks a rule */
export function checkRules(readings: DeviceReadings, config: Config): void {
  for (const series of readings.series) {
    for (const index of series.times.keys()) {
      const reason = brokenRule(readings, series, index, config);
      if (reason) throw new Error(reason);
    }
  }
}
