import type { Cell } from '../core/ports.ts';
import type { Selection } from '../core/readings/selection.ts';
import type { Estimate, PresentEstimate } from '../core/wire/estimates.ts';
import type { ExportOptions } from '../core/wire/exports.ts';
import type { FleetSummary } from '../core/wire/fleet.ts';
import type { Point } from '../core/wire/points.ts';
import type { BatchSummary, Label, Reading, Result, WindowSummary } from '../core/wire/rows.ts';
import type { SeriesRow } from '../core/wire/series.ts';
import type { Filter, HistoryQuery, SeriesQuery } from './arguments.ts';
import { requestFleet } from './fleet-request.ts';
import { type History, historyOf, objectPages } from './history.ts';
import { follow } from './live.ts';
import { openSocket } from './socket.ts';
import type { Parameters, Transport } from './transport.ts';

/** The client's methods that ask about readings. */
export class QueryMethods {
  readonly #api: Transport;

  constructor(api: Transport) {
    this.#api = api;
  }

  /**
   * Yields the stored readings that match, by default all of them, ordered by site, device, time and metric.
   *
   * @example
   * for await (const { time, value } of client.readings({ metric: 'heat', from: '2026-01-01' })) {
   *   console.log(time, value);
   * }
   */
  readings(filter: Filter = {}): AsyncGenerator<Reading> {
    return this.#api.rows('/v1/readings', { ...filter });
  }

  /**
   * Yields the stored labels that match, as {@link readings} does for numbers.
   *
   * @example
   * for await (const { time, text } of client.labels({ device: 'oven', metric: 'lot' })) console.log(time, text);
   */
  labels(filter: Filter = {}): AsyncGenerator<Label> {
    return this.#api.rows('/v1/labels', { ...filter });
  }

  /**
   * Yields the latest reading of each series that matches, by default of all, ordered by site, device and metric. With
   * `from` or `to`, a series is left out unless its latest reading lies in that period.
   */
  report(filter: Filter = {}): AsyncGenerator<Reading> {
    return this.#api.rows('/v1/report', { ...filter });
  }

  /**
   * Yields the statistics of each series that matches, for each period that holds a reading or a step's held value. Rows
   * are ordered by site, device, metric and start, and the first and last are cut at `from` and `to`. The answer is as
   * current as the {@link report}.
   *
   * @throws WindrowError `invalid` if `every` is `shift` and a site has no shifts
   * @example
   * for await (const { start, increase } of client.series({ metric: 'energy*', every: 'day', from: '2026-01-01' })) {
   *   console.log(start, increase);
   * }
   */
  async *series(query: SeriesQuery = {}): AsyncGenerator<SeriesRow> {
    if (typeof query.metric === 'object' && query.metric.length === 0) return;
    yield* this.#api.rows<SeriesRow>('/v1/series', { ...query });
  }

  /**
   * Yields the windows that start in the period, by default all of them, ordered by site, device, start and metric.
   * `size`, as in `1h`, chooses among the configured window sizes, and is by default the first.
   *
   * @throws WindrowError `invalid` if `size` is not a configured size
   */
  windows(filter: Filter & { readonly size?: string } = {}): AsyncGenerator<WindowSummary> {
    return this.#api.rows('/v1/windows', { ...filter });
  }

  /**
   * Yields a row for each metric of each lab batch whose sample was taken in the period, by default at any time. Rows
   * are ordered by sample time, site, device, sample and metric. A batch appears once the daily job has made it.
   */
  batches(filter: Filter = {}): AsyncGenerator<BatchSummary> {
    return this.#api.rows('/v1/batches', { ...filter });
  }

  /**
   * Yields, for each lab sample taken in the period, what would have been said of it just before its result. Rows are
   * ordered by site, device, sample metric and time. `metric` names the sample's metric. It needs no daily job.
   *
   * @throws WindrowError `invalid` if `metric` is not a configured sample
   */
  estimates(filter: Filter = {}): AsyncGenerator<Estimate> {
    return this.#api.rows('/v1/estimates', { ...filter });
  }

