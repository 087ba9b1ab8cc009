// The lake's `manifest.json`, a document (core/storage/documents.ts) whose content is `manifestSchema`. Its
// `compacted`, `derived` and `estimated` are keyed by day, as YYYY-MM-DD, and each entry names the run whose folder
// holds that day. Its format is 1; 2 if any day has tombstones; 7 once it has removals.
//
// It names folders, and not files. Naming every file would spare a query its listings, but each reader of the manifest
// would then pay for every file.

import pMap from 'p-map';
import * as z from 'zod';
import { groupBy } from '../core/collections.ts';
import { spanSchema } from '../core/config/schemas.ts';
import { WindrowError } from '../core/errors.ts';
import type { ObjectStore, Ports } from '../core/ports.ts';
import { FORMAT_WITH_DELETIONS } from '../core/readings/deletions.ts';
import { FORMAT_WITH_REMOVALS } from '../core/readings/removals.ts';
import { decodeDocument, encodeDocument } from '../core/storage/documents.ts';
import { untilCommitted } from '../core/storage/optimistic.ts';
import { folderOf, hasTextColumn, INCOMING, listOwn, MANIFEST, workFolder } from './keys.ts';
import { lakeRemovalsSchema } from './removals.ts';
import {
  BATCHES,
  COMPACTED_READINGS,
  COMPACTED_TABLES,
  DAILY_TABLES,
  DELETIONS,
  DERIVED_TABLES,
  ESTIMATES,
  INCOMING_READINGS,
  INCREASE,
  TABLES,
  type Table,
  TEXT,
} from './tables.ts';

export const compactedDaySchema = z.object({
  run: z.string(),
  /** Tombstones included. */
  readings: z.int(),
  extent: spanSchema,
  hasDeletions: z.boolean().optional(),
  /** Names the removals that its files have followed. */
  cleared: z.string().optional(),
});
export type CompactedDay = z.infer<typeof compactedDaySchema>;

/** The `basis` that marks a day as out of date, so that it is derived again. */
export const NO_BASIS = '';

/** Begins the `basis` of a day that has expired at every site, and so depends on no setting and no reading. */
export const FINAL = 'final';

/** The hash of a day that has no batches. */
export const NO_BATCHES = '';

const manifestSchema = z.object({
  compacted: z.record(z.string(), compactedDaySchema),
  /**
   * A day's windows and batches. `basis` is a hash of all that they were made from. `hasIncrease` is set if a counter was
   * configured then; otherwise their column `increase` is null or absent. `batches` is a hash of the batches themselves.
   * `marks` is how many of the marks that forget they have followed.
   */
  derived: z.record(
    z.string(),
    z.object({
      run: z.string(),
      basis: z.string(),
      hasIncrease: z.boolean().optional(),
      batches: z.string().optional(),
      marks: z.int().optional(),
    }),
  ),
  /** A day's estimates. They depend on the batches from the day `since`, and `basis` is a hash of those. */
  estimated: z
    .record(
      z.string(),
      z.object({ run: z.string(), basis: z.string(), since: z.string().optional(), marks: z.int().optional() }),
    )
    .default({}),
  removals: lakeRemovalsSchema.optional(),
  /** The runs that have ended, each with the folders and incoming files that it replaced, until those are swept. */
  ended: z.array(
    z.object({ run: z.string(), at: z.number(), folders: z.array(z.string()), incoming: z.array(z.string()) }),
  ),
});

/** Says which files make up the lake. One conditional write of it commits a run, for all its days at once. */
export type Manifest = z.infer<typeof manifestSchema>;

export function encodeManifest(manifest: Manifest): Uint8Array {
  const format = Object.values(manifest.compacted).some(({ hasDeletions }) => hasDeletions) ? FORMAT_WITH_DELETIONS : 1;
  return encodeDocument(manifest, manifest.removals ? FORMAT_WITH_REMOVALS : format);
}

export function decodeManifest(data: Uint8Array): Manifest {
  return decodeDocument(data, manifestSchema, 'lake manifest');
}

/**
 * The manifest that was decoded or encoded last. A job reads it for each of its messages, and it seldom changes in between.
 * All callers share this object, so none may alter it.
 */
let lastDecoded: { data: Uint8Array; manifest: Manifest } | undefined;

