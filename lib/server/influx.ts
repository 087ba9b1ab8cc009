// The part of InfluxDB's HTTP APIs that its clients need in order to write. They act on its status codes and parse its
// errors, so these routes answer as it does, and not as those under /v1.
import type { Context, Hono } from 'hono';
import { authorize, basicSecret, type Caller, callerWith } from '../auth/access.ts';
import { quote, validate, WindrowError } from '../core/errors.ts';
import { nameSchema } from '../core/readings/names.ts';
import type { Receipt } from '../core/wire/receipt.ts';
import type { Precision } from '../input/line-protocol/parse.ts';
import { readBody } from './body.ts';
import { failureOf } from './failure.ts';
import type { Ledger } from './ledger.ts';
import type { ApiPorts } from './route.ts';
import { RejectedReadings, takeRequest } from './sends.ts';

/** Clients choose features by this header. 1.8 is the version that took both the first and the second API. */
const VERSION = '1.8.10';
const RETRY_SECONDS = 5;

const PRECISIONS = new Map(
  Object.entries({
    auto: ['auto'],
    ns: ['ns', 'n', 'nanosecond', 'rfc3339'],
    us: ['us', 'u', 'µ', 'µs', 'microsecond'],
    ms: ['ms', 'millisecond'],
    s: ['s', 'second'],
    m: ['m'],
    h: ['h'],
  } satisfies Record<Precision, string[]>).flatMap(([unit, words]) => words.map((word) => [word, unit as Precision])),
);

const V2_CODES: Readonly<Record<number, string>> = {
  401: 'unauthorized',
  403: 'forbidden',
  413: 'request too large',
  422: 'unprocessable entity',
  503: 'unavailable',
};

interface Api {
  readonly path: string;
  readonly precision: Precision;
  /** The status when some lines were stored and some were not. */
  readonly partial: 400 | 422;
  errorBody(message: string, status: number, receipt?: Receipt): object;
}

const V1: Api = { path: '/write', precision: 'ns', partial: 400, errorBody: (error) => ({ error }) };
const APIS: readonly Api[] = [
  V1,
  {
    path: '/api/v2/write',
    precision: 'ns',
    partial: 422,
    errorBody: (message, status) => ({ code: V2_CODES[status] ?? 'invalid', message }),
  },
  {
    path: '/api/v3/write_lp',
    precision: 'auto',
    partial: 400,
    errorBody: (error, _status, receipt) => ({
      error,
      data: receipt?.rejected.map(({ message, reason }) => ({ line_number: message, error_message: reason })) ?? null,
    }),
  },
];

/** The token is the password of `Basic`, or follows `Token` or `Bearer`, perhaps after a user's name and a colon. */
function secretOf({ req }: Context): string {
  const [, scheme = '', given = ''] = /^(Token|Bearer|Basic) +(\S.*)$/i.exec(req.header('authorization') ?? '') ?? [];
  const colon = /:wr_/.test(given) ? given.indexOf(':') : -1;
  const secret = scheme.toLowerCase() === 'basic' ? basicSecret(given) : given.slice(colon + 1);
  if (secret) return secret;
  const refusal =
    req.query('p') === undefined ? '' : 'A token in the URL would be logged on its way, and is not accepted. ';
  throw new WindrowError(
    'unauthorized',
    `${refusal}Send the token in the header "Authorization: Token TOKEN", or as the password of basic authentication.`,
  );
}

function precisionOf(written: string | undefined, api: Api): Precision {
  const precision = written ? PRECISIONS.get(written) : api.precision;
  if (precision) return precision;
  throw new WindrowError('invalid', `The precision is ${quote(written)}, not ns, us, ms, s, m, h or auto.`);
}

/** A client of the second API names a database of the first as `name/`, or with its default retention policy. */
function siteOf({ req }: Context): string | undefined {
  const name = req.query('bucket')?.replace(/\/(autogen)?$/, '') || req.query('db');
  return name ? validate(nameSchema, name, 'bucket or database') : undefined;
}

function rejectionText({ rejected, rejectedCount }: Receipt, isPartial: boolean): string {
  const listed = rejected.slice(0, 5).map(({ message, reason }) => `line ${message}: ${reason}`);
  // Telegraf takes "partial write" and "unable to parse" to mean that another attempt would not help.
  return `${isPartial ? 'partial write' : 'unable to parse'}: ${listed.join('; ')} dropped=${rejectedCount}`;
}

export function addInfluxRoutes(app: Hono, ports: ApiPorts, ledger: Ledger): void {
  const handler =
    (api: Api, handle: (context: Context, caller: Caller) => Promise<Response>) =>
    async (context: Context): Promise<Response> => {
      context.header('X-Influxdb-Version', VERSION);
      let caller: Caller | undefined;
      try {
        caller = await callerWith(ports, secretOf(context));
        await ledger.noteUse(caller);
        authorize(caller, { role: 'send' });
        return await handle(context, caller);
      } catch (error) {
        if (error instanceof RejectedReadings) {
          return context.json(api.errorBody(rejectionText(error.receipt, false), 400, error.receipt), 400);
        }
        await ledger.noteFailure(caller, error);
        const { status: usual, body } = failureOf(error, ports);
        // A client drops its batch after most 4xx, but here the fault is in the stored data, and can be mended.
        const status = usual === 409 ? 503 : usual;
        if (status === 503) context.header('Retry-After', String(RETRY_SECONDS));
        if (status === 401) context.header('WWW-Authenticate', 'Basic realm="Windrow"');
        return context.json(api.errorBody(body.error, status), status);
      }
    };

  for (const api of APIS) {
    app.post(
      api.path,
      handler(api, async (context, caller) => {
        const receipt = await takeRequest({ ports, caller, request: context.req.raw, ledger }, 'line', {
          site: siteOf(context),
          precision: precisionOf(context.req.query('precision'), api),
          allOrNothing: context.req.query('accept_partial') === 'false',
        });
        for (const count of ['skipped', 'collided', 'rounded'] as const) {
          if (receipt[count]) context.header(`Windrow-${count}`, String(receipt[count]));
        }
        if (receipt.rejectedCount === 0) return context.body(null, 204);
        return context.json(api.errorBody(rejectionText(receipt, true), api.partial, receipt), api.partial);
      }),
    );
  }

  // Clients of the first API make sure of their database before they write. A site needs no making.
  app.on(
    ['GET', 'POST'],
    '/query',
    handler(V1, async (context, { sites = [] }) => {
      const form = new URLSearchParams(new TextDecoder().decode(await readBody(context.req.raw)));
      const query = context.req.query('q') ?? form.get('q') ?? '';
      if (/^\s*CREATE\s+DATABASE\b/i.test(query)) return context.json({ results: [{ statement_id: 0 }] });
      if (!/^\s*SHOW\s+DATABASES\b/i.test(query)) {
        return context.json({ error: 'Windrow takes writes from InfluxDB clients, but answers no InfluxQL.' }, 400);
      }
      const series = [{ name: 'databases', columns: ['name'], values: sites.map((site) => [site]) }];
      return context.json({ results: [{ statement_id: 0, series }] });
    }),
  );
  app.get('/ping', (context) => context.body(null, 204, { 'X-Influxdb-Version': VERSION }));
  app.get('/health', (context) => context.json({ name: 'influxdb', status: 'pass', version: VERSION }));
}
