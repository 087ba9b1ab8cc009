// What the table under a trend lists, as the address says it.

import type { Parameters } from '../../client/transport.ts';
import { DAY, parseDuration, type Span } from '../../core/time/time.ts';
import type { Place } from '../common/place.ts';

export const READINGS = 'readings';
/** Runs and lots, whose expression is the address's `per`. */
export const PER = 'per';

export const PERIODS = [
  ['1h', 'Hour'],
  ['shift', 'Shift'],
  ['day', 'Day'],
  ['week', 'Week'],
  ['month', 'Month'],
] as const;

/** Unless the address chooses, the table lists the readings if it can, and else periods that suit the range. */
export function tableChoiceOf(place: Place, { from, to }: Span, canList: boolean): string {
  if (place.per !== undefined) return PER;
  // The readings are listed whole, so they do not go with a condition.
  const isFiltered = place.while !== undefined;
  if (place.by !== undefined && !(place.by === READINGS && isFiltered)) return place.by;
  // Compare's addresses name a size of windows.
  if (parseDuration(place.size ?? '') !== undefined) return place.size!;
  if (canList && !isFiltered) return READINGS;
  return to - from <= 2 * DAY ? '1h' : to - from <= 100 * DAY ? 'day' : 'month';
}

/** As in `By shift, while fan == 1`. */
export function titleOf({ every, per, while: condition }: Parameters): string {
  const period = PERIODS.find(([value]) => value === every)?.[1].toLowerCase() ?? every;
  const isWhole = per === undefined && (every ?? 'all') === 'all';
  return `${isWhole ? 'Figures' : `By ${per ?? period}`}${condition ? `, while ${condition}` : ''}`;
}
