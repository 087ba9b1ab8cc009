// The stored record of an edit. It says which step is next, and each step ends with one conditional write of it. So
// anyone can carry an edit on, even beside someone else who is doing so.

import * as z from 'zod';
import { authorSchema, type LogPorts } from '../changes/entries.ts';
import { reachSchema } from '../changes/reach.ts';
import { spanSchema } from '../core/config/schemas.ts';
import type { Ports } from '../core/ports.ts';
import { Documents } from '../core/storage/documents.ts';
import { DAY } from '../core/time/time.ts';
import type { Edit } from '../core/wire/edits.ts';
import type { StatePorts } from '../state/index.ts';
import { barrierSchema } from './barrier.ts';
import { planOf, tallySchema } from './tally.ts';

export interface EditPorts extends LogPorts, Omit<StatePorts, 'lake'>, Pick<Ports, 'readings' | 'queue' | 'backlog'> {
  /** Tests lower this, so that a few readings make an edit of many parts. */
  readonly readingsPerPart?: number;
}

const pickSchema = z.object({
  site: z.string(),
  device: z.string(),
  metric: z.string().optional(),
  /** In place of `metric`, for a deletion that names several. */
  metrics: z.array(z.string()).optional(),
  span: spanSchema,
  above: z.number().optional(),
  below: z.number().optional(),
});
export type Picking = z.infer<typeof pickSchema>;

const destinationSchema = z.object({
  site: z.string(),
  device: z.string(),
  metric: z.string().optional(),
  shift: z.int(),
});
export type Destination = z.infer<typeof destinationSchema>;

/** `step` is the one that made it, and is its name in the lake. */
const draftSchema = spanSchema.extend({ step: z.int() });
export type Draft = z.infer<typeof draftSchema>;

const recordSchema = z.object({
  /** As its caller knows it. `key` also tells whose it is. */
  id: z.string(),
  key: z.string(),
  author: authorSchema,
  note: z.string(),
  /** Of the request, so that an id is not used for another by mistake. */
  hash: z.string(),
  createdAt: z.number(),
  activeAt: z.number(),
  action: z.enum(['delete', 'move', 'correct', 'undo', 'retract']),
  picking: pickSchema.optional(),
  destination: destinationSchema.optional(),
  undoes: z.string().optional(),
  /** Its values count as sent then, or else just after those that they replace. */
  confirmedAt: z.number().optional(),
  /** How many messages were queued to carry it on, and the number of the last that has arrived. Earlier ones then stop. */
  queued: z.int(),
  carrier: z.int(),

  /** How many steps it has taken. */
  steps: z.int(),
  next: z.enum([
    'receive',
    'pick',
    'place',
    'compare',
    'reverse',
    'await consent',
    'await turn',
    'verify',
    'write',
    'check',
    'close',
    'nothing',
  ]),
  /** The index of the part that the next step works on or, for `pick`, the time from which it reads. */
  position: z.number(),
  /** What must be passed before the next step. */
  barrier: barrierSchema.optional(),
  /** A hash of the devices for which the last barrier was raised. It is cleared when the edit is confirmed, and by a write. */
  caughtUp: z.string().optional(),
  /** What the next stage of planning starts from: a move's picked readings, or the values in the requests. */
  inputs: z.array(draftSchema),
  plan: z.array(draftSchema),
  reach: reachSchema,
  tally: tallySchema,

  change: z.string().optional(),
  written: z.int(),
  left: z.int(),
  beaten: z.int(),
  error: z.string().optional(),
  /** The code of the error that ended it. */
  failure: z.enum(['invalid', 'forbidden', 'not-found', 'conflict', 'expired', 'too-large', 'unauthorized']).optional(),
});
export type EditRecord = z.infer<typeof recordSchema>;

export const EDITS_PARTITION = 'edits';
/** How long a plan waits for consent. */
export const PLAN_LIFETIME = DAY;

export const edits = new Documents(EDITS_PARTITION, recordSchema, {
  expiry: (edit) => (isUnfinished(edit) ? undefined : edit.activeAt + 7 * DAY),
});

/** Whether it has a step to take, as opposed to having ended or waiting for its caller. */
export function isUnderWay({ next, confirmedAt }: EditRecord): boolean {
  return next !== 'nothing' && next !== 'receive' && (next !== 'await consent' || confirmedAt !== undefined);
}

/** Whether it is to be made, and has not ended. */
export function isUnfinished(edit: EditRecord): boolean {
  return isUnderWay(edit) && edit.confirmedAt !== undefined;
}

function stateOf({ next, failure, confirmedAt }: EditRecord): Edit['state'] {
  if (next === 'nothing') return failure ? 'failed' : 'done';
  if (confirmedAt !== undefined && next !== 'receive') return 'running';
  return next === 'await consent' ? 'planned' : 'planning';
}

export function shownEdit(edit: EditRecord): Edit {
  const { id, error, change, written, left, beaten, steps } = edit;
  return {
    id,
    state: stateOf(edit),
    error,
    code: edit.failure,
    change,
    plan: planOf(edit.tally),
    written,
    left,
    beaten,
    steps,
  };
}
