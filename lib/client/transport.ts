// The HTTP side of every client: the package's, the CLI's and the dashboard's. It runs in browsers too.
import { type ErrorCode, messageOf, WindrowError } from '../core/errors.ts';
import type { SqlPage, TypedRows } from '../core/ports.ts';

export interface TransportOptions {
  readonly url: string;
  readonly token: string;
  readonly fetch?: ((url: string, init: RequestInit) => Response | Promise<Response>) | undefined;
}

/** A list is sent as a repeated parameter. */
export type Parameters = Readonly<Record<string, string | readonly string[] | number | boolean | Date | undefined>>;

export interface RequestOptions {
  readonly query?: Parameters | undefined;
  /** Sent as JSON, unless it is text or bytes already. */
  readonly body?: object | string | undefined;
  /** Whether the request is idempotent, and so may be retried. By default only a GET is. */
  readonly repeatable?: boolean;
  readonly signal?: AbortSignal | undefined;
}

/** An error that the API answered with. `answer` is the whole body, which may hold a receipt. */
export class RequestRefused extends WindrowError {
  readonly answer: Readonly<Record<string, unknown>>;

  constructor(code: ErrorCode, message: string, answer: Record<string, unknown>) {
    super(code, message);
    this.answer = answer;
  }
}

type Method = 'GET' | 'POST' | 'DELETE';

const ATTEMPTS = 5;

export function pause(duration: number): Promise<void> {
  return new Promise((resolve) => setTimeout(resolve, duration));
}

export class Transport {
  readonly #options: TransportOptions;

  constructor(options: TransportOptions) {
    this.#options = options;
  }

  /**
   * Makes one request, and retries a repeatable one with backoff while the API is unavailable.
   * @throws WindrowError
   */
  request<Answer>(method: Method, path: string, options: RequestOptions = {}): Promise<Answer> {
    return this.#retried(method, options, async () => {
      const response = await this.#send(method, path, options);
      return (await this.#answerOf(response, options.signal)) as Answer;
    });
  }

  /** Like `request`, but yields the bytes of a file as they come. One that breaks off is an error, and is not retried. */
  async *download(method: Method, path: string, options: RequestOptions): AsyncGenerator<Uint8Array> {
    const reader = await this.#retried(method, options, async () => {
      const response = await this.#send(method, path, options);
      if (response.ok && response.headers.has('content-disposition')) return response.body!.getReader();
      await this.#answerOf(response, options.signal);
      throw new WindrowError('invalid', `${this.#options.url} gave no file for ${path}.`);
    });
    try {
      for (let piece = await reader.read(); !piece.done; piece = await reader.read()) yield piece.value;
    } catch (cause) {
      throw new WindrowError('unavailable', "The file broke off before its end. The server's log may say why.", {
        cause,
      });
    } finally {
      await reader.cancel().catch(() => undefined);
    }
  }

  async *pages<Row>(path: string, query: Parameters = {}, signal?: AbortSignal): AsyncGenerator<Row[]> {
    let cursor: string | undefined;
    do {
      const page = await this.request<{ items: Row[]; next?: string }>('GET', path, {
        query: { ...query, cursor },
        signal,
      });
      yield page.items;
      cursor = page.next;
    } while (cursor !== undefined);
  }

  /** Yields a listing's rows, and fetches each page when it is reached. */
  async *rows<Row>(path: string, query: Parameters = {}): AsyncGenerator<Row> {
    for await (const page of this.pages<Row>(path, query)) yield* page;
  }

  /** Posts to a route that starts a query, and yields its pages. Leaving the loop early cancels the query. */
  async *queryPages(path: string, body: object, signal?: AbortSignal): AsyncGenerator<TypedRows> {
    const start = async (): Promise<string> =>
      (await this.request<{ next: string }>('POST', path, { body, repeatable: true, signal })).next;
    let cursor: string | undefined = await start();
    let restarts = 2;
    try {
      while (cursor !== undefined) {
        let page: SqlPage;
        try {
          page = await this.request<SqlPage>('GET', '/v1/sql', { query: { cursor }, signal });
        } catch (error) {
          // A conflict means that the daily job deleted a file that the query needed. The query starts again, but only
          // if no rows have been yielded yet.
          if (!(error instanceof WindrowError && error.code === 'conflict') || restarts-- === 0) throw error;
          cursor = await start();
          continue;
        }
        cursor = page.next;
        if (page.columns.length === 0) continue;
        restarts = 0;
        yield page;
      }
    } finally {
      if (cursor !== undefined) await this.request('DELETE', '/v1/sql', { query: { cursor } }).catch(() => undefined);
    }
  }

  async #retried<Answer>(method: Method, options: RequestOptions, attempt: () => Promise<Answer>): Promise<Answer> {
    const { repeatable = method === 'GET' } = options;
    for (let count = 1; ; count++) {
      try {
        return await attempt();
      } catch (error) {
        const transient = error instanceof WindrowError && error.code === 'unavailable';
        if (!transient || !repeatable || count === ATTEMPTS) throw error;
        await pause(2 ** count * (50 + 50 * Math.random()));
      }
    }
  }

  async #send(method: Method, path: string, { query = {}, body, signal }: RequestOptions): Promise<Response> {
    const { url, token, fetch: send = fetch } = this.#options;
    signal?.throwIfAborted();
    const parameters = Object.entries(query).flatMap(([name, values]) =>
      (values === undefined ? [] : [values].flat()).map(
        (value) => `${name}=${encodeURIComponent(value instanceof Date ? value.toISOString() : String(value))}`,
      ),
    );
    const isBinary = body instanceof Uint8Array;
    try {
      return await send(`${url.replace(/\/+$/, '')}${path}${parameters.length > 0 ? '?' : ''}${parameters.join('&')}`, {
        method,
        headers: {
          Authorization: `Bearer ${token}`,
          ...(body !== undefined && { 'Content-Type': isBinary ? 'application/octet-stream' : 'application/json' }),
        },
        body: isBinary ? new Uint8Array(body) : typeof body === 'object' ? JSON.stringify(body) : body,
        signal,
      });
    } catch (error) {
      return this.#throwUnreachable(error, signal);
    }
  }

  #throwUnreachable(error: unknown, signal: AbortSignal | undefined): never {
    signal?.throwIfAborted();
    const cause = error instanceof Error && error.cause ? error.cause : error;
    throw new WindrowError('unavailable', `Cannot reach ${this.#options.url}: ${messageOf(cause)}.`, { cause: error });
  }

  async #answerOf(response: Response, signal: AbortSignal | undefined): Promise<unknown> {
    const { url } = this.#options;
    const text = await response.text().catch((error) => this.#throwUnreachable(error, signal));
    const answer = parseObject(text);
    if (response.ok && answer) return answer;
    if (typeof answer?.error === 'string' && typeof answer.code === 'string') {
      throw new RequestRefused(answer.code as ErrorCode, answer.error, answer);
    }
    const code = response.status === 429 || response.status >= 500 ? 'unavailable' : 'invalid';
    throw new WindrowError(code, `${url} answered with status ${response.status}, and not as a Windrow API does.`);
  }
}

function parseObject(text: string): Record<string, unknown> | undefined {
  try {
    const value: unknown = JSON.parse(text);
    return typeof value === 'object' && value !== null ? (value as Record<string, unknown>) : undefined;
  } catch {
    return undefined;
  }
}
