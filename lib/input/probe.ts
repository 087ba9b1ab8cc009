// A probe asks the aggregator to judge a device's silence. It goes on the readings stream behind the device's own
// records, so it is not answered before they are.

import * as z from 'zod';
import type { OutgoingRecord } from '../core/ports.ts';
import { nameSchema, partitionKey } from '../core/readings/names.ts';
import { ownRecords } from './own-records.ts';

const probeSchema = z.object({
  /** The id of the rule. */
  rule: z.string(),
  site: nameSchema,
  device: nameSchema,
  metric: z.literal('').or(nameSchema),
  /** Just after the last reading that the sender knew of. */
  from: z.int().min(0),
  /** When it was sent. */
  at: z.int(),
});
export type Probe = z.infer<typeof probeSchema>;

const records = ownRecords('windrowProbe', probeSchema);

export function probeRecord(probe: Probe): OutgoingRecord {
  return { key: partitionKey(probe), data: records.encode(probe) };
}

export const openProbe: (data: Uint8Array) => Probe | undefined = records.open;