async function load(lake: Pick<ObjectStore, 'get'>): Promise<{ manifest: Manifest; version: string | undefined }> {
  const stored = await lake.get(MANIFEST);
  if (!stored) return { manifest: { compacted: {}, derived: {}, estimated: {}, ended: [] }, version: undefined };
  const { data, version } = stored;
  if (!lastDecoded || Buffer.compare(lastDecoded.data, data) !== 0)
    lastDecoded = { data, manifest: decodeManifest(data) };
  return { manifest: lastDecoded.manifest, version };
}

export async function readManifest(lake: Pick<ObjectStore, 'get'>): Promise<Manifest> {
  return (await load(lake)).manifest;
}

/**
 * Applies `change` to the manifest and commits it. If `change` returns undefined, nothing is written. A retry calls
 * `change` again, possibly on a manifest that it has already changed.
 */
export function updateManifest(
  { lake, host }: Pick<Ports, 'lake' | 'host'>,
  change: (manifest: Manifest) => Manifest | undefined,
): Promise<Manifest> {
  return untilCommitted(host, "the lake's manifest", async () => {
    const { manifest, version } = await load(lake);
    const next = change(manifest);
    if (!next) return { value: manifest };
    const data = encodeManifest(next);
    lastDecoded = { data, manifest: next };
    return (await lake.putIf(MANIFEST, data, version)) && { value: next };
  });
}

/** By day, the folders that make up a table. */
export function foldersOf({ compacted, derived, estimated }: Manifest, table: Table): Map<string, string> {
  const days = COMPACTED_TABLES.includes(table)
    ? Object.entries(compacted).filter(([, { hasDeletions }]) => hasDeletions || table !== DELETIONS)
    : Object.entries(table === ESTIMATES ? estimated : derived).filter(
        ([, { basis }]) => table === BATCHES || table === ESTIMATES || !basis.startsWith(FINAL),
      );
  days.sort(([a], [b]) => (a < b ? -1 : 1));
  return new Map(days.map(([day, { run }]) => [day, folderOf(table.prefix, day, run)]));
}

export function liveFolders(manifest: Manifest): string[] {
  return DAILY_TABLES.flatMap((table) => [...foldersOf(manifest, table).values()]);
}

export interface Commit extends Partial<Pick<Manifest, 'compacted' | 'derived' | 'estimated'>> {
  /** The incoming files whose readings the compacted days now hold. */
  readonly incoming?: string[];
  /** The days of which removals have left no reading, and those of which they have left no batch either. */
  readonly emptied?: { readonly compacted?: readonly string[]; readonly derived?: readonly string[] };
}

/** The part of a manifest that the next no longer names. */
function replacedIn(manifest: Manifest, next: Manifest): Manifest {
  const replaced = <Day extends { run: string }>(days: Record<string, Day>, after: typeof days): typeof days =>
    Object.fromEntries(Object.entries(days).filter(([day, { run }]) => after[day]?.run !== run));
  return {
    compacted: replaced(manifest.compacted, next.compacted),
    derived: replaced(manifest.derived, next.derived),
    estimated: replaced(manifest.estimated, next.estimated),
    ended: [],
  };
}

/**
 * Ends a run, commits the days that `commit` returns, and lists the files that they replace for deletion. Idempotent.
 */
export function endRun(
  ports: Pick<Ports, 'lake' | 'host'>,
  run: string,
  commit: (manifest: Manifest) => Commit = () => ({}),
): Promise<Manifest> {
  return updateManifest(ports, (manifest) => {
    if (manifest.ended.some((ended) => ended.run === run)) return undefined;
    const { compacted, derived, estimated, incoming = [], emptied = {} } = commit(manifest);
    const next = {
      ...manifest,
      compacted: { ...manifest.compacted, ...compacted },
      derived: { ...manifest.derived, ...derived },
      estimated: { ...manifest.estimated, ...estimated },
    };
    for (const day of emptied.compacted ?? []) delete next.compacted[day];
    for (const day of emptied.derived ?? []) for (const days of [next.derived, next.estimated]) delete days[day];
    const folders = liveFolders(replacedIn(manifest, next));
    return { ...next, ended: [...manifest.ended, { run, at: ports.host.now(), folders, incoming }] };
  });
}

/**
 * For a lake without a manifest: throws if it once had one. A run's work folder is deleted only after the manifest has
 * named the run, so a compacted file with no work folder shows that there was a manifest.
 */
