// Which readings of a send go into the log of changes. Ordinary ones do not, and cost nothing more.

import type { Config } from '../core/config/config.ts';
import { DELETED } from '../core/readings/deletions.ts';
import type { DeviceReadings } from '../core/readings/reading-set.ts';
import { copyReading, emptySeries, type Series } from '../core/readings/series.ts';
import { writeDevice } from '../core/readings/series-codec.ts';
import { ByteWriter } from '../core/storage/bytes.ts';

/** The logged readings of one send. They are bytes, since those pass quickly between threads. */
export interface Logged {
  readonly data: Uint8Array;
  readonly hasDeletions: boolean;
  readonly hasValues: boolean;
}

const isDeletion = ({ values, texts }: Series, index: number): boolean =>
  values[index] === DELETED && texts?.[index] === undefined;

function deletionsIn(series: Series): Series[] {
  if (!series.values.includes(DELETED)) return [];
  const deletions = emptySeries(series.metric);
  for (const index of series.times.keys()) if (isDeletion(series, index)) copyReading(series, index, deletions);
  return deletions.times.length > 0 ? [deletions] : [];
}

/** All of an upload, and else the lab samples and the deletions. */
export function loggedAmong(
  { batches }: Config,
  devices: readonly DeviceReadings[],
  isUpload: boolean,
): Logged | undefined {
  const isWhole = ({ metric }: Series): boolean => isUpload || batches.some(({ sample }) => sample === metric);
  let writer: ByteWriter | undefined;
  const found = { hasDeletions: false, hasValues: false };
  for (const { site, device, series: all } of devices) {
    const series = all.flatMap((each) => (isWhole(each) ? each : deletionsIn(each)));
    if (series.length === 0) continue;
    writer ??= new ByteWriter();
    writeDevice(writer, { site, device, series });
    found.hasDeletions ||= series.some((each) => each.times.some((_, index) => isDeletion(each, index)));
    found.hasValues ||= series.some((each) => each.times.some((_, index) => !isDeletion(each, index)));
  }
  return writer && { data: writer.bytes(), ...found };
}
