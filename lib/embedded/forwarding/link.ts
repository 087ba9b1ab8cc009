// Forwarding while it runs: a reader of the log, and beside it at most one comparison.

import { setTimeout } from 'node:timers/promises';
import { groupBy } from '../../core/collections.ts';
import type { Ports, StreamRecord } from '../../core/ports.ts';
import { withoutCalculated } from '../../core/readings/calculated.ts';
import type { DeviceReadings } from '../../core/readings/reading-set.ts';
import { withoutRemoved } from '../../core/readings/removals.ts';
import { formatTime, SECOND } from '../../core/time/time.ts';
import { asParcel, type Parcel } from '../../input/parcel.ts';
import { withSettings } from '../../setup/settings.ts';
import { readState, type StatePorts } from '../../state/index.ts';
import { decodeDelivery, type TimelinePorts } from '../../streams/config-timeline.ts';
import { Consumer } from '../consumer.ts';
import type { Log } from '../stores/log.ts';
import { compare, type Ends } from './compare.ts';
import { FarEnd, type FarEndOptions } from './far-end.ts';
import { addRefused, clearRefused, type ForwardingRecord, storeRecord } from './record.ts';
import { Retrier } from './retrier.ts';

/** Live readings are gathered for this long, since a deployment pays for each request. */
const GATHERING = SECOND;
const DELIVERY_BYTES = 2 ** 20;
/** The time that a deployment is given to store what it has accepted, before its digests are read. */
const SETTLING = 5 * SECOND;

export interface LinkPorts extends StatePorts, TimelinePorts, Pick<Ports, 'backlog'> {
  readonly readings: Log;
  onNotice(text: string): void;
  onError(error: unknown): void;
}

export interface LinkOptions extends FarEndOptions {
  /** This server's own, for the paths of parcels. */
  readonly id: string;
  /** Where in the log to go on. */
  readonly position: number;
}

export class Link {
  readonly #ports: LinkPorts;
  readonly #record: ForwardingRecord;
  readonly #id: string;
  readonly #closing = new AbortController();
  readonly #retrier: Retrier;
  readonly #farEnd: FarEnd;
  readonly #greeting: Promise<void>;
  /** It takes no part in backpressure, so the log just grows on disk while the far end is away. */
  readonly #consumer: Consumer;
  #comparing: Promise<void> | undefined;
  #hasToldOfRefusal = false;

  constructor(ports: LinkPorts, record: ForwardingRecord, { id, position, ...farEnd }: LinkOptions) {
    const { signal } = this.#closing;
    this.#ports = ports;
    this.#record = record;
    this.#id = id;
    this.#retrier = new Retrier(signal, (problem) =>
      ports.onNotice(problem ? `forwarding waits, and loses nothing. ${problem}` : 'forwarding goes on again.'),
    );
    this.#farEnd = new FarEnd(farEnd, this.#retrier, signal);
    this.#greeting = this.#farEnd.greet(id);
    this.#greeting.catch(this.#onError);
    this.#consumer = new Consumer(ports.readings, position, {
      handle: (records) => this.#forward(records),
      deliveryBytes: DELIVERY_BYTES,
      window: GATHERING,
      onError: this.#onError,
    });
  }

  /** The far end has acknowledged the log up to here. */
  get position(): number {
    return this.#consumer.position;
  }

  get problem(): string | undefined {
    return this.#retrier.problem;
  }

  /** Runs the record's comparison from its beginning. What an earlier attempt has sent no longer differs. */
  compare(): void {
    this.#comparing = this.#compare().catch(this.#onError);
  }

  async close(): Promise<void> {
    this.#closing.abort();
    await Promise.all([this.#consumer.stop(), this.#comparing]);
  }

  readonly #onError = (error: unknown): void => {
    if (!this.#closing.signal.aborted) this.#ports.onError(error);
  };

  async #forward(delivery: readonly StreamRecord[]): Promise<void> {
    await this.#greeting;
    const { config } = await withSettings(this.#ports);
    for (const records of groupBy(delivery, ({ data }) => asParcel(data).path.join()).values()) {
      const { path } = asParcel(records[0]!.data);
      if (path.some((server) => server === this.#farEnd.id)) continue;
      const { readings } = await decodeDelivery(this.#ports, records);
      await this.#send(
        path,
        // Not what has expired here, since after a long outage the log has its only copy.
        withoutRemoved(config, readings.devices()).map((each) => ({ ...each, series: withoutCalculated(each.series) })),
      );
    }
  }

  async #send(path: Parcel['path'], devices: readonly DeviceReadings[], isResent = false): Promise<number> {
    const withReadings = devices.filter(({ series }) => series.length > 0);
    let accepted = 0;
    for await (const receipt of this.#farEnd.send([...path, this.#id], withReadings)) {
      accepted += receipt.accepted;
      if (receipt.refusedCount === 0) continue;
      if (!this.#hasToldOfRefusal)
        this.#ports.onNotice('the far end has refused some readings. "windrow forward" says which, and why.');
      this.#hasToldOfRefusal = true;
      addRefused(this.#record, receipt, withReadings, isResent);
      await this.#store();
    }
    return accepted;
  }

  async #compare(): Promise<void> {
    const { comparison } = this.#record;
    Object.assign(comparison, { days: 0, differing: 0, differences: [], sent: 0 });
    await this.#settle();
    const ends: Ends = {
      read: (ask) => this.#retrier.persist(async () => readState(await withSettings(this.#ports), ask)),
      farEnd: this.#farEnd,
      send: (devices) => this.#send([], devices, comparison.purpose === 'check'),
      onStart: (sites, startAt) => {
        if (comparison.purpose !== 'dry-run') clearRefused(this.#record, sites, startAt);
      },
    };
    await compare(ends, comparison);
    comparison.endedAt = formatTime(this.#ports.host.now());
    await this.#store();
  }

  /** Waits until both states hold what the log has now, since a reading that is on its way would look like a difference. */
  async #settle(): Promise<void> {
    const { backlog, readings } = this.#ports;
    const { end } = readings;
    await this.#greeting;
    await this.#retrier.persist(() => Promise.all([backlog.drain('state'), this.#consumer.reach(end)]));
    // Nobody reads the history's differences, and a day that is sent twice does no harm.
    if (this.#record.comparison.purpose === 'history' || (await this.#farEnd.drain())) return;
    await setTimeout(SETTLING, undefined, { signal: this.#closing.signal });
  }

  #store(): Promise<void> {
    return this.#retrier.persist(() => storeRecord(this.#ports, this.#record));
  }
}
