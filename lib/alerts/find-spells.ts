// Runs a rule over stored readings.

import type { Limit, Silence, Subject } from '../core/alert-rules.ts';
import { kindsOf } from '../core/kinds.ts';
import type { ObjectStore } from '../core/ports.ts';
import type { TimedValue } from '../core/series.ts';
import type { Span } from '../core/time.ts';
import { firstStartHolding } from '../core/windows.ts';
import { ESTIMATE_EVERY, estimatesOverTime } from '../estimates/index.ts';
import { isDamage, type State } from '../state/index.ts';
import { RunningAverage } from './running-average.ts';
import { type Found, isWorse, LimitScan, type Scan, SilenceScan } from './scans.ts';

export interface Sources {
  readonly state: State;
  /** Only estimates need it. */
  readonly lake?: ObjectStore | undefined;
}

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
    const before = await state.readingsBefore(subject, [subject.metric], first).then(
      (readings) => readings.get(subject.metric),
      (error: unknown) => (isDamage(error) ? undefined : Promise.reject(error)),
    );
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

function estimatesOf({ state, lake }: Sources, subject: Subject): Feed {
  return async function* (span, add) {
    for await (const { estimates, until } of estimatesOverTime({ state, lake: lake! }, subject, span)) {
      for (const { time, value } of estimates) add(time, value);
      yield until;
    }
  };
}

function feedOf(sources: Sources, condition: Limit | Silence, subject: Subject): Feed {
  if (subject.metric === '') return deviceTimesOf(sources.state, subject);
  const of = 'of' in condition ? condition.of : 'value';
  return of === 'estimate'
    ? estimatesOf(sources, subject)
    : (of === 'average' ? averagesOf : valuesOf)(sources.state, subject);
}

/** A time from which a feed shows whether a run had lasted long enough by `from`: that of its last value before then. */
async function lookBack(state: State, { of, lasting }: Limit, subject: Subject, from: number): Promise<number> {
  const time = from - lasting;
  if (of !== 'estimate') return (await state.timeBefore(subject, subject.metric, time)) ?? time;
  // An estimate follows a reading of any metric, at the next of its regular times.
  return (await state.timeBefore(subject, undefined, time - ESTIMATE_EVERY)) ?? time - ESTIMATE_EVERY;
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
  sources: Sources,
  condition: Limit | Silence,
  subject: Subject,
  { from, to, open, asOf, most, deadline = Number.POSITIVE_INFINITY }: Search,
): Promise<Findings> {
  const { state } = sources;
  let first = from;
  let scan: LimitScan | SilenceScan;
  if ('silent' in condition)
    scan = new SilenceScan(condition, await state.timeBefore(subject, subject.metric || undefined, from));
  else {
    scan = new LimitScan(condition, from, open);
    if (condition.lasting > 0 && !open) first = await lookBack(state, condition, subject, from);
  }
  const { found } = scan;
  for await (const until of feedOf(sources, condition, subject)({ from: first, to }, scan.add.bind(scan))) {
    if (found.length > most) return { found: found.slice(0, most), resumeAt: found[most]!.start };
    if (until > from && until < to && state.host.now() > deadline) return { found, resumeAt: until };
  }
  if (scan instanceof SilenceScan) scan.finish(asOf);
  return { found };
}

export async function findPeak(
  sources: Sources,
  limit: Limit,
  subject: Subject,
  span: Span,
): Promise<TimedValue | undefined> {
  let peak: TimedValue | undefined;
  const add = (time: number, value: number): void => {
    if (isWorse(limit, value, peak)) peak = { time, value };
  };
  for await (const _until of feedOf(sources, limit, subject)(span, add));
  return peak;
}
