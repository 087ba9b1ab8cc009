// What a trend's cursor points at, and how the keyboard moves it.

import { ceilTo, floorTo, SECOND, type Span } from '../../core/time/time.ts';
import type { Zone } from '../../core/time/zones.ts';
import {
  formatAngle,
  formatExact,
  formatExactMoment,
  formatNumber,
  formatShare,
  formatSpan,
  formatState,
} from '../common/format.ts';
import { type Line, middleOf, type Spot, spotAt } from './lines.ts';

/** A spot counts as pointed at within this share of the chart's width. */
const REACH = 1 / 60;
/** Page Up and Page Down cross the chart in this many steps. */
const PAGE_STEPS = 10;

export interface Pointed {
  readonly time: number;
  /** The period or the reading's time, in words. */
  readonly when: string;
  /** The period of the line with the most spots. Undefined if that has none here. */
  readonly period: Span | undefined;
  /** A line's value in words. Undefined if it has none here. */
  readonly valueOn: (line: Line) => string | undefined;
}

const densestOf = (lines: readonly Line[]): readonly Spot[] =>
  lines.reduce<readonly Spot[]>((most, { spots }) => (spots.length > most.length ? spots : most), []);

function describeSpot({ shape, series: { unit } }: Line, { from, to, value, min, max }: Spot): string {
  if (shape === 'state') return min === max ? formatState(value) : formatShare(value);
  if (shape === 'angle') return `${formatAngle(value)}°`;
  const number = from === to ? formatExact(value) : formatNumber(value);
  const extremes = min < max && `(${formatNumber(min)} to ${formatNumber(max)})`;
  return [shape === 'bars' && value >= 0 ? `+${number}` : number, unit, extremes].filter(Boolean).join(' ');
}

/** The cursor snaps to the line with the most spots. */
export function pointAt(lines: readonly Line[], wanted: number, span: Span, zone: Zone): Pointed {
  const reach = (span.to - span.from) * REACH;
  const period = spotAt(densestOf(lines), wanted, reach);
  const time = period ? middleOf(period) : floorTo(wanted, SECOND);
  return {
    time,
    period,
    when: period && period.from < period.to ? formatSpan(period.from, period.to, zone) : formatExactMoment(time, zone),
    valueOn(line) {
      const spot = spotAt(line.spots, time, line.series.kind?.hold ? 0 : reach);
      return spot && describeSpot(line, spot);
    },
  };
}

/** Where a key moves the cursor, which starts at the last spot. Undefined for any other key. */
export function timeAfterKey(
  key: string,
  lines: readonly Line[],
  time: number | undefined,
  span: Span,
): number | undefined {
  const times = densestOf(lines).map(middleOf);
  const from = time ?? span.to;
  const page = (span.to - span.from) / PAGE_STEPS;
  const moves: Record<string, () => number | undefined> = {
    ArrowLeft: () => times.findLast((each) => each < from) ?? times[0],
    ArrowRight: () => times.find((each) => each > from) ?? times.at(-1),
    PageDown: () => times.findLast((each) => each <= from - page) ?? times[0],
    PageUp: () => times.find((each) => each >= from + page) ?? times.at(-1),
    Home: () => times[0],
    End: () => times.at(-1),
  };
  return Object.hasOwn(moves, key) ? moves[key]!() : undefined;
}

/** The range after `+` or `-`, in which `time` keeps its place. Undefined for any other key. */
export function spanAfterKey(key: string, span: Span, time: number = middleOf(span)): Span | undefined {
  const factor = key === '+' || key === '=' ? 1 / 4 : key === '-' ? 4 : undefined;
  if (factor === undefined) return undefined;
  const [from, to] = [time - (time - span.from) * factor, time + (span.to - time) * factor];
  return { from: Math.max(floorTo(from, SECOND), 0), to: ceilTo(to + 1, SECOND) };
}
