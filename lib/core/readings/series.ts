import { chunk, entry } from '../collections.ts';
import { floorTo, type Span } from '../time/time.ts';
import { compareTexts } from './labels.ts';
import { compareOrders, type Order, supersedes } from './order.ts';

/** One metric's readings, in columns. It is in time order with each time once, except while it is being collected. */
export interface Series {
  readonly metric: string;
  readonly times: number[];
  readonly values: number[];
  readonly orders: Order[];
  /** The text of each reading that is a label, whose value is then DELETED. It may end early, or be absent. */
  texts?: (string | undefined)[];
}

/** What was sent for a reading: a number, the text of a label, or DELETED. */
export type Value = number | string;

/** One reading of a known series. */
export interface TimedValue {
  readonly time: number;
  readonly value: number;
}

/** The later of two readings, of which either may be missing. */
export function laterOf(a: TimedValue | undefined, b: TimedValue | undefined): TimedValue | undefined {
  return a && (!b || a.time >= b.time) ? a : b;
}

/** A series' last reading before a time. The series must hold no tombstones. */
export function readingBefore(series: Series, time: number): TimedValue | undefined {
  const index = indexAt(series, time) - 1;
  return index < 0 ? undefined : { time: series.times[index]!, value: series.values[index]! };
}

export function emptySeries(metric: string): Series {
  return { metric, times: [], values: [], orders: [] };
}

/** Makes the last reading of a series that is being collected a label. */
export function setLastText(series: Series, text: string): void {
  series.texts ??= [];
  while (series.texts.length < series.times.length - 1) series.texts.push(undefined);
  series.texts.push(text);
}

/** The texts of a series' labels, with an entry for each of its readings. */
export function textsOf({ values, texts }: Pick<Series, 'values' | 'texts'>): (string | undefined)[] {
  return values.map((_, index) => texts?.[index]);
}

export function copyReading(from: Series, index: number, to: Series): void {
  to.times.push(from.times[index]!);
  to.values.push(from.values[index]!);
  to.orders.push(from.orders[index]!);
  const text = from.texts?.[index];
  if (text !== undefined) setLastText(to, text);
}

function haveSameValue(a: Series, inA: number, b: Series, inB: number): boolean {
  return a.values[inA] === b.values[inB] && a.texts?.[inA] === b.texts?.[inB];
}

/** `supersedes`, for versions that may be labels. If orders tie, a label beats a number, and the greater text wins. */
function beats(a: Series, inA: number, b: Series, inB: number): boolean {
  const order = a.orders[inA]!;
  const other = b.orders[inB]!;
  if (a.values[inA] !== b.values[inB]) return supersedes(order, a.values[inA]!, other, b.values[inB]!);
  return (compareOrders(order, other) || compareTexts(a.texts?.[inA], b.texts?.[inB])) > 0;
}

export function countReadings(all: readonly Series[]): number {
  return all.reduce((count, series) => count + series.times.length, 0);
}

/** Whether two series have the same times and orders, as metrics that a device sends together do. */
export function sameRows(a: Series, b: Series): boolean {
  if (a.times === b.times && a.orders === b.orders) return true;
  if (a.times.length !== b.times.length) return false;
  for (let index = 0; index < a.times.length; index++) {
    if (a.times[index] !== b.times[index] || compareOrders(a.orders[index]!, b.orders[index]!) !== 0) return false;
  }
  return true;
}

/** From the first reading to just after the last. */
export function extentOf(all: readonly Series[]): Span {
  let from = Number.POSITIVE_INFINITY;
  let to = Number.NEGATIVE_INFINITY;
  for (const { times } of all) {
    from = Math.min(from, times[0]!);
    to = Math.max(to, times.at(-1)! + 1);
  }
  return { from, to };
}

/** The index of the first reading at or after `time`. */
export function indexAt({ times }: { readonly times: readonly number[] }, time: number): number {
  let low = 0;
  let high = times.length;
  while (low < high) {
    const middle = (low + high) >>> 1;
    if (times[middle]! < time) low = middle + 1;
    else high = middle;
  }
  return low;
}

export function sliceSeries(series: Series, start: number, end: number): Series {
  if (start === 0 && end === series.times.length) return series;
  const { metric, times, values, orders, texts } = series;
  const piece = {
    metric,
    times: times.slice(start, end),
    values: values.slice(start, end),
    orders: orders.slice(start, end),
  };
  return texts ? { ...piece, texts: texts.slice(start, end) } : piece;
}

