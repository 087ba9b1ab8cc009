// Turns one series' windows and readings into what the charts and cards show.

import { type DeviceId, deviceKey } from '../../core/readings/names.ts';
import { firstStartHolding, type WindowSpec } from '../../core/summaries/windows.ts';
import type { Span } from '../../core/time/time.ts';
import type { WindowSummary } from '../../core/wire/rows.ts';

export interface SeriesId extends DeviceId {
  readonly metric: string;
}

/** The devices of some series or devices, each once. */
export function distinctDevices(ids: readonly DeviceId[]): DeviceId[] {
  return [...new Map(ids.map(({ site, device }) => [deviceKey({ site, device }), { site, device }])).values()];
}

/** One reading of a series. */
export interface TimedValue {
  readonly time: number;
  readonly value: number;
}

export interface Window extends Pick<WindowSummary, 'count' | 'mean' | 'min' | 'max' | 'stddev' | 'increase'> {
  readonly start: number;
  readonly end: number;
}

/** A window that came over the socket. `receivedAt` is from `performance.now()`. */
export interface PushedWindow extends Window {
  readonly receivedAt: number;
}

/** A request for the windows that start within a span. `askedAt` is from `performance.now()`. */
export interface WindowRequest extends Span {
  readonly askedAt: number;
}

/** Columns for a chart. A null value breaks the line. */
export interface Trace {
  readonly times: number[];
  readonly values: (number | null)[];
  readonly band?: { readonly low: (number | null)[]; readonly high: (number | null)[] };
  /** What each value was estimated to be. The band is then the estimate's range. */
  readonly estimates?: (number | null)[];
  /** Of bars and levels: the time that each value covers. */
  readonly periods?: readonly Span[];
}

export function windowOf({ start, end, count, mean, min, max, stddev, increase }: WindowSummary): Window {
  return { start: Date.parse(start), end: Date.parse(end), count, mean, min, max, stddev, increase };
}

/**
 * Merges windows loaded over HTTP with those pushed over the socket, in time order. Loaded windows have no revision to
 * compare. So a pushed window counts only if it came after the request, or lies outside it. One that came before and
 * was not loaded has been emptied by deletions.
 */
export function mergeWindows(
  loaded: readonly Window[],
  { askedAt, from, to }: WindowRequest,
  pushed: readonly PushedWindow[],
): Window[] {
  const byStart = new Map(loaded.map((window) => [window.start, window]));
  for (const window of pushed) {
    if (window.receivedAt > askedAt || window.start < from || window.start >= to) byStart.set(window.start, window);
  }
  return [...byStart.values()].sort((a, b) => a.start - b.start);
}

/**
 * The line of running averages. Each window is drawn at its end, and the running window at `until` if that is sooner.
 * Windows that start after the running one are left out, since they hold only its last few readings.
 */
export function runningTrace(windows: readonly Window[], spec: WindowSpec, latest: TimedValue, until: number): Trace {
  const running = firstStartHolding(latest.time, spec);
  const points = windows
    .filter(({ start }) => start <= running && start < until)
    .flatMap((window, index) => {
      const previous = windows[index - 1];
      const point = { time: Math.min(window.end, Math.max(until, latest.time + 1)), window };
      return previous && window.start - previous.start > spec.every
        ? [{ time: previous.end + 1, window: undefined }, point]
        : [point];
    });
  const column = (name: 'mean' | 'min' | 'max'): (number | null)[] =>
    points.map(({ window }) => window?.[name] ?? null);
  return {
    times: points.map(({ time }) => time),
    values: column('mean'),
    band: { low: column('min'), high: column('max') },
  };
}

/** Breaks the line where readings are much further apart than is usual for them. */
export function readingTrace(readings: readonly TimedValue[]): Trace {
  const gaps = Float64Array.from(readings.slice(1), ({ time }, index) => time - readings[index]!.time).sort();
  const longest = 5 * (gaps[gaps.length >> 1] ?? 0);
  const trace: Trace = { times: [], values: [] };
  for (const { time, value } of readings) {
    if (time - (trace.times.at(-1) ?? time) > longest) {
      trace.times.push(time - 1);
      trace.values.push(null);
    }
    trace.times.push(time);
    trace.values.push(value);
  }
  return trace;
}

/** Whether two numbers differ by more than rounding. Means of equal readings can differ in their last bits. */
export function differ(a: number, b: number): boolean {
  return Math.abs(a - b) > 1e-12 * Math.abs(a);
}

/** What tells a device from the others that are shown: its name, with its site if another has that name too. */
export function deviceAmong({ site, device }: DeviceId, all: readonly DeviceId[]): string {
  return all.some((other) => other.device === device && other.site !== site) ? `${device} at ${site}` : device;
}
