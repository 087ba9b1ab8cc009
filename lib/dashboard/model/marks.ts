// What a chart shows of a series' rules and alerts.
import type { Span } from '../../core/time.ts';
import { counted, formatExact } from './format.ts';

export interface Limit {
  readonly rule: string;
  readonly side: 'above' | 'below';
  readonly value: number;
}

export interface Marks {
  readonly limits: readonly Limit[];
  /** The periods of alerts. An open one has no end. */
  readonly alerts: readonly Span[];
}

export const NO_MARKS: Marks = { limits: [], alerts: [] };

/** Stretches a value axis to its limits, unless one is so far away that the values would become a flat line. */
export function withLimits(min: number, max: number, limits: readonly Limit[]): [number, number] {
  const reach = min === max ? Number.POSITIVE_INFINITY : 3 * (max - min);
  const near = limits.map(({ value }) => value).filter((value) => value >= min - reach && value <= max + reach);
  return [Math.min(min, ...near), Math.max(max, ...near)];
}

/** The marks in words, for a screen reader. */
export function describeMarks({ limits, alerts }: Marks, span: Span): string | undefined {
  const shaded = alerts.filter(({ from, to }) => from < span.to && to >= span.from).length;
  const parts = limits.map(({ rule, side, value }) => `${rule}: ${side} ${formatExact(value)}`);
  return [...parts, ...(shaded > 0 ? [counted(shaded, 'alert')] : [])].join('. ') || undefined;
}