async function refuseIfManifestLost(lake: Pick<ObjectStore, 'get' | 'list'>): Promise<void> {
  // If every reading has expired, only the batches are left to show it.
  const [file] = [...(await listOwn(lake, COMPACTED_READINGS.prefix)), ...(await listOwn(lake, BATCHES.prefix))];
  if (!file || (await listOwn(lake, workFolder(file.split('/')[2]!))).length > 0 || (await lake.get(MANIFEST))) return;
  throw new WindrowError('conflict', `The lake has lost its ${MANIFEST}: restore it, or run "windrow repair --all".`);
}

/** The manifest and the incoming files that it does not name. Together they hold every archived reading. */
export async function snapshot(
  lake: Pick<ObjectStore, 'get' | 'list'>,
): Promise<{ manifest: Manifest; pending: string[] }> {
  // Listed before the manifest is read: an incoming file that is deleted in between is then in the compacted days.
  const incoming = await listOwn(lake, INCOMING);
  const { manifest, version } = await load(lake);
  if (version === undefined) await refuseIfManifestLost(lake);
  const compacted = new Set(manifest.ended.flatMap((ended) => ended.incoming));
  return { manifest, pending: incoming.filter((key) => !compacted.has(key)) };
}

/**
 * Makes the next daily job derive the chosen days' windows and batches again, and the estimates that depend on those,
 * even if their readings are unchanged.
 */
export async function markOutOfDate(
  ports: Pick<Ports, 'lake' | 'host'>,
  isChosen: (day: string) => boolean,
): Promise<void> {
  await updateManifest(ports, (manifest) => {
    const chosen = Object.keys(manifest.derived).filter(isChosen);
    const derived = Object.entries(manifest.derived).filter(([day]) => isChosen(day));
    const estimated = Object.entries(manifest.estimated).filter(([day, { since = '' }]) =>
      chosen.some((source) => source >= since && source <= day),
    );
    if ([...derived, ...estimated].every(([, { basis }]) => basis === NO_BASIS)) return undefined;
    const marked = <Made>(days: [string, Made][]): Record<string, Made> =>
      Object.fromEntries(days.map(([day, made]) => [day, { ...made, basis: NO_BASIS }]));
    return {
      ...manifest,
      derived: { ...manifest.derived, ...marked(derived) },
      estimated: { ...manifest.estimated, ...marked(estimated) },
    };
  });
}

/** Some files of a table. In them, the columns named in `empty` are either null or absent. */
export interface FileSet {
  readonly keys: readonly string[];
  readonly empty: readonly string[];
}

function byTextColumn(all: readonly string[]): FileSet[] {
  return Array.from(groupBy(all, hasTextColumn), ([hasText, keys]) => ({ keys, empty: hasText ? [] : [TEXT] }));
}

/** What a query reads of a table: the days from `firstDay` to `lastDay`, of which either may be open. */
export interface Scan {
  readonly table: string;
  readonly firstDay?: string | undefined;
  readonly lastDay?: string | undefined;
}

/** The files that some scans read now, for each table that they name. Only the folders of their days are listed. */
export async function filesOfScans(
  lake: Pick<ObjectStore, 'get' | 'list'>,
  scans: readonly Scan[],
): Promise<Map<Table, FileSet[]>> {
  const tables = TABLES.filter(({ name }) => scans.some(({ table }) => table === name));
  if (tables.length === 0) return new Map();
  const { manifest, pending } = await snapshot(lake);
  const keysIn = async (folders: readonly [day: string, folder: string][]): Promise<string[]> =>
    (await pMap(folders, ([, folder]) => listOwn(lake, folder), { concurrency: 16 })).flat();
  const filesOf = async (table: Table): Promise<FileSet[]> => {
    if (table === INCOMING_READINGS) return byTextColumn(pending);
    if (!table.partitioned) return [{ keys: await listOwn(lake, table.prefix), empty: [] }];
    const own = scans.filter((scan) => scan.table === table.name);
    const folders = [...foldersOf(manifest, table)].filter(([day]) =>
      own.some(({ firstDay = day, lastDay = day }) => day >= firstDay && day <= lastDay),
    );
    if (table === DELETIONS) return byTextColumn(await keysIn(folders));
    const sets = groupBy(folders, ([day]) => DERIVED_TABLES.includes(table) && manifest.derived[day]?.hasIncrease);
    return pMap(sets, async ([hasIncrease, alike]) => ({
      keys: await keysIn(alike),
      empty: hasIncrease ? [] : [INCREASE],
    }));
  };
  return new Map(await pMap(tables, async (table) => [table, await filesOf(table)] as const));
}
