// Which generation of the state answers questions, and which one a rebuild is filling beside it.

import * as z from 'zod';
import { configuredPages } from '../core/config/state-options.ts';
import { WindrowError } from '../core/errors.ts';
import type { Ports, StateTable } from '../core/ports.ts';
import { Documents, FORMAT_WITH_PAGES } from '../core/storage/documents.ts';
import { paneLength } from '../core/summaries/windows.ts';
import { formatDuration, HOUR, isRecent, SECOND } from '../core/time/time.ts';
import { generationIn } from './generation.ts';
import { pagedLayout } from './pages/layout.ts';
import type { Generation, GenerationId, Paging, StatePorts } from './state.ts';
import { tableLayout } from './table/layout.ts';

const idSchema = z.object({ generation: z.int(), pane: z.int() });

/** The stored record of the generations. Its own `generation` and `pane` are those of the serving generation. */
const generationsSchema = idSchema
  .extend({
    /** The serving generation lacks readings that the lake holds, so it answers nothing until a rebuild. */
    incomplete: z.boolean().optional(),
    /** The rebuild that made the serving generation. */
    builtBy: z.string().optional(),
    /** The generation that a rebuild is filling. New readings go into it too. */
    next: idSchema.extend({ job: z.string() }).optional(),
    /** The highest generation number so far, so that the number of an abandoned generation is never reused. */
    lastGeneration: z.int().optional(),
    /** The generations that have, or had, the paged layout. All others have the table layout. */
    paged: z.array(z.object({ generation: z.int(), pages: z.int(), folder: z.string() })).optional(),
    /** Set while there are alert rules. The aggregator reads this record anyway, so without rules it reads no more. */
    rulesMark: z.number().optional(),
    /** The revision of the stored formulas, so that the aggregator reads those only when they have changed. */
    formulasRevision: z.number().optional(),
    /** The revision of the settings in the lake, so that they are read only when they have changed. */
    settingsRevision: z.number().optional(),
    /** Only version 0.1 wrote this. It rebuilt the serving generation in place, and set this until it was done. */
    rebuiltBy: z.string().optional(),
  })
  .transform(({ rebuiltBy, ...record }) => (rebuiltBy === undefined ? record : { ...record, incomplete: true }));
export type Generations = z.infer<typeof generationsSchema>;

/** The stored name of the partition, which cannot change. */
export const GENERATIONS_PARTITION = 'layout';
const records = new Documents<Generations>(GENERATIONS_PARTITION, generationsSchema, {
  format: ({ paged }) => (paged ? FORMAT_WITH_PAGES : 1),
});
const CURRENT = 'current';

type RecordPorts = Omit<StatePorts, 'pages' | 'lake'>;

export function pagingOf({ paged }: Generations, generation: number): Paging | undefined {
  return paged?.find((each) => each.generation === generation);
}

function open(
  { table, pages, lake, host, config }: StatePorts,
  record: Generations,
  { generation, pane }: GenerationId,
): Generation {
  const context = { table, pages, lake, host, config, generation, pane };
  const paging = pagingOf(record, generation);
  return generationIn(paging ? pagedLayout({ ...context, paging }) : tableLayout(context), context);
}

/** If the serving generation's layout is not the configured one, a sentence that says so. It goes on serving as it is. */
export function layoutNotice(record: Generations, { config }: Pick<Ports, 'config'>): string | undefined {
  const pages = pagingOf(record, record.generation)?.pages;
  // Where no number is configured, any will do.
  const wanted = config.state.layout === 'pages' ? (config.state.pages ?? pages ?? configuredPages(config)) : undefined;
  if (wanted === pages) return undefined;
  const named = (count?: number): string => (count ? `${count} page${count > 1 ? 's' : ''}` : 'the table layout');
  return `the state has ${named(pages)}, but the configuration asks for ${named(wanted)}. It works on as it is until "windrow rebuild" moves it.`;
}

export function fitsWindows({ pane }: GenerationId, { config }: Pick<Ports, 'config'>): boolean {
  return pane === paneLength(config.windows);
}

/**
 * Opens the serving generation, or the one given.
 * @throws WindrowError if the generation's panes do not fit the configured windows
 */
export function openGeneration(ports: StatePorts, record: Generations, id: GenerationId = record): Generation {
  if (fitsWindows(id, ports)) return open(ports, record, id);
  throw new WindrowError(
    'conflict',
    `The stored state has panes of ${formatDuration(id.pane)}, but the configured windows need ${formatDuration(paneLength(ports.config.windows))}: run "windrow rebuild", or configure the windows as they were.`,
  );
}

/** Opens a generation without knowing its pane length, which is enough to list, copy or delete its readings. */
export async function openRawGeneration(
  ports: StatePorts,
  generation: number,
): Promise<Pick<Generation, 'sites' | 'devices' | 'readings' | 'latest' | 'discard' | 'deleteSome'>> {
  // Every pane length divides an hour, so rounding a read's start down to the hour misses no pane.
  return open(ports, await readGenerations(ports), { generation, pane: HOUR });
}

/** Gives a new generation the configured layout. */
function withLayout({ config, host }: RecordPorts, record: Generations, generation: number): Generations {
  const pages = configuredPages(config);
  if (pages === undefined) return record;
  const folder = `${generation}-${host.uniqueNumber().toString(36)}`;
  return { ...record, paged: [...(record.paged ?? []), { generation, pages, folder }] };
}

