// What a route is, and the schemas that several routes share.
import * as z from 'zod';
import type { Caller } from '../auth/access.ts';
import type { SecretPlace } from '../core/config/channels.ts';
import { clockTimeSchema } from '../core/config/schemas.ts';
import type { Pages } from '../core/exports/columns.ts';
import { LIMITS } from '../core/limits.ts';
import type { Ports } from '../core/ports.ts';
import { nameSchema } from '../core/readings/names.ts';
import type { Disk } from '../core/wire/disk.ts';
import type { Endpoints } from '../core/wire/endpoints.ts';
import type { Role, Session } from '../core/wire/session.ts';
import type { Intake, RawSend } from './decode-send.ts';
import type { Forwarder } from './forwarder.ts';
import type { Part } from './health.ts';
import type { Ledger } from './ledger.ts';
import type { Metric } from './prometheus.ts';

export interface ApiPorts extends Omit<Ports, 'catalog'> {
  /** Secrets that act as admin without being in the table. A deployment has none. */
  readonly adminSecrets: readonly string[];
  /** The built dashboard's files. Without it, no page is served. */
  readonly dashboardFolder?: string;
  /** Where clients open their WebSocket. */
  socketUrl(request: Request): string;
  /** Where devices send, and tools read. A deployment's HTTP address is the one that the caller used. */
  endpoints?(request: Request): Endpoints;
  /** Where PostgreSQL's clients connect, if they can. */
  postgres?(): Session['postgres'];
  /** What this process adds to `/metrics`. A deployment has no such page, since each function counts for itself. */
  gauges?(): Metric[];
  /** What the data folder takes. Only a server measures that. */
  disk?(): Promise<Disk>;
  /** The parts of this process that are failing now. A deployment has alarms for those. */
  failing?(): Part[];
  /** How many milliseconds the system's clock is ahead of the host's, while a jump is not believed yet. */
  clockLead?(): number;
  /** Runs the intake of large sends where it delays no other caller. It returns undefined for small ones. */
  offloadSends?<Result>(caller: Caller, sends: readonly RawSend[], intake: Intake<Result>): Promise<Result> | undefined;
  /** Reads the secret for signing people in. An API that runs within a command signs nobody in. */
  readSecret?(place: SecretPlace): Promise<string>;
  /** Only a data folder has one. */
  readonly forwarder?: Forwarder;
  /** Called once a token is revoked. */
  onRevoked?(id: string): void;
  onError(error: unknown): void;
  /** Called with the number of messages, values or whole requests that have just been refused. */
  onRefused?(count: number): void;
  /** Set if a file cannot be streamed. It says why, and what to do about one that is too large or too slow. */
  readonly whyNotStreamed?: string;
  /** Whether callers are told the cause of a fault. Off on a deployment, where a cause can name AWS resources. */
  readonly revealsFaults?: boolean;
}

export interface Call {
  readonly ports: ApiPorts;
  readonly caller: Caller;
  readonly request: Request;
  readonly ledger: Ledger;
}

/** One endpoint. The router, its access checks and the OpenAPI document are all made from these definitions. */
export interface Route<Input = unknown, Output = unknown> {
  readonly method: 'GET' | 'POST' | 'DELETE';
  readonly path: string;
  readonly summary: string;
  readonly role: Role | 'any';
  /** Whether it needs a token for all sites, because its effect cannot be limited to some. */
  readonly allSites?: boolean;
  /** The JSON body of a POST, or else the query parameters. */
  readonly input: z.ZodType<Input>;
  /** The query parameters that may be repeated. They come as lists, and a repeat of any other is then refused. */
  readonly lists?: readonly string[];
  /** Describes a body that `handle` reads by itself. `input` is then the query parameters. */
  readonly rawBody?: z.ZodType;
  /** Whether a request that is refused whole goes into its token's record of refusals. */
  readonly recordsRefusals?: boolean;
  readonly output: z.ZodType<Output>;
  readonly status?: 201 | 202;
  handle(input: Input, call: Call): Promise<NoInfer<Output>>;
  /** As a file, a listing has a column for each field of its rows, but for these, which the request leaves empty. */
  omittedColumns?(input: NoInfer<Input>): readonly string[];
  /** All the rows of a route that is no listing, for `format=csv` and `format=parquet`. */
  rows?(input: NoInfer<Input>, call: Call): Pages;
}

/** Checks a route's handler against its schemas, then erases the types so that all routes fit in one list. */
export function route<Input, Output>(definition: Route<Input, Output>): Route {
  return definition;
}

export const noInput = z.strictObject({});

export const selectionShape = {
  site: nameSchema.optional(),
  device: nameSchema.optional(),
  metric: nameSchema.optional(),
};

export const periodShape = {
  from: clockTimeSchema.optional().describe("Inclusive. Without an offset it is in the site's zone."),
  to: clockTimeSchema.optional().describe('Exclusive.'),
};

export const pagingShape = {
  cursor: z.string().optional().describe('The `next` of the page before.'),
  limit: z.coerce.number().int().min(1).max(LIMITS.pageRows).default(LIMITS.pageRows),
};

export function pageSchema<Row>(
  row: z.ZodType<Row>,
): z.ZodObject<{ items: z.ZodArray<z.ZodType<Row>>; next: z.ZodOptional<z.ZodString> }> {
  return z.object({
    items: z.array(row),
    next: z.string().optional().describe('There may be more while this is present, even after an empty page.'),
  });
}
