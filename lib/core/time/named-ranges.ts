// Ranges such as `last-shift`, which depend on the present time and on a site's calendar.

import type { LabelledSpan, Periods } from './periods.ts';

/** Each is the period of its unit that holds the present, or the period before that. */
export const NAMED_RANGES = {
  'this-shift': { unit: 'shift', isPast: false },
  'last-shift': { unit: 'shift', isPast: true },
  today: { unit: 'day', isPast: false },
  yesterday: { unit: 'day', isPast: true },
  'this-week': { unit: 'week', isPast: false },
  'last-week': { unit: 'week', isPast: true },
  'this-month': { unit: 'month', isPast: false },
  'last-month': { unit: 'month', isPast: true },
  'this-year': { unit: 'year', isPast: false },
  'last-year': { unit: 'year', isPast: true },
} as const;
export type RangeName = keyof typeof NAMED_RANGES;

export const RANGE_NAMES = Object.keys(NAMED_RANGES) as RangeName[];

/** @param periods those of the range's unit */
export function spanOfName(name: RangeName, periods: Periods, now: number): LabelledSpan {
  const present = periods.at(now);
  return NAMED_RANGES[name].isPast ? periods.at(present.from - 1) : present;
}
