import { WindrowError } from '../core/errors.ts';
import type { Comparison, Forwarding } from '../core/wire/forwarding.ts';
import { pause, type Transport } from './transport.ts';

const POLL_INTERVAL = 200;

export interface CheckOptions {
  /** The first UTC day, as in `2026-01-05`. By default, all history is compared. */
  readonly from?: string | undefined;
  /** The last UTC day. */
  readonly to?: string | undefined;
  /** Whether only to compare, and send nothing. */
  readonly dryRun?: boolean | undefined;
  readonly onProgress?: (comparison: Comparison) => void;
}

export interface CheckOutcome {
  /** What differed at first, and how much was sent. */
  readonly found: Comparison;
  /** What differs in the end: the far end's own readings and corrections, and those that it refuses. */
  readonly left: Comparison;
}

/** A server's forwarding to another Windrow. A client has it as `client.forwarding`. */
export class ForwardingClient {
  readonly #api: Transport;

  constructor(api: Transport) {
    this.#api = api;
  }

  /** Where the server forwards to, what is waiting, and what the far end has refused. Needs a token for all sites. */
  status(): Promise<Forwarding> {
    return this.#api.request('GET', '/v1/forwarding');
  }

  /**
   * Compares both ends by device and UTC day, sends the days that differ, and compares again. It first waits for a
   * comparison that is running, such as the first start's. Needs the role `admin`.
   *
   * @throws WindrowError `conflict` if the server is not forwarding, or `unavailable` if it cannot reach the far end
   * @example
   * const { left } = await client.forwarding.check({ from: '2026-01-01' });
   * for (const { device, day } of left.differences) console.warn(`${device} differs on ${day}`);
   */
  async check(options: CheckOptions = {}): Promise<CheckOutcome> {
    const found = await this.#compare(options);
    let left = found;
    // A deployment takes a while to store what it has accepted, so it is asked again for as long as fewer days differ.
    for (let before = Number.POSITIVE_INFINITY; found.sent > 0 && left.differing > 0 && left.differing < before; ) {
      before = left.differing;
      left = await this.#compare({ ...options, dryRun: true });
    }
    return { found, left };
  }

  /** Ends forwarding. What is waiting is not sent, and stays among the server's readings. Needs the role `admin`. */
  async stop(): Promise<void> {
    await this.#api.request('DELETE', '/v1/forwarding');
  }

  async #compare({ onProgress, ...body }: CheckOptions): Promise<Comparison> {
    await this.#lastComparison(onProgress);
    const { id } = await this.#api.request<Comparison>('POST', '/v1/forwarding/check', { body });
    const ended = await this.#lastComparison(onProgress);
    if (ended?.id === id && ended.endedAt) return ended;
    throw new WindrowError('conflict', 'Forwarding was stopped, paused or checked by someone else meanwhile.');
  }

  /** Waits while one is running. */
  async #lastComparison(onProgress: CheckOptions['onProgress']): Promise<Comparison | undefined> {
    for (; ; await pause(POLL_INTERVAL)) {
      const { state, problem, comparison } = await this.status();
      if (!comparison || comparison.endedAt || state === 'paused') return comparison;
      if (problem) throw new WindrowError('unavailable', `${problem} The server goes on comparing once it can.`);
      onProgress?.(comparison);
    }
  }
}
