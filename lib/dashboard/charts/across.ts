// Places elements along a time axis.
import type { Span } from '../../core/time/time.ts';

export const percentOf = (time: number, { from, to }: Span): number =>
  Math.max(0, Math.min((100 * (time - from)) / (to - from), 100));

/** The style that puts an element over a part of the time axis. */
export function across({ from, to }: Span, span: Span): { left: string; width: string } {
  return { left: `${percentOf(from, span)}%`, width: `${percentOf(to, span) - percentOf(from, span)}%` };
}
