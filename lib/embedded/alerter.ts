// Stands in for the alerter function and its queue: runs a round when one is due, and delivers to each channel apart.

import { attendToAlerts, attendToSilences } from '../alerts/alerter.ts';
import { channelNames, deliver, type Failure } from '../alerts/channels.ts';
import { courierFor, type Outlets } from '../alerts/courier.ts';
import { attendToEstimates } from '../alerts/estimates.ts';
import { LONGEST_WAIT } from '../alerts/lease.ts';
import type { AlerterPorts } from '../alerts/ports.ts';
import { readRules } from '../alerts/rules.ts';
import { quote } from '../core/errors.ts';
import type { Alerter } from '../core/ports.ts';
import { SECOND } from '../core/time/time.ts';
import { withSettings } from '../setup/settings.ts';
import { readSecret } from './secrets.ts';

const RETRY_DELAY = 5 * SECOND;
/** In milliseconds. A lone change gets its round at once, but in a flood many share one. */
const LEAST_INTERVAL = 100;
/** How long a closing pipeline waits for its receivers. What they have not taken by then stays queued. */
const CLOSING_PATIENCE = 3 * SECOND;

const LOCAL_OUTLETS: Outlets = {
  readSecret,
  publish: () => Promise.reject(new Error('only a deployment can publish to SNS')),
};

export class LocalAlerter implements Alerter {
  readonly lookEvery: number = SECOND;
  /** Whether the last round failed. */
  isFailing = false;
  readonly #ports: () => AlerterPorts;
  readonly #onError: (error: unknown) => void;
  readonly #onNotice: (notice: string) => void;
  readonly #stopper = new AbortController();
  /** Work that can take seconds, and so goes on beside later rounds. */
  readonly #tasks = new Set<Promise<unknown>>();
  /** By channel, the failure that was last reported. */
  readonly #failures = new Map<string, Failure>();
  /** This and the next are values of `performance.now()`, which a jump of the clock does not move. */
  #dueAt = Number.POSITIVE_INFINITY;
  #restUntil = 0;
  #timer: NodeJS.Timeout | undefined;
  #round: Promise<void> | undefined;
  #looks = false;
  #rulesAtStart: readonly string[] = [];
  #closing = false;

  constructor(
    ports: () => Omit<AlerterPorts, 'courier'>,
    { onError, onNotice }: { onError(error: unknown): void; onNotice(notice: string): void },
  ) {
    const outlets = { ...LOCAL_OUTLETS, signal: this.#stopper.signal };
    this.#ports = () => ({ ...ports(), courier: courierFor(ports(), outlets) });
    this.#onError = onError;
    this.#onNotice = onNotice;
  }

  async wake(at: number): Promise<void> {
    this.#wakeIn(at - this.#ports().host.now());
  }

  /** Takes up whatever an earlier process left, and from now on also looks for silent devices and judges estimates. */
  async serve(): Promise<void> {
    // If the rules cannot be read, the first round reports it.
    this.#rulesAtStart = (await readRules(this.#ports()).catch(() => [])).map(({ id }) => id);
    this.#looks = true;
    this.#wakeIn(0);
  }

  /** Runs the round that is due, so that a command which has raised an alert also sends its notice. */
  async close(): Promise<void> {
    this.#closing = true;
    this.#looks = false;
    clearTimeout(this.#timer);
    await this.#round;
    if (this.#dueAt <= performance.now()) await this.#attend();
    const patience = setTimeout(() => this.#stopper.abort(), CLOSING_PATIENCE);
    await Promise.all(this.#tasks);
    clearTimeout(patience);
  }

  #wakeIn(delay: number): void {
    this.#dueAt = Math.min(this.#dueAt, performance.now() + Math.min(delay, LONGEST_WAIT));
    this.#schedule();
  }

  #schedule(): void {
    if (this.#round || this.#closing || this.#dueAt === Number.POSITIVE_INFINITY) return;
    clearTimeout(this.#timer);
    const start = (): void => {
      this.#round = this.#attend().then(() => {
        this.#round = undefined;
        this.#schedule();
      });
    };
    this.#timer = setTimeout(start, Math.max(this.#dueAt, this.#restUntil) - performance.now()).unref();
  }

  async #attend(): Promise<void> {
    let hasFailed = false;
    const retry = (error: unknown): void => {
      hasFailed = true;
      this.#onError(error);
      this.#wakeIn(RETRY_DELAY);
    };
    this.#dueAt = Number.POSITIVE_INFINITY;
    const ports = await withSettings(this.#ports()).catch(retry);
    if (!ports) {
      this.isFailing = true;
      return;
    }
    if (this.#looks) await attendToSilences(ports, this.#rulesAtStart).catch(retry);
    await attendToAlerts(ports).catch(retry);
    this.isFailing = hasFailed;
    this.#restUntil = performance.now() + LEAST_INTERVAL;
    const tasks = channelNames(ports.config).map((channel) =>
      deliver(ports, channel).then((failure) => this.#report(channel, failure)),
    );
    for (const task of this.#looks ? [...tasks, attendToEstimates(ports)] : tasks) {
      const running: Promise<unknown> = task.catch(retry).finally(() => this.#tasks.delete(running));
      this.#tasks.add(running);
    }
  }

  /** Once for each outage, and again if its cause changes. */
  #report(channel: string, failure: Failure | undefined): void {
    const reported = this.#failures.get(channel);
    if (!failure || (failure.since === reported?.since && failure.error === reported.error)) return;
    this.#failures.set(channel, failure);
    this.#onNotice(
      `the channel ${quote(channel)} is failing: ${failure.error}. Its notices wait, and are tried again.`,
    );
  }
}
