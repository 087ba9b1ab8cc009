import { setImmediate } from 'node:timers/promises';
import { authorize, type Caller, callerWith, defaultDevice } from '../../auth/access.ts';
import { messageOf, WindrowError } from '../../core/errors.ts';
import { isEnvelope } from '../../input/envelopes.ts';
import type { Ledger } from '../../server/ledger.ts';
import { type Publish, takePublishes } from '../../server/publishes.ts';
import type { ApiPorts } from '../../server/route.ts';

/** A client's messages are decoded in turns, between which others are served. A turn ends at either limit. */
const MESSAGES_PER_TURN = 100;
const BYTES_PER_TURN = 2 ** 15;

interface Waiting {
  readonly publish: Publish;
  readonly done: (error?: Error) => void;
}

function turnLength(waiting: readonly Waiting[]): number {
  let bytes = 0;
  const last = waiting.findIndex(({ publish: { payload } }, index) => {
    // A small envelope may unpack to megabytes.
    bytes += isEnvelope(payload) ? BYTES_PER_TURN : payload.length;
    return bytes >= BYTES_PER_TURN || index + 1 === MESSAGES_PER_TURN;
  });
  return last < 0 ? waiting.length : last + 1;
}

/** One MQTT client's messages. They are stored and acknowledged in order, and those that wait share one write. */
export class Publisher {
  readonly caller: Caller;
  /** The device of the messages that name none. */
  readonly device: string;
  /** Settles when no message is waiting. */
  idle: Promise<void> | undefined;
  readonly #ports: ApiPorts;
  readonly #ledger: Ledger;
  readonly #secret: string;
  readonly #waiting: Waiting[] = [];

  /** @throws WindrowError unless the password, or without one the user's name, is a token that may send */
  static async signIn(
    ports: ApiPorts,
    ledger: Ledger,
    { id, username, password }: { id: string; username?: string | undefined; password?: string | undefined },
  ): Promise<Publisher> {
    const secret = password || username || '';
    let caller: Caller | undefined;
    try {
      caller = await callerWith(ports, secret);
      authorize(caller, { role: 'send' });
    } catch (error) {
      await ledger.noteFailure(caller, error);
      throw error;
    }
    await ledger.noteUse(caller);
    // A token must never become a device's name, and some clients put it in every field.
    const device = [username, defaultDevice(caller), id].find((name) => name && name !== secret) ?? 'default';
    return new Publisher(ports, ledger, secret, caller, device);
  }

  private constructor(ports: ApiPorts, ledger: Ledger, secret: string, caller: Caller, device: string) {
    this.#ports = ports;
    this.#ledger = ledger;
    this.#secret = secret;
    this.caller = caller;
    this.device = device;
  }

  /** Calls `done` once the message is durable, or with the error that kept it from being so. */
  add(topic: string, payload: Uint8Array, done: Waiting['done']): void {
    const origin = { topic, device: this.device, arrivedAt: this.#ports.host.now() };
    this.#waiting.push({ publish: { payload, origin }, done });
    this.idle ??= this.#work();
  }

  async #work(): Promise<void> {
    do {
      await setImmediate();
      const turn = this.#waiting.splice(0, turnLength(this.#waiting));
      try {
        // The token may have been revoked, or have expired, since the client connected.
        const caller = await callerWith(this.#ports, this.#secret);
        await this.#ledger.noteUse(caller);
        await takePublishes(
          this.#ports,
          this.#ledger,
          caller,
          turn.map(({ publish }) => publish),
        );
      } catch (error) {
        await this.#ledger.noteFailure(undefined, error);
        if (!(error instanceof WindrowError && error.code === 'unauthorized')) this.#ports.onError(error);
        for (const { done } of [...turn, ...this.#waiting.splice(0)]) done(new Error(messageOf(error)));
        continue;
      }
      for (const { done } of turn) done();
    } while (this.#waiting.length > 0);
    this.idle = undefined;
  }
}
