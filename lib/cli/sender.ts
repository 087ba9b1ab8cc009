import { charactersOf, postMessages, REQUEST_CHARACTERS, type SendOptions } from '../client/sending.ts';
import type { Transport } from '../client/transport.ts';
import { messageOf } from '../core/errors.ts';
import type { Receipt } from '../core/wire/receipt.ts';
import { warn } from './terminal.ts';

/** Gathers messages into requests, and sends those in order, so that the later of two values for a reading wins. */
export class Sender<Origin> {
  accepted = 0;
  /** What an upload has done to the values that were stored. */
  readonly effects: { change?: string | undefined; replaced: number; outranked: number; forgotten: number } = {
    forgotten: 0,
    replaced: 0,
    outranked: 0,
  };
  readonly #api: Transport;
  readonly #onRejected: (origin: Origin, reason: string) => void;
  #options: SendOptions;
  #messages: string[] = [];
  #origins: Origin[] = [];
  #characters = 0;

  /** @param onRejected called for each rejection, with the origin (such as a file and line) that was given to `add` */
  constructor(api: Transport, onRejected: (origin: Origin, reason: string) => void, options: SendOptions = {}) {
    this.#options = options;
    this.#api = api;
    this.#onRejected = onRejected;
  }

  /** @param message the JSON text of an object */
  async add(message: string, origin: Origin): Promise<void> {
    if (this.#characters + charactersOf(message) > REQUEST_CHARACTERS) await this.flush();
    this.#messages.push(message);
    this.#origins.push(origin);
    this.#characters += charactersOf(message);
  }

  /** Resolves once every message so far is durable. */
  async flush(): Promise<void> {
    const messages = this.#messages;
    const origins = this.#origins;
    this.#messages = [];
    this.#origins = [];
    this.#characters = 0;
    if (messages.length === 0) return;
    const {
      accepted,
      rejected,
      change = this.effects.change,
      replaced = 0,
      outranked = 0,
      forgotten = 0,
    } = await this.#post(messages);
    this.accepted += accepted;
    this.effects.change = change;
    this.effects.replaced += replaced;
    this.effects.outranked += outranked;
    this.effects.forgotten += forgotten;
    for (const { message, reason } of rejected) this.#onRejected(origins[message - 1]!, reason);
  }

  /**
   * Flushes, then waits until queries show the readings. A deployment cannot tell when that is, so it does not wait.
   */
  async finish(): Promise<void> {
    await this.flush();
    await this.#api.request('POST', '/v1/drain');
  }

  async #post(messages: readonly string[]): Promise<Receipt> {
    try {
      return await postMessages(this.#api, messages, this.#options);
    } catch (error) {
      if (!this.#options.upload || !/Unrecognized keys?: "upload"/.test(messageOf(error))) throw error;
      warn('the server is of version 0.3 or older, and keeps no log of this upload.');
      this.#options = {};
      return this.#post(messages);
    }
  }
}
