// An edit may write only what a send may.

import type { Swap } from '../changes/swaps.ts';
import type { Config } from '../core/config/config.ts';
import { quote, WindrowError } from '../core/errors.ts';
import { DELETED } from '../core/readings/deletions.ts';
import { cutoffsAt, expiredError } from '../core/readings/removals.ts';
import type { Value } from '../core/readings/series.ts';
import { formatTime } from '../core/time/time.ts';
import { recentResultNames } from '../formulas/stored.ts';
import { earlinessProblem, expiryProblem, resultProblem, timeProblem } from '../input/fields.ts';
import { ruleProblem } from '../input/label-text.ts';
import type { EditPorts } from './record.ts';

export function resultError(metric: string): WindrowError {
  const cause = `${quote(metric)} is the result of a formula, and follows its inputs`;
  return new WindrowError('invalid', `Nothing was changed: ${cause}. Change those, or the formula.`);
}

/** The configuration, with the names that formulas' results have taken. */
export async function intakeConfig(ports: EditPorts): Promise<Config> {
  return { ...ports.config, resultNames: await recentResultNames(ports) };
}

export function refuseResults(config: Config, swaps: readonly Swap[]): void {
  for (const swap of swaps) if (resultProblem(swap, swap.metric, config)) throw resultError(swap.metric);
}

export function closedError(config: Config, site: string): WindrowError {
  const advice = 'Nothing was changed, since an edit can reach only the readings from that day on.';
  return expiredError(site, cutoffsAt(config, site).closed, advice);
}

export function refuseClosed(config: Config, swaps: readonly Swap[]): void {
  const closed = swaps.find(({ site, times: [first] }) => first !== undefined && expiryProblem(first, config, site));
  if (closed) throw closedError(config, closed.site);
}

/** @param shift how far the readings were moved, so that an error names the time which the user knows */
export function checkWrites(config: Config, now: number, swaps: readonly Swap[], shift = 0): void {
  for (const swap of swaps) {
    swap.times.forEach((time, index) => {
      const value = swap.after[index]!;
      const untimely =
        value === DELETED
          ? expiryProblem(time, config, swap.site)
          : (timeProblem(time, now, config) ?? earlinessProblem(time, config, swap.site));
      const problem = untimely ?? (value === DELETED ? undefined : ruleProblem(value, swap, swap.metric, config));
      if (!problem) return;
      const reason = `${untimely ? 'the new time' : swap.metric} ${problem.text}`;
      throw new WindrowError(
        expiryProblem(time, config, swap.site) ? 'expired' : 'invalid',
        `Nothing was changed: for the reading at ${formatTime(time - shift)}, ${reason}.`,
      );
    });
  }
}

/** How many of the former values the configuration would reject, if they were sent again. */
export function countKeptOut(config: Config, swaps: readonly Swap[]): number {
  let count = 0;
  for (const swap of swaps) {
    const isKeptOut = (value: Value, index: number): unknown =>
      value !== DELETED &&
      (earlinessProblem(swap.times[index]!, config, swap.site) ?? ruleProblem(value, swap, swap.metric, config));
    count += swap.before.filter(isKeptOut).length;
  }
  return count;
}
