import * as ws from 'ws';
import { chunk } from '../core/collections.ts';
import type { Cell } from '../core/ports.ts';
import type { Selection } from '../core/readings/selection.ts';
import type { AlertRule } from '../core/wire/alert-rules.ts';
import type { Alert, Spell } from '../core/wire/alerts.ts';
import type { Change, ChangedValue, ReadingChange } from '../core/wire/changes.ts';
import type { Edit, EditRequest } from '../core/wire/edits.ts';
import type { Estimate, PresentEstimate } from '../core/wire/estimates.ts';
import type { ExportOptions } from '../core/wire/exports.ts';
import type { FleetSummary } from '../core/wire/fleet.ts';
import type { Formula, FormulaChanges } from '../core/wire/formulas.ts';
import type { ImportReceipt, Point } from '../core/wire/points.ts';
import type { Receipt } from '../core/wire/receipt.ts';
import type { BatchSummary, Label, Reading, Result, WindowSummary } from '../core/wire/rows.ts';
import type { SeriesRow } from '../core/wire/series.ts';
import type { PersonSession } from '../core/wire/sign-in.ts';
import type { ClientOptions, Deletion, Filter, HistoryQuery, Message, SeriesQuery } from './arguments.ts';
import { Boards } from './boards.ts';
import { confirmEdit, requestEdit } from './edits.ts';
import { requestFleet } from './fleet-request.ts';
import { type History, historyOf, objectPages } from './history.ts';
import type { SocketLike } from './live.ts';
import { follow } from './live.ts';
import { Notes } from './notes.ts';
import { charactersOf, postMessages, REQUEST_CHARACTERS } from './sending.ts';
import { SettingsClient } from './settings.ts';
import { type Parameters, Transport } from './transport.ts';
import { formulaTrialPages, trialPages } from './trial.ts';

/** Node 20 has no WebSocket of its own. In a bundle for a browser, `ws` is an empty stand-in. */
function openSocket(url: string): SocketLike {
  return new (ws.WebSocket ?? globalThis.WebSocket)(url);
}

/**
 * A client of the Windrow API, on a laptop or deployed. It runs in Node and in browsers.
 *
 * Methods that return a generator fetch a page at a time as you iterate, and fail in the loop rather than at the call.
 * While the server is unavailable, a request is tried up to five times. A failed request is a `WindrowError`, whose
 * `code` is usually one of:
 * - `invalid`: an argument is wrong. The message names it.
 * - `unauthorized`: the token is unknown or revoked.
 * - `forbidden`: the token lacks the role, or is not for a site that the call names.
 * - `too-large`: the request is over a limit. The message names it.
 * - `unavailable`: the server could not be reached or kept failing.
 *
 * @example
 * const client = new WindrowClient({ url: 'http://127.0.0.1:3000', token: process.env.WINDROW_TOKEN! });
 * await client.send([{ site: 'rome', device: 'oven', time: new Date(), values: { heat: 181.5 } }]);
 * for await (const { start, mean } of client.windows({ metric: 'heat' })) console.log(start, mean);
 */
export class WindrowClient {
  readonly #api: Transport;
  /** Lists, adds and removes the remarks on a device's history. */
  readonly notes: Notes;
  /** Lists, saves and deletes the dashboard's boards. */
  readonly boards: Boards;
  /** Reads and sets what lies over the configuration file: names, units, spec limits, kinds, zones and shifts. */
  readonly settings: SettingsClient;

