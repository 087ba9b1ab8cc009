// Most devices send all of a formula's inputs in each row. Its results then follow from the delivery alone, and are
// committed with it. They are right if the rows prove to be new and in order. Otherwise a recalculation replaces them.

import { calculatedOrder, isBackfilled, RANK } from '../../core/readings/calculated.ts';
import { hasDeletions } from '../../core/readings/deletions.ts';
import { compareNames } from '../../core/readings/names.ts';
import type { DeviceReadings } from '../../core/readings/reading-set.ts';
import type { WithRemovals } from '../../core/readings/removals.ts';
import type { Series } from '../../core/readings/series.ts';
import { type Calculation, numberOf } from '../calculation.ts';
import { isSameTimes } from '../inputs/read.ts';

export interface WithResults extends DeviceReadings {
  /** By calculation that the rows were enough for, its results. They are among `series` too, if there are any. */
  readonly results?: ReadonlyMap<Calculation, Series>;
}

function inputsAmong(calculation: Calculation, series: readonly Series[]): Series[] | undefined {
  const inputs: Series[] = [];
  for (const { metric } of calculation.inputs) {
    const input = series.find((each) => each.metric === metric);
    if (!input || !isSameTimes(input.times, (inputs[0] ?? input).times)) return undefined;
    inputs.push(input);
  }
  return hasDeletions(inputs) ? undefined : inputs;
}

/** @param inputs for each input, its value at each of the rows' times, or NaN */
export function resultsOf(
  { formula, span, expression }: Calculation,
  sentAt: number,
  { times, orders }: Series,
  inputs: readonly (readonly number[])[],
): Series {
  const order = calculatedOrder(sentAt, RANK.first, orders.some(isBackfilled));
  const results: Series = { metric: formula.metric, times: [], values: [], orders: [] };
  for (const [index, time] of times.entries()) {
    if (time < span.from || time >= span.to) continue;
    const args = inputs.map((values) => values[index]!);
    const value = args.some(Number.isNaN) ? Number.NaN : numberOf(expression.compute(args));
    if (Number.isNaN(value)) continue;
    results.times.push(time);
    results.values.push(value);
    results.orders.push(order);
  }
  return results;
}

/** @param calculations each after those that feed it */
export function withResults(
  config: WithRemovals,
  calculations: readonly Calculation[],
  readings: DeviceReadings,
): WithResults {
  let { series } = readings;
  let results: Map<Calculation, Series> | undefined;
  for (const calculation of calculations) {
    const inputs = calculation.isLocal ? inputsAmong(calculation, series) : undefined;
    if (!inputs || !calculation.appliesTo(readings)) continue;
    const found = resultsOf(
      calculation,
      calculation.sentAt(config, readings),
      inputs[0]!,
      inputs.map(({ values }) => values),
    );
    if (found.times.length > 0) {
      if (series.some(({ metric }) => metric === found.metric)) continue;
      const next = series.findIndex(({ metric }) => compareNames(metric, found.metric) > 0);
      series = series.toSpliced(next < 0 ? series.length : next, 0, found);
    }
    results ??= new Map();
    results.set(calculation, found);
  }
  return results ? { site: readings.site, device: readings.device, series, results } : readings;
}
