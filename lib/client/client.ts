// The methods that are called on the client itself are inherited, from a `*-methods.ts` file for each subject. A new
// subject gets an object of its own, as `boards` has.
import type { PersonSession } from '../core/wire/sign-in.ts';
import type { ClientOptions } from './arguments.ts';
import { Boards } from './boards.ts';
import { FormulaMethods } from './formula-methods.ts';
import { ForwardingClient } from './forwarding.ts';
import { Notes } from './notes.ts';
import { SettingsClient } from './settings.ts';
import { Transport } from './transport.ts';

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
export class WindrowClient extends FormulaMethods {
  readonly #api: Transport;
  /** Lists, adds and removes the remarks on a device's history. */
  readonly notes: Notes;
  /** Lists, saves and deletes the dashboard's boards. */
  readonly boards: Boards;
  /** Reads and sets what lies over the configuration file: names, units, spec limits, kinds, zones and shifts. */
  readonly settings: SettingsClient;
  /** Shows, checks and ends a server's forwarding to another Windrow. */
  readonly forwarding: ForwardingClient;

  /** Only stores the options. There is no connection to open or close. */
  constructor({ url, token }: ClientOptions) {
    const api = new Transport({ url, token });
    super(api);
    this.#api = api;
    this.notes = new Notes(api);
    this.boards = new Boards(api);
    this.settings = new SettingsClient(api);
    this.forwarding = new ForwardingClient(api);
  }

  /** Yields the sessions of the people who are signed in, newest first. Needs the role `admin`. */
  sessions(): AsyncGenerator<PersonSession> {
    return this.#api.rows('/v1/sessions');
  }

  /**
   * Ends a person's session, and closes its sockets. Needs the role `admin`.
   *
   * @throws WindrowError `not-found` if it has ended already
   */
  async endSession(id: string): Promise<void> {
    await this.#api.request('DELETE', '/v1/sessions', { query: { id } });
  }
}