  /** Only stores the options. There is no connection to open or close. */
  constructor({ url, token }: ClientOptions) {
    this.#api = new Transport({ url, token });
    this.notes = new Notes(this.#api);
    this.boards = new Boards(this.#api);
    this.settings = new SettingsClient(this.#api);
  }

  /**
   * Sends messages, and resolves once the accepted readings are durable. Queries show them shortly afterwards. Needs
   * the role `send` or `write`.
   *
   * A bad message or value does not fail the call, even if all are bad: the receipt counts it, and the good ones are
   * still stored. A long list goes in several requests, so some readings may be stored even if the call fails. Sending
   * them again is safe, since a reading counts once. Each request gets a `sentAt` from this machine's clock, which
   * decides between two values for one reading.
   *
   * @throws WindrowError `forbidden` if the token may not write to a message's site
   * @example
   * const receipt = await client.send([{ site: 'rome', device: 'oven', time: new Date(), values: { heat: 181.5 } }]);
   * for (const { message, reason } of receipt.rejected) console.warn(`message ${message}: ${reason}`);
   */
  async send(messages: readonly Message<number | boolean | string | null>[]): Promise<Receipt> {
    // JSON would turn NaN into null, which means "missing". As text it is rejected by name.
    const asText = (_key: string, value: unknown): unknown =>
      typeof value === 'number' && !Number.isFinite(value) ? String(value) : value;
    return this.#post(messages.map((message) => JSON.stringify(message, asText)));
  }

  /**
   * Deletes readings, so that every answer is as if they had never come. It takes rows as {@link readings} or
   * {@link labels} yields them, or deletion messages. Sending a reading again brings it back. Needs the role `write`.
   *
   * It resolves and fails as {@link send} does. The receipt counts each named reading, whether or not it was stored.
   *
   * @throws WindrowError `forbidden` if the token may not write to a site that is named
   * @example
   * await client.delete([{ site: 'rome', device: 'oven', time: '2026-01-05T06:01Z', delete: ['heat'] }]);
   */
  delete(deletions: readonly (Deletion | Omit<Reading, 'value'>)[]): Promise<Receipt> {
    return this.#post(
      deletions.map((deletion) => {
        if (!('metric' in deletion)) return JSON.stringify({ ...deletion, delete: deletion.delete ?? [] });
        const { site, device, time, metric } = deletion;
        return JSON.stringify({ site, device, time, delete: [metric] });
      }),
    );
  }

  /**
   * Deletes, moves or corrects readings, or takes a change back, and resolves once every answer shows it. The server makes
   * the edit, so it ends whole even if this program stops. With `dryRun` it is only planned. Needs the role `write`.
   *
   * @throws WindrowError `conflict` if a move or a correction does not find what it expects. Nothing is changed then.
   * @example
   * const { change } = await client.edit({ action: 'delete', site: 'rome', device: 'oven', below: -100, note: 'bad probe' });
   * if (change) await client.edit({ action: 'undo', change });
   */
  edit(request: EditRequest): Promise<Edit> {
    return requestEdit(this.#api, request);
  }

  /** Makes an edit that was planned with `dryRun`, and resolves and fails as {@link edit} does. */
  confirmEdit(id: string): Promise<Edit> {
    return confirmEdit(this.#api, id);
  }

  /** Yields the log's entries, the newest first. `from` and `to` are about when the changes were made. */
  changes(filter: Filter & { readonly who?: string; readonly action?: string } = {}): AsyncGenerator<Change> {
    return this.#list('/v1/changes', { ...filter });
  }

  /** Yields the old and new values of the change with this id. */
  changedValues(id: string): AsyncGenerator<ChangedValue> {
    return this.#list('/v1/changes/values', { id });
  }

  /** Yields the logged changes to one reading, such as a lab sample, the newest first. */
  changesTo({ site, device, metric, time }: Omit<Reading, 'value'>): AsyncGenerator<ReadingChange> {
    return this.#list('/v1/changes/reading', { site, device, metric, time });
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
    return this.#list('/v1/readings', { ...filter });
  }

  /**
   * Yields the stored labels that match, as {@link readings} does for numbers.
   *
   * @example
   * for await (const { time, text } of client.labels({ device: 'oven', metric: 'lot' })) console.log(time, text);
   */
  labels(filter: Filter = {}): AsyncGenerator<Label> {
    return this.#list('/v1/labels', { ...filter });
  }

  /**
   * Yields the latest reading of each series that matches, by default of all, ordered by site, device and metric. With
   * `from` or `to`, a series is left out unless its latest reading lies in that period.
   */
  report(filter: Filter = {}): AsyncGenerator<Reading> {
    return this.#list('/v1/report', { ...filter });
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
    yield* this.#list<SeriesRow>('/v1/series', { ...query });
  }

  /**
   * Yields the windows that start in the period, by default all of them, ordered by site, device, start and metric.
   * `size`, as in `1h`, chooses among the configured window sizes, and is by default the first.
   *
   * @throws WindrowError `invalid` if `size` is not a configured size
   */
  windows(filter: Filter & { readonly size?: string } = {}): AsyncGenerator<WindowSummary> {
    return this.#list('/v1/windows', { ...filter });
  }

  /**
   * Yields a row for each metric of each lab batch whose sample was taken in the period, by default at any time. Rows
   * are ordered by sample time, site, device, sample and metric. A batch appears once the daily job has made it.
   */
  batches(filter: Filter = {}): AsyncGenerator<BatchSummary> {
    return this.#list('/v1/batches', { ...filter });
  }

  /**
   * Yields, for each lab sample taken in the period, what would have been said of it just before its result. Rows are
   * ordered by site, device, sample metric and time. `metric` names the sample's metric. It needs no daily job.
   *
   * @throws WindrowError `invalid` if `metric` is not a configured sample
   */
  estimates(filter: Filter = {}): AsyncGenerator<Estimate> {
    return this.#list('/v1/estimates', { ...filter });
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
    return this.#list('/v1/estimates/now', { ...selection });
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
   * Imports the text of a Haystack file: Zinc, Trio or JSON. A record replaces the one with the same id. Needs the role
   * `write` for all sites.
   *
   * @throws WindrowError `invalid` if any record is bad, or `too-large` for over 4 MiB. Nothing is imported then.
   */
  importPoints(text: string): Promise<ImportReceipt> {
    return this.#api.request('POST', '/v1/points', { body: text, repeatable: true });
  }

  /**
   * Yields the records that match a Haystack filter, by default every point, ordered by site, device and metric.
   *
   * @throws WindrowError `invalid` if the filter cannot be parsed
   */
  points(query: Selection & { readonly filter?: string | undefined } = {}): AsyncGenerator<Point> {
    return this.#list('/v1/points', { ...query });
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

  /**
   * Yields the open alerts, the newest first, and with `all` then those that have ended. With `from` or `to`, an alert
   * is left out unless it reaches into that period.
   *
   * @example
   * for await (const { rule, device, peak } of client.alerts({ site: 'rome' })) console.log(rule, device, peak);
   */
  alerts({ all, ...filter }: Filter & { readonly rule?: string; readonly all?: boolean } = {}): AsyncGenerator<Alert> {
    return this.#list('/v1/alerts', { ...filter, all: all?.toString() });
  }

  /**
   * Like {@link watch}, but for alerts: `onAlert` gets those that are open, and then each change. An alert that ends
   * while the connection is lost is not sent.
   */
  watchAlerts(
    selection: Selection,
    onAlert: (alert: Alert) => void,
    { signal }: { signal: AbortSignal },
  ): Promise<void> {
    const onAlerts = (alerts: Alert[]): void => {
      for (const alert of alerts) onAlert(alert);
    };
    return follow({ api: this.#api, openSocket, selection, onAlerts, signal });
  }

  /**
   * Records that somebody has seen an alert, and returns it. Earlier acknowledgements are kept, and an open alert
   * stays open. Needs the role `write`.
   *
   * @throws WindrowError `not-found` if the token's sites have no such alert
   */
  async acknowledgeAlert(id: string, { note }: { readonly note?: string } = {}): Promise<Alert> {
    const options = { body: { ids: [id], note }, repeatable: true };
    return (await this.#api.request<{ items: Alert[] }>('POST', '/v1/alerts/acknowledge', options)).items[0]!;
  }

  /**
   * Holds back the notices of the alerts that have the given names, until a time with an offset. A later mute of the
   * same names replaces it. Needs the role `write`.
   *
   * @throws WindrowError `not-found` if there is no such rule, site or device
   */
  async muteAlerts(mute: {
    readonly rule?: string;
    readonly site?: string;
    readonly device?: string;
    readonly until: Date | string;
    readonly note?: string;
  }): Promise<void> {
    await this.#api.request('POST', '/v1/alerts/mutes', { body: mute, repeatable: true });
  }

  /** Yields the alert rules that can apply to the token's sites. */
  alertRules(): AsyncGenerator<AlertRule> {
    return this.#list('/v1/alerts/rules', {});
  }

  /**
   * Replaces all the alert rules or, with `keepOthers`, those of the same names. Needs the role `admin`.
   *
   * @throws WindrowError `invalid` if a rule is wrong, or names an unknown channel. Nothing changes then.
   * @example
   * await client.applyAlertRules([{ name: 'too hot', metric: 'heat', above: 200, for: '5m' }]);
   */
  async applyAlertRules(
    rules: readonly AlertRule[],
    { keepOthers }: { readonly keepOthers?: boolean } = {},
  ): Promise<void> {
    await this.#api.request('POST', '/v1/alerts/rules', { body: { rules, keepOthers }, repeatable: true });
  }

  /** Yields what rules would have raised on the stored readings of a period, by default all. It tells nobody. */
  async *testAlertRules(
    rules: readonly AlertRule[],
    { from, to }: Pick<Filter, 'from' | 'to'> = {},
  ): AsyncGenerator<Spell> {
    for await (const { items } of trialPages(this.#api, { rules, from, to })) yield* items;
  }

  /** Yields the formulas that can apply to the token's sites. */
  formulas(): AsyncGenerator<Formula> {
    return this.#list('/v1/formulas', {});
  }

  /**
   * Replaces all the formulas. New readings get results at once, and a job works out the past. Needs the role `admin`.
   *
   * @throws WindrowError `invalid` if a formula is wrong, or `conflict` if its name has readings. Nothing changes then.
   * @example
   * await client.applyFormulas([{ device: 'oven*', metric: 'deltaT', formula: 'outlet - inlet' }]);
   */
  applyFormulas(formulas: readonly Formula[]): Promise<FormulaChanges> {
    return this.#api.request('POST', '/v1/formulas', { body: { formulas }, repeatable: true });
  }

  /** Yields the readings that formulas would give in a period, by default in all. It stores nothing. */
  async *testFormulas(
    formulas: readonly Formula[],
    { from, to }: Pick<Filter, 'from' | 'to'> = {},
  ): AsyncGenerator<Reading> {
    for await (const { items } of formulaTrialPages(this.#api, { formulas, from, to })) yield* items;
  }

  /** Yields the sessions of the people who are signed in, newest first. Needs the role `admin`. */
  sessions(): AsyncGenerator<PersonSession> {
    return this.#list('/v1/sessions', {});
  }

  /**
   * Ends a person's session, and closes its sockets. Needs the role `admin`.
   *
   * @throws WindrowError `not-found` if it has ended already
   */
  async endSession(id: string): Promise<void> {
    await this.#api.request('DELETE', '/v1/sessions', { query: { id } });
  }

  async #post(messages: readonly string[]): Promise<Receipt> {
    const total: Receipt = { accepted: 0, rejectedCount: 0, rejected: [] };
    let sent = 0;
    for (const request of chunk(messages, REQUEST_CHARACTERS, charactersOf)) {
      const { accepted, rejectedCount, rejected } = await postMessages(this.#api, request);
      total.accepted += accepted;
      total.rejectedCount += rejectedCount;
      total.rejected.push(...rejected.map(({ message, reason }) => ({ message: sent + message, reason })));
      sent += request.length;
    }
    return total;
  }

  async *#list<Row>(path: string, query: Parameters): AsyncGenerator<Row> {
    for await (const page of this.#api.pages<Row>(path, query)) yield* page;
  }
}
