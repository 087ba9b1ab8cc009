// The client's side of histories. It only collects steps, which the server compiles to SQL for the token's sites.

import { collect } from '../core/collections.ts';
import { validate } from '../core/errors.ts';
import type { Cell } from '../core/ports.ts';
import type { KEYS, Key } from '../core/wire/history-keys.ts';
import { type WrittenStep, windowSchema } from '../core/wire/history-steps.ts';
import { mapWindows } from './map-windows.ts';
import type { Transport } from './transport.ts';

/**
 * Statistics of one numeric column over a group of rows. Nulls are left out. If the column is null in every row, as it
 * can be after a join, `count` is 0 and the other fields are null.
 *
 * A mean never overflows, and a sum beyond the largest double is given as that double. The last digits can differ
 * between runs, since the engines add in any order.
 */
export interface Summary<Value extends number | null = number> {
  /** How many values are not null. */
  count: number;
  sum: Value;
  mean: Value;
  min: Value;
  max: Value;
  /** The sample variance. Null for fewer than two values, and for values more than 1e140 apart. */
  variance: number | null;
  /** The square root of `variance`, and null when that is. */
  stddev: number | null;
  /** The time of the earliest value, as ISO 8601 in UTC. */
  first_time: string | Extract<Value, null>;
  /** The time of the latest value, as ISO 8601 in UTC. */
  last_time: string | Extract<Value, null>;
}

type Flat<Row> = { [Column in keyof Row]: Row[Column] } & {};
type KeyOf<Row, By extends Key> = Pick<Row, keyof Row & (typeof KEYS)[By][number]>;
type NumberIn<Row> = { [Column in keyof Row]: Row[Column] extends number | null ? Column : never }[keyof Row] & string;
type SummaryOf<Row, Of> = Summary<[Of] extends [never] ? Usual<Row> : number | Extract<Row[Of & keyof Row], null>>;
type Usual<Row> = number | Extract<Row[keyof Row & ('value' | 'mean' | 'median' | 'correlation')], null>;
type Prefixed<Row, As extends string, Also = never> = {
  [Column in keyof Row & string as `${As}_${Column}`]: Row[Column] | Also;
};
type Joined<Row, Right, By extends Key, As extends string> = Flat<
  Row & Prefixed<Omit<Right, keyof KeyOf<Row, By>>, As, null>
>;

interface SummaryOptions<By, Of> {
  /** What rows must share to be summarised together: `series`, `device`, `site` or `all`. Each method has a default. */
  readonly by?: By;
  /** The column to summarise. By default `value`, or after a summary `mean`, `increase`, `median` or `correlation`. */
  readonly of?: Of;
}

interface GroupOptions<By, Every> {
  /** What rows must share to be summarised together: `series`, `device`, `site` or `all`. By default `series`. */
  readonly by?: By;
  /** An interval, as in {@link History.summarizeIntervals}. Without it all time is summarised, and nothing can follow. */
  readonly every?: Every;
  /** The zone of the days, weeks, months and shifts of `every`. By default the site's. */
  readonly timeZone?: string;
}

type Bounds<Every> = [Every] extends ['shift']
  ? { start: string; end: string; label: string }
  : { start: string; end: string };
type Grouped<Row, By extends Key, Every, Cells> = [Every] extends [string]
  ? History<Flat<KeyOf<Row, By> & Bounds<Every> & Cells>>
  : Rows<Flat<KeyOf<Row, By> & Cells>>;
type Numbers<Name extends string, Value = number> = { [Column in Name]: Value };
type PercentileName<Percentile extends number> = `${Percentile}` extends `${infer Whole}.${infer Rest}`
  ? `p${Whole}_${Rest}`
  : `p${Percentile}`;

interface JoinOptions<By, As> {
  /** The greatest distance in time to a match, inclusive, as in `15m`. With `0s` the times must be equal. */
  readonly tolerance: string;
  /** What rows must share to match: `series`, `device`, `site` or `all`. By default `device`. */
  readonly by?: By;
  /** The prefix of the columns that are added. By default `right`. */
  readonly as?: As;
}

