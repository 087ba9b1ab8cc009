// Works results out again from the stored inputs, wherever some committed readings can have changed them.

import pMap from 'p-map';
import { entry } from '../../core/collections.ts';
import { calculatedOrder, isBackfilled, isCalculated, RANK } from '../../core/readings/calculated.ts';
import { type DeviceId, deviceKey } from '../../core/readings/names.ts';
import type { DeviceReadings } from '../../core/readings/reading-set.ts';
import { indexAt, type Series } from '../../core/readings/series.ts';
import { clipSpans, HOUR, type Span } from '../../core/time/time.ts';
import { CONCURRENT_DEVICES, readState, type State } from '../../state/index.ts';
import { type Calculation, resultsOver } from '../calculation.ts';
import type { Binding } from '../inputs/evaluator.ts';
import { type Held, mergeTimes } from '../inputs/read.ts';
import { type Sources, StoredSources } from '../inputs/sources.ts';
import { type FormulaPorts, ResultSender, resultSeries, takeTicket } from '../results.ts';

/** Committed readings or tombstones of one series, which a formula takes. */
export interface Change extends DeviceId {
  readonly calculation: Calculation;
  readonly series: Series;
  /** Whether it is another device's input, and so bears on every device that gets the result. */
  readonly isShared: boolean;
}

interface Task {
  readonly calculation: Calculation;
  readonly target: DeviceId;
  readonly changes: Change[];
}

/** One damaged pane must not stop the aggregator for every device. The rebuild that mends it renews all results. */
const TOLERANT = { skipDamaged: true };
/** Changes that are further apart than this are worked out apart, so that what lies between them is not read. */
const LONGEST_GAP = 6 * HOUR;

function spansOf(times: readonly number[]): Span[] {
  const spans: { from: number; to: number }[] = [];
  for (const time of times) {
    const last = spans.at(-1);
    if (last && time - last.to < LONGEST_GAP) last.to = time + 1;
    else spans.push({ from: time, to: time + 1 });
  }
  return spans;
}

const timesWithin = ({ times }: Pick<Series, 'times'>, { from, to }: Span): number[] =>
  times.slice(indexAt({ times }, from), indexAt({ times }, to));

async function tasksFor(sources: Sources, changes: readonly Change[]): Promise<Task[]> {
  const tasks = new Map<Calculation, Map<string, Task>>();
  for (const change of changes) {
    const { calculation, site, device } = change;
    const own = entry(tasks, calculation, () => new Map<string, Task>());
    for (const target of change.isShared ? await calculation.targetsAt(sources, site) : [{ site, device }])
      entry(own, deviceKey(target), () => ({ calculation, target, changes: [] })).changes.push(change);
  }
  return [...tasks.values()].flatMap((own) => [...own.values()]);
}

/**
 * The results from the start of a span to where its changes stop mattering: the next reading of each changed series,
 * or the end of its hold. A changed time at which no input has a reading any more gets no value.
 */
async function* resultsAfter(
  { calculation, changes }: Task,
  binding: Binding,
  changed: Span,
): AsyncGenerator<{ times: number[]; values: number[] }> {
  const reaches = new Map<Held, Span>();
  const changedTimes: number[][] = [];
  for (const { device, series } of changes) {
    const times = timesWithin(series, changed);
    const last = times.at(-1);
    if (last === undefined) continue;
    changedTimes.push(times);
    for (const source of binding.inputs.flat())
      if (source.device === device && source.metric === series.metric)
        reaches.set(source, { from: last + 1, to: last + source.hold + 1 });
  }
  const end = (): number => [...reaches.values()].reduce((last, { to }) => Math.max(last, to), changed.to);
  const [span] = clipSpans([{ from: changed.from, to: end() }], calculation.span);
  if (!span) return;
  let { from } = span;
  for await (const results of resultsOver(binding, span)) {
    for (const [source, reach] of reaches) {
      const column = results.columns.get(source)!;
      reaches.set(source, { ...reach, to: Math.min(reach.to, column.times[indexAt(column, reach.from)] ?? reach.to) });
    }
    const stretch = { from, to: Math.min(results.until, end()) };
    const found = timesWithin({ times: results.times as number[] }, stretch);
    const times = [...mergeTimes([found, ...changedTimes.map((times) => timesWithin({ times }, stretch))])];
    let next = 0;
    yield { times, values: times.map((time) => (found[next] === time ? results.values[next++]! : Number.NaN)) };
    from = results.until;
    if (from >= end()) return;
  }
}

/** Readings that an earlier attempt may have committed, together with results of a formula that has been removed since. */
export interface Leftover {
  readonly removed: Calculation;
  readonly readings: DeviceReadings;
}

async function eraseLeftover(state: State, sender: ResultSender, { removed, readings }: Leftover): Promise<void> {
  const { metric } = removed.formula;
  const erased = calculatedOrder(removed.sentAt(state.config, readings), RANK.erased, true);
  for (const span of clipSpans(spansOf(mergeTimes(readings.series.map(({ times }) => times))), removed.span)) {
    for await (const { items } of state.readings(readings, span, { ...TOLERANT, metric })) {
      for (const { times, orders } of items) {
        const left = times.filter((_, index) => isCalculated(orders[index]!) && orders[index]!.sentAt < removed.since);
        await sender.add(readings, resultSeries(metric, erased, left));
      }
    }
  }
}

/**
 * To be called once the changes are committed. Every time that they bear on gets a result or a tombstone, whatever is
 * stored there, since a rival's result may still be on its way.
 * @throws FormulasChanged
 */
export async function recalculate(
  ports: FormulaPorts,
  revision: number,
  changes: readonly Change[],
  leftovers: readonly Leftover[],
): Promise<void> {
  if (changes.length + leftovers.length === 0) return;
  const concurrency = CONCURRENT_DEVICES;
  async function work(state: State): Promise<void> {
    const ticket = await takeTicket(ports);
    const sources = new StoredSources(state, TOLERANT);
    const sender = new ResultSender(ports, revision);
    const tasks = await tasksFor(sources, changes);
    await sources.open([...changes, ...tasks.map(({ target }) => target)]);
    async function perform(task: Task): Promise<void> {
      const { calculation, target } = task;
      const binding = await calculation.bind(sources, target);
      if (!binding) return;
      const isBackfill = task.changes.some(({ series }) => series.orders.some(isBackfilled));
      const order = calculatedOrder(calculation.sentAt(state.config, target), ticket, isBackfill);
      for (const changed of spansOf(mergeTimes(task.changes.map(({ series }) => series.times))))
        for await (const { times, values } of resultsAfter(task, binding, changed))
          await sender.add(target, resultSeries(calculation.formula.metric, order, times, values));
    }
    await pMap(tasks, perform, { concurrency });
    await pMap(leftovers, (leftover) => eraseLeftover(state, sender, leftover), { concurrency });
    await sender.finish();
  }
  await readState(ports, work, { evenIfIncomplete: true });
}
