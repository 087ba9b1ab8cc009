// What admins set through the API, over the configuration file. docs/settings.md says what it means.

import * as z from 'zod';
import { timeZoneSchema } from '../config/schemas.ts';
import { shiftsSchema } from '../config/shifts.ts';
import { nameSchema } from '../readings/names.ts';

export const SETTABLE_KINDS = ['gauge', 'step', 'counter', 'angle'] as const;

const seriesNames = { site: nameSchema, device: nameSchema, metric: nameSchema };
const limit = z.number('must be a number');
const kind = z.enum(SETTABLE_KINDS, `must be one of ${SETTABLE_KINDS.join(', ')}`);

export const seriesChangeSchema = z.strictObject({
  ...seriesNames,
  name: nameSchema.nullish(),
  unit: nameSchema.nullish(),
  low: limit.nullish().describe('The least value that is within the spec.'),
  high: limit.nullish().describe('The greatest.'),
  kind: kind.nullish(),
});
export type SeriesChange = z.infer<typeof seriesChangeSchema>;

export const siteChangeSchema = z.strictObject({
  site: nameSchema,
  timeZone: timeZoneSchema.nullish(),
  shifts: shiftsSchema.nullish(),
});
export type SiteChange = z.infer<typeof siteChangeSchema>;

export const metricChangeSchema = z.strictObject({
  metric: nameSchema,
  lab: z.boolean().nullable().describe('Whether it is a lab result, on every device.'),
});
export type MetricChange = z.infer<typeof metricChangeSchema>;

export const settingsSchema = z.object({
  series: z.array(
    z.object({
      ...seriesNames,
      name: z.string().optional(),
      unit: z.string().optional(),
      low: limit.optional(),
      high: limit.optional(),
      kind: kind.optional(),
    }),
  ),
  sites: z.array(z.object({ site: nameSchema, timeZone: z.string().optional(), shifts: shiftsSchema.optional() })),
  metrics: z.array(z.object({ metric: nameSchema, lab: z.boolean() })),
});
/**
 * What has been set through the API. Each value wins over the configuration file, which decides all that is not set.
 *
 * - `series`: a series' `name` and `unit` on the dashboard, its spec limits `low` and `high`, and its `kind`.
 * - `sites`: a site's `timeZone` and `shifts`.
 * - `metrics`: whether a metric is a `lab` result, on every device.
 */
export type Settings = z.infer<typeof settingsSchema>;
export type SeriesSettings = Settings['series'][number];

export const settingsAnswerSchema = settingsSchema.extend({
  toDeploy: z
    .string()
    .optional()
    .describe(
      "On AWS, for admins: the lines of windrow.config.json that bring the kinds to Athena's `recent_windows`.",
    ),
});
export type SettingsAnswer = z.infer<typeof settingsAnswerSchema>;

export const specShareSchema = z.object({
  low: z.number().nullable(),
  high: z.number().nullable(),
  count: z.int().describe('The readings in the period.'),
  inside: z.int().describe('Those within the limits. A value on a limit is within.'),
  share: z.number().nullable().describe('From 0 to 1. Null without readings.'),
  next: z.string().optional().describe('If present, the figures are not final: ask again with this as `cursor`.'),
});
export type SpecShare = z.infer<typeof specShareSchema>;
