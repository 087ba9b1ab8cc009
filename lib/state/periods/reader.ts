// The one way to read series by period. Whole hours come from roll-ups where those are covered, and the rest from panes.
// What has expired comes from the device's remains.

import pMap from 'p-map';
import { cutoffsAt } from '../../core/readings/removals.ts';
import type { Series, TimedValue } from '../../core/readings/series.ts';
import { readAhead } from '../../core/storage/read-ahead.ts';
import { looksBack } from '../../core/summaries/kinds.ts';
import { ONE_PERIOD, type Periods } from '../../core/time/periods.ts';
import {
  ALL_TIME,
  ceilTo,
  clipSpans,
  END_OF_TIME,
  floorTo,
  HOUR,
  type Span,
  subtractSpans,
  totalLength,
} from '../../core/time/time.ts';
import { type Device, firstStored } from '../device/items.ts';
import { deviceLatest } from '../device/latest.ts';
import type { LatestSegment } from '../device/latest-item.ts';
import { readingsBefore } from '../device/neighbours.ts';
import { readReadings } from '../device/read-readings.ts';
import { expiredSources } from '../expired/read.ts';
import { type Remains, readRemains } from '../expired/remains.ts';
import { coverageUnder, rulesHash } from '../roll-ups/coverage.ts';
import { type RolledUpPart, readVolume, type SummaryPart, volumeAt, volumeKey } from '../roll-ups/volume.ts';
import type { DeviceReader, Latest, PeriodsRead, ReadingsOptions, StateContext, Stretch } from '../state.ts';
import { Folder } from './folder.ts';
import { type PartsRead, partsOfPanes, uncutHours } from './pane-parts.ts';

/** How many volumes and spans of panes are fetched at once: a year's, and its two ends. */
const SOURCES_AHEAD = 16;
const CONCURRENT_CUT_HOURS = 16;

export class PeriodReader implements DeviceReader {
  readonly site: string;
  readonly device: string;
  readonly latest: readonly Latest[];
  readonly labelsUpTo: DeviceReader['labelsUpTo'];
  readonly #context: StateContext;
  readonly #device: Device;
  readonly #segments: readonly LatestSegment[];
  readonly #rules: number;
  /** The readings before this time have expired. */
  readonly #expired: number;
  #remains: Promise<Remains | undefined> | undefined;

  constructor(context: StateContext, device: Device, segments: readonly LatestSegment[]) {
    ({ site: this.site, device: this.device } = device);
    ({ latest: this.latest, labelsUpTo: this.labelsUpTo } = deviceLatest(device, segments));
    this.#context = context;
    this.#device = device;
    this.#segments = segments;
    this.#rules = rulesHash(context.config, device);
    this.#expired = cutoffsAt(context.config, device.site).expired;
  }

  get metrics(): string[] {
    return this.#segments.flatMap(({ entries }) => [...entries.keys()]);
  }

