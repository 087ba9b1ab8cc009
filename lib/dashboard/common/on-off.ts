// Judges whether a series without a Haystack point is an on/off state.
import { sum } from '../../core/collections.ts';
import type { Window } from './series.ts';

/** A few readings of 0 and 1 could as well be a temperature near freezing. */
const ENOUGH_READINGS = 20;

type Statistics = Pick<Window, 'count' | 'mean' | 'min' | 'max' | 'stddev'>;

/** `unclear` is 0 and 1 only, but too few, or only one of them, as from an idle flow meter. */
export type Evidence = 'onOff' | 'graded' | 'unclear';

export function isBit(value: number): boolean {
  return value === 0 || value === 1;
}

/** Whether every value is 0 or 1. Among values from 0 to 1, only those have a variance of mean × (1 − mean). */
export function holdsOnlyBits({ count, mean, min, max, stddev }: Statistics): boolean {
  const variance = ((stddev ?? 0) ** 2 * (count - 1)) / count;
  return isBit(min) && isBit(max) && Math.abs(variance - mean * (1 - mean)) < 1e-9;
}

/**
 * @param periods a gauge's windows or batches
 * @param overlap how many of them hold each reading
 */
export function evidenceOfPeriods(periods: readonly Statistics[], overlap = 1): Evidence {
  if (!periods.every(holdsOnlyBits)) return 'graded';
  return evidenceOfExtremes(periods, overlap);
}

/** For a step's periods, which have no standard deviation to go by. */
export function evidenceOfExtremes(periods: readonly Statistics[], overlap = 1): Evidence {
  if (!periods.every(({ min, max }) => isBit(min) && isBit(max))) return 'graded';
  const hasBoth = periods.some(({ min }) => min === 0) && periods.some(({ max }) => max === 1);
  return hasBoth && sum(periods.map(({ count }) => count)) >= ENOUGH_READINGS * overlap ? 'onOff' : 'unclear';
}
