// Labels lie in the panes among the numbers. A device's latest values only say which metrics have any, and from when to when.

import { DELETED } from '../../core/readings/deletions.ts';
import { holdsLabels, lastLabelOf, type TimedText } from '../../core/readings/labels.ts';
import { compareNames } from '../../core/readings/names.ts';
import { copyReading, emptySeries, type Series } from '../../core/readings/series.ts';
import { floorTo, type Span } from '../../core/time/time.ts';
import { seriesRemainsIn } from '../expired/remains.ts';
import type { ReadingsOptions, Stretch } from '../state.ts';
import { decodeHead, metricsOf } from './head.ts';
import type { Device } from './items.ts';
import type { LatestEntry } from './latest-item.ts';
import { readPaneReadings, searchPanes } from './read-panes.ts';
import { readReadings } from './read-readings.ts';

function spanOfLabels({ times, texts = [] }: Series): Span | undefined {
  const isLabel = (text: string | undefined): boolean => text !== undefined;
  const first = times[texts.findIndex(isLabel)];
  return first === undefined ? undefined : { from: first, to: times[texts.findLastIndex(isLabel)]! + 1 };
}

function spanAround(spans: readonly (Span | undefined)[]): Span | undefined {
  return spans.reduce(
    (a, b) => (a && b ? { from: Math.min(a.from, b.from), to: Math.max(a.to, b.to) } : (a ?? b)),
    undefined,
  );
}

/** Gives a series' next entry the marks of the stored one, brought up to date with a delivery's readings. */
export function withLabelMarks(next: LatestEntry, stored: LatestEntry | undefined, series: Series): LatestEntry {
  if (!series.texts && !stored?.labels) return next;
  const span = spanAround([stored?.labels?.span, spanOfLabels(series)]);
  if (!span) return next;
  const hadNone = stored ? stored.labels?.neverHadNumbers === true : true;
  return { ...next, labels: { span, neverHadNumbers: hadNone && series.values.every((value) => value === DELETED) } };
}

/** The entries of the metrics that have ever been sent a label, in order of metric. */
async function labelledEntries(device: Device, only: string | undefined): Promise<LatestEntry[]> {
  return (await device.items.latest())
    .flatMap(({ entries }) => [...entries.values()])
    .filter(({ metric, labels }) => labels && (only ?? metric) === metric)
    .sort((a, b) => compareNames(a.metric, b.metric));
}

function labelsIn(series: Series): Series {
  const labels = emptySeries(series.metric);
  for (const [index, text] of series.texts?.entries() ?? []) if (text !== undefined) copyReading(series, index, labels);
  return labels;
}

export async function* readLabels(
  device: Device,
  span: Span,
  options: ReadingsOptions = {},
): AsyncGenerator<Stretch<Series>> {
  const entries = await labelledEntries(device, options.metric);
  const metrics = new Set(entries.map(({ metric }) => metric));
  const { from, to } = spanAround(entries.map(({ labels }) => labels!.span)) ?? { from: 0, to: 0 };
  const stored = { from: Math.max(span.from, from), to: Math.min(span.to, to) };
  if (stored.to <= stored.from) return yield { items: [], until: span.to };
  for await (const { items, until } of readReadings(device, stored, { ...options, withDeletions: true })) {
    yield {
      items: options.withDeletions
        ? items.filter(({ metric }) => metrics.has(metric))
        : items.filter(holdsLabels).map(labelsIn),
      until: until < stored.to ? until : span.to,
    };
  }
}

async function lastLabel(device: Device, metric: string, span: Span): Promise<TimedText | undefined> {
  const lastIn = (all: readonly Series[]): TimedText | undefined =>
    all.flatMap((series) => (series.metric === metric && lastLabelOf(series)) || []).at(-1);
  for await (const item of searchPanes(device, { ...span, from: floorTo(span.from, device.pane) }, 'backwards')) {
    const head = decodeHead(item.data);
    if (!metricsOf(head).has(metric)) continue;
    const pane = { start: item.start, segments: [item] };
    const found = lastIn(head.tail) ?? lastIn((await readPaneReadings(device, pane, span)).readings);
    if (found) return found;
  }
  const label = (await seriesRemainsIn(device, [span])).find((each) => each.metric === metric)?.label;
  return label && { time: label.time, text: label.text };
}

export async function latestLabels(device: Device): Promise<Map<string, TimedText | undefined>> {
  const found = new Map<string, TimedText | undefined>();
  for (const { metric, labels } of await labelledEntries(device, undefined))
    found.set(metric, await lastLabel(device, metric, labels!.span));
  return found;
}
