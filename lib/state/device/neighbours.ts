// A step's or a counter's windows depend on the last reading before them. These searches find such neighbours, and stop
// at the series' hold.
//
// No pane stores that reading, so a late one leaves nothing to repair. The latest values keep it, so readings in order
// need no search. A late reading needs one backwards, and one forwards for the next reading, whose windows change too.

import { entry } from '../../core/collections.ts';
import { withoutDeletions } from '../../core/readings/deletions.ts';
import { readingBefore, type TimedValue } from '../../core/readings/series.ts';
import { looksBack } from '../../core/summaries/kinds.ts';
import { reachOf, type SeriesPanes } from '../../core/summaries/windows.ts';
import { floorTo, type Span } from '../../core/time/time.ts';
import { decodeSummaries, metricsWithReadings } from './head.ts';
import type { Device } from './items.ts';
import { readPaneReadings, readSummaries, searchPanes, summariseAgain } from './read-panes.ts';

/** By metric, its hold. Metrics that have none are left out. */
function holdsOf(device: Device, metrics: Iterable<string>): Map<string, number> {
  const { kinds } = device;
  const holds = new Map<string, number>();
  for (const metric of metrics) {
    const kind = kinds(metric);
    if (looksBack(kind)) holds.set(metric, kind.hold);
  }
  return holds;
}

/** By step or counter among the metrics, its last reading before a time. One older than its hold may be left out. */
export async function readingsBefore(
  device: Device,
  metrics: Iterable<string>,
  time: number,
): Promise<Map<string, TimedValue>> {
  const found = new Map<string, TimedValue>();
  const wanted = holdsOf(device, metrics);
  if (wanted.size === 0) return found;
  const { kinds } = device;
  const from = floorTo(time - Math.max(...wanted.values()), device.pane);
  for await (const item of searchPanes(device, { from, to: time }, 'backwards')) {
    const { start } = item;
    const lasts: [string, TimedValue | undefined][] = [];
    if (start + device.pane > time) {
      const { readings } = await readPaneReadings(device, { start, segments: [item] }, { from: start, to: time });
      for (const series of withoutDeletions(readings)) lasts.push([series.metric, readingBefore(series, time)]);
    } else {
      const summaries = decodeSummaries(item.data, kinds) ?? (await summariseAgain(device, item));
      for (const [metric, { last }] of summaries) lasts.push([metric, last]);
    }
    for (const [metric, last] of lasts) if (last && wanted.has(metric)) found.set(metric, last);
    for (const [metric, hold] of wanted)
      if (found.has(metric) || start + device.pane + hold <= time) wanted.delete(metric);
    if (wanted.size === 0) break;
  }
  return found;
}

/**
 * By step or counter among the metrics, the first pane of a span that has a reading of it. It looks no further than
 * the end of any window that a reading from before the span can be held into.
 */
export async function nextPanes(
  device: Device,
  metrics: Iterable<string>,
  { from, to }: Span,
): Promise<Map<string, number>> {
  const found = new Map<string, number>();
  const wanted = holdsOf(device, metrics);
  const span = { from, to: Math.min(to, reachOf(from + Math.max(0, ...wanted.values()), device.config.windows).to) };
  for await (const item of searchPanes(device, span, 'forwards')) {
    for (const metric of metricsWithReadings(item.data)) {
      if (wanted.delete(metric)) found.set(metric, item.start);
    }
    if (wanted.size === 0) break;
  }
  return found;
}

/**
 * Reads all that the windows within some spans are made of.
 * @param spans in time order, and not overlapping
 * @param searched the metrics whose readings before each span are needed, if they are steps or counters
 */
export async function readAround(
  device: Device,
  spans: readonly Span[],
  searched: readonly string[],
): Promise<(metric: string) => SeriesPanes> {
  const summaries = await readSummaries(device, spans);
  const earlier = new Map<string, TimedValue[]>();
  for (const { from, to } of searched.length > 0 ? spans : []) {
    const present = searched.filter((metric) =>
      summaries.get(metric)?.some(({ start }) => start >= from && start < to),
    );
    for (const [metric, reading] of await readingsBefore(device, present, from)) {
      entry(earlier, metric, (): TimedValue[] => []).push(reading);
    }
  }
  return (metric) => ({ panes: summaries.get(metric) ?? [], earlier: earlier.get(metric) });
}
