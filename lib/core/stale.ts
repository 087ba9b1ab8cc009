import { DAY, MINUTE } from './time.ts';

/**
 * The age past which a series' latest value is stale.
 * @param gap its usual time between readings, or undefined if it has too few to tell
 */
export function staleAge(gap: number | undefined): number {
  return gap === undefined ? 2 * DAY : Math.max(3 * gap, 2 * MINUTE);
}

/** Whether a time is further in the future than the small difference that is usual between two clocks. */
export function isAhead(time: number, now: number): boolean {
  return time - now >= MINUTE;
}
