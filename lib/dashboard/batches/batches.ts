import { groupBy, sum } from '../../core/collections.ts';
import { normalAngle, resultant, unitVector } from '../../core/summaries/angles.ts';
import type { Kind } from '../../core/summaries/kinds.ts';
import type { Span } from '../../core/time/time.ts';
import type { Zone } from '../../core/time/zones.ts';
import type { BatchSummary } from '../../core/wire/rows.ts';
import type { BatchTiming } from '../answers/account.ts';
import { byName } from '../common/format.ts';
import { angleTrace, barTrace } from '../common/kind-traces.ts';
import { evidenceOfPeriods } from '../common/on-off.ts';
import { differ, readingTrace, type TimedValue, type Trace } from '../common/series.ts';

interface Setting extends BatchTiming {
  readonly zone: Zone;
  readonly kindOf: (metric: string) => Kind | undefined;
}

/** A lab sample, and what each sensor did before it. */
export interface Batch extends TimedValue {
  /** The time of its first reading, if it has one. */
  readonly start: number | undefined;
  /** The time that it covers. The sample before the first batch is not known, so that one begins at its `start`. */
  readonly period: Span;
  /** By sensor, a counter's increase and any other's mean. */
  readonly figures: Map<string, number>;
  /** The steps that had a value, but no reading. */
  readonly held: Set<string>;
}

/** One batch's figure for a sensor, with the value and time of the lab sample that closes the batch. */
export interface Pair {
  readonly time: number;
  readonly mean: number;
  readonly sample: number;
}

export interface Relation {
  readonly metric: string;
  readonly pairs: readonly Pair[];
  readonly fit: Fit | undefined;
}

/** Pearson's correlation, and the least-squares line through `centre`. */
export interface Fit {
  readonly r: number;
  /** If the correlation rests on one batch, what it is without that one. */
  readonly rWithoutOne?: number | undefined;
  readonly slope: number;
  readonly centre: { readonly mean: number; readonly sample: number };
}

/** @param rows of one device and sample metric, in order of sample time */
function batchesOf(rows: readonly BatchSummary[], { zone, carryOver, lag }: Setting): Batch[] {
  return [...groupBy(rows, ({ sample_time }) => Date.parse(sample_time))].map(([time, own], index, all) => {
    const start = own.some(({ count }) => count > 0) ? Date.parse(own[0]!.start) : undefined;
    const previous = all[index - 1]?.[0];
    const to = time - lag;
    const from = previous === undefined ? (start ?? to) : Math.max(previous, zone.startOfDay(time) - carryOver) - lag;
    const sensors = own.filter(({ mean }) => mean !== null);
    return {
      time,
      value: own[0]!.sample_value,
      start,
      period: { from, to },
      figures: new Map(sensors.map(({ metric, mean, increase }) => [metric, increase ?? mean!])),
      held: new Set(sensors.filter(({ count }) => count === 0).map(({ metric }) => metric)),
    };
  });
}

/**
 * Moves directions by whole turns to within 180° of their common direction, so that 359° and 1° lie side by side.
 * If they lie all around the circle, a correlation of the results means little.
 */
function unwrapped(pairs: readonly Pair[]): Pair[] {
  const [sin, cos] = [0, 1].map((axis) => sum(pairs.map(({ mean }) => unitVector(mean)[axis]!)));
  const least = resultant(sin!, cos!, pairs.length, 180).mean - 180;
  return pairs.map((pair) => ({ ...pair, mean: least + normalAngle(pair.mean - least) }));
}

/** A correlation of at least `from` rests on one batch if, without it, it falls by `fall` and by `share` of itself. */
const FRAGILE = { from: 0.2, fall: 0.1, share: 0.25 };

/** Undefined for fewer than three pairs, which a line always fits, or if the means or the samples are all equal. */
export function fitOf(pairs: readonly Pair[]): Fit | undefined {
  const varies = (side: 'mean' | 'sample'): boolean => pairs.some((pair) => differ(pair[side], pairs[0]![side]));
  if (pairs.length < 3 || !varies('mean') || !varies('sample')) return undefined;
  const average = (side: 'mean' | 'sample'): number => sum(pairs.map((pair) => pair[side])) / pairs.length;
  const centre = { mean: average('mean'), sample: average('sample') };
  const moment = (a: 'mean' | 'sample', b: 'mean' | 'sample'): number =>
    sum(pairs.map((pair) => (pair[a] - centre[a]) * (pair[b] - centre[b])));
  const xx = moment('mean', 'mean');
  const xy = moment('mean', 'sample');
  const yy = moment('sample', 'sample');
  const r = xy / Math.sqrt(xx) / Math.sqrt(yy);
  if (!Number.isFinite(r)) return undefined;

  const share = pairs.length / (pairs.length - 1);
  const without = pairs.map((pair) => {
    const x = pair.mean - centre.mean;
    const y = pair.sample - centre.sample;
    const [xs, ys] = [xx - share * x * x, yy - share * y * y];
    // If all the others are equal, they have no correlation, and what is left of their spread is rounding.
    return xs > 1e-9 * xx && ys > 1e-9 * yy ? (xy - share * x * y) / Math.sqrt(xs) / Math.sqrt(ys) : 0;
  });
  const weakest = without.reduce((a, b) => (a * r < b * r ? a : b));
  const fall = Math.sign(r) * (r - weakest);
  const restsOnOne = Math.abs(r) >= FRAGILE.from && fall >= Math.max(FRAGILE.fall, FRAGILE.share * Math.abs(r));
  return { r, rWithoutOne: restsOnOne ? weakest : undefined, slope: xy / xx, centre };
}

/** What the Batches page draws. `complete` is false if there were too many rows to load. */
export interface Study {
  readonly batches: readonly Batch[];
  readonly trace: Trace;
  readonly sensors: readonly (Relation & {
    readonly trace: Trace;
    readonly onOff: boolean;
    readonly increases: boolean;
  })[];
  readonly complete: boolean;
}

/** Sensors come in order of their correlation with the lab samples, strongest first. */
export function studyOf(rows: readonly BatchSummary[], complete: boolean, setting: Setting): Study {
  const batches = batchesOf(rows, setting);
  const bySensor = groupBy(
    rows.filter(({ mean }) => mean !== null),
    ({ metric }) => metric,
  );
  const sensors = [...bySensor].map(([metric, own]) => {
    const kind = setting.kindOf(metric)?.name;
    const listing = batches.filter(({ figures }) => figures.has(metric));
    const plain = listing.map(({ time, value, figures }) => ({ time, mean: figures.get(metric)!, sample: value }));
    const pairs = kind === 'angle' ? unwrapped(plain) : plain;
    const bars = listing.map(({ period, figures }) => ({ ...period, value: figures.get(metric)! }));
    const line = readingTrace(bars.map(({ to, value }) => ({ time: to, value })));
    // Rows of a daily job that ran before the kind was set have no increase.
    const increases = own.every(({ increase }) => increase !== undefined);
    const statistics = own.map(({ mean, min, max, ...row }) => ({ ...row, mean: mean!, min: min!, max: max! }));
    return {
      metric,
      pairs,
      fit: fitOf(pairs),
      increases,
      onOff: kind === undefined && evidenceOfPeriods(statistics) === 'onOff',
      trace: increases || kind === 'step' ? barTrace(bars) : kind === 'angle' ? angleTrace(line) : line,
    };
  });
  const strength = ({ fit }: Relation): number => (fit ? Math.abs(fit.r) : -1);
  sensors.sort((a, b) => strength(b) - strength(a) || byName(a.metric, b.metric));
  return { batches, trace: readingTrace(batches), sensors, complete };
}
