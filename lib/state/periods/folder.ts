// Joins parts into the summaries of periods. The last bits of a sum depend on how its terms are grouped, so there is one
// way: readings into panes, panes into hours, and hours into periods. An hour is then the same whether it comes from a
// roll-up or from panes.

import { entry } from '../../core/collections.ts';
import { Summary } from '../../core/summaries/summary.ts';
import type { Periods } from '../../core/time/periods.ts';
import { floorTo, HOUR, type Span } from '../../core/time/time.ts';
import type { Device } from '../device/items.ts';
import type { RolledUpPart, SummaryPart, SummaryParts } from '../roll-ups/volume.ts';
import { type PartsRead, partsOfPanes } from './pane-parts.ts';

class SeriesFolder {
  readonly #periods: Periods;
  #finished: SummaryPart[] = [];
  #start = 0;
  #periodEnd = Number.NEGATIVE_INFINITY;
  #hourEnd = Number.NEGATIVE_INFINITY;
  /** The period's hours before the present one. */
  #period: Summary | undefined;
  #hour: Summary | undefined;

  constructor(periods: Periods) {
    this.#periods = periods;
  }

  add(part: SummaryPart | RolledUpPart): void {
    const { start } = part;
    if ('hours' in part) part.hours.visit({ from: start, to: part.to }, this.#addWholeHour);
    else if (start < this.#hourEnd) this.#hour!.merge(part.summary);
    else {
      this.#beginHour(start);
      this.#hourEnd = Math.min(floorTo(start, HOUR) + HOUR, this.#periodEnd);
      this.#hour = part.summary;
    }
  }

  readonly #addWholeHour = (start: number, summary: Summary): void => {
    this.#beginHour(start);
    this.#period ??= new Summary(summary.kind);
    this.#period.merge(summary);
  };

  #beginHour(start: number): void {
    this.#finishHour();
    if (start < this.#periodEnd) return;
    this.#finishPeriod();
    ({ from: this.#start, to: this.#periodEnd } = this.#periods.at(start));
  }

  take(until: number): SummaryPart[] {
    if (until >= this.#periodEnd) {
      this.#finishHour();
      this.#finishPeriod();
    }
    const finished = this.#finished;
    this.#finished = [];
    return finished;
  }

  #finishHour(): void {
    if (this.#hour) this.#period = this.#period?.merge(this.#hour) ?? this.#hour;
    this.#hour = undefined;
  }

  #finishPeriod(): void {
    if (this.#period) this.#finished.push({ start: this.#start, summary: this.#period });
    this.#period = undefined;
  }
}

export class Folder {
  readonly #periods: Periods;
  readonly #series = new Map<string, SeriesFolder>();

  constructor(periods: Periods) {
    this.#periods = periods;
  }

  /** Each metric's parts must follow those added before. Their summaries are changed. */
  add(parts: PartsRead['parts']): void {
    for (const [metric, ofMetric] of parts) {
      const folder = entry(this.#series, metric, () => new SeriesFolder(this.#periods));
      for (const part of ofMetric) folder.add(part);
    }
  }

  /** The periods that have ended by a time, and have not been taken yet. All parts before that time must be in. */
  take(until: number): SummaryParts {
    const taken: SummaryParts = new Map();
    for (const [metric, folder] of this.#series) {
      const finished = folder.take(until);
      if (finished.length > 0) taken.set(metric, finished);
    }
    return taken;
  }
}

/** Summarises all of a device's series within some spans, from its panes, and says how many of those that took. */
export async function summariseSpans(
  device: Device,
  spans: readonly Span[],
  periods: Periods,
): Promise<{ parts: SummaryParts; panes: number }> {
  const folder = new Folder(periods);
  let panes = 0;
  for (const span of spans) {
    for await (const read of partsOfPanes(device, undefined, span, periods)) {
      folder.add(read.parts);
      panes += read.panes;
    }
  }
  return { parts: folder.take(Number.POSITIVE_INFINITY), panes };
}
