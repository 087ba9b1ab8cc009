// A data folder's forwarding. Once begun, it holds its place in the log whoever opens the folder, until it is stopped.
//
// That place moves when the far end has acknowledged a parcel. Senders never wait for it.
//
// Not chosen:
// - Keeping copies of refused readings. The state has them, and a check sends them again.
// - Passing on only what is new, to end loops. Each parcel would need a read of the state, which lags behind the log.
// - Sending the newest first. The log could not be trimmed until the whole backlog had gone.

import { WindrowError } from '../../core/errors.ts';
import { formatTime } from '../../core/time/time.ts';
import type { Comparison, Forwarding } from '../../core/wire/forwarding.ts';
import { type ComparisonRequest, type Forwarder, NOT_FORWARDING } from '../../server/forwarder.ts';
import { withSettings } from '../../setup/settings.ts';
import type { FarEndOptions } from './far-end.ts';
import { Link, type LinkPorts } from './link.ts';
import { deleteRecord, type ForwardingRecord, readRecord, refusedCountOf, storeRecord } from './record.ts';

const POSITION = 'forwarder';

export class FolderForwarder implements Forwarder {
  /**
   * It is new at each start, so that copies of a folder never share one. After a restart, readings that are on their way
   * round a ring therefore take one more lap.
   */
  readonly id: string;
  readonly #ports: LinkPorts;
  #record: ForwardingRecord | undefined;
  #link: Link | undefined;

  static async open(ports: LinkPorts): Promise<FolderForwarder> {
    return new FolderForwarder(ports, await readRecord(ports));
  }

  private constructor(ports: LinkPorts, record: ForwardingRecord | undefined) {
    this.id = ports.host.uniqueNumber().toString(36);
    this.#ports = ports;
    this.#record = record;
  }

  get isOn(): boolean {
    return this.#record !== undefined;
  }

  /** Its position by name, if it has one. The log must keep what follows. */
  get checkpoint(): Record<string, number> {
    return this.#record ? { [POSITION]: this.#positionOf(this.#record) } : {};
  }

  /** Implements `Backlog.awaitsForwarding`. */
  get owesHistory(): boolean {
    const comparison = this.#record?.comparison;
    return comparison !== undefined && comparison.endedAt === undefined && comparison.purpose !== 'dry-run';
  }

  /** Begins forwarding, or goes on with it. Another URL may be another Windrow, so it is sent the history too. */
  async start(options: FarEndOptions): Promise<void> {
    const { readings, onNotice } = this.#ports;
    const { url } = options;
    let record = this.#record;
    if (record && record.url !== url) onNotice(`forwarding to ${record.url} ends. ${url} gets whatever it lacks.`);
    // A release that knows nothing of forwarding trims the log regardless.
    if (record?.url !== url || this.#positionOf(record) < readings.position('start')) {
      const since = Math.max(record ? this.#positionOf(record) : readings.end, readings.position('start'));
      record = { url, since, comparison: this.#newComparison({ purpose: 'history' }), refused: [], unlisted: 0 };
      this.#record = record;
      await storeRecord(this.#ports, record);
      const { removals } = (await withSettings(this.#ports)).config;
      if (removals?.cutoffs.some(({ expired }) => expired > 0))
        onNotice('the hours and batches of days that have already expired here are not forwarded.');
    }
    this.#link = new Link(this.#ports, record, { ...options, id: this.id, position: this.#positionOf(record) });
    if (!record.comparison.endedAt) this.#link.compare();
  }

  async status(): Promise<Forwarding> {
    const record = this.#record;
    if (!record) return NOT_FORWARDING;
    const { readings } = this.#ports;
    const position = this.#positionOf(record);
    const [oldest] = await readings.after(position, 1);
    const problem = this.#link?.problem;
    return {
      state: !this.#link ? 'paused' : problem ? 'waiting' : 'running',
      url: record.url,
      problem,
      backlogBytes: readings.end - position,
      oldestAt: oldest && formatTime(oldest.arrivedAt),
      refusedCount: refusedCountOf(record),
      refused: record.refused,
      comparison: record.comparison,
    };
  }

  async compare(request: ComparisonRequest): Promise<Comparison> {
    const [record, link] = [this.#record, this.#link];
    if (!record || !link)
      throw new WindrowError('conflict', 'Forwarding is paused: a check needs "windrow serve --forward URL" running.');
    if (!record.comparison.endedAt)
      throw new WindrowError('conflict', 'The two ends are being compared already: wait until that has ended.');
    record.comparison = this.#newComparison(request);
    link.compare();
    await storeRecord(this.#ports, record);
    return record.comparison;
  }

  async stop(): Promise<void> {
    await this.close();
    await deleteRecord(this.#ports);
    this.#link = this.#record = undefined;
  }

  /** What is waiting stays in the log. */
  async close(): Promise<void> {
    await this.#link?.close();
  }

  #positionOf({ since }: ForwardingRecord): number {
    return this.#link?.position ?? Math.max(since, this.#ports.readings.position(POSITION));
  }

  #newComparison(request: ComparisonRequest): Comparison {
    const { host } = this.#ports;
    const [id, startedAt] = [host.uniqueNumber().toString(36), formatTime(host.now())];
    return { id, ...request, startedAt, days: 0, differing: 0, differences: [], sent: 0 };
  }
}
