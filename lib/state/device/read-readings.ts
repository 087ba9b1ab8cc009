import { LIMITS } from '../../core/limits.ts';
import { withoutDeletions } from '../../core/readings/deletions.ts';
import type { Series } from '../../core/readings/series.ts';
import { countReadings } from '../../core/readings/series.ts';
import type { Span } from '../../core/time/time.ts';
import { seriesRemainsIn } from '../expired/remains.ts';
import type { ReadingsOptions, Stretch } from '../state.ts';
import { isDamage } from './damage.ts';
import { decodeHead, metricsOf, metricsWithReadings } from './head.ts';
import type { Device } from './items.ts';
import type { StoredPane } from './read-panes.ts';
import { readPaneReadings, readPanes, searchPanes } from './read-panes.ts';

const PANES_PER_STRETCH = 50;

/** Drops the segments that lack the metric, so that their blocks are not fetched. */
function narrowTo(pane: StoredPane, metric: string | undefined): StoredPane {
  if (metric === undefined) return pane;
  return { ...pane, segments: pane.segments.filter(({ data }) => metricsOf(decodeHead(data)).has(metric)) };
}

export async function* readReadings(
  device: Device,
  span: Span,
  { metric, enough = LIMITS.pageRows, skipDamaged, withDeletions }: ReadingsOptions = {},
): AsyncGenerator<Stretch<Series>> {
  let items: Series[] = [];
  let readingsRead = 0;
  let panesRead = 0;
  for await (const pane of readPanes(device, span, { skipDamaged })) {
    try {
      const wanted = narrowTo(pane, metric);
      for (let from = Math.max(span.from, pane.start); from < span.to; ) {
        if (readingsRead >= enough || panesRead >= PANES_PER_STRETCH) {
          yield { items, until: from };
          items = [];
          readingsRead = 0;
          panesRead = 0;
        }
        const { readings, to } = await readPaneReadings(device, wanted, { from, to: span.to }, enough);
        for (const series of withDeletions ? readings : withoutDeletions(readings))
          if ((metric ?? series.metric) === series.metric) items.push(series);
        readingsRead += countReadings(readings);
        from = to;
      }
    } catch (error) {
      if (!(skipDamaged && isDamage(error))) throw error;
    }
    panesRead++;
  }
  yield { items, until: span.to };
}

/** The time of the last reading before a time, of one metric or of any. It passes over damaged panes. */
export async function timeBefore(
  device: Device,
  metric: string | undefined,
  time: number,
): Promise<number | undefined> {
  const isWanted = (name: string): boolean => (metric ?? name) === name;
  if (time <= 0) return undefined;
  let last: number | undefined;
  for await (const item of searchPanes(device, { from: 0, to: time }, 'backwards', { skipDamaged: true })) {
    const { start } = item;
    // A pane's other segments may hold a later reading.
    if (last !== undefined && last >= start + device.pane) break;
    try {
      if (!metricsWithReadings(item.data).some(isWanted)) continue;
      const { readings } = await readPaneReadings(device, { start, segments: [item] }, { from: start, to: time });
      for (const series of withoutDeletions(readings))
        if (isWanted(series.metric)) last = Math.max(last ?? 0, series.times.at(-1)!);
    } catch (error) {
      if (!isDamage(error)) throw error;
    }
    if (last !== undefined && metric !== undefined) break;
  }
  if (last !== undefined) return last;
  const expired = (await seriesRemainsIn(device, [{ from: 0, to: time }])).flatMap(({ metric: name, number }) =>
    number && number.time < time && isWanted(name) ? number.time : [],
  );
  return expired.length > 0 ? Math.max(...expired) : undefined;
}
