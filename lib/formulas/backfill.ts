// Works new formulas out for all history, and erases the results of removed ones.
//
// It takes tickets as the aggregator does: see live/calculator.ts. A rebuild ends with a backfill of every formula,
// since the new state may hold other inputs.

import { calculatedOrder, RANK } from '../core/readings/calculated.ts';
import { type DeviceId, deviceKey } from '../core/readings/names.ts';
import type { Series } from '../core/readings/series.ts';
import { ALL_TIME, clipSpans } from '../core/time/time.ts';
import { type Bookmark, readState, type State, type StatePorts } from '../state/index.ts';
import { Calculation, resultsOver } from './calculation.ts';
import { mergeTimes, readSideBySide } from './inputs/read.ts';
import { type Sources, StoredSources } from './inputs/sources.ts';
import { type FormulaPorts, ResultSender, resultSeries, takeTicket } from './results.ts';
import type { StoredFormulas } from './stored.ts';

interface Chore {
  readonly calculation: Calculation;
  readonly isErasure: boolean;
}

/** Erasures come last, so that a changed formula's series is never empty in between. */
function choresOf({ applied, removed }: StoredFormulas): Chore[] {
  return [...applied, ...removed]
    .filter(({ isPending }) => isPending)
    .map((each) => ({ calculation: new Calculation(each), isErasure: removed.includes(each) }));
}

/** The devices that pending formulas may give results to, or have given them. */
export function devicesToBackfill(ports: StatePorts, stored: StoredFormulas): Promise<DeviceId[]> {
  async function list(state: State): Promise<DeviceId[]> {
    const chores = choresOf(stored);
    const sources = new StoredSources(state);
    const targets = new Map<string, DeviceId>();
    for (const site of await state.sites({ withDeletions: true }))
      for (const { calculation } of chores)
        for (const target of await calculation.targetsAt(sources, site)) targets.set(deviceKey(target), target);
    return [...targets.values()];
  }
  return readState(ports, list);
}

async function* perform(
  { config }: State,
  sources: Sources,
  { calculation, isErasure }: Chore,
  target: DeviceId,
  from: number,
  ticket: number,
): AsyncGenerator<{ series: Series; read: number; until: number }> {
  const { formula } = calculation;
  const binding = await calculation.bind(sources, target);
  const [span] = clipSpans([{ ...ALL_TIME, from }], calculation.span);
  if (!binding || !span) return;
  const order = calculatedOrder(calculation.sentAt(config, target), isErasure ? RANK.erased : ticket, true);
  if (isErasure) {
    // It goes by the inputs, deleted ones too, since results may still be on their way to the state.
    for await (const { items, until } of readSideBySide(binding.inputs.flat(), span, { withDeletions: true })) {
      const times = [...mergeTimes(items.map((column) => column.times))];
      yield { series: resultSeries(formula.metric, order, times), read: times.length * items.length, until };
    }
    return;
  }
  for await (const { times, values, until, columns } of resultsOver(binding, span)) {
    // No tombstones: a rival that finds a value here has met other inputs, and whoever committed those recalculates.
    const hasValue = (_: number, index: number): boolean => !Number.isNaN(values[index]);
    const series = resultSeries(formula.metric, order, times.filter(hasValue), values.filter(hasValue));
    yield { series, read: times.length * columns.size, until };
  }
}

/** A stretch takes about as long as this many readings, even if its panes hold none of the inputs. */
const LEAST_COST = 1_000;

/**
 * Does the pending work on some devices, until it has read about `budget` readings.
 * @returns where to go on, if there is more to do. Its `device` counts each device once for each pending formula.
 * @throws FormulasChanged
 */
export function backfill(
  ports: FormulaPorts,
  stored: StoredFormulas,
  targets: readonly DeviceId[],
  budget: number,
  start: Bookmark = { device: 0, from: ALL_TIME.from },
): Promise<Bookmark | undefined> {
  const chores = choresOf(stored);
  const work = targets.flatMap((target) =>
    chores.filter(({ calculation }) => calculation.appliesTo(target)).map((chore) => ({ chore, target })),
  );
  async function performSome(state: State, sender: ResultSender): Promise<Bookmark | undefined> {
    const ticket = await takeTicket(ports);
    const sources = new StoredSources(state);
    await sources.open(work.slice(start.device).map(({ target }) => target));
    let left = budget;
    for (const [index, { chore, target }] of work.entries()) {
      if (index < start.device) continue;
      const from = index === start.device ? start.from : ALL_TIME.from;
      for await (const { series, read, until } of perform(state, sources, chore, target, from, ticket)) {
        await sender.add(target, series);
        left -= Math.max(read, LEAST_COST);
        if (left <= 0 && until > from) return { device: index, from: until };
      }
    }
    return undefined;
  }
  return readState(ports, async (state) => {
    const sender = new ResultSender(ports, stored.revision);
    const rest = await performSome(state, sender);
    await sender.finish();
    return rest;
  });
}
