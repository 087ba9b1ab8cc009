// How counters and angles are drawn.

import { normalAngle } from '../../core/summaries/angles.ts';
import type { Span } from '../../core/time/time.ts';
import type { Trace } from './series.ts';

/** A value that belongs to a whole period. */
interface Bar extends Span {
  readonly value: number;
}

/** Breaks the line where the shorter way between two directions passes north. Extremes mean nothing on a circle. */
export function angleTrace({ times, values }: Trace): Trace {
  const trace: Trace = { times: [], values: [] };
  for (const [index, time] of times.entries()) {
    const value = values[index] == null ? null : normalAngle(values[index]);
    const before = trace.values.at(-1);
    if (value !== null && before != null && Math.abs(value - before) > 180) {
      trace.times.push(time - 0.5);
      trace.values.push(null);
    }
    trace.times.push(time);
    trace.values.push(value);
  }
  return trace;
}

export function barTrace(bars: readonly Bar[]): Trace {
  return { times: bars.map(({ from, to }) => (from + to) / 2), values: bars.map(({ value }) => value), periods: bars };
}