/**
 * The rows of a query. Nothing runs until they are asked for. Each loop over them runs the query again, and leaving
 * the loop cancels it.
 *
 * The loop, or the promise of a method, fails with a `WindrowError`. The usual values of its `code` are:
 * - `invalid`: a filter, duration, column or option is wrong. The message names it.
 * - `unauthorized` or `forbidden`: the token is not valid, or may not read a site that the query names.
 * - `too-large`: the query would need too much SQL. Choose fewer points or a shorter time range.
 * - `unavailable`: the server could not be reached, even after retries.
 *
 * @example
 * for await (const { time, value } of client.history({ metric: 'zoneTemp', range: 'today' })) {
 *   console.log(time, value);
 * }
 */
export interface Rows<Row> extends AsyncIterable<Row> {
  /** Runs the query, and yields its rows a page at a time. */
  pages(): AsyncGenerator<Row[]>;
  /** Runs the query, and gathers all its rows in memory. Empty if nothing matches. */
  toArray(): Promise<Row[]>;
  /** Asks the server for the SQL statement of the query, without running it. */
  explain(): Promise<string>;
}

/**
 * Rows in order of time, and then of site, device and metric. `WindrowClient.history` makes one.
 *
 * Each operation returns a new history and leaves this one as it is. The server runs the whole chain as one SQL
 * statement, so a wrong argument fails only when rows are asked for: see {@link Rows}. Durations are written as in
 * `90s`, `15m`, `1h30m` or `7d`. Where an earlier summary has removed a column of the default `by`, the rest are used.
 *
 * @example
 * const zone = client.history({ filter: 'zone and temp', range: 'last 7d' });
 * const days = await zone.summarizeIntervals('day').toArray();
 * for (const { device, start, mean } of days) console.log(device, start, mean);
 */
export interface History<Row> extends Rows<Row> {
  /**
   * Summarises all time: one {@link Summary} for each series, or for each group of `by`. No operation can follow it.
   *
   * @example
   * const sites = await zone.summarize({ by: 'site' }).toArray();
   */
  summarize<By extends Key = 'series', Of extends NumberIn<Row> = never>(
    options?: SummaryOptions<By, Of>,
  ): Rows<Flat<KeyOf<Row, By> & SummaryOf<Row, Of>>>;

  /**
   * Summarises the rows that have exactly the same time: one {@link Summary} for each time, by default across all
   * sites.
   *
   * @example
   * const load = client.history({ metric: 'power' }).summarizeCycles({ by: 'site' }); // `sum` is each site's total
   */
  summarizeCycles<By extends Key = 'all', Of extends NumberIn<Row> = never>(
    options?: SummaryOptions<By, Of>,
  ): History<Flat<KeyOf<Row, By> & Pick<Row, keyof Row & ('time' | 'start')> & SummaryOf<Row, Of>>>;

  /** One {@link Summary} for each of the configuration's `shifts` that holds rows. `label` is the shift's name. */
  summarizeIntervals<By extends Key = 'series', Of extends NumberIn<Row> = never>(
    every: 'shift',
    options?: SummaryOptions<By, Of> & { readonly timeZone?: string },
  ): History<Flat<KeyOf<Row, By> & Bounds<'shift'> & SummaryOf<Row, Of>>>;

  /**
   * One {@link Summary} for each interval `[start, end)` that holds rows, by default for each series. Later operations
   * take `start` as the row's time.
   *
   * @param every `day`, `week` (from Monday), `month`, `shift` or whole days as in `7d` follow the clocks of `timeZone`,
   * by default the site's zone. Other lengths, as in `15m` or `24h`, count from 1970 in UTC.
   * @example
   * const months = zone.summarizeIntervals('month', { by: 'site', timeZone: 'Europe/Rome' });
   */
  summarizeIntervals<By extends Key = 'series', Of extends NumberIn<Row> = never>(
    every: string,
    options?: SummaryOptions<By, Of> & { readonly timeZone?: string },
  ): History<Flat<KeyOf<Row, By> & { start: string; end: string } & SummaryOf<Row, Of>>>;

