// Reads panes as parts. A pane that lies within one period is one part, and any other is cut by its readings.

import { entry } from '../../core/collections.ts';
import { LIMITS } from '../../core/limits.ts';
import { indexAt, type Series } from '../../core/readings/series.ts';
import { Summary } from '../../core/summaries/summary.ts';
import type { Periods } from '../../core/time/periods.ts';
import { ceilTo, floorTo, HOUR, joinSpans, type Span } from '../../core/time/time.ts';
import { decodeWithoutOrders, summariesOfHead } from '../device/head.ts';
import type { Device, HeadItem } from '../device/items.ts';
import { readPaneReadings } from '../device/read-panes.ts';
import type { RolledUpPart, SummaryPart, SummaryParts } from '../roll-ups/volume.ts';

/** A pane's blocks are summarised this many readings at a time, so that a very busy pane fits in memory. */
const READINGS_AT_ONCE = 100_000;
const PANES_PER_READ = 500;

/** One bounded piece of a long read. It and those before it hold every part that starts before `until`. */
export interface PartsRead {
  /** By metric, in time order. */
  readonly parts: ReadonlyMap<string, readonly (SummaryPart | RolledUpPart)[]>;
  readonly until: number;
  /** How many panes it took. */
  readonly panes: number;
}

/** The hours of a span in which no period ends. */
export function uncutHours(span: Span, periods: Periods): Span[] {
  const hours: Span[] = [];
  for (let { from } = span; from < span.to; ) {
    const to = Math.min(periods.at(from).to, span.to);
    if (ceilTo(from, HOUR) < floorTo(to, HOUR)) hours.push({ from: ceilTo(from, HOUR), to: floorTo(to, HOUR) });
    from = to;
  }
  return joinSpans(hours);
}

class PartsOfPanes {
  readonly parts: SummaryParts = new Map();
  count = 0;
  readonly #device: Device;
  readonly #metrics: ReadonlySet<string> | undefined;
  readonly #periods: Periods;

  constructor(device: Device, metrics: ReadonlySet<string> | undefined, periods: Periods) {
    this.#device = device;
    this.#metrics = metrics;
    this.#periods = periods;
  }

  /** Adds what a head has within a span. It returns a promise only if it has to read blocks. */
  addHead(item: HeadItem, span: Span): Promise<void> | undefined {
    const { pane, kinds } = this.#device;
    const { start } = item;
    const head = decodeWithoutOrders(item.data, this.#metrics);
    const within = { from: Math.max(start, span.from), to: Math.min(start + pane, span.to) };
    if (head.sealed.size === 0) return void this.#addReadings(head.tail, within);
    const isOnePart = within.to - within.from === pane && this.#periods.at(start).to >= within.to;
    const summaries = isOnePart ? summariesOfHead(head, kinds) : undefined;
    if (!summaries || [...summaries.values()].some((summary) => !summary.isWhole)) return this.#addBlocks(item, within);
    for (const [metric, summary] of summaries) if (summary.count > 0) this.#add(metric, { start, summary });
    return undefined;
  }

  async #addBlocks(item: HeadItem, within: Span): Promise<void> {
    const pane = { start: item.start, segments: [item] };
    for (let { from } = within; from < within.to; ) {
      const { readings, to } = await readPaneReadings(this.#device, pane, { from, to: within.to }, READINGS_AT_ONCE);
      this.#addReadings(
        readings.filter(({ metric }) => this.#metrics?.has(metric) ?? true),
        within,
      );
      from = to;
    }
  }

  /** @param within lies in one pane */
  #addReadings(readings: readonly Omit<Series, 'orders'>[], within: Span): void {
    for (const series of readings) {
      const { metric, times } = series;
      const end = indexAt(series, within.to);
      for (let first = indexAt(series, within.from), next = first; first < end; first = next) {
        const period = this.#periods.at(times[first]!);
        const start = Math.max(period.from, within.from);
        next = Math.min(indexAt(series, period.to), end);
        // A part's readings may come in several pieces, from the pane's blocks and its tail.
        const last = this.parts.get(metric)?.at(-1);
        const summary = last?.start === start ? last.summary : new Summary(this.#device.kinds(metric));
        summary.add(series, first, next);
        if (summary !== last?.summary && summary.count > 0) this.#add(metric, { start, summary });
      }
    }
  }

  #add(metric: string, part: SummaryPart): void {
    entry(this.parts, metric, (): SummaryPart[] => []).push(part);
    this.count++;
  }
}

/** The parts of some metrics, or of all, within a span. */
export async function* partsOfPanes(
  device: Device,
  metrics: ReadonlySet<string> | undefined,
  span: Span,
  periods: Periods,
): AsyncGenerator<PartsRead> {
  let read = new PartsOfPanes(device, metrics, periods);
  let panes = 0;
  let lastStart = Number.POSITIVE_INFINITY;
  for await (const items of device.items.headsIn({ ...span, from: floorTo(span.from, device.pane) }, { far: true })) {
    for (const item of items) {
      if (item.start > lastStart && (read.count >= LIMITS.pageRows || panes >= PANES_PER_READ)) {
        yield { parts: read.parts, until: item.start, panes };
        read = new PartsOfPanes(device, metrics, periods);
        panes = 0;
      }
      const blocks = read.addHead(item, span);
      if (blocks) await blocks;
      lastStart = item.start;
      panes++;
    }
  }
  yield { parts: read.parts, until: span.to, panes };
}
