// The requests that a server makes of the Windrow that it forwards to. Each waits out any failure.
import { promisify } from 'node:util';
import { gzip } from 'node:zlib';
import * as z from 'zod';
import { type RequestOptions, RequestRefused, Transport } from '../../client/transport.ts';
import { chunk } from '../../core/collections.ts';
import type { Config } from '../../core/config/config.ts';
import { fromSession } from '../../core/config/session-config.ts';
import { messageOf, validate, WindrowError } from '../../core/errors.ts';
import type { DeviceReadings } from '../../core/readings/reading-set.ts';
import { formatTime, MINUTE, type Span } from '../../core/time/time.ts';
import { type Digest, digestSchema, type ParcelReceipt, parcelReceiptSchema } from '../../core/wire/forwarding.ts';
import type { Page } from '../../core/wire/page.ts';
import { sessionSchema } from '../../core/wire/session.ts';
import { pack, repack } from '../../input/packed.ts';
import { encodeParcel, type Parcel } from '../../input/parcel.ts';
import { pageSchema } from '../../server/route.ts';
import type { Retrier } from './retrier.ts';

/** Before compression. Each failure halves the size, so that a slow link or a throttled stream still gets some through. */
const PARCEL_BYTES = { most: 2 ** 20, least: 2 ** 14 };
/** A shard takes 1,000 records a second however small they are, so each counts as this many bytes more. */
const RECORD_OVERHEAD = 200;

const compress = promisify(gzip);
const digestPageSchema = pageSchema(digestSchema);
const drainSchema = z.object({ drained: z.boolean() });

export interface FarEndOptions {
  readonly url: string;
  readonly token: string;
  /** Milliseconds after which a request counts as stalled. The default is a minute. */
  readonly timeout?: number;
}

/** A redirect is not followed, since the token and the readings would go wherever it points. */
async function fetchDirectly(url: string, init: RequestInit): Promise<Response> {
  const response = await fetch(url, { ...init, redirect: 'manual' }).catch((error: unknown) => {
    const isPlain =
      error instanceof Error && /wrong version number|packet length too long/.test(messageOf(error.cause));
    throw isPlain ? new Error('that port does not speak TLS, so try http:// in place of https://') : error;
  });
  if (response.status === 413) {
    await response.body?.cancel();
    throw new Error('it answers with status 413, so a proxy may limit the size of requests');
  }
  const location = response.headers.get('location');
  if (location === null || response.status < 300 || response.status > 399) return response;
  await response.body?.cancel();
  throw new Error(`it redirects to ${location}, and redirects are not followed`);
}

function explained({ code, message }: RequestRefused): WindrowError {
  if (code === 'not-found')
    return new WindrowError(code, `The far end is too old to take forwarded readings, or the URL is wrong. ${message}`);
  const isAboutToken = code === 'unauthorized' || code === 'forbidden';
  return new WindrowError(code, `The far end ${isAboutToken ? 'refuses WINDROW_FORWARD_TOKEN' : 'failed'}: ${message}`);
}

export class FarEnd {
  /** Its id in the paths of parcels, as of its last answer. */
  id: string | undefined;
  readonly #api: Transport;
  readonly #timeout: number;
  readonly #retrier: Retrier;
  readonly #signal: AbortSignal;
  #parcelBytes = PARCEL_BYTES.most;

  constructor({ url, token, timeout = MINUTE }: FarEndOptions, retrier: Retrier, signal: AbortSignal) {
    this.#api = new Transport({ url, token, fetch: fetchDirectly });
    this.#timeout = timeout;
    this.#retrier = retrier;
    this.#signal = signal;
  }

  /** Resolves once it has taken an empty parcel, which shows that the URL and the token are right. */
  greet(ownId: string): Promise<void> {
    return this.#retrier.persist(async () => {
      await this.#post({ path: [ownId], records: [] });
      if (this.id === ownId) throw new Error("The URL is this server's own.");
    });
  }

  /** Sends readings in as many parcels as they need, and yields each one's receipt. */
  async *send(path: Parcel['path'], devices: readonly DeviceReadings[]): AsyncGenerator<ParcelReceipt> {
    const unsent = devices.flatMap(pack).map(({ data }) => data);
    while (unsent.length > 0) {
      yield await this.#retrier.persist(async () => {
        // A parcel holds at least one record, and that alone may be too much for the link.
        unsent.splice(0, 1, ...repack(unsent[0]!, this.#parcelBytes));
        const [records = []] = chunk(unsent, this.#parcelBytes, ({ length }) => length + RECORD_OVERHEAD);
        try {
          const receipt = await this.#post({ path, records });
          this.#parcelBytes = Math.min(this.#parcelBytes * 2, PARCEL_BYTES.most);
          unsent.splice(0, records.length);
          return receipt;
        } catch (error) {
          this.#parcelBytes = Math.max(this.#parcelBytes / 2, PARCEL_BYTES.least);
          throw error;
        }
      });
    }
  }

  /** A site that is not the token's has none. Its readings are then sent, and listed as refused like any others. */
  digests(site: string, { from, to }: Span, cursor: string | undefined): Promise<Page<Digest>> {
    const query = { site, from: formatTime(from), to: formatTime(to), cursor };
    return this.#retrier.persist(() =>
      this.#request('GET', '/v1/digests', digestPageSchema, { query }).catch((error: unknown) => {
        if (error instanceof WindrowError && error.code === 'forbidden') return { items: [] };
        throw error;
      }),
    );
  }

  /** Its configuration, as far as the token may see it. */
  config(): Promise<Config> {
    return this.#retrier.persist(async () => fromSession(await this.#request('GET', '/v1/session', sessionSchema)));
  }

  /** Waits until its answers show all that it has accepted. False from a deployment, which cannot tell. */
  async drain(): Promise<boolean> {
    return (await this.#retrier.persist(() => this.#request('POST', '/v1/drain', drainSchema))).drained;
  }

  async #post(parcel: Parcel): Promise<ParcelReceipt> {
    const body = await compress(encodeParcel(parcel));
    const receipt = await this.#request('POST', '/v1/parcels', parcelReceiptSchema, { body });
    this.id = receipt.server;
    return receipt;
  }

  /** The answer is checked, since a proxy's own "200 OK" must never pass for a receipt. */
  async #request<Answer>(
    method: 'GET' | 'POST',
    path: string,
    schema: z.ZodType<Answer>,
    options: RequestOptions = {},
  ): Promise<Answer> {
    // AbortSignal.any would leave a trace of every request on the lasting signal.
    const request = new AbortController();
    const abort = (): void => request.abort(new Error(`The far end gave no answer in ${this.#timeout / 1_000} s.`));
    const timer = setTimeout(abort, this.#timeout);
    this.#signal.addEventListener('abort', abort);
    try {
      this.#signal.throwIfAborted();
      const answer = await this.#api.request(method, path, { ...options, repeatable: false, signal: request.signal });
      return validate(schema, answer, 'answer from the far end');
    } catch (error) {
      throw error instanceof RequestRefused ? explained(error) : error;
    } finally {
      clearTimeout(timer);
      this.#signal.removeEventListener('abort', abort);
    }
  }
}
