import * as z from 'zod';
import { quote } from '../errors.ts';
import { NAMED_RANGES, spanOfName } from '../time/named-ranges.ts';
import { calendarPeriods } from '../time/periods.ts';
import { parseDuration, type Span } from '../time/time.ts';
import type { Zone } from '../time/zones.ts';

const NAMES = ['today', 'yesterday', 'this-month', 'last-month'] as const;

const nameOf = (range: string): (typeof NAMES)[number] | undefined => NAMES.find((name) => name === range);

function lengthOf(range: string): number | undefined {
  return range.startsWith('last ') ? parseDuration(range.slice('last '.length)) : undefined;
}

export const rangeSchema = z.string().refine((range) => (nameOf(range) ?? lengthOf(range)) !== undefined, {
  error: ({ input }) => `${quote(input)} is not ${NAMES.join(', ')} or like "last 7d"`,
});

export function spanOfRange(range: string, zone: Zone, now: number): Span {
  const name = nameOf(range);
  if (!name) return { from: now - lengthOf(range)!, to: now + 1 };
  return spanOfName(name, calendarPeriods(zone, NAMED_RANGES[name].unit), now);
}
