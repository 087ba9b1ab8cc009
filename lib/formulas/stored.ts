// The stored formulas. They are one document, so that applying a file is all or nothing.

import * as z from 'zod';
import { spanSchema } from '../core/config/schemas.ts';
import type { Ports, StateTable } from '../core/ports.ts';
import type { ResultName } from '../core/readings/calculated.ts';
import { Documents } from '../core/storage/documents.ts';
import { formulaSchema } from '../core/wire/formulas.ts';
import { recentRevisions } from '../state/index.ts';

const entrySchema = z.object({
  formula: formulaSchema,
  span: spanSchema,
  since: z.number(),
  /** A hash of the configured holds that its results depend on. */
  holds: z.string(),
  /** Whether its past has yet to be worked out or, if it is removed, erased. */
  isPending: z.boolean(),
});
export type Entry = z.infer<typeof entrySchema>;

export const storedSchema = z.object({
  /** When they last changed. It only ever rises. */
  revision: z.number(),
  applied: z.array(entrySchema),
  /** The oldest first. A changed formula is a removed one and a new one. */
  removed: z.array(entrySchema),
  /** The job that sees to the pending ones. */
  job: z.string().optional(),
  /** When that job ended, if its last results may still have been on the stream. */
  lastSentAt: z.number().optional(),
});
export type StoredFormulas = z.infer<typeof storedSchema>;

export const NO_FORMULAS: StoredFormulas = { revision: 0, applied: [], removed: [] };

export const FORMULAS_PARTITION = 'formulas';
const documents = new Documents(FORMULAS_PARTITION, storedSchema);
export const ALL_FORMULAS = 'all';

type TablePorts = Pick<Ports, 'table' | 'host'>;

export async function readFormulas(ports: Pick<Ports, 'table'>): Promise<StoredFormulas> {
  return (await documents.get(ports, ALL_FORMULAS)) ?? NO_FORMULAS;
}

export function isPending({ applied, removed }: StoredFormulas): boolean {
  return [...applied, ...removed].some((each) => each.isPending);
}

/** As `Documents.update`. */
export async function updateFormulas(
  ports: TablePorts,
  change: (current: StoredFormulas) => StoredFormulas | undefined | Promise<StoredFormulas | undefined>,
): Promise<StoredFormulas> {
  const stored = await documents.update(ports, ALL_FORMULAS, (current = NO_FORMULAS) => change(current));
  return stored ?? NO_FORMULAS;
}

const lastNames = new WeakMap<StateTable, { revision: number; names: ResultName[] | undefined }>();

/** The names that formulas have taken, or undefined if there are none. They are read only when they have changed. */
export async function recentResultNames(ports: TablePorts): Promise<ResultName[] | undefined> {
  const { formulasRevision: revision } = await recentRevisions(ports);
  if (revision === undefined) return undefined;
  const known = lastNames.get(ports.table);
  if (known?.revision === revision) return known.names;
  const { applied } = await readFormulas(ports);
  const all = applied.map(({ formula: { site, device, metric } }) => ({ site, device, metric }));
  const names = all.length > 0 ? all : undefined;
  lastNames.set(ports.table, { revision, names });
  return names;
}
