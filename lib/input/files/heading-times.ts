// Utilities export a row for each day, with the times of day as headings.
import { DAY, HOUR } from '../../core/time.ts';
import { keyOf, withoutRepeatNumber } from './headings.ts';
import { isClock, parseTimeOfDay } from './stamps.ts';

export interface HeadingTime {
  readonly wall: number;
  /** What else the heading says, as in `kWh 00:00-00:30`. Usually empty. */
  readonly metric: string;
}

const NUMBERED_HOUR = /^(?:h|he|hr|hour|hora|hourending)\d\d?$/;
const CLOCK_IN_TEXT = /^(?<before>\D*?)[\s_]*(?<clock>\d\d?:\d\d(?<until> ?[-–] ?\d\d?:\d\d)?)[\s_]*(?<after>\D*)$/;
/** With fewer, `Heat 09:00` and `Heat 15:00` are two daily metrics. */
const MANY = 12;

function timeIn(heading: string, isAmongMany: boolean): HeadingTime | undefined {
  if (isClock(heading)) return { wall: parseTimeOfDay(heading)!.wall, metric: '' };
  const { before, clock = '', until, after } = CLOCK_IN_TEXT.exec(heading)?.groups ?? {};
  const time = until || isAmongMany ? parseTimeOfDay(clock) : undefined;
  return time && { wall: time.wall, metric: `${before} ${after}`.trim() };
}

/** The headings that are times of day: `00:00-00:15`, `00:30`, or `H1` among a whole day's hours. */
export function timesAcross(headings: readonly string[]): Map<string, HeadingTime> {
  const hours = headings.filter((heading) => NUMBERED_HOUR.test(keyOf(heading)));
  if (hours.length >= 24) {
    return new Map(hours.map((heading) => [heading, { wall: Number(/\d+/.exec(heading)) * HOUR, metric: '' }]));
  }
  const isMany = new Set(headings.flatMap((heading) => /\d\d?:\d\d/.exec(heading)?.[0] ?? [])).size >= MANY;
  const times = headings.flatMap((heading): [string, HeadingTime][] => {
    const time = timeIn(withoutRepeatNumber(heading), isMany);
    return time ? [[heading, time]] : [];
  });
  if (new Set(times.map(([, { wall }]) => wall)).size < 2) return new Map();
  // After the evening's times, 00:00 is the end of the day.
  const isDayEnd = (at: number): boolean => times.slice(at).every(([, { wall }]) => wall === 0);
  return new Map(times.map(([heading, time], at) => [heading, isDayEnd(at) ? { ...time, wall: DAY } : time]));
}
