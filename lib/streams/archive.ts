import type { Config } from '../core/config/config.ts';
import type { ObjectStore, StreamRecord } from '../core/ports.ts';
import { isCalculated } from '../core/readings/calculated.ts';
import { type DeviceReadings, ReadingSet } from '../core/readings/reading-set.ts';
import { cutoffsAt, withoutRemoved } from '../core/readings/removals.ts';
import { expiryProblem } from '../input/fields.ts';
import type { RejectedRecord } from '../input/records.ts';
import { addIncoming, addRejected } from '../lake/index.ts';
import { withSettings } from '../setup/settings.ts';
import { decodeDelivery, type TimelinePorts } from './config-timeline.ts';

export interface ArchiveCounts {
  readonly readings: number;
  /** Records with something in them that is not a reading. */
  readonly rejected: number;
}

/** Why some readings cannot be stored, if their day has expired since they were accepted. A formula's are no loss. */
function expiryReason(config: Config, readings: ReadingSet): string | undefined {
  for (const { site, series } of withoutRemoved(config, readings.devices())) {
    const { expired } = cutoffsAt(config, site);
    const late = series.find(({ times, orders }) => times[0]! < expired && !isCalculated(orders[0]!));
    if (late) return `a time ${expiryProblem(late.times[0]!, config, site)!.text}`;
  }
  return undefined;
}

/** The records that have waited on the stream until their day expired. */
async function expiredAmong(
  ports: TimelinePorts,
  config: Config,
  records: readonly StreamRecord[],
): Promise<RejectedRecord[]> {
  const found: RejectedRecord[] = [];
  for (const record of records) {
    const reason = expiryReason(config, (await decodeDelivery(ports, [record])).readings);
    if (reason) found.push({ record, rejected: [{ message: 1, reason }] });
  }
  return found;
}

function setOf(devices: readonly DeviceReadings[]): ReadingSet {
  const readings = new ReadingSet();
  for (const device of devices) readings.addDevice(device);
  return readings;
}

/** Writes a delivery of stream records to the lake: its readings as one Parquet file, and rejected records as JSON. */
export async function archive(
  ports: TimelinePorts & { readonly lake: Pick<ObjectStore, 'get' | 'put'> },
  records: readonly StreamRecord[],
): Promise<ArchiveCounts> {
  const { readings, rejected } = await decodeDelivery(ports, records);
  const { config } = await withSettings(ports);
  const kept = config.removals ? setOf(withoutRemoved(config, readings.devices(), 'expired')) : readings;
  if (kept.size < readings.size && expiryReason(config, readings))
    rejected.push(...(await expiredAmong(ports, config, records)));
  await addIncoming(ports.lake, kept, records[0]?.arrivedAt ?? 0);
  if (rejected.length > 0) await addRejected(ports.lake, rejected);
  return { readings: kept.size, rejected: rejected.length };
}
