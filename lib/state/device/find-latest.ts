// Works series' latest readings out from the panes, for when a deletion may have moved them back, or a late reading of a
// step or a counter may have changed what it carries into their windows.

import { withoutDeletions } from '../../core/readings/deletions.ts';
import type { Series } from '../../core/readings/series.ts';
import { type Kind, looksBack } from '../../core/summaries/kinds.ts';
import type { SeriesPanes, Window } from '../../core/summaries/windows.ts';
import { firstStartHolding, lastBefore, reachOf, windowsOver } from '../../core/summaries/windows.ts';
import { ALL_TIME, joinSpans, type Span } from '../../core/time/time.ts';
import { seriesRemainsIn } from '../expired/remains.ts';
import type { Latest, WindowMean } from '../state.ts';
import { decodeHead, metricsWithReadings } from './head.ts';
import type { Device } from './items.ts';
import type { Carry, LatestEntry } from './latest-item.ts';
import { readAround } from './neighbours.ts';
import { readPaneReadings, searchPanes } from './read-panes.ts';

export interface FoundLatest {
  readonly latest: LatestEntry;
  readonly running: Window | undefined;
}

type LastReading = Omit<Latest, 'windows'>;

export function lastReadingOf({ metric, times, values, orders }: Series): LastReading {
  return { metric, time: times.at(-1)!, value: values.at(-1)!, order: orders.at(-1)! };
}

/** Of some windows that start at or before a time, the means of those that hold it. */
export function meansHolding(time: number, windows: readonly Window[]): WindowMean[] {
  return windows
    .filter(({ end, statistics }) => end > time && statistics.count > 0)
    .map(({ start, revision, statistics: { count, mean, weight, increase } }) => ({
      start,
      revision,
      count,
      mean,
      weight,
      increase,
    }));
}

/** What a series whose latest reading is at `time` must keep, so that its next reading needs no search. */
export function carryOf(device: Device, kind: Kind | undefined, time: number, around: SeriesPanes): Carry | undefined {
  if (!looksBack(kind)) return undefined;
  const into = reachOf(time, device.config.windows).from;
  return { into, reading: lastBefore(around, into) };
}

/** Goes back through the panes that start in some spans, latest span first, until it has a reading of each metric. */
async function lastReadings(
  device: Device,
  metrics: readonly string[],
  spans: readonly Span[],
): Promise<LastReading[]> {
  const wanted = new Set(metrics);
  const found = new Map<string, LastReading>();
  for (const span of joinSpans(spans.toSorted((a, b) => a.from - b.from)).reverse()) {
    for await (const item of searchPanes(device, span, 'backwards')) {
      const here = metricsWithReadings(item.data).filter((metric) => wanted.has(metric));
      if (here.length === 0) continue;
      let readings = withoutDeletions(decodeHead(item.data).tail);
      if (!here.every((metric) => readings.some((series) => series.metric === metric))) {
        const pane = { start: item.start, segments: [item] };
        readings = withoutDeletions((await readPaneReadings(device, pane, ALL_TIME)).readings);
      }
      for (const series of readings) if (wanted.has(series.metric)) found.set(series.metric, lastReadingOf(series));
      for (const metric of found.keys()) wanted.delete(metric);
      if (wanted.size === 0) return [...found.values()];
    }
  }
  for (const { metric, number } of await seriesRemainsIn(device, spans)) {
    const isSought = number && spans.some(({ from, to }) => number.time >= from && number.time < to);
    if (isSought && wanted.has(metric)) found.set(metric, { metric, ...number });
  }
  return [...found.values()];
}

/** By metric, its last reading in the panes that start in the spans. A metric that has none there is absent. */
export async function findLatest(
  device: Device,
  metrics: readonly string[],
  spans: readonly Span[],
): Promise<Map<string, FoundLatest>> {
  if (metrics.length === 0) return new Map();
  const specs = device.config.windows;
  const { kinds } = device;
  const readings = await lastReadings(device, metrics, spans);
  const reaches = readings.map(({ time }) => reachOf(time, specs)).sort((a, b) => a.from - b.from);
  const around = await readAround(device, joinSpans(reaches), metrics);
  return new Map(
    readings.map((reading) => {
      const { metric, time } = reading;
      const kind = kinds(metric);
      const windows = windowsOver(around(metric), specs[0]!, {
        from: firstStartHolding(time, specs[0]!),
        to: time + 1,
      });
      const carry = carryOf(device, kind, time, around(metric));
      return [
        metric,
        { latest: { ...reading, windows: meansHolding(time, windows), kind, carry }, running: windows[0] },
      ];
    }),
  );
}