function firstRecord(ports: RecordPorts): Generations {
  return withLayout(ports, { generation: 0, pane: paneLength(ports.config.windows) }, 0);
}

export async function readGenerations(ports: RecordPorts): Promise<Generations> {
  return (await records.get(ports, CURRENT)) ?? firstRecord(ports);
}

type Revisions = Pick<Generations, 'formulasRevision' | 'settingsRevision'>;

/** How long another process may go on judging readings by the earlier formulas and settings. */
const REVISIONS_KEPT = 10 * SECOND;
const lastRead = new WeakMap<StateTable, { revisions?: Revisions; at?: number }>();

/** Every send asks for these, so most pay for no read. */
export async function recentRevisions(ports: Pick<Ports, 'table' | 'host'>): Promise<Revisions> {
  const at = ports.host.now();
  // A change during the read drops this entry, and with it the outdated answer.
  const known = lastRead.get(ports.table) ?? {};
  lastRead.set(ports.table, known);
  if (known.revisions && isRecent(known.at!, at, REVISIONS_KEPT)) return known.revisions;
  const revisions: Revisions = (await records.get(ports, CURRENT)) ?? {};
  return Object.assign(known, { revisions, at }).revisions;
}

/** `readGenerations` for writers. It records the pane length and the layout before the first pane is written. */
export async function ensureGenerations(ports: StatePorts): Promise<Generations> {
  return (await records.update(ports, CURRENT, (record) => (record ? undefined : firstRecord(ports))))!;
}

/**
 * Marks a new, empty state as incomplete if the lake has readings, which shows that an earlier state was lost.
 * @returns whether the record of the generations now exists, after which this check need not run again
 */
export async function noticeLostState(ports: StatePorts, lakeHasReadings: () => Promise<boolean>): Promise<boolean> {
  if (await records.get(ports, CURRENT)) return true;
  if (!(await lakeHasReadings())) return false;
  await records.update(ports, CURRENT, (record) => (record ? undefined : { ...firstRecord(ports), incomplete: true }));
  return true;
}

export async function markIncomplete(ports: RecordPorts): Promise<void> {
  await records.update(ports, CURRENT, (record) => record && { ...record, incomplete: true });
}

/** To be called after alert rules are stored. */
export async function markRules(ports: RecordPorts): Promise<void> {
  const rulesMark = ports.host.uniqueNumber();
  await records.update(ports, CURRENT, (record = firstRecord(ports)) => ({ ...record, rulesMark }));
}

/** @param mark as it was before no rules were found. If it has changed, rules have been stored since. */
export async function unmarkRules(ports: RecordPorts, mark: number): Promise<void> {
  await records.update(ports, CURRENT, (record) =>
    record?.rulesMark === mark ? { ...record, rulesMark: undefined } : undefined,
  );
}

/** To be called after formulas are stored, and before any of them is worked out for the past. */
export async function markFormulas(ports: RecordPorts, formulasRevision: number): Promise<void> {
  await records.update(ports, CURRENT, (record = firstRecord(ports)) =>
    (record.formulasRevision ?? 0) < formulasRevision ? { ...record, formulasRevision } : undefined,
  );
  lastRead.delete(ports.table);
}

/** The revision is read between this record's read and its conditional write, so a slow caller cannot mark an older one. */
export async function markSettings(ports: RecordPorts, readRevision: () => Promise<number | undefined>): Promise<void> {
  await records.update(ports, CURRENT, async (record = firstRecord(ports)) => {
    const settingsRevision = await readRevision();
    return settingsRevision === record.settingsRevision ? undefined : { ...record, settingsRevision };
  });
  lastRead.delete(ports.table);
}

/** Starts an empty generation beside the serving one, and abandons any other that is being filled. Idempotent. */
export async function beginGeneration(ports: StatePorts, job: string): Promise<void> {
  await records.update(ports, CURRENT, (record = firstRecord(ports)) => {
    if (record.next?.job === job || record.builtBy === job) return undefined;
    const generation = (record.lastGeneration ?? record.generation) + 1;
    const next = { generation, pane: paneLength(ports.config.windows), job };
    return withLayout(ports, { ...record, lastGeneration: generation, next }, generation);
  });
}

/** Makes a filled generation the serving one, unless it has been abandoned. */
export async function completeGeneration(ports: StatePorts, generation: number): Promise<void> {
  await records.update(ports, CURRENT, (record) => {
    if (record?.next?.generation !== generation) return undefined;
    return {
      generation,
      pane: record.next.pane,
      builtBy: record.next.job,
      lastGeneration: generation,
      paged: record.paged,
      rulesMark: record.rulesMark,
      formulasRevision: record.formulasRevision,
      settingsRevision: record.settingsRevision,
    };
  });
}

/** Stops filling the generation that a job began, if it did. The next rebuild to finish deletes its items. */
export async function abandonGeneration(ports: StatePorts, job: string): Promise<void> {
  await records.update(ports, CURRENT, (record) =>
    record?.next?.job === job ? { ...record, next: undefined } : undefined,
  );
}

/**
 * The generations that together hold all the state's readings: the serving one, and earlier ones if it is incomplete.
 */
export function generationsWithReadings({ generation, incomplete }: Generations): number[] {
  return incomplete ? Array.from({ length: generation + 1 }, (_, earlier) => earlier) : [generation];
}

/** Deletes some of a generation that a rebuild has replaced, and says whether all is gone. */
export async function deleteSomeOf(ports: StatePorts, generation: number): Promise<boolean> {
  return (await openRawGeneration(ports, generation)).deleteSome();
}
