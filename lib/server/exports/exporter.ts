// Answers a request for `format=csv` or `format=parquet` with all of a route's rows, as one file.
//
// The next page is fetched only when the client has taken the last. On AWS, a file that API Gateway cannot carry is
// refused. Writing it to S3 and redirecting would still have to end within API Gateway's time limit, and Athena already
// does that job.

import { setImmediate } from 'node:timers/promises';
import type { Context } from 'hono';
import * as z from 'zod';
import { authenticateRequest } from '../../auth/access.ts';
import { validate, WindrowError } from '../../core/errors.ts';
import { arrange } from '../../core/exports/arrange.ts';
import type { Pages } from '../../core/exports/columns.ts';
import { csvLastWords, fileOf } from '../../core/exports/files.ts';
import { EXPORT_LIMITS } from '../../core/limits.ts';
import { type ExportOptions, exportOptionsSchema } from '../../core/wire/exports.ts';
import { failureOf } from '../failure.ts';
import type { Call, Route } from '../route.ts';
import { type Pieces, streamedBody, wholeBody } from './bodies.ts';
import { canExport, rowsOf } from './sources.ts';

export const CONTENT_TYPES = { csv: 'text/csv; charset=utf-8', parquet: 'application/vnd.apache.parquet' } as const;

const askedSchema = z.object({ site: z.string().optional(), device: z.string().optional() });
/** What the Node server passes with a request. */
const oldHttpSchema = z.object({ incoming: z.object({ httpVersion: z.literal('1.0') }) });

/** Parts a request's query parameters into those of the route and, if they ask for a file, those of the export. */
export function splitQuery(
  route: Route,
  query: Record<string, unknown>,
): [Record<string, unknown>, ExportOptions | undefined] {
  if (!canExport(route)) return [query, undefined];
  const { format, ...arrangement } = validate(exportOptionsSchema, query, 'request');
  const own = Object.fromEntries(
    Object.entries(query).filter(([name]) => !Object.hasOwn(exportOptionsSchema.shape, name)),
  );
  if (format === 'json') return [own, undefined];
  if ('cursor' in own || 'limit' in own)
    throw new WindrowError(
      'invalid',
      `Invalid request: format=${format} gives all the rows, and takes no cursor or limit.`,
    );
  return [own, { format, ...arrangement }];
}

/** Lets other requests in between pages, and ends once the caller has gone or lost its token. */
async function* attended(pages: Pages, { ports, request }: Call): Pages {
  for await (const page of pages) {
    await setImmediate();
    request.signal.throwIfAborted();
    await authenticateRequest(ports, request.headers);
    yield page;
  }
}

export class Exporter {
  /** How many exports are under way, by token. */
  readonly #open = new Map<string | undefined, number>();

  async answer(context: Context, route: Route, input: object, options: ExportOptions, given: Call): Promise<Response> {
    const { ports, request } = given;
    const { format } = options;
    const stop = new AbortController();
    const leave = (): void => stop.abort(new WindrowError('unavailable', 'The caller has gone.'));
    request.signal.addEventListener('abort', leave);
    const call = { ...given, request: new Request(request.url, { headers: request.headers, signal: stop.signal }) };

    const pages = arrange(
      attended(rowsOf(route, input, call), call),
      { ...options, ...askedSchema.parse(input) },
      ports.config,
    );
    const pieces = this.#counted(call, fileOf(pages, options));
    const lastWords = (error: unknown): string => {
      const cause = failureOf(error, ports).body.error;
      return format === 'csv' ? csvLastWords(cause) : '';
    };
    // HTTP/1.0 ends a body by closing the connection, and so cannot tell a whole one from a broken one.
    const advice = oldHttpSchema.safeParse(context.env).success
      ? 'HTTP/1.0 cannot stream it safely: have the client, or its proxy, use HTTP/1.1.'
      : ports.whyNotStreamed;
    const body = await (advice ? wholeBody(pieces, stop, advice) : streamedBody(pieces, stop, lastWords));
    // Hono answers HEAD by dropping the body of a GET, which would leave it open.
    if (request.method === 'HEAD' && body instanceof ReadableStream) await body.cancel();
    return context.body(body, 200, {
      'Content-Type': CONTENT_TYPES[format],
      'Content-Disposition': `attachment; filename="${route.path.split('/').slice(2).join('-')}.${format}"`,
    });
  }

  async *#counted({ caller: { token } }: Call, pieces: Pieces): Pieces {
    const change = (by: number): unknown => this.#open.set(token, (this.#open.get(token) ?? 0) + by);
    if (this.#open.get(token) === EXPORT_LIMITS.atOnce) {
      const message = `The token has ${EXPORT_LIMITS.atOnce} exports under way, which is the limit: try again when one has ended.`;
      throw new WindrowError('unavailable', message);
    }
    change(1);
    try {
      for await (const piece of pieces) {
        if (piece.length > 0) yield piece;
        // The pages of a wide answer come from memory, and would leave no turn to other requests.
        await setImmediate();
      }
    } finally {
      change(-1);
    }
  }
}