/** A series with only the readings whose indexes pass a test, or an empty list if none does. */
export function filterSeries(series: Series, keeps: (index: number) => boolean): Series[] {
  let kept: Series | undefined;
  for (let index = 0; index < series.times.length; index++) {
    if (!keeps(index)) kept ??= sliceSeries(series, 0, index);
    else if (kept) copyReading(series, index, kept);
  }
  return kept?.times.length === 0 ? [] : [kept ?? series];
}

/** The readings within a span, without the series that have none there. */
export function within(all: readonly Series[], { from, to }: Span): Series[] {
  return all
    .map((series) => sliceSeries(series, indexAt(series, from), indexAt(series, to)))
    .filter((series) => series.times.length > 0);
}

/** Cuts readings at the multiples of `length`, into groups keyed by their start. */
export function cutEvery(all: readonly Series[], length: number): Map<number, Series[]> {
  const groups = new Map<number, Series[]>();
  let cuts: { group: Series[]; first: number; end: number; piece: Series }[] = [];
  all.forEach((series, index) => {
    const previous = all[index - 1];
    if (series.times === previous?.times && series.orders === previous.orders && !series.texts) {
      // Series that share their rows are cut at the same places, and their pieces share them too.
      for (const { group, first, end, piece } of cuts)
        group.push(
          cuts.length === 1
            ? series
            : {
                metric: series.metric,
                times: piece.times,
                values: series.values.slice(first, end),
                orders: piece.orders,
              },
        );
      return;
    }
    cuts = [];
    for (let first = 0; first < series.times.length; ) {
      const start = floorTo(series.times[first]!, length);
      const end = indexAt(series, start + length);
      const cut = {
        group: entry(groups, start, (): Series[] => []),
        first,
        end,
        piece: sliceSeries(series, first, end),
      };
      cut.group.push(cut.piece);
      cuts.push(cut);
      first = end;
    }
  });
  return groups;
}

/**
 * Counts of readings that had the same identity as another: duplicates change nothing, corrections change the value.
 */
export interface Repeats {
  duplicates: number;
  corrections: number;
}

export function noRepeats(): Repeats {
  return { duplicates: 0, corrections: 0 };
}

/** Adds some counts to a total, and says whether there were any. */
export function addRepeats(total: Repeats, { duplicates, corrections }: Repeats): boolean {
  total.duplicates += duplicates;
  total.corrections += corrections;
  return duplicates + corrections > 0;
}

/** How some rows are put in time order. */
interface Ranking {
  readonly of: Series;
  /** The rows' indexes. The sort is stable, so one send's versions of a reading stay together and in their order. */
  readonly ranked: readonly number[];
  /** The sorted rows, if no time comes twice. */
  readonly rows: Pick<Series, 'times' | 'orders'> | undefined;
}

function isRising(times: readonly number[]): boolean {
  for (let index = 1; index < times.length; index++) if (times[index]! <= times[index - 1]!) return false;
  return true;
}

function rank(series: Series): Ranking {
  const { times, orders } = series;
  const ranked = times.map((_, index) => index);
  ranked.sort((a, b) => times[a]! - times[b]! || compareOrders(orders[a]!, orders[b]!));
  const sorted = ranked.map((index) => times[index]!);
  const rows = isRising(sorted) ? { times: sorted, orders: ranked.map((index) => orders[index]!) } : undefined;
  return { of: series, ranked, rows };
}

/** Puts collected readings in time order, and keeps the winning version of each. Shared rows are sorted once. */
export function settleAll(all: readonly Series[], repeats: Repeats): Series[] {
  let last: Ranking | undefined;
  return all.map((series) => {
    if (isRising(series.times)) return series;
    if (!last || series.times !== last.of.times || series.orders !== last.of.orders) last = rank(series);
    const { ranked, rows } = last;
    if (!rows || series.texts) return winners(series, ranked, repeats);
    const { metric, values } = series;
    return { metric, times: rows.times, values: ranked.map((index) => values[index]!), orders: rows.orders };
  });
}