  /**
   * Weights each value by how long it lasted: until the next reading, for the series' `hold` (7 days by default), or
   * until now, whichever is soonest. Values are carried in from before `from` and across intervals, so a row can have a
   * `count` of 0. It can follow a merge, but no join or summary.
   *
   * `integral` is the sum of each value times its hours. `covered_hours` are those with a value, and `on_hours` those
   * with one that is not 0. A group of several series adds up their hours. `min` and `max` include a value that was
   * carried in. The `mean` of angles is their direction.
   *
   * @example
   * const days = client.history({ metric: 'fan', range: 'last-month' }).summarizeTimeWeighted({ every: 'day' });
   * for await (const { start, on_hours } of days) console.log(start, on_hours);
   */
  summarizeTimeWeighted<By extends Key = 'series', Every extends string | undefined = undefined>(
    options?: GroupOptions<By, Every>,
  ): Grouped<Row, By, Every, Numbers<'count' | 'mean' | 'min' | 'max' | 'integral' | 'on_hours' | 'covered_hours'>>;

  /**
   * Takes each series for a counter, and adds up each reading's rise over the one before, if that is within the series'
   * `hold` (7 days by default), even before `from`. A fall to below 90% is a reset, unless the series' rule has
   * `resets: false`. It can follow a merge, but no join or summary.
   *
   * @example
   * const daily = client.history({ metric: 'energy' }).summarizeIncrease({ every: 'day', by: 'site' });
   */
  summarizeIncrease<By extends Key = 'series', Every extends string | undefined = undefined>(
    options?: GroupOptions<By, Every>,
  ): Grouped<Row, By, Every, Numbers<'count' | 'increase'>>;

  /**
   * The exact `median` of the rows, and a column such as `p95` or `p99_9` for each of `percentiles`, by default 25 and
   * 75. A quantile that lies between two values is interpolated linearly.
   *
   * @example
   * const [{ median, p95 }] = await zone.summarizeQuantiles({ percentiles: [95], by: 'all' }).toArray();
   */
  summarizeQuantiles<
    By extends Key = 'series',
    Of extends NumberIn<Row> = never,
    Every extends string | undefined = undefined,
    const Percentiles extends readonly number[] = [25, 75],
  >(
    options?: GroupOptions<By, Every> & SummaryOptions<By, Of> & { readonly percentiles?: Percentiles },
  ): Grouped<
    Row,
    By,
    Every,
    Numbers<'count'> &
      Numbers<
        'median' | { [At in keyof Percentiles]: PercentileName<Percentiles[At]> }[number],
        SummaryOf<Row, Of>['mean']
      >
  >;

  /**
   * Pearson's `correlation` of the columns `of` and `with`, by default `value` and `right_value`, over the `count` rows
   * that have both. It is null if either never changes.
   *
   * @example
   * const fits = await zone.leftJoin(outside, { tolerance: '30m' }).summarizeCorrelation().toArray();
   */
  summarizeCorrelation<
    By extends Key = 'series',
    Of extends NumberIn<Row> = never,
    With extends NumberIn<Row> = never,
    Every extends string | undefined = undefined,
  >(
    options?: GroupOptions<By, Every> & SummaryOptions<By, Of> & { readonly with?: With },
  ): Grouped<Row, By, Every, { count: number; correlation: number | null }>;

  /**
   * Adds to each row a {@link Summary} of its series, or its group of `by`, over `[time - past, time]`. A window holds
   * only rows of this history, so it does not reach back before `from`.
   *
   * The new columns are `window_mean` and so on. `as` gives another prefix, and must if those names are taken.
   *
   * @example
   * for await (const row of zone.summarizeWindows('30m')) console.log(row.value, row.window_mean);
   */
  summarizeWindows<Of extends NumberIn<Row> = never, As extends string = 'window'>(
    past: string,
    options?: SummaryOptions<Key, Of> & { readonly as?: As },
  ): History<Flat<Row & Prefixed<SummaryOf<Row, Of>, As>>>;

  /**
   * Calls `map` for each row, and yields what it returns. `window` holds the rows of the same series, or group of `by`,
   * in `[time - past, time]`, oldest first. `map` runs in this process, and an error that it throws ends the loop.
   * No operation can follow it.
   *
   * @throws WindrowError `invalid`, at once, if `past` or `by` is not valid
   * @example
   * const rises = zone.mapWindows('1h', (window, row) => row.value - window[0]!.value);
   */
  mapWindows<Mapped>(
    past: string,
    map: (window: Row[], row: Row) => Mapped,
    options?: { readonly by?: Key },
  ): Rows<Mapped>;

