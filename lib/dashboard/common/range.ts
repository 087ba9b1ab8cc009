import { isAhead } from '../../core/readings/stale.ts';
import {
  ceilTo,
  DAY,
  END_OF_TIME,
  floorTo,
  HOUR,
  MINUTE,
  parseDuration,
  parseIsoTime,
  SECOND,
  type Span,
} from '../../core/time/time.ts';
import type { Zone } from '../../core/time/zones.ts';

/** A range as the URL holds it: a length such as `24h` that ends at the present, or two instants. */
export interface RangeChoice {
  readonly last?: string | undefined;
  readonly from?: string | undefined;
  readonly to?: string | undefined;
}

export interface Range extends Span {
  /** The chosen length, such as `24h`. Absent if a start and an end were chosen instead. */
  readonly last?: string;
  /** Whether it ends at the present, and so moves. */
  readonly moving: boolean;
}

/** A time without an offset is read in the zone, as the API and the CLI read it. */
export function fixedSpan({ from = '', to = '' }: RangeChoice, zone: Zone): Span | undefined {
  const instant = (text: string): number => {
    // An address reads an offset's unescaped plus as a space.
    const time = parseIsoTime(text) ?? parseIsoTime(text.replace(/ (?=\d\d(:?\d\d)?$)/, '+'));
    return time ? zone.instantOf(time) : Number.NaN;
  };
  const span = { from: instant(from), to: instant(to) };
  return span.from >= -DAY && span.from < span.to && span.to < END_OF_TIME - DAY ? span : undefined;
}

/**
 * A length such as `24h` ends at the present. If the newest reading is too old for that to show anything, it ends at
 * that reading instead. A reading that is ahead never moves it.
 */
export function resolveRange(choice: RangeChoice, usual: string, newest: number, now: number, zone: Zone): Range {
  const fixed = fixedSpan(choice, zone);
  if (fixed) return { ...fixed, moving: false };
  const chosen = parseDuration(choice.last ?? '');
  const last = chosen && chosen < now ? choice.last! : usual;
  const length = parseDuration(last)!;
  // The range moves in steps of about a pixel, so that charts are redrawn only when they would look different.
  const step = Math.max(SECOND, Math.min(length / 720, MINUTE));
  const present = ceilTo(isAhead(newest, now) ? now : Math.max(now, newest + 1), step);
  const moving = newest >= present - length;
  const to = moving ? present : ceilTo(newest + 1, Math.min(length / 12, HOUR));
  return { from: to - length, to, last, moving };
}

/** What selects a range, for an answer's key. It stays the same while a range such as `24h` moves. */
export function choiceOf({ last, from, to }: Range): string | Span {
  return last ?? { from, to };
}

/** The span of the same length just before or after this one. Whole days stay whole days when the clocks change. */
export function shifted({ from, to }: Span, direction: -1 | 1, zone: Zone): Span {
  if (zone.startOfDay(from) !== from || zone.startOfDay(to) !== to) {
    return { from: from + direction * (to - from), to: to + direction * (to - from) };
  }
  const move = (time: number): number =>
    zone.startOfDay(time + direction * Math.round((to - from) / DAY) * DAY + DAY / 2);
  return { from: move(from), to: move(to) };
}

/** A span that was dragged over, widened to whole minutes, or to whole seconds if it is short. */
export function roundedSpan({ from, to }: Span): Span {
  const step = to - from > 10 * MINUTE ? MINUTE : SECOND;
  return { from: floorTo(from, step), to: ceilTo(to, step) };
}

const TICK_STEPS = '1s 5s 15s 30s 1m 2m 5m 10m 15m 30m 1h 2h 3h 6h 12h 1d 2d 4d 7d 14d 30d 90d 365d'
  .split(' ')
  .map((step) => parseDuration(step)!);

/** From a step of 30 days on, ticks fall on the first of a month. */
function* wallTicks(first: number, last: number, step: number): Generator<number> {
  const months = step < 30 * DAY ? 0 : Math.round((12 * step) / (365 * DAY));
  const wallOf = (index: number): number => (months > 0 ? Date.UTC(1970, index * months) : index * step);
  const length = months > 0 ? (months * 365.2425 * DAY) / 12 : step;
  for (let index = Math.floor(first / length) - 1; wallOf(index) <= last; index++) yield wallOf(index);
}

/** Up to `count` ticks for a time axis, at round local times in the zone. */
export function timeTicks({ from, to }: Span, count: number, zone: Zone): { ticks: number[]; step: number } {
  const least = (to - from) / Math.max(count, 1);
  const step = TICK_STEPS.find((each) => each >= least) ?? ceilTo(least, 365 * DAY);
  const offsets = [zone.offsetAt(from), zone.offsetAt(to)];
  const ticks: number[] = [];
  for (const wall of wallTicks(from + Math.min(...offsets), to + Math.max(...offsets), step)) {
    ticks.push(...zone.instantsOf(wall).filter((time) => time >= from && time <= to));
  }
  return { ticks: ticks.sort((a, b) => a - b), step };
}
