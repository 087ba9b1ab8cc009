// What a data folder keeps of its forwarding, beside the position in its log. The token is no part of it.

import * as z from 'zod';
import { sum } from '../../core/collections.ts';
import { FORWARD_LIMITS } from '../../core/limits.ts';
import type { Ports } from '../../core/ports.ts';
import type { DeviceReadings } from '../../core/readings/reading-set.ts';
import { extentOf } from '../../core/readings/series.ts';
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
  /** None of those readings is earlier than this. */
  unlistedFrom: z.number().optional(),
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

export function addRefused(
  record: ForwardingRecord,
  { refused, refusedCount }: ParcelReceipt,
  sent: readonly DeviceReadings[],
  isResent: boolean,
): void {
  const unlistedBefore = record.unlisted;
  record.unlisted += refusedCount - countOf(refused);
  for (const series of refused) {
    const { site, device, metric, count, first, last, reason } = series;
    const known = record.refused.find((each) => each.site === site && each.device === device && each.metric === metric);
    if (known) {
      // A series that a check covers only in part stays on the list, with these readings counted already.
      if (!isResent || first < known.first || last > known.last) known.count += count;
      known.reason = reason;
      if (first < known.first) known.first = first;
      if (last > known.last) known.last = last;
    } else if (record.refused.length < FORWARD_LIMITS.listed) record.refused.push(series);
    else record.unlisted += count;
  }
  if (record.unlisted === unlistedBefore) return;
  const { from } = extentOf(sent.flatMap(({ series }) => series));
  record.unlistedFrom = Math.min(from, record.unlistedFrom ?? from);
}

/** Takes off the list what the comparison is about to send again. Whatever is still refused then comes back. */
export function clearRefused(
  record: ForwardingRecord,
  sites: readonly string[],
  startAt: (site: string) => number,
): void {
  const { comparison } = record;
  const { to } = spanOf(comparison);
  record.refused = record.refused.filter(
    ({ site, first, last }) => Date.parse(first) < startAt(site) || Date.parse(last) >= to,
  );
  if (comparison.to || sites.some((site) => startAt(site) > (record.unlistedFrom ?? 0))) return;
  record.unlisted = 0;
  record.unlistedFrom = undefined;
}