  /**
   * Adds to each row the latest row of `right` at or before its time, within `tolerance` and by default from the same
   * device. Of several at that time, the last in row order is taken.
   *
   * The new columns are `right_value` and so on, and are null without a match. `as` gives another prefix, and must if
   * those names are taken.
   *
   * @example
   * const outside = client.history({ metric: 'outsideTemp' });
   * const both = zone.leftJoin(outside, { tolerance: '30m', by: 'site', as: 'outside' });
   * for await (const row of both) console.log(row.value, row.outside_value);
   */
  leftJoin<Right, By extends Key = 'device', As extends string = 'right'>(
    right: History<Right>,
    options: JoinOptions<By, As>,
  ): History<Joined<Row, Right, By, As>>;

  /**
   * Like {@link History.leftJoin}, but takes the earliest row of `right` at or after each row's time. Of several at
   * that time, the first in row order is taken.
   */
  futureLeftJoin<Right, By extends Key = 'device', As extends string = 'right'>(
    right: History<Right>,
    options: JoinOptions<By, As>,
  ): History<Joined<Row, Right, By, As>>;

  /**
   * The rows of this history and the others together. A row that is in two of them comes twice. The query fails as
   * `invalid` unless all have the same columns.
   *
   * @example
   * const both = zone.merge(client.history({ metric: 'outsideTemp' }));
   */
  merge(...others: History<Row>[]): History<Row>;
}

type AnyRow = Record<string, Cell>;

/** Starts a query by posting to `path`, and yields its pages with each row as an object by column name. */
export async function* objectPages(api: Transport, path: string, body: object): AsyncGenerator<AnyRow[]> {
  for await (const { columns, rows } of api.queryPages(path, body)) {
    yield rows.map((row) => Object.fromEntries(columns.map((column, index) => [column, row[index] ?? null])));
  }
}

function rowsOf<Row>(pages: Rows<Row>['pages'], explain: Rows<Row>['explain']): Rows<Row> {
  return {
    pages,
    explain,
    toArray: () => collect(pages()),
    async *[Symbol.asyncIterator]() {
      for await (const page of pages()) yield* page;
    },
  };
}

/** Each history's steps, for joins and merges. They are kept here so that they are no public field of `History`. */
const stepsOf = new WeakMap<object, readonly object[]>();

export function historyOf<Row>(api: Transport, steps: readonly object[]): History<Row> {
  const rows = rowsOf(
    () => objectPages(api, '/v1/history', { steps }),
    async () => (await api.request<{ sql: string }>('POST', '/v1/history/explain', { body: { steps } })).sql,
  );
  const then = (op: WrittenStep['op'], options = {}, other?: object): History<AnyRow> =>
    historyOf(api, [...steps, ...((other && stepsOf.get(other)) ?? []), { ...options, op }]);
  const history = {
    ...rows,
    summarize: (options?: object) => then('summarize', options),
    summarizeCycles: (options?: object) => then('summarizeCycles', options),
    summarizeIntervals: (every: string, options?: object) => then('summarizeIntervals', { ...options, every }),
    summarizeTimeWeighted: (options?: object) => then('summarizeTimeWeighted', options),
    summarizeIncrease: (options?: object) => then('summarizeIncrease', options),
    summarizeQuantiles: (options?: object) => then('summarizeQuantiles', options),
    summarizeCorrelation: (options?: object) => then('summarizeCorrelation', options),
    summarizeWindows: (past: string, options?: object) => then('summarizeWindows', { ...options, past }),
    mapWindows(past: string, map: (window: AnyRow[], row: AnyRow) => unknown, options?: object) {
      const window = validate(windowSchema, { ...options, past }, 'window');
      return rowsOf(() => mapWindows(rows.pages(), window.past, window.by, map), rows.explain);
    },
    leftJoin: (right: object, options: object) => then('leftJoin', options, right),
    futureLeftJoin: (right: object, options: object) => then('futureLeftJoin', options, right),
    merge: (...others: object[]) =>
      historyOf(api, [...steps, ...others.flatMap((other) => [...(stepsOf.get(other) ?? []), { op: 'merge' }])]),
  } satisfies Record<keyof History<Row>, unknown>;
  stepsOf.set(history, steps);
  // The server works out the columns, so the compiler cannot check this cast. Tests compare `History` with real rows.
  return history as unknown as History<Row>;
}
