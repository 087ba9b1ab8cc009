// Turns the summaries of a series' periods into rows, and adds those in which a step only held its value.

import type { TimedValue } from '../../core/readings/series.ts';
import { heldAtStart } from '../../core/summaries/kind-sums.ts';
import { traitsOf } from '../../core/summaries/kinds.ts';
import type { Statistics } from '../../core/summaries/statistics.ts';
import { Summary } from '../../core/summaries/summary.ts';
import type { LabelledSpan } from '../../core/time/periods.ts';
import { formatTime, HOUR } from '../../core/time/time.ts';
import type { SeriesRow } from '../../core/wire/series.ts';
import type { PeriodsRead } from '../../state/index.ts';
import type { Mark } from '../paging.ts';
import { positionOf, type SeriesPlan } from './plan.ts';

/** Of the totals, the row has only the one that the series' kind defines. `timeOn` is in milliseconds. */
export function seriesRow(
  { reader, metric, kind }: SeriesPlan,
  { from, to, label }: LabelledSpan,
  { count, mean, min, max, stddev, increase, sum, timeOn }: Statistics & { sum: number; timeOn: number },
): SeriesRow {
  const { total } = traitsOf(kind);
  return {
    site: reader.site,
    device: reader.device,
    metric,
    start: formatTime(from),
    end: formatTime(to),
    label: label ?? null,
    count,
    mean,
    min,
    max,
    stddev,
    sum: total === 'sum' ? sum : null,
    increase: total === 'increase' ? increase! : null,
    on_hours: total === 'on_hours' ? timeOn / HOUR : null,
  };
}

export class SeriesRows {
  readonly #plan: SeriesPlan;
  /** The end of the last row. */
  #from: number;
  /** Of a step or a counter, the last reading before that. */
  #before: TimedValue | undefined;

  constructor(plan: SeriesPlan, before: TimedValue | undefined) {
    this.#plan = plan;
    this.#from = plan.span.from;
    this.#before = before;
  }

  /** The rows that a read completes. They are made as they are taken, since a held step can fill millions. */
  *completedBy({ summaries, until }: PeriodsRead): Generator<Mark<SeriesRow>> {
    const { metric, kind } = this.#plan;
    const { isHeld } = traitsOf(kind);
    for (const { start, summary } of summaries.get(metric) ?? []) {
      if (isHeld) yield* this.#held(start);
      yield this.#mark(this.#periodAt(start), summary);
    }
    if (isHeld) yield* this.#held(until);
  }

  *#held(until: number): Generator<Mark<SeriesRow>> {
    const { kind, periods, span, bounds, heldUntil } = this.#plan;
    const end = Math.min(bounds.to, heldUntil);
    while (this.#from < end && heldAtStart(kind, { from: this.#from, before: this.#before })) {
      // A later read may still bring a reading of this period.
      if (Math.min(periods.at(this.#from).to, span.to) > until) return;
      yield this.#mark(this.#periodAt(this.#from), new Summary(kind));
    }
  }

  #periodAt(time: number): LabelledSpan {
    const { periods, bounds } = this.#plan;
    const { from, to, label } = periods.at(time);
    return { from: Math.max(from, bounds.from), to: Math.min(to, bounds.to), label };
  }

  #mark(span: LabelledSpan, summary: Summary): Mark<SeriesRow> {
    const { heldUntil } = this.#plan;
    // It is not the series' kind if that has changed since some of these hours expired.
    const { kind } = summary;
    const period = { from: span.from, to: Math.min(span.to, heldUntil), before: this.#before };
    const timeOn = traitsOf(kind).isHeld ? summary.timeOn(period) : 0;
    const figures = Object.assign(summary.statistics(period), { sum: summary.sum, timeOn });
    this.#from = span.to;
    this.#before = summary.last ?? this.#before;
    return { at: positionOf(this.#plan, span.from), row: seriesRow({ ...this.#plan, kind }, span, figures) };
  }
}

/** Reads series of one device that share their span and periods. With each read come the makers of their rows. */
export async function* readTogether(plans: readonly SeriesPlan[]): AsyncGenerator<[PeriodsRead, SeriesRows[]]> {
  const { reader, span, periods } = plans[0]!;
  const metrics = plans.map(({ metric }) => metric);
  const makers = reader
    .readingsBefore(metrics, span.from)
    .then((before) => plans.map((plan) => new SeriesRows(plan, before.get(plan.metric))));
  // It is awaited below, unless the read fails first.
  makers.catch(() => undefined);
  for await (const read of reader.summarise(metrics, span, periods)) yield [read, await makers];
}
