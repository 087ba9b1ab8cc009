// Boards as users write them. docs/boards.md says what they mean. A panel's fields are those of `GET /v1/series`.

import * as z from 'zod';
import { quote } from '../errors.ts';
import { LIMITS, SETUP_LIMITS } from '../limits.ts';
import { nameSchema } from '../readings/names.ts';
import { RANGE_NAMES } from '../time/named-ranges.ts';
import { DAY, parseDuration, parseIsoTime } from '../time/time.ts';
import { expressionSchema, timeText } from './formulas.ts';
import { everySchema } from './series.ts';

const NAMES: readonly string[] = [...RANGE_NAMES, 'all'];

const LONGEST_LENGTH = 3_660 * DAY;

function isRelativeRange(range: string): boolean {
  const length = range.startsWith('last ') ? parseDuration(range.slice(5)) : undefined;
  return NAMES.includes(range) || (length !== undefined && length > 0 && length <= LONGEST_LENGTH);
}

function isInOrder({ from, to }: { from: string; to: string }): boolean {
  const [start, end] = [from, to].map(parseIsoTime);
  return !start || !end || start.wall - (start.offset ?? 0) < end.wall - (end.offset ?? 0);
}

const rangeSchema = z.union(
  [
    z.string().refine(isRelativeRange, {
      error: ({ input }) =>
        `${quote(input)} is not ${NAMES.join(', ')} or a length of up to 3,660 days, like "last 7d"`,
    }),
    z.strictObject({ from: timeText, to: timeText }).refine(isInOrder, '`to` must be after `from`'),
  ],
  'must be as in "last-shift", "last 7d" or {"from": "2026-01-01", "to": "2026-02-01"}',
);

/** It stays as it was written. */
const everyText = z.string().superRefine((text, context) => {
  for (const { message } of everySchema.safeParse(text).error?.issues ?? [])
    context.addIssue({ code: 'custom', message });
});

const seriesSchema = z.strictObject({ site: nameSchema, device: nameSchema, metric: nameSchema });

const columnSchema = seriesSchema
  .extend({ metric: nameSchema.optional(), summary: expressionSchema.optional() })
  .refine(({ metric, summary }) => (metric === undefined) !== (summary === undefined), 'give `metric` or `summary`');

const listOf = <Item extends z.ZodType>(item: Item): z.ZodArray<Item> =>
  z
    .array(item, 'must be a list of series')
    .min(1, 'must name a series')
    .max(LIMITS.seriesPerTrend, `may have up to ${LIMITS.seriesPerTrend} series`);

const layout = {
  title: nameSchema.optional(),
  width: z.enum(['full', 'two-thirds', 'half', 'third'], 'must be "full", "two-thirds", "half" or "third"').optional(),
};

export const panelSchema = z.discriminatedUnion(
  'type',
  [
    z.strictObject({
      type: z.literal('trend'),
      ...layout,
      series: listOf(seriesSchema),
      apart: z.boolean().optional(),
    }),
    z.strictObject({ type: z.literal('value'), ...layout, series: listOf(seriesSchema) }),
    z
      .strictObject({
        type: z.literal('table'),
        ...layout,
        series: listOf(columnSchema),
        every: everyText.optional(),
        per: expressionSchema.optional(),
        while: expressionSchema.optional(),
      })
      .refine(({ every, per }) => every === undefined || per === undefined, '`per` takes the place of `every`'),
    z.strictObject({
      type: z.literal('alerts'),
      ...layout,
      site: nameSchema.optional(),
      device: nameSchema.optional(),
    }),
  ],
  'must have the `type` "trend", "value", "table" or "alerts"',
);
export type Panel = z.infer<typeof panelSchema>;

export const boardIdSchema = z
  .string('must be text, such as "ovens"')
  .regex(/^\w[\w-]{0,63}$/, 'must be up to 64 letters from a to z, digits, _ and -, and not begin with -');

export const revisionSchema = z.int('must be the revision of the board that this builds on, or 0 for a new one').min(0);

export const boardSchema = z.strictObject({
  id: boardIdSchema,
  name: nameSchema,
  range: rangeSchema,
  panels: z
    .array(panelSchema, 'must be a list of panels')
    .min(1, 'must have a panel')
    .max(SETUP_LIMITS.panels, `may have up to ${SETUP_LIMITS.panels} panels`),
  revision: revisionSchema,
});
/**
 * A named page of panels. Every token that may see all its sites sees it.
 *
 * - `id`: chosen by whoever makes it, and part of its address. It stays when `name` changes.
 * - `range`: relative, as in `"last-shift"` or `"last 7d"`, or fixed, as `{ from, to }`.
 * - `panels`: in the order in which they are shown. See docs/boards.md.
 * - `revision`: rises with each change. A save gives the one that it builds on, or 0 for a new board.
 *
 * @example
 * const series = [{ site: 'rome', device: 'oven', metric: 'heat' }];
 * const board: Board = { id: 'ovens', name: 'Ovens', range: 'today', panels: [{ type: 'trend', series }], revision: 0 };
 */
export type Board = z.infer<typeof boardSchema>;
