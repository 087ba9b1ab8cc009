// Runs a rule over stored readings.

import type { Limit, Silence, Subject } from '../core/alert-rules.ts';
import { kindsOf } from '../core/kinds.ts';
import type { TimedValue } from '../core/series.ts';
import type { Span } from '../core/time.ts';
import { firstStartHolding } from '../core/windows.ts';
import type { State } from '../state/index.ts';
import { RunningAverage } from './running-average.ts';
import { type Found, isWorse, LimitScan, type Scan, SilenceScan } from './scans.ts';

/** Feeds a span's values to `add` in time order. After each stretch, it yields the time that it has reached. */
type Feed = (span: Span, add: Scan['add']) => AsyncGenerator<number>;

/** One damaged pane must not stop the aggregator for every device. */
const TOLERANT = { skipDamaged: true };

function valuesOf(state: State, subject: Subject): Feed {
  return async function* (span, add) {
    for await (const { items, until } of state.readings(subject, span, { ...TOLERANT, metric: subject.metric })) {
      for (const { times, values } of items) for (const [index, time] of times.entries()) add(time, values[index]!);
      yield until;
    }
  };
}

function averagesOf(state: State, subject: Subject): Feed {
  const { config, paneLength } = state;
  const spec = config.windows[0]!;
  return async function* ({ from, to }, add) {
    const first = firstStartHolding(from, spec);
    const before = (await state.readingsBefore(subject, [subject.metric], first)).get(subject.metric);
    const average = new RunningAverage(spec, paneLength, kindsOf(config, subject)(subject.metric), before);
    yield* valuesOf(state, subject)({ from: first, to }, (time, value) => {
      const mean = average.after(time, value);
      if (time >= from) add(time, mean);
    });
  };
}

function deviceTimesOf(state: State, subject: Subject): Feed {
  return async function* (span, add) {
    for await (const { items, until } of state.readings(subject, span, TOLERANT)) {
      for (const time of Float64Array.from(items.flatMap(({ times }) => times)).sort()) add(time, 0);
      yield until;
    }
  };
}

function feedOf(state: State, condition: Limit | Silence, subject: Subject): Feed {
  if (subject.metric === '') return deviceTimesOf(state, subject);
  return ('of' in condition && condition.of === 'average' ? averagesOf : valuesOf)(state, subject);
}

export interface Search extends Span {
  /** Of a limit: the spell that began before `from`, and had not ended. */
  readonly open?: Found | undefined;
  /** A silence that has not ended counts if it had begun by this time. */
  readonly asOf: number;
  /** The search stops early rather than find more spells than this, or go on after this time of the clock. */
  readonly most: number;
  readonly deadline?: number;
}

export interface Findings {
  /** In time order. */
  readonly found: Found[];
  /** Where a search that stopped early is to go on. A spell without an end was still open there. */
  readonly resumeAt?: number;
}

/** The spells that reach into a span. */
export async function findSpells(
  state: State,
  condition: Limit | Silence,
  subject: Subject,
  { from, to, open, asOf, most, deadline = Number.POSITIVE_INFINITY }: Search,
): Promise<Findings> {
  const timeBefore = (time: number) => state.timeBefore(subject, subject.metric || undefined, time);
  let first = from;
  let scan: LimitScan | SilenceScan;
  if ('silent' in condition) scan = new SilenceScan(condition, await timeBefore(from));
  else {
    scan = new LimitScan(condition, from, open);
    // A run has lasted long enough if it reaches back to the last reading before this period.
    if (condition.lasting > 0 && !open)
      first = (await timeBefore(from - condition.lasting)) ?? from - condition.lasting;
  }
  const { found } = scan;
  for await (const until of feedOf(state, condition, subject)({ from: first, to }, scan.add.bind(scan))) {
    if (found.length > most) return { found: found.slice(0, most), resumeAt: found[most]!.start };
    if (until > from && until < to && state.host.now() > deadline) return { found, resumeAt: until };
  }
  if (scan instanceof SilenceScan) scan.finish(asOf);
  return { found };
}

export async function findPeak(
  state: State,
  limit: Limit,
  subject: Subject,
  span: Span,
): Promise<TimedValue | undefined> {
  let peak: TimedValue | undefined;
  const add = (time: number, value: number): void => {
    if (isWorse(limit, value, peak)) peak = { time, value };
  };
  for await (const _until of feedOf(state, limit, subject)(span, add));
  return peak;
}
