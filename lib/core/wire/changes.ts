// The log of changes, as clients see it.
import * as z from 'zod';

export const CHANGE_ACTIONS = [
  'sample',
  'upload',
  'delete',
  'move',
  'correct',
  'undo',
  'forget',
  'rule',
  'formula',
  'mute',
  'token',
  'session',
  'points',
  'board',
  'note',
  'setting',
] as const;
export type ChangeAction = (typeof CHANGE_ACTIONS)[number];

export const MOST_CHANGE_NOTE_CHARACTERS = 500;
export const changeNoteSchema = z
  .string()
  .max(MOST_CHANGE_NOTE_CHARACTERS, `must be at most ${MOST_CHANGE_NOTE_CHARACTERS} characters`);

export const changeIdSchema = z.string().regex(/^[\da-z]{9}-[\da-z]{5}$/, 'must be an id that "windrow changes" lists');

const valuesGoneSchema = z.enum(['expired', 'forgotten', 'partly forgotten']);
export type ValuesGone = z.infer<typeof valuesGoneSchema>;

export const changeSchema = z.object({
  id: z.string(),
  time: z.iso.datetime(),
  who: z.string(),
  action: z.string().describe(`One of ${CHANGE_ACTIONS.join(', ')}. More may come.`),
  site: z.string().nullable().describe('Null unless the change bears on exactly one. So are `device` and `metric`.'),
  device: z.string().nullable(),
  metric: z.string().nullable(),
  count: z.int().nullable().describe('How many readings it wrote, deleted or moved.'),
  note: z.string(),
  state: z
    .enum(['done', 'running', 'unconfirmed', 'failed'])
    .describe('`unconfirmed` and `failed` changes may have taken effect in part.'),
  token: z.string().nullable().describe('The id of the token that made it, which tells two of one name apart.'),
  outranked: z.int().describe('How many of its values never showed, since the stored ones had a later `sentAt`.'),
  undoes: z.string().nullable().describe('For an undo, the id of the change that it takes back.'),
  valuesGone: valuesGoneSchema
    .optional()
    .describe('Set if the log no longer has all its values. It cannot be undone then.'),
});
/** One entry of the log: who changed what, and when. See docs/changes.md. */
export type Change = z.infer<typeof changeSchema>;

const valueSchema = z.union([z.number(), z.string()]).nullable();

export const changedValueSchema = z.object({
  site: z.string().nullable(),
  device: z.string().nullable(),
  metric: z.string().nullable(),
  time: z.iso.datetime().nullable(),
  before: valueSchema,
  after: valueSchema,
  outranked: z.boolean().describe('Whether `before` stayed, because it had been sent with a later `sentAt`.'),
});
/**
 * What a {@link Change} found in one place, and what it put there. Null stands for no reading. For a rule, a token or
 * another setting, there is no `time`, and `before` and `after` are JSON text.
 */
export type ChangedValue = z.infer<typeof changedValueSchema>;

export const readingChangeSchema = changeSchema
  .pick({ id: true, time: true, who: true, action: true, note: true, state: true, valuesGone: true })
  .extend(changedValueSchema.pick({ before: true, after: true, outranked: true }).shape);
/**
 * One step in the history of a reading. `time` is when the change was made. With `valuesGone`, the change may have
 * touched the reading, and `before` and `after` are null because they are not known.
 */
export type ReadingChange = z.infer<typeof readingChangeSchema>;
