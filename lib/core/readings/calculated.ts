// A formula's results are stored as readings. Their orders mark them, and make the best informed calculation win.

import { fitsPattern } from '../config/metric-rules.ts';
import type { DeviceId } from './names.ts';
import type { Order } from './order.ts';
import { filterSeries, type Series } from './series.ts';

/** The series that a formula's results go into. `site` and `device` are patterns. */
export interface ResultName {
  readonly site?: string | undefined;
  readonly device?: string | undefined;
  readonly metric: string;
}

export function isResultOf(name: ResultName, { site, device }: DeviceId, metric: string): boolean {
  return name.metric === metric && fitsPattern(site, name.site) && fitsPattern(device, name.device);
}

/** Ranks below every ticket. A removed formula's tombstones lose even to the first results of one that replaces it. */
export const RANK = { erased: 0, first: 1 } as const;

/** No send's sequence begins with a zero. */
const SEQUENCE = /^0\d{14}[01]$/;

/**
 * @param since when the formula was applied or removed. Its results count as sent then, so they beat whatever was sent
 * under their name before, and lose to whatever is sent afterwards.
 * @param rank one of `RANK`, or a ticket
 * @param isBackfill whether the results are for a formula's past, of which no channel is told
 */
export function calculatedOrder(since: number, rank: number, isBackfill: boolean): Order {
  return { sentAt: since, sequence: `${String(rank).padStart(15, '0')}${isBackfill ? 0 : 1}` };
}

export function isCalculated({ sequence }: Order): boolean {
  return sequence.length === 16 && SEQUENCE.test(sequence);
}

export function withoutCalculated(all: readonly Series[]): Series[] {
  return all.flatMap((series) => filterSeries(series, (index) => !isCalculated(series.orders[index]!)));
}

export function isBackfilled(order: Order): boolean {
  return isCalculated(order) && order.sequence.endsWith('0');
}
