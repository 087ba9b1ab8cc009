// Looks up what the state holds at given times.

import pMap from 'p-map';
import { groupBy } from '../core/collections.ts';
import { DELETED } from '../core/readings/deletions.ts';
import { deviceKey } from '../core/readings/names.ts';
import type { Order } from '../core/readings/order.ts';
import { indexAt, type Value } from '../core/readings/series.ts';
import { joinSpans, type Span } from '../core/time/time.ts';
import { CONCURRENT_DEVICES, type State } from '../state/index.ts';
import { type SeriesTimes, valueAt } from './swaps.ts';

/** By the index of a time. Where nothing is stored, the value is DELETED and there is no order. */
export interface Stored {
  readonly values: Value[];
  readonly orders: (Order | undefined)[];
}

/** One read passes over a gap of this many panes, which is cheaper than a second read. */
const PANES_BRIDGED = 4;

/** Lab samples are far apart, and the panes between them may hold millions of other readings. */
function spansAround(wanted: readonly SeriesTimes[], pane: number): Span[] {
  const gap = PANES_BRIDGED * pane;
  const padded: { from: number; to: number }[] = [];
  for (const { times } of wanted) {
    let last: (typeof padded)[number] | undefined;
    for (const time of times) {
      if (last && time <= last.to) last.to = time + gap;
      else {
        last = { from: time, to: time + gap };
        padded.push(last);
      }
    }
  }
  return joinSpans(padded.sort((a, b) => a.from - b.from)).map(({ from, to }) => ({ from, to: to - gap + 1 }));
}

/** One answer for each series that is asked for, tombstones and labels included. */
export async function storedAt(
  state: State,
  wanted: readonly SeriesTimes[],
  { skipDamaged = false } = {},
): Promise<Stored[]> {
  const asked = wanted.map((series) => ({
    ...series,
    values: series.times.map((): Value => DELETED),
    orders: series.times.map((): Order | undefined => undefined),
  }));
  const reads = [...groupBy(asked, deviceKey).values()].flatMap((ofDevice) => {
    const byMetric = groupBy(ofDevice, ({ metric }) => metric);
    return spansAround(ofDevice, state.paneLength).map((span) => ({ id: ofDevice[0]!, byMetric, span }));
  });
  const read = async ({ id, byMetric, span }: (typeof reads)[number]): Promise<void> => {
    const options = { withDeletions: true, skipDamaged, metric: byMetric.size === 1 ? id.metric : undefined };
    for await (const { items } of state.readings({ site: id.site, device: id.device }, span, options)) {
      for (const series of items) {
        for (const answer of byMetric.get(series.metric) ?? []) {
          let at = indexAt(answer, series.times[0]!);
          series.times.forEach((time, index) => {
            while (answer.times[at]! < time) at++;
            if (answer.times[at] !== time) return;
            answer.values[at] = valueAt(series, index);
            answer.orders[at] = series.orders[index];
          });
        }
      }
    }
  };
  await pMap(reads, read, { concurrency: CONCURRENT_DEVICES });
  return asked;
}
