// The record in which the aggregator passes on formulas' results that it has committed to the state already. Only the
// other consumers read it. It holds many devices' packed records, since a shard takes only 1,000 records a second.
//
//   D7 58     the mark
//   natural   format: 1
//   list      packed records, each as a blob

import { chunk } from '../core/collections.ts';
import type { OutgoingRecord } from '../core/ports.ts';
import type { DeviceReadings } from '../core/readings/reading-set.ts';
import { ByteReader, ByteWriter } from '../core/storage/bytes.ts';
import { MAX_RECORD_BYTES, pack } from './packed.ts';

/** It is written as the bytes D7 58. */
const MARK = 0x2c57;
const FORMAT = 1;

export function isCommitted(data: Uint8Array): boolean {
  return data[0] === 0xd7 && data[1] === 0x58;
}

export function packCommitted(devices: readonly DeviceReadings[]): OutgoingRecord[] {
  return chunk(devices.flatMap(pack), MAX_RECORD_BYTES, ({ data }) => data.length).map((records) => {
    const writer = new ByteWriter().natural(MARK).natural(FORMAT).natural(records.length);
    for (const { data } of records) writer.blob(data);
    return { key: records[0]!.key, data: writer.bytes() };
  });
}

/**
 * The packed records within.
 * @throws if it is not such a record
 */
export function openCommitted(data: Uint8Array): Uint8Array[] {
  const reader = new ByteReader(data);
  reader.natural();
  return reader.format('it', FORMAT).list(() => reader.blob());
}
