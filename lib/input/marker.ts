// A marker goes on the readings stream behind a device's records. Once the aggregator has met it, those are in the state.

import * as z from 'zod';
import type { OutgoingRecord } from '../core/ports.ts';
import { type DeviceId, partitionKey } from '../core/readings/names.ts';
import { ownRecords } from './own-records.ts';

const markerSchema = z.object({
  /** Shared by the markers that are awaited together. */
  barrier: z.string().regex(/^\w{1,40}$/),
  /** Tells those apart. */
  index: z.int().min(0),
});
export type Marker = z.infer<typeof markerSchema>;

const records = ownRecords('windrowMarker', markerSchema);

export function markerRecord(device: DeviceId, marker: Marker): OutgoingRecord {
  return { key: partitionKey(device), data: records.encode(marker) };
}

export const openMarker: (data: Uint8Array) => Marker | undefined = records.open;
