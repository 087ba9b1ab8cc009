import type { ObjectStore, StreamRecord } from '../core/ports.ts';
import { addIncoming, addRejected } from '../lake/index.ts';
import { decodeDelivery, type TimelinePorts } from './config-timeline.ts';

export interface ArchiveCounts {
  readonly readings: number;
  /** Records with something in them that is not a reading. */
  readonly rejected: number;
}

/** Writes a delivery of stream records to the lake: its readings as one Parquet file, and rejected records as JSON. */
export async function archive(
  ports: TimelinePorts & { readonly lake: Pick<ObjectStore, 'get' | 'put'> },
  records: readonly StreamRecord[],
): Promise<ArchiveCounts> {
  const { readings, rejected } = await decodeDelivery(ports, records);
  await addIncoming(ports.lake, readings, records[0]?.arrivedAt ?? 0);
  if (rejected.length > 0) await addRejected(ports.lake, rejected);
  return { readings: readings.size, rejected: rejected.length };
}
