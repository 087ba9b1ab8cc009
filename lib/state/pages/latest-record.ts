// A device's record in a page's `latest` object: its latest values, and the hours in which it has panes. Those hours
// spare readers a listing of the page's objects.
//
//   hours     see roll-ups/coverage.ts
//   natural   `largestHour`, in bytes
//   list      for each segment, a natural version, and its latest values as a blob: see device/latest-item.ts

import type { Config } from '../../core/config/config.ts';
import type { DeviceId } from '../../core/readings/names.ts';
import { ByteReader, ByteWriter } from '../../core/storage/bytes.ts';
import { numericKindsOf } from '../../core/summaries/kinds.ts';
import { floorTo, HOUR, joinSpans, type Span } from '../../core/time/time.ts';
import { decodeLatest, encodeLatest, type LatestSegment } from '../device/latest-item.ts';
import { readHours, writeHours } from '../roll-ups/coverage.ts';

/** Limits the list of hours to about a kilobyte, even for a device that sends so seldom that each hour is a run. */
const MOST_RUNS = 256;

export interface LatestRecord {
  /** Runs of whole hours, in order. They cover every hour with a pane, and may cover some without. */
  readonly hours: readonly Span[];
  /** The size of the device's largest record of an hour, by which a reader decides how many to fetch at once. */
  readonly largestHour: number;
  readonly segments: LatestSegment[];
}

export function decodeLatestRecord(config: Config, id: DeviceId, stored: Uint8Array | undefined): LatestRecord {
  if (!stored) return { hours: [], largestHour: 0, segments: [] };
  const reader = new ByteReader(stored);
  const kinds = numericKindsOf(config, id);
  return {
    hours: readHours(reader),
    largestHour: reader.natural(),
    segments: reader.list(() =>
      decodeLatest({ version: reader.natural(), data: reader.blob() }, config.windows[0]!, kinds),
    ),
  };
}

export function encodeLatestRecord(config: Config, { hours, largestHour, segments }: LatestRecord): Uint8Array {
  const writer = new ByteWriter();
  writeHours(writer, hours);
  writer.natural(largestHour);
  writer.list(segments, (segment) => writer.natural(segment.version).blob(encodeLatest(segment, config.windows[0]!)));
  return writer.bytes();
}

/** The hours of a stored record, which needs no configuration to read. */
export function hoursOfRecord(stored: Uint8Array): Span[] {
  return readHours(new ByteReader(stored));
}

/** A stored record with another list of hours. */
export function withOnlyHours(stored: Uint8Array, hours: readonly Span[]): Uint8Array {
  const encoded = (list: readonly Span[]): Uint8Array => {
    const writer = new ByteWriter();
    writeHours(writer, list);
    return writer.bytes();
  };
  return Buffer.concat([encoded(hours), stored.subarray(encoded(hoursOfRecord(stored)).length)]);
}

/** An hour that has been committed, and the size of the device's record in it. */
export interface WrittenHour {
  readonly hour: number;
  readonly size: number;
}

/** Adds hours that have been written. If that makes too many runs, the shortest gaps between them are closed. */
export function withHours(record: LatestRecord, written: readonly WrittenHour[]): LatestRecord {
  const added = written.map(({ hour }) => ({ from: hour, to: hour + HOUR }));
  let hours = joinSpans([...record.hours, ...added].sort((a, b) => a.from - b.from));
  if (hours.length > MOST_RUNS) {
    const gaps = hours.slice(1).map(({ from }, index) => ({ from: hours[index]!.to, to: from }));
    const shortest = gaps.sort((a, b) => a.to - a.from - (b.to - b.from)).slice(0, hours.length - MOST_RUNS);
    hours = joinSpans([...hours, ...shortest].sort((a, b) => a.from - b.from));
  }
  const largestHour = written.reduce((largest, { size }) => Math.max(largest, size), record.largestHour);
  return { hours, largestHour, segments: record.segments };
}

/** The hours that may hold panes which start within a span. */
export function* hoursWithin(
  { hours }: Pick<LatestRecord, 'hours'>,
  span: Span,
  backwards: boolean,
): Generator<number> {
  for (const run of backwards ? hours.toReversed() : hours) {
    const first = floorTo(Math.max(run.from, span.from), HOUR);
    const last = floorTo(Math.min(run.to, span.to) - 1, HOUR);
    for (let step = 0; step <= last - first; step += HOUR) yield backwards ? last - step : first + step;
  }
}