  /**
   * Yields what the lab would find now, for each selected device and sample metric that has a sample.
   *
   * @throws WindrowError `invalid` if `metric` is not a configured sample
   * @example
   * for await (const { estimate, low, high, verdict } of client.presentEstimates({ site: 'rome', device: 'oven' })) {
   *   console.log(estimate, low, high, verdict);
   * }
   */
  presentEstimates(selection: Selection = {}): AsyncGenerator<PresentEstimate> {
    return this.#api.rows('/v1/estimates/now', { ...selection });
  }

  /**
   * Compares sites: gives one metric's mean, count of readings and count of devices at each, highest mean first. The
   * period is by default all time. A long period is read from the lake, which takes longer. With `by: 'device'` and a
   * `site`, it compares that site's devices.
   *
   * @throws WindrowError `invalid` without a `metric`
   * @example
   * const { items } = await client.fleet({ metric: 'heat', from: '2026-01-01' });
   * for (const { site, mean } of items) console.log(site, mean);
   */
  fleet(filter: Filter & { readonly metric: string; readonly by?: 'site' | 'device' }): Promise<FleetSummary> {
    return requestFleet(this.#api, { ...filter });
  }

  /**
   * Yields the records that match a Haystack filter, by default every point, ordered by site, device and metric.
   *
   * @throws WindrowError `invalid` if the filter cannot be parsed
   */
  points(query: Selection & { readonly filter?: string | undefined } = {}): AsyncGenerator<Point> {
    return this.#api.rows('/v1/points', { ...query });
  }

  /**
   * Describes readings in time order, for the server to join and summarise: see {@link History}. Nothing runs, and so
   * nothing fails, until rows are asked for.
   *
   * @example
   * const days = await client.history({ metric: 'heat', range: 'last 7d' }).summarizeIntervals('day').toArray();
   */
  history(query: HistoryQuery): History<Reading> {
    return historyOf(this.#api, [{ ...query, op: 'read' }]);
  }

  /**
   * Runs one SELECT over the lake, and yields its rows as objects by column name. Leaving the loop cancels the query.
   * The dialect is DuckDB's on a laptop, and Athena's on AWS. Needs a token for all sites.
   *
   * @throws WindrowError `invalid` if the SQL is wrong, or is not one SELECT
   * @example
   * for await (const row of client.sql('SELECT site, count(*) AS n FROM readings GROUP BY site')) console.log(row);
   */
  async *sql(query: string): AsyncGenerator<Record<string, Cell>> {
    for await (const page of objectPages(this.#api, '/v1/sql', { query })) yield* page;
  }

  /**
   * Yields the bytes of one CSV or Parquet file with all the rows of a listing. `listing` is its route under `/v1`, such
   * as `readings`, `series` or `sql`, and `query` holds that route's parameters. If the file breaks off, the loop throws.
   *
   * @throws WindrowError `too-large` past the limits of `wide` or, on AWS, for a file of over 4 MiB or 20 seconds
   * @example
   * const file = client.export('series', { site: 'rome', every: 'day' }, { format: 'csv', wide: true, local: true });
   * await writeFile('days.csv', file);
   */
  export(listing: string, query: Parameters, options: ExportOptions): AsyncGenerator<Uint8Array> {
    // A query can be too long for a URL.
    return listing === 'sql'
      ? this.#api.download('POST', '/v1/sql', { query: { ...options }, body: query, repeatable: true })
      : this.#api.download('GET', `/v1/${listing}`, { query: { ...query, ...options } });
  }

  /**
   * Subscribes to the selected series, or with `{}` to all. `onResult` gets their current windows and latest readings,
   * unless those are too many to send, and then each update. A lost connection is reopened for as long as it takes. The
   * promise resolves when `signal` aborts.
   *
   * @throws WindrowError if reconnecting cannot help, as when the token is revoked or is not for the site
   * @example
   * const signal = AbortSignal.timeout(60_000);
   * await client.watch({ site: 'rome' }, (result) => console.log(result), { signal });
   */
  watch(selection: Selection, onResult: (result: Result) => void, { signal }: { signal: AbortSignal }): Promise<void> {
    return follow({ api: this.#api, openSocket, selection, onResult, signal });
  }
}
