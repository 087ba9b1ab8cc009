// What a data folder keeps of its forwarding, beside the position in its log. The token is no part of it.

import * as z from 'zod';
import { sum } from '../../core/collections.ts';
import { FORWARD_LIMITS } from '../../core/limits.ts';
import type { Ports } from '../../core/ports.ts';
import { Documents } from '../../core/storage/documents.ts';
import {
  comparisonSchema,
  type ParcelReceipt,
  type RefusedSeries,
  refusedSeriesSchema,
} from '../../core/wire/forwarding.ts';
import { spanOf } from './compare.ts';

const recordSchema = z.object({
  url: z.string(),
  /** Where the log ended when forwarding began. What came before is the history, and is read from the state. */
  since: z.int(),
  comparison: comparisonSchema,
  /** The readings themselves are not copied, since the state has them, and a check sends them again from there. */
  refused: z.array(refusedSeriesSchema),
  /** How many refused readings belong to series that the list had no room for. */
  unlisted: z.int(),
});
export type ForwardingRecord = z.infer<typeof recordSchema>;

const records = new Documents('forwarding', recordSchema);
const ID = 'far-end';

type RecordPorts = Pick<Ports, 'table' | 'host'>;

export function readRecord(ports: RecordPorts): Promise<ForwardingRecord | undefined> {
  return records.get(ports, ID);
}

export async function storeRecord(ports: RecordPorts, record: ForwardingRecord): Promise<void> {
  await records.update(ports, ID, () => record);
}

export function deleteRecord(ports: RecordPorts): Promise<void> {
  return records.delete(ports, ID);
}

const countOf = (refused: readonly RefusedSeries[]): number => sum(refused.map(({ count }) => count));

export function refusedCountOf({ refused, unlisted }: ForwardingRecord): number {
  return countOf(refused) + unlisted;
}

export function addRefused(record: ForwardingRecord, { refused, refusedCount }: ParcelReceipt): void {
  record.unlisted += refusedCount - countOf(refused);
  for (const series of refused) {
    const { site, device, metric, count, first, last, reason } = series;
    const known = record.refused.find((each) => each.site === site && each.device === device && each.metric === metric);
    if (known) {
      known.count += count;
      known.reason = reason;
      if (first < known.first) known.first = first;
      if (last > known.last) known.last = last;
    } else if (record.refused.length < FORWARD_LIMITS.listed) record.refused.push(series);
    else record.unlisted += count;
  }
}

/** Takes off the list what the comparison is about to send again. Whatever is still refused then comes back. */
export function clearRefused(record: ForwardingRecord): void {
  const { comparison } = record;
  const { from, to } = spanOf(comparison);
  record.refused = record.refused.filter(({ first, last }) => Date.parse(first) < from || Date.parse(last) >= to);
  if (!comparison.from && !comparison.to) record.unlisted = 0;
}
