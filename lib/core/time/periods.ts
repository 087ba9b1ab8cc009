// The ways to cut time into periods that follow one another: by a duration, or by a site's calendar or shifts.

import { type Config, zoneOf } from '../config/config.ts';
import { type Shift, shiftsOf } from '../config/shifts.ts';
import { quote, WindrowError } from '../errors.ts';
import { ALL_TIME, DAY, floorTo, HOUR, MINUTE, SECOND, type Span } from './time.ts';
import type { Zone } from './zones.ts';

export const CALENDAR_UNITS = ['day', 'week', 'month', 'year', 'shift'] as const;

/** A number is a duration in milliseconds. */
export type Every = number | (typeof CALENDAR_UNITS)[number] | 'all';

export interface LabelledSpan extends Span {
  /** A shift's name. */
  readonly label?: string | undefined;
}

export interface Periods {
  /** About how many milliseconds each lasts. */
  readonly length: number;
  /** The period that holds a time. */
  at(time: number): LabelledSpan;
}

export const ONE_PERIOD: Periods = { length: Number.POSITIVE_INFINITY, at: () => ALL_TIME };

/** They count from 1970, as windows do. */
export function periodsOfLength(length: number): Periods {
  return {
    length,
    at(time): Span {
      const from = floorTo(time, length);
      return { from, to: from + length };
    },
  };
}

/** Numbers its periods, and says at which wall time each begins. */
interface Calendar {
  readonly length: number;
  begins(index: number): number;
  label?(index: number): string;
}

/** 1 January 1970 was a Thursday. */
export const FIRST_MONDAY = 4 * DAY;

const CALENDARS: Readonly<Record<'day' | 'week' | 'month' | 'year', Calendar>> = {
  day: { length: DAY, begins: (index) => index * DAY },
  week: { length: 7 * DAY, begins: (index) => FIRST_MONDAY + index * 7 * DAY },
  month: { length: (365.2425 * DAY) / 12, begins: (index) => Date.UTC(1970, index) },
  year: { length: 365.2425 * DAY, begins: (index) => Date.UTC(1970 + index, 0) },
};

function calendarOf(shifts: readonly Shift[]): Calendar {
  const dayOf = (index: number): number => Math.floor(index / shifts.length);
  const shiftOf = (index: number): Shift => shifts[index - dayOf(index) * shifts.length]!;
  return {
    length: DAY / shifts.length,
    begins: (index) => dayOf(index) * DAY + shiftOf(index).begins,
    label: (index) => shiftOf(index).name,
  };
}

function periodsIn(zone: Zone, { length, begins, label }: Calendar): Periods {
  const startOf = (index: number): number => zone.firstShowing(begins(index));
  let last: LabelledSpan = { from: 0, to: 0 };
  return {
    length,
    at(time): LabelledSpan {
      if (time >= last.from && time < last.to) return last;
      let index = Math.floor((time + zone.offsetAt(time)) / length);
      while (startOf(index) > time) index--;
      while (startOf(index + 1) <= time) index++;
      last = { from: startOf(index), to: startOf(index + 1), label: label?.(index) };
      return last;
    },
  };
}

export function calendarPeriods(zone: Zone, unit: keyof typeof CALENDARS): Periods {
  return periodsIn(zone, CALENDARS[unit]);
}

/** @throws WindrowError if the site has no shifts */
export function requireShifts(config: Config, site: string): Shift[] {
  const shifts = shiftsOf(config, site);
  if (shifts.length > 0) return shifts;
  throw new WindrowError(
    'invalid',
    `The site ${quote(site)} has no shifts. An admin can set them on the dashboard's Live page, or add them to the configuration, as in "shifts": {"early": "06:00", "late": "14:00", "night": "22:00"}.`,
  );
}

/** @throws WindrowError for `shift`, if the site has no shifts */
export function periodsAt(config: Config, site: string, every: Every): Periods {
  if (every === 'all') return ONE_PERIOD;
  if (typeof every === 'number') return periodsOfLength(every);
  const calendar = every === 'shift' ? calendarOf(requireShifts(config, site)) : CALENDARS[every];
  return periodsIn(zoneOf(config, site), calendar);
}

/** From an hour on they are whole hours, which roll-ups can answer. */
const ROUND_LENGTHS = [
  ...[SECOND, MINUTE].flatMap((unit) => [1, 2, 5, 10, 15, 20, 30].map((count) => count * unit)),
  ...[1, 2, 3, 4, 6, 8, 12].map((hours) => hours * HOUR),
  ...[1, 2, 3, 5, 7, 10, 14, 20, 30, 60, 90, 180, 365].map((days) => days * DAY),
];

/** The shortest round duration that cuts a span into `count` periods at most, and is at least `shortest`. */
export function roundEvery({ from, to }: Span, count: number, shortest = 0): number | 'all' {
  return (
    ROUND_LENGTHS.find((length) => length >= shortest && Math.ceil(to / length) - Math.floor(from / length) <= count) ??
    'all'
  );
}
