// A plan is made of drafts: parts in the lake, whose `before` is what the edit expects to find. The daily job deletes them.

import * as z from 'zod';
import { partSchema, readPart, storePart } from '../changes/parts.ts';
import { reachWith } from '../changes/reach.ts';
import { type Swap, spanOf } from '../changes/swaps.ts';
import { WindrowError } from '../core/errors.ts';
import { CHANGE_LIMITS } from '../core/limits.ts';
import type { Ports } from '../core/ports.ts';
import { forgottenUpTo, type WithRemovals } from '../core/readings/removals.ts';
import { CHANGES } from '../lake/index.ts';
import { type Draft, type EditPorts, type EditRecord, edits, isUnfinished, PLAN_LIFETIME } from './record.ts';
import { type Tally, tallySchema } from './tally.ts';

export const DRAFTS = `${CHANGES}drafts/`;

/** With its swaps, a draft holds all else that its step found. Two who take that step at once then agree on the outcome. */
const contentSchema = partSchema.extend({ tally: tallySchema, position: z.number() });

export interface DraftContent {
  readonly swaps: readonly Swap[];
  readonly tally: Tally;
  readonly position: number;
}

function keyOf({ key, createdAt }: EditRecord, step: number): string {
  return `${DRAFTS}${createdAt}-${key}-${step}.gz`;
}

/** Whether a plan that was begun at a time has values of a device that has been forgotten since. */
export function holdsForgotten(config: WithRemovals, createdAt: number, swaps: readonly Swap[]): boolean {
  return swaps.some((swap) => createdAt <= forgottenUpTo(config, swap));
}

export async function readDraft(
  ports: Pick<Ports, 'lake' | 'config'>,
  edit: EditRecord,
  { step }: Pick<Draft, 'step'>,
): Promise<DraftContent> {
  const content = await readPart(ports, keyOf(edit, step), contentSchema);
  if (content && !holdsForgotten(ports.config, edit.createdAt, content.swaps)) return content;
  const mayBeForgotten = ports.config.removals?.marks.some(({ upTo }) => edit.createdAt <= upTo);
  const cause = mayBeForgotten ? ', since a site or a device has been forgotten' : '';
  throw new WindrowError('conflict', `The plan of the edit is no longer kept${cause}. Ask for it again.`);
}

/** Stores the outcome of an edit's present step, and gives the record that has it in one of its lists. */
export async function withDraft(
  ports: Pick<Ports, 'lake' | 'config'>,
  edit: EditRecord,
  list: 'inputs' | 'plan',
  made: DraftContent,
): Promise<EditRecord> {
  const step = edit.steps;
  const isFirst = await storePart(ports, keyOf(edit, step), made);
  const { swaps, tally, position } = isFirst ? made : await readDraft(ports, edit, { step });
  if (swaps.length === 0) return { ...edit, tally, position };
  if (edit[list].length === CHANGE_LIMITS.parts) {
    const limit = `the limit of ${CHANGE_LIMITS.parts} parts, of up to ${CHANGE_LIMITS.readingsPerPart} readings each`;
    throw new WindrowError('too-large', `Nothing was changed: the edit is over ${limit}. Take a period at a time.`);
  }
  const reach = list === 'plan' ? reachWith(edit.reach, swaps) : edit.reach;
  return { ...edit, tally, position, reach, [list]: [...edit[list], { step, ...spanOf(swaps) }] };
}

/** `edit` is the key of the draft's edit. */
export async function listDrafts({
  lake,
}: Pick<Ports, 'lake'>): Promise<{ key: string; edit: string; createdAt: number }[]> {
  return (await lake.list(DRAFTS)).flatMap(({ key }) => {
    const [, createdAt, edit] = /^(\d+)-(\w+)-\d+\.gz$/.exec(key.slice(DRAFTS.length)) ?? [];
    return edit === undefined ? [] : { key, edit, createdAt: Number(createdAt) };
  });
}

/** Deletes the drafts that no edit can need any more. */
export async function sweepDrafts(ports: Pick<EditPorts, 'lake' | 'table' | 'host'>): Promise<void> {
  const drafts = (await listDrafts(ports)).filter(({ createdAt }) => createdAt + 2 * PLAN_LIFETIME < ports.host.now());
  if (drafts.length === 0) return;
  const records = await edits.getEach(
    ports,
    drafts.map(({ edit }) => edit),
  );
  await ports.lake.delete(
    drafts.filter((_, index) => !(records[index] && isUnfinished(records[index]))).map(({ key }) => key),
  );
}
