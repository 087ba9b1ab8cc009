import { collect } from '../../core/collections.ts';
import { ceilTo, MINUTE } from '../../core/time/time.ts';
import type { SeriesRow } from '../../core/wire/series.ts';
import type { Label } from '../answers/labels.ts';
import { type Answer, useAnswer } from '../answers/use-answer.ts';
import { choiceOf, type Range } from '../common/range.ts';
import type { Trace } from '../common/series.ts';
import type { DeviceView } from '../device/device-view.tsx';
import { seriesPages } from '../trends/ask-series.ts';
import { spotOf, traceOf } from '../trends/lines.ts';

/** About as many periods as a card has pixels. */
const STEP_POINTS = 500;
const MOST_BARS = 50;

interface KindChart {
  readonly rows: readonly SeriesRow[];
  readonly trace: Trace;
  /** A counter's row for the whole range, if it has readings there. */
  readonly total: SeriesRow | undefined;
}

/**
 * A step's or a counter's chart, from `GET /v1/series`. Windows cannot give it: they overlap, and do not say when a step
 * moved. For any other kind nothing is asked, and the value is undefined.
 */
export function useKindChart(view: DeviceView, label: Label, range: Range, now: number): Answer<KindChart | undefined> {
  const { account, id } = view;
  const { metric, kind } = label;
  return useAnswer({
    key: ['kind chart', id, metric, kind, choiceOf(range)],
    load: async (signal) => {
      if (!isDrawnFromSeries(label)) return undefined;
      const series = { ...id, ...label, latest: view.latest.get(metric), problem: undefined };
      const ask = (question: { points?: number }) =>
        collect(seriesPages(account.api, [series], range, question, signal));
      const isCounter = kind?.name === 'counter';
      const [rows, [total]] = await Promise.all([
        ask({ points: isCounter ? MOST_BARS : STEP_POINTS }),
        isCounter ? ask({}) : [],
      ]);
      return { rows, trace: traceOf(series, rows.map(spotOf)), total };
    },
    // A reading before the range can be carried into it.
    readings: isDrawnFromSeries(label) ? [{ ...id, metric, to: range.to }] : [],
    // A step is held up to the present, which also moves through a fixed range that ends in the future.
    renewOn: isDrawnFromSeries(label)
      ? [range.from, range.to, range.moving || Math.min(ceilTo(now, MINUTE), range.to)]
      : [],
  });
}

export function isDrawnFromSeries({ kind }: Label): boolean {
  return kind?.name === 'step' || kind?.name === 'counter';
}
