import { chunk } from '../core/collections.ts';
import type { Change, ChangedValue, ReadingChange } from '../core/wire/changes.ts';
import type { Edit, EditRequest } from '../core/wire/edits.ts';
import type { ForgetRequest, Forgetting } from '../core/wire/forget.ts';
import type { ImportReceipt } from '../core/wire/points.ts';
import type { Receipt } from '../core/wire/receipt.ts';
import type { Reading } from '../core/wire/rows.ts';
import type { Deletion, Filter, Message } from './arguments.ts';
import { confirmEdit, requestEdit } from './edits.ts';
import { awaitJob, requestForgetting } from './jobs.ts';
import { QueryMethods } from './query-methods.ts';
import { charactersOf, postMessages, REQUEST_CHARACTERS } from './sending.ts';
import type { Transport } from './transport.ts';

/** The client's methods that send and change data, and read the log of those changes. */
export class WriteMethods extends QueryMethods {
  readonly #api: Transport;

  constructor(api: Transport) {
    super(api);
    this.#api = api;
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
   * Deletes readings, so that every answer is as if they had never come. It takes rows as `readings` or
   * `labels` yields them, or deletion messages. Sending a reading again brings it back. Needs the role `write`.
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

  /**
   * Removes all that a site, or one of its devices, has sent so far, and resolves once the daily job has deleted it. This
   * cannot be undone. With `dryRun` it only counts the devices and series. Needs the role `admin`.
   *
   * @throws WindrowError `not-found` if the name is not known, or `conflict` if the job fails. The next daily job then
   * finishes the work.
   * @example
   * await client.forget({ site: 'rome', note: 'sold' });
   */
  async forget(request: ForgetRequest): Promise<Forgetting> {
    const forgetting = await requestForgetting(this.#api, request);
    if (forgetting.job !== undefined) await awaitJob(this.#api, forgetting.job);
    return forgetting;
  }

  /** Yields the log's entries, the newest first. `from` and `to` are about when the changes were made. */
  changes(filter: Filter & { readonly who?: string; readonly action?: string } = {}): AsyncGenerator<Change> {
    return this.#api.rows('/v1/changes', { ...filter });
  }

  /** Yields the old and new values of the change with this id. */
  changedValues(id: string): AsyncGenerator<ChangedValue> {
    return this.#api.rows('/v1/changes/values', { id });
  }

  /** Yields the logged changes to one reading, such as a lab sample, the newest first. */
  changesTo({ site, device, metric, time }: Omit<Reading, 'value'>): AsyncGenerator<ReadingChange> {
    return this.#api.rows('/v1/changes/reading', { site, device, metric, time });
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

  async #post(messages: readonly string[]): Promise<Receipt> {
    const total: Receipt = { accepted: 0, rejectedCount: 0, rejected: [] };
    let sent = 0;
    for (const request of chunk(messages, REQUEST_CHARACTERS, charactersOf)) {
      const { accepted, rejectedCount, rejected, forgotten } = await postMessages(this.#api, request);
      total.accepted += accepted;
      if (forgotten) total.forgotten = (total.forgotten ?? 0) + forgotten;
      total.rejectedCount += rejectedCount;
      total.rejected.push(...rejected.map(({ message, reason }) => ({ message: sent + message, reason })));
      sent += request.length;
    }
    return total;
  }
}
