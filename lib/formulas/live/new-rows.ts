// New readings often lack an input that is sent seldom, such as a set point. If they follow all readings of that input,
// its latest value is all that they need, and no earlier result can be in the way. Whoever changes an input after the
// commit finds these readings, and takes a ticket.

import type { Config } from '../../core/config/config.ts';
import { DELETED, hasDeletions } from '../../core/readings/deletions.ts';
import type { DeviceReadings } from '../../core/readings/reading-set.ts';
import type { Series } from '../../core/readings/series.ts';
import { kindsOf } from '../../core/summaries/kinds.ts';
import type { Latest } from '../../state/index.ts';
import type { Calculation } from '../calculation.ts';
import { holdOf } from '../inputs/evaluator.ts';
import { isSameTimes } from '../inputs/read.ts';
import { isLabel } from '../inputs/sources.ts';
import { resultsOf } from './whole-rows.ts';

/**
 * The results of a local formula. Undefined if they need a recalculation.
 * @param rows those of the device's series that are its inputs, which were new and in order
 * @param latest as the commit found them
 */
export function resultsOfNewRows(
  config: Config,
  calculation: Calculation,
  { series: rows, ...id }: DeviceReadings,
  latest: ReadonlyMap<string, Latest>,
): Series | undefined {
  const { times } = rows[0]!;
  if (hasDeletions(rows) || !rows.every((each) => isSameTimes(each.times, times))) return undefined;
  const inputs: number[][] = [];
  for (const { metric } of calculation.inputs) {
    const kind = kindsOf(config, id)(metric);
    const own = rows.find((each) => each.metric === metric);
    const { time = -1, deletedUpTo = -1, value = DELETED } = latest.get(metric) ?? {};
    if (isLabel({ kind }) || (!own && Math.max(time, deletedUpTo) >= times[0]!)) return undefined;
    const until = value === DELETED ? -1 : time + holdOf(kind, calculation.hold);
    inputs.push(own?.values ?? times.map((each) => (each <= until ? value : Number.NaN)));
  }
  return resultsOf(calculation, calculation.sentAt(config, id), rows[0]!, inputs);
}