  readings(span: Span, options?: ReadingsOptions): AsyncIterable<Stretch<Series>> {
    return readReadings(this.#device, span, options);
  }

  async earliest(): Promise<number> {
    const remains = await this.#readRemains();
    if (remains) return floorTo(remains.span.from, HOUR);
    return (await firstStored(this.#device.items, ALL_TIME)) ?? END_OF_TIME;
  }

  async firstExpired(): Promise<Map<string, number>> {
    const { series = [] } = (await this.#readRemains()) ?? {};
    return new Map(series.flatMap(({ metric, first }) => (first === undefined ? [] : [[metric, first] as const])));
  }

  panesFor(metric: string, span: Span, { length }: Periods): number {
    const stored = clipSpans(this.#upToLatest([metric], span), { from: this.#expired, to: END_OF_TIME });
    const covered = length < HOUR ? [] : this.#coverageOf([metric]).hours;
    return Math.ceil(totalLength(subtractSpans(stored, covered)) / this.#device.pane);
  }

  async readingsBefore(metrics: readonly string[], time: number): Promise<Map<string, TimedValue>> {
    const wanted = this.#latestOf(metrics).filter(({ metric }) => looksBack(this.#device.kinds(metric)));
    const later = wanted.filter((latest) => latest.time >= time).map(({ metric }) => metric);
    const found = await (time < this.#expired
      ? this.#expiredBefore(later, time)
      : readingsBefore(this.#device, later, time));
    for (const latest of wanted) if (latest.time < time) found.set(latest.metric, latest);
    return found;
  }

  async *summarise(metrics: readonly string[], span: Span, periods: Periods): AsyncGenerator<PeriodsRead> {
    const folder = new Folder(periods);
    let panes = 0;
    const stored = this.#upToLatest(metrics, span);
    const [expired] = clipSpans(stored, { from: 0, to: this.#expired });
    const remains = expired && (await this.#readRemains());
    const sources = [
      ...(remains ? expiredSources(this.#device, remains, metrics, expired, periods) : []),
      ...clipSpans(stored, { from: this.#expired, to: END_OF_TIME }).flatMap((kept) =>
        this.#sources(metrics, kept, periods),
      ),
    ];
    for await (const read of readAhead(sources, SOURCES_AHEAD)) {
      folder.add(read.parts);
      if (read.until < span.to) yield { summaries: folder.take(read.until), until: read.until, panes: read.panes };
      else panes = read.panes;
    }
    yield { summaries: folder.take(Number.POSITIVE_INFINITY), until: span.to, panes };
  }

  #readRemains(): Promise<Remains | undefined> {
    this.#remains ??= readRemains(this.#context, this);
    return this.#remains;
  }

  /** A step's or a counter's summary keeps its last reading. */
  async #expiredBefore(metrics: readonly string[], time: number): Promise<Map<string, TimedValue>> {
    const found = new Map<string, TimedValue>();
    const hold = Math.max(0, ...metrics.map((metric) => this.#device.kinds(metric)!.hold));
    const span = { from: floorTo(time - hold, HOUR), to: time };
    for await (const { summaries } of this.summarise(metrics, span, ONE_PERIOD))
      for (const [metric, [whole]] of summaries) if (whole?.summary.last) found.set(metric, whole.summary.last);
    return found;
  }

  #latestOf(metrics: readonly string[]): Latest[] {
    const wanted = new Set(metrics);
    return this.latest.filter(({ metric }) => wanted.has(metric));
  }

  /** The span as far as the metrics have panes, in a list that is empty if they have none there. */
  #upToLatest(metrics: readonly string[], span: Span): Span[] {
    const last = this.#latestOf(metrics).reduce((last, { time }) => Math.max(last, time), -1);
    return clipSpans([span], { from: 0, to: ceilTo(last + 1, HOUR) });
  }

  /** The hours that are covered for all the metrics. */
  #coverageOf(metrics: readonly string[]): { hours: readonly Span[]; storedFrom: number } {
    let hours = [{ from: 0, to: END_OF_TIME }];
    let storedFrom = END_OF_TIME;
    for (const { entries, coverage: stored } of this.#segments) {
      if (!metrics.some((metric) => entries.has(metric))) continue;
      const coverage = coverageUnder(this.#rules, stored);
      hours = hours.flatMap((run) => clipSpans(coverage.hours, run));
      storedFrom = Math.min(storedFrom, coverage.storedFrom);
    }
    return { hours, storedFrom };
  }

  /** What to read for a span, in time order. Nothing is fetched until a source is iterated. */
  #sources(metrics: readonly string[], span: Span, periods: Periods): AsyncGenerator<PartsRead>[] {
    const wanted = new Set(metrics);
    if (periods.length < HOUR) return [partsOfPanes(this.#device, wanted, span, periods)];
    const { hours, storedFrom } = this.#coverageOf(metrics);
    const covered = clipSpans(hours, span);
    const sources = subtractSpans([span], covered).map((gap) => ({
      from: gap.from,
      source: partsOfPanes(this.#device, wanted, gap, periods),
    }));
    for (const run of clipSpans(covered, { from: storedFrom, to: END_OF_TIME })) {
      for (let { from } = run; from < run.to; from = volumeAt(from).to) {
        const within = { from, to: Math.min(volumeAt(from).to, run.to) };
        sources.push({ from, source: this.#rolledUp(wanted, within, periods) });
      }
    }
    return sources.sort((a, b) => a.from - b.from).map(({ source }) => source);
  }

  /** The parts of a covered span within one volume. */
  async *#rolledUp(metrics: ReadonlySet<string>, span: Span, periods: Periods): AsyncGenerator<PartsRead> {
    const device = this.#device;
    const uncut = uncutHours(span, periods);
    if (uncut.length === 0) return yield* partsOfPanes(device, metrics, span, periods);
    const readCut = async (cut: Span): Promise<PartsRead[]> => {
      const reads: PartsRead[] = [];
      for await (const read of partsOfPanes(device, metrics, cut, periods)) reads.push(read);
      return reads;
    };
    const start = volumeAt(span.from).from;
    const [volume, cuts] = await Promise.all([
      readVolume(this.#context.pages, volumeKey(this.#context, this, start), start, [...metrics], this.latest.length),
      pMap(subtractSpans([span], uncut), readCut, { concurrency: CONCURRENT_CUT_HOURS }),
    ]);
    // While a deployment changes the kinds, a maker with the old ones may write after the hours were covered.
    if (!volume || [...volume].some(([metric, hours]) => !hours.areOf(device.kinds(metric))))
      return yield* partsOfPanes(device, metrics, span, periods);
    const parts = new Map<string, (SummaryPart | RolledUpPart)[]>();
    for (const [metric, hours] of volume)
      parts.set(
        metric,
        uncut.map(({ from, to }) => ({ start: from, to, hours })),
      );
    let panes = 0;
    for (const read of cuts.flat()) {
      panes += read.panes;
      for (const [metric, ofCut] of read.parts) parts.set(metric, [...(parts.get(metric) ?? []), ...ofCut]);
    }
    if (panes > 0) for (const ofMetric of parts.values()) ofMetric.sort((a, b) => a.start - b.start);
    yield { parts, until: span.to, panes };
  }
}
