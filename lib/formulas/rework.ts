// Brings stored results into line with their inputs, after a device that other devices' formulas took has been forgotten.
// A deletion names the times that it bears on. A mark names none, so this compares all of a result's history.

import { fitsPattern } from '../core/config/metric-rules.ts';
import { calculatedOrder, isCalculated } from '../core/readings/calculated.ts';
import { type DeviceId, deviceKey } from '../core/readings/names.ts';
import { cutoffsAt, type ForgetMark } from '../core/readings/removals.ts';
import { countReadings, type Series } from '../core/readings/series.ts';
import { ALL_TIME, clipSpans, type Span } from '../core/time/time.ts';
import { type Bookmark, readState, type State, type StatePorts } from '../state/index.ts';
import { Calculation, resultsOver } from './calculation.ts';
import type { Binding } from './inputs/evaluator.ts';
import { StoredSources } from './inputs/sources.ts';
import { type FormulaPorts, ResultSender, resultSeries, takeTicket } from './results.ts';
import { readFormulas } from './stored.ts';

/** A stretch takes about as long as this many readings, even if it holds none. */
const LEAST_COST = 1_000;

/** By the metric of a formula, the devices whose results may have taken another device that one of the marks forgets. */
export async function resultsToRework(
  ports: StatePorts,
  marks: readonly ForgetMark[],
): Promise<{ metric: string; targets: DeviceId[] }[]> {
  const calculations = (await readFormulas(ports)).applied.map((each) => new Calculation(each));
  async function list(sources: StoredSources, calculation: Calculation): Promise<DeviceId[]> {
    const targets = new Map<string, DeviceId>();
    for (const { site, device } of marks) {
      // A formula takes inputs only from its own site, so a whole site's mark leaves no result behind.
      if (device === undefined) continue;
      if (!calculation.inputs.some((input) => input.device !== undefined && fitsPattern(device, input.device)))
        continue;
      for (const target of await calculation.targetsAt(sources, site))
        if (target.device !== device) targets.set(deviceKey(target), target);
    }
    return [...targets.values()];
  }
  return readState(ports, (state) => {
    const sources = new StoredSources(state);
    return Promise.all(
      calculations.map(async (each) => ({ metric: each.formula.metric, targets: await list(sources, each) })),
    );
  });
}

/** Where the results within a span differ from the stored ones. The value is NaN where there is to be none. */
async function* differences(
  binding: Binding | undefined,
  span: Span,
  items: readonly Series[],
): AsyncGenerator<{ times: number[]; values?: number[] }> {
  const unmatched = new Map<number, number>();
  for (const { times, values, orders } of items)
    for (const [index, time] of times.entries()) if (isCalculated(orders[index]!)) unmatched.set(time, values[index]!);
  for await (const { times, values } of binding ? resultsOver(binding, span) : []) {
    const differs = (_: number, index: number): boolean => {
      const stored = unmatched.get(times[index]!);
      return stored === undefined ? !Number.isNaN(values[index]) : stored !== values[index];
    };
    yield { times: times.filter(differs), values: values.filter(differs) };
    for (const time of times) unmatched.delete(time);
  }
  yield { times: [...unmatched.keys()] };
}

/**
 * Reworks one metric's results on some devices, until it has read about `budget` of them.
 * @returns where to go on, if there is more to do
 * @throws FormulasChanged
 */
export async function rework(
  ports: FormulaPorts,
  metric: string,
  targets: readonly DeviceId[],
  budget: number,
  start: Bookmark,
): Promise<Bookmark | undefined> {
  const { applied, revision } = await readFormulas(ports);
  const calculations = applied.filter(({ formula }) => formula.metric === metric).map((each) => new Calculation(each));
  async function reworkSome(state: State, sender: ResultSender): Promise<Bookmark | undefined> {
    const ticket = await takeTicket(ports);
    const sources = new StoredSources(state);
    let left = budget;
    for (const [device, target] of targets.entries()) {
      const calculation = calculations.find((each) => each.appliesTo(target));
      if (device < start.device || !calculation) continue;
      const first = Math.max(device === start.device ? start.from : 0, cutoffsAt(state.config, target.site).expired);
      const [span] = clipSpans([{ ...ALL_TIME, from: first }], calculation.span);
      if (!span) continue;
      const binding = await calculation.bind(sources, target);
      const order = calculatedOrder(calculation.sentAt(state.config, target), ticket, true);
      let { from } = span;
      for await (const { items, until } of state.readings(target, span, { metric })) {
        for await (const { times, values } of differences(binding, { from, to: until }, items))
          await sender.add(target, resultSeries(metric, order, times, values));
        left -= Math.max(countReadings(items), LEAST_COST);
        if (left <= 0 && until > span.from) return { device, from: until };
        from = until;
      }
    }
    return undefined;
  }
  return readState(ports, async (state) => {
    const sender = new ResultSender(ports, revision);
    const rest = await reworkSome(state, sender);
    await sender.finish();
    return rest;
  });
}
