// The question and the answer of `series`.
import * as z from 'zod';
import { quote } from '../errors.ts';
import { LIMITS } from '../limits.ts';
import { CALENDAR_UNITS, type Every } from '../time/periods.ts';
import { DAY, parseDuration, SECOND } from '../time/time.ts';

const NAMED = [...CALENDAR_UNITS, 'all'] as const;
const LONGEST_DAYS = 36_600;

export const everySchema = z.string().transform((text, context): Every => {
  const named = NAMED.find((name) => name === text);
  const length = parseDuration(text);
  if (named) return named;
  if (length !== undefined && length >= SECOND && length <= LONGEST_DAYS * DAY) return length;
  const message =
    length === undefined
      ? `${quote(text)} is not a duration such as "5m", "1h" or "7d", nor one of ${NAMED.join(', ')}`
      : `must be from 1s to ${LONGEST_DAYS}d`;
  context.addIssue({ code: 'custom', message });
  return z.NEVER;
});

const POINTS = `must be a whole number from 1 to ${LIMITS.pointsPerSeries}`;
export const pointsSchema = z.coerce.number(POINTS).int(POINTS).min(1, POINTS).max(LIMITS.pointsPerSeries, POINTS);

const onlyFor = (kind: string): z.ZodNullable<z.ZodNumber> => z.number().nullable().describe(`Only for ${kind}.`);

export const seriesRowSchema = z.object({
  site: z.string(),
  device: z.string(),
  metric: z.string(),
  start: z.iso.datetime(),
  end: z.iso.datetime(),
  label: z.string().nullable().describe("The shift's name, or the value that `per` keeps."),
  count: z.int(),
  mean: z.number(),
  min: z.number(),
  max: z.number(),
  stddev: z.number().nullable(),
  sum: onlyFor('a gauge'),
  increase: onlyFor('a counter'),
  on_hours: onlyFor('a step'),
});
/**
 * The statistics of one series from `start` up to, but not including, `end`. Both are ISO 8601 times in UTC. A column
 * that does not apply is null.
 *
 * - `label`: the shift's name, with `every: 'shift'`. With `per`, the value that is kept, unless that is just true.
 * - `count`: the readings in the period. It is 0 for a step that only held its value.
 * - `mean`, `min`, `max`, `stddev`: by the series' kind, as in docs/kinds.md. `stddev` is the sample standard deviation.
 * - `sum`: of a gauge's readings.
 * - `increase`: how much a counter rose.
 * - `on_hours`: the hours in which a step was not 0.
 */
export type SeriesRow = z.infer<typeof seriesRowSchema>;

export const namedSpanSchema = z.object({
  from: z.iso.datetime(),
  to: z.iso.datetime().describe('Exclusive. It is in the future for a period that is not over.'),
  label: z.string().nullable().describe("The shift's name."),
});
export type NamedSpan = z.infer<typeof namedSpanSchema>;
