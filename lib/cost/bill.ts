// Adds up steady use over some months of a deployment's life.
import { addUp, MONTH, type Quantities, times } from './prices.ts';

/** What something uses, a second. */
export interface Flow {
  readonly requests: Quantities;
  /** The gigabytes that are added to each store, or taken from it if negative. */
  readonly stored: Quantities;
}

/** Months since the first reading. */
export interface Months {
  readonly from: number;
  readonly to: number;
}

export const FIRST_MONTH: Months = { from: 0, to: 1 };
export const THIRD_YEAR: Months = { from: 24, to: 36 };

/**
 * A flow's use in some months. Storage is billed by the month, so it is what the flow has stored by their middle.
 * @param start the month in which the flow begins, which may be infinite
 */
export function usedIn({ from, to }: Months, { requests, stored }: Flow, start = 0): Quantities {
  if (to <= start) return {};
  const first = Math.max(from, start);
  const meanAge = (first + to) / 2 - start;
  return times((to - first) * MONTH, addUp(requests, times(meanAge, stored)));
}