function winners(series: Series, ranked: readonly number[], repeats: Repeats): Series {
  const { times, orders } = series;
  const settled = emptySeries(series.metric);
  let winner = -1;
  ranked.forEach((index, place) => {
    const next = ranked[place + 1];
    const repeated = next !== undefined && times[next] === times[index];
    if (repeated) repeats[haveSameValue(series, next, series, index) ? 'duplicates' : 'corrections']++;
    if (repeated && orders[next] === orders[index]) return;
    if (winner < 0 || beats(series, index, series, winner)) winner = index;
    if (repeated) return;
    copyReading(series, winner, settled);
    winner = -1;
  });
  return settled;
}

/** Adds readings to stored ones. If nothing new came, it returns `stored` itself. */
function mergeSeries(stored: Series, incoming: Series, repeats: Repeats): Series {
  if (stored.times.length === 0) return incoming;
  const merged = emptySeries(stored.metric);
  let changed = false;
  let kept = 0;
  for (let index = 0; index < incoming.times.length; index++) {
    const time = incoming.times[index]!;
    while (kept < stored.times.length && stored.times[kept]! < time) copyReading(stored, kept++, merged);
    if (kept < stored.times.length && stored.times[kept] === time) {
      const wins = beats(incoming, index, stored, kept);
      repeats[wins && !haveSameValue(incoming, index, stored, kept) ? 'corrections' : 'duplicates']++;
      if (!wins) continue;
      kept++;
    }
    copyReading(incoming, index, merged);
    changed = true;
  }
  if (!changed) return stored;
  while (kept < stored.times.length) copyReading(stored, kept++, merged);
  return merged;
}

function joinColumn<Cell>(pieces: readonly Series[], columnOf: (piece: Series) => Cell[]): Cell[] {
  // Native concat is the quickest, but a call takes only so many arguments.
  return chunk(pieces.map(columnOf), 10_000).reduce((joined: Cell[], some) => joined.concat(...some), []);
}

/** Joins each metric's pieces end to end. Metrics whose pieces share their rows get to share the joined ones. */
export function joinPieces(byMetric: Iterable<readonly Series[]>): Series[] {
  let last: { pieces: readonly Series[]; joined: Series } | undefined;
  const sharesRows = (piece: Series, index: number): boolean =>
    piece.times === last!.pieces[index]!.times && piece.orders === last!.pieces[index]!.orders;
  return Array.from(byMetric, (pieces) => {
    if (pieces.length === 1) return pieces[0]!;
    const rows = pieces.length === last?.pieces.length && pieces.every(sharesRows) ? last.joined : undefined;
    const joined: Series = {
      metric: pieces[0]!.metric,
      times: rows?.times ?? joinColumn(pieces, ({ times }) => times),
      values: joinColumn(pieces, ({ values }) => values),
      orders: rows?.orders ?? joinColumn(pieces, ({ orders }) => orders),
    };
    if (pieces.some(({ texts }) => texts)) joined.texts = joinColumn(pieces, textsOf);
    last = { pieces, joined };
    return joined;
  });
}

/** Makes a function that appends later readings to a series. Series with the same rows get to share those arrays. */
function appender(): (stored: Series, later: Series) => Series {
  let last: { stored: Series; later: Series; times: number[]; orders: Order[] } | undefined;
  return (stored, later) => {
    if (!last || !sameRows(stored, last.stored) || !sameRows(later, last.later)) {
      last = { stored, later, times: stored.times.concat(later.times), orders: stored.orders.concat(later.orders) };
    }
    const joined: Series = {
      metric: stored.metric,
      times: last.times,
      values: stored.values.concat(later.values),
      orders: last.orders,
    };
    if (stored.texts || later.texts) joined.texts = textsOf(stored).concat(later.texts ?? []);
    return joined;
  };
}

/** `mergeSeries` for several metrics at once. If nothing new came, it returns `stored` itself. */
export function mergeAll(stored: readonly Series[], incoming: readonly Series[], repeats: Repeats): readonly Series[] {
  const merged = new Map<string, Series>();
  for (const series of stored) merged.set(series.metric, series);
  const append = appender();
  let changed = false;
  for (const series of incoming) {
    const before = merged.get(series.metric);
    const follows = before !== undefined && series.times[0]! > before.times.at(-1)!;
    const after = !before ? series : follows ? append(before, series) : mergeSeries(before, series, repeats);
    changed ||= after !== before;
    merged.set(series.metric, after);
  }
  return changed ? [...merged.values()] : stored;
}
