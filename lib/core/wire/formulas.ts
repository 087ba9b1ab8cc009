// Formulas as users write them. docs/formulas.md says what they mean.

import * as z from 'zod';
import { patternSchema } from '../config/metric-rules.ts';
import { durationText, recordSchema } from '../config/schemas.ts';
import { quote } from '../errors.ts';
import { FORMULA_LIMITS } from '../limits.ts';
import { nameSchema } from '../readings/names.ts';
import { DAY, parseIsoTime } from '../time/time.ts';
import { jobStatusSchema } from './jobs.ts';

/** The text of a formula or a condition. Only the server parses it. */
export const expressionSchema = z
  .string('must be text, such as "a - b"')
  .min(1, 'is empty')
  .max(FORMULA_LIMITS.characters, `must be at most ${FORMULA_LIMITS.characters} characters`);

export const timeText = z.string().refine(parseIsoTime, {
  error: ({ input }) => `${quote(input)} is not a date or time such as "2014-05-21T14:58Z"`,
});

const inputSchema = z.strictObject(
  { device: patternSchema.optional(), metric: patternSchema },
  { error: ({ code }) => (code === 'invalid_type' ? 'must be as in {"device": "pump", "metric": "flow"}' : undefined) },
);

const KIND_ADVICE = 'a result gets its kind as any series does, from "metrics" in the configuration';

export const formulaSchema = z.strictObject(
  {
    site: patternSchema.optional(),
    device: patternSchema.optional(),
    metric: nameSchema.refine((name) => !name.includes('*'), 'names the result, so it cannot hold *'),
    formula: expressionSchema,
    inputs: recordSchema(nameSchema, inputSchema, 'must be an object of names').optional(),
    hold: durationText(0, 31 * DAY).optional(),
    from: timeText.optional(),
    to: timeText.optional(),
  },
  { error: (issue) => (issue.code === 'unrecognized_keys' && issue.keys.includes('kind') ? KIND_ADVICE : undefined) },
);

/**
 * A series that is calculated from others of its site, and follows them when they come late, or are corrected.
 *
 * - `metric`: the result's name. Nobody can send readings under it.
 * - `site`, `device` (`"*"`): patterns, in which `*` stands for any text. A `device` without `*` may be a new one.
 * - `formula`: the calculation, in which a bare name is the device's own metric. See docs/formulas.md.
 * - `inputs` (none): names for other series of the site. With a pattern, one is a list.
 * - `hold` (`"1h"`): how old an input's last reading may be. A step or a label has its own.
 * - `from`, `to` (all time): when the formula applies. Without an offset they are in the site's zone.
 *
 * A list leaves out labels and the formula's own results. Of an empty list, only `count` has a value. Removing a
 * formula counts as a deletion of its results, so a reading under the freed name needs a later `sentAt`.
 *
 * @example
 * const formula: Formula = { device: 'oven*', metric: 'deltaT', formula: 'outlet - inlet' };
 */
export type Formula = z.infer<typeof formulaSchema>;

export const FORMULA_FIELDS = Object.keys(formulaSchema.shape);

export const formulasSchema = z
  .array(formulaSchema, 'must be a list of formulas, in square brackets')
  .max(FORMULA_LIMITS.formulas, `must be at most ${FORMULA_LIMITS.formulas} formulas`);

/** As in `"deltaT" of "oven*" from 2026-01-01`. No two stored formulas have the same. */
export function describeFormula({ site, device, metric, from, to }: Formula): string {
  const parts = [
    device && `of ${quote(device)}`,
    site && `at ${quote(site)}`,
    from && `from ${from}`,
    to && `to ${to}`,
  ];
  return [quote(metric), ...parts].filter(Boolean).join(' ');
}

export const formulaChangesSchema = z.object({
  added: z.array(formulaSchema),
  changed: z.array(formulaSchema),
  removed: z.array(formulaSchema),
  warnings: z.array(z.string()).describe('About inputs that have no readings yet.'),
});
/** What applying formulas has done. `warnings` are sentences about inputs that have no readings yet. */
export type FormulaChanges = z.infer<typeof formulaChangesSchema>;

export const formulaListSchema = z.object({
  items: z.array(formulaSchema),
  backfill: jobStatusSchema
    .pick({ state: true, tasks: true, tasksDone: true, error: true })
    .optional()
    .describe('Present until the last change covers all history.'),
});
export type FormulaList = z.infer<typeof formulaListSchema>;
