// What clients ask of POST /v1/edits, and what they are told.
import * as z from 'zod';
import { clockTimeSchema } from '../config/schemas.ts';
import { CHANGE_LIMITS } from '../limits.ts';
import { nameSchema } from '../readings/names.ts';
import { END_OF_TIME } from '../time/time.ts';
import { changeIdSchema, changeNoteSchema } from './changes.ts';

export const editIdSchema = z.string().regex(/^[\w-]{8,64}$/, 'must be 8 to 64 letters, digits, - or _');

const common = {
  id: editIdSchema
    .optional()
    .describe('Choose one, such as a UUID, and a retry is the same edit. For a week, it stands for its first request.'),
  dryRun: z.boolean().optional().describe('Only plan the edit. POST /v1/edits/confirm then makes it, within a day.'),
  note: changeNoteSchema.optional().describe('Why, for the log.'),
};

const seriesShape = { site: nameSchema, device: nameSchema, metric: nameSchema };

const pickShape = {
  ...seriesShape,
  metric: nameSchema.optional(),
  from: clockTimeSchema.optional().describe("Inclusive. Without an offset it is in the site's zone."),
  to: clockTimeSchema.optional().describe('Exclusive.'),
  above: z.number().optional().describe('With a lesser `below`, values outside the two. Neither picks a label.'),
  below: z.number().optional(),
};

const valueSchema = z.union([z.number(), z.string()]);
const time = z.int().min(0).lt(END_OF_TIME);

const correctionSchema = z.strictObject({
  ...seriesShape,
  time: z.string().describe("ISO 8601. Without an offset it is in the site's zone."),
  value: valueSchema.nullable().describe('Null deletes the reading.'),
  was: valueSchema
    .nullable()
    .optional()
    .describe('What must be stored there, or null for nothing. Otherwise the whole edit is refused.'),
});

const uploadedSchema = z
  .strictObject({ ...seriesShape, times: z.array(time).min(1), values: z.array(valueSchema) })
  .refine(({ times, values }) => times.length === values.length, 'must have a value for each time')
  .refine(({ times }) => times.every((each, index) => each > (times[index - 1] ?? -1)), 'its times must rise');

export const editRequestSchema = z.discriminatedUnion('action', [
  z.strictObject({
    action: z.literal('delete'),
    ...pickShape,
    metric: z.union([nameSchema, z.array(nameSchema).min(1).max(CHANGE_LIMITS.namedMetrics)]).optional(),
    ...common,
  }),
  z.strictObject({
    action: z.literal('move'),
    ...pickShape,
    newSite: nameSchema.optional(),
    newDevice: nameSchema.optional(),
    newMetric: nameSchema.optional(),
    shift: z.int().min(-END_OF_TIME).max(END_OF_TIME).optional().describe('Milliseconds to add to their times.'),
    ...common,
  }),
  z.strictObject({
    action: z.literal('correct'),
    readings: z.array(correctionSchema).min(1).max(CHANGE_LIMITS.corrections),
    ...common,
  }),
  z.strictObject({ action: z.literal('undo'), change: changeIdSchema, ...common }),
  z.strictObject({
    action: z.literal('retract'),
    series: z.array(uploadedSchema).describe('Readings to delete, where they still have these values. Each only once.'),
    part: z.int().min(0).default(0).describe('Many readings go in several requests with one `id`, numbered from 0.'),
    more: z.boolean().optional().describe('Whether another part follows.'),
    ...common,
  }),
]);
export type CheckedEditRequest = z.output<typeof editRequestSchema>;
/** What to delete, move, correct or undo. See docs/corrections.md. */
export type EditRequest = z.input<typeof editRequestSchema>;

const touchedSchema = z.object({
  site: z.string(),
  device: z.string(),
  metric: z.string(),
  count: z.int(),
  first: z.iso.datetime(),
  last: z.iso.datetime(),
});

export const editSchema = z.object({
  id: z.string(),
  state: z.enum(['planning', 'planned', 'running', 'done', 'failed']),
  error: z.string().optional().describe('Why it failed or, before that, why a step is being tried again.'),
  code: z.string().optional().describe("If it failed, the error's code."),
  change: z.string().optional().describe('Its id in the log. An edit that finds nothing to change has none.'),
  plan: z.object({
    count: z.int().describe('How many readings it touches. A moved one counts once.'),
    first: z.iso.datetime().optional(),
    last: z.iso.datetime().optional(),
    series: z.array(touchedSchema).describe('The first 20.'),
    seriesCount: z.int().describe(`It stops at ${CHANGE_LIMITS.countedSeries}.`),
    overwritten: z.int().describe("Readings at a move's destination."),
    absent: z.int().describe('Readings to retract that are not stored.'),
    differing: z.int().describe('Readings to undo or retract that have another value by now.'),
    displaced: z
      .int()
      .describe('Of those, the old places of moved values. After the undo, only the log has these values.'),
    keptOut: z.int().describe('Former values that the configuration would reject if they were sent again.'),
  }),
  written: z.int().describe('How many values it has written or deleted so far.'),
  left: z.int().describe('How many readings it left alone, since somebody else had changed them.'),
  beaten: z.int().describe('How many of its values a later send has replaced at once.'),
  steps: z.int().describe('Rises with its progress.'),
});
/** How far an edit has come, what it touches, and what became of it. */
export type Edit = z.infer<typeof editSchema>;

export const plannedSeriesSchema = z.object({
  site: z.string(),
  device: z.string(),
  metric: z.string(),
  times: z.array(z.int()).describe('In milliseconds since 1970.'),
  before: z.array(valueSchema.nullable()),
  after: z.array(valueSchema.nullable()),
});
export type PlannedSeries = z.infer<typeof plannedSeriesSchema>;
