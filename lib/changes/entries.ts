// The log's entries. The table holds them, in order of time, and the lake holds a copy of each for backups and rebuilds.
//
//   changes/entries/DAY/ID.json   the copy
//   changes/values/DAY/ID-N.gz    the old and new values, in parts: see parts.ts
//
// If the log were only in the lake, listing the newest entries, or one sample's, would open an object for each.

import { isDeepStrictEqual } from 'node:util';
import pMap from 'p-map';
import * as z from 'zod';
import type { Caller } from '../auth/access.ts';
import { chunk } from '../core/collections.ts';
import { spanSchema } from '../core/config/schemas.ts';
import type { Host, Ports } from '../core/ports.ts';
import { Documents, decodeDocument, encodeDocument } from '../core/storage/documents.ts';
import { dayOf } from '../core/time/time.ts';
import { changeIdSchema } from '../core/wire/changes.ts';
import { CHANGES } from '../lake/index.ts';
import { reachSchema } from './reach.ts';

export type LogPorts = Pick<Ports, 'table' | 'lake' | 'host'>;

export const authorSchema = z.object({ who: z.string(), token: z.string().optional() });
export type Author = z.infer<typeof authorSchema>;

export function authorOf({ name, token }: Pick<Caller, 'name' | 'token'>): Author {
  return { who: name ?? token ?? 'admin', token };
}

const entrySchema = authorSchema.extend({
  id: z.string(),
  action: z.string(),
  note: z.string(),
  /** A `refused` change took no effect, and is not shown. */
  state: z.enum(['done', 'running', 'unconfirmed', 'failed', 'refused']),
  undoes: z.string().optional(),
  /** Of a change to readings: what it touched, and the times that each of its parts covers. */
  readings: z.object({ reach: reachSchema, parts: z.array(spanSchema) }).optional(),
  /** Of any other change: what it bears on. Without `sites`, that may be any. */
  setting: z
    .object({ sites: z.array(z.string()).optional(), device: z.string().optional(), metric: z.string().optional() })
    .optional(),
  /** The parts of a send that are not known to be on the stream. */
  unconfirmed: z.array(z.int()).optional(),
  /** How many of a send's values lost to those that were stored. */
  outranked: z.int().optional(),
  /** Set if the state could not tell some of the values that a send replaced. */
  isBlind: z.boolean().optional(),
  /** Set once some of its values have been deleted, because their device was forgotten. */
  hasForgotten: z.boolean().optional(),
  /** Of a move: how many readings it moved. Most have two values in its parts, one for each place. */
  moved: z.int().optional(),
  /** The hashes of the last parts of a send, by which a retry finds its part. */
  lastSent: z.array(z.string()).optional(),
});
export type Entry = z.infer<typeof entrySchema>;

export const CHANGES_PARTITION = 'changes';
const entries = new Documents(CHANGES_PARTITION, entrySchema);
const COPIES = `${CHANGES}entries/`;
export const VALUES = `${CHANGES}values/`;

/** No id of an earlier time is as great. */
export function firstIdAt(time: number): string {
  return Math.max(time, 0).toString(36).padStart(9, '0');
}

export function newChangeId(host: Host): string {
  return `${firstIdAt(host.now())}-${(host.uniqueNumber() % 36 ** 5).toString(36).padStart(5, '0')}`;
}

export function timeOfChange(id: string): number {
  return Number.parseInt(id.slice(0, 9), 36);
}

export function partKey(id: string, part: number): string {
  return `${VALUES}${dayOf(timeOfChange(id))}/${id}-${part}.gz`;
}

export function readEntry(ports: Pick<Ports, 'table'>, id: string): Promise<Entry | undefined> {
  return entries.get(ports, id);
}

/** The entries from the id `last` back to `first`. */
export async function* newestFirst(
  ports: Pick<Ports, 'table'>,
  range: { first?: string | undefined; last?: string | undefined } = {},
): AsyncGenerator<Entry> {
  for await (const [, entry] of entries.each(ports, { ...range, search: 'backwards' })) yield entry;
}

export async function* oldestFirst(ports: Pick<Ports, 'table'>, since: number): AsyncGenerator<Entry> {
  for await (const [, entry] of entries.each(ports, { first: firstIdAt(since) })) yield entry;
}

/** As `Documents.update`. It ends by finding the table unchanged, so a slow writer cannot leave an older copy. */
export async function updateEntry(
  ports: LogPorts,
  id: string,
  change: (stored: Entry | undefined) => Entry | undefined,
): Promise<Entry | undefined> {
  const updated = await entries.update(ports, id, change);
  let copied: Uint8Array | undefined;
  for (let entry = updated; entry; entry = await readEntry(ports, id)) {
    const copy = encodeDocument(entrySchema.parse(entry));
    if (isDeepStrictEqual(copy, copied)) break;
    await ports.lake.put(`${COPIES}${dayOf(timeOfChange(id))}/${id}.json`, copy);
    copied = copy;
  }
  return updated;
}

export async function markEntry(ports: LogPorts, id: string, state: Entry['state']): Promise<void> {
  await updateEntry(ports, id, (entry) => (entry && entry.state !== state ? { ...entry, state } : undefined));
}

/** Gives the table the entries that only the lake has, as after the table was lost, or in a backup. */
export async function restoreEntries(ports: LogPorts): Promise<void> {
  const copies = (await ports.lake.list(COPIES))
    .map(({ key }) => ({ key, id: key.slice(key.lastIndexOf('/') + 1, -'.json'.length) }))
    .filter(({ id }) => changeIdSchema.safeParse(id).success);
  const restore = async ({ key, id }: (typeof copies)[number]): Promise<void> => {
    const copy = decodeDocument((await ports.lake.get(key))!.data, entrySchema, `file ${key} in the lake`);
    // The job that was making it was lost with the table.
    const state = copy.state === 'running' ? 'unconfirmed' : copy.state;
    await entries.update(ports, id, (stored) => (stored ? undefined : { ...copy, state }));
  };
  for (const some of chunk(copies, 1_000)) {
    const stored = await entries.getEach(
      ports,
      some.map(({ id }) => id),
    );
    await pMap(
      some.filter((_, index) => !stored[index]),
      restore,
      { concurrency: 16 },
    );
  }
}
