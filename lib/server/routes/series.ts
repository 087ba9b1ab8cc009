import * as z from 'zod';
import { authorizeSite } from '../../auth/access.ts';
import { isPattern } from '../../core/config/metric-rules.ts';
import { LIMITS } from '../../core/limits.ts';
import { nameSchema } from '../../core/readings/names.ts';
import { NAMED_RANGES, RANGE_NAMES, spanOfName } from '../../core/time/named-ranges.ts';
import { periodsAt } from '../../core/time/periods.ts';
import { formatTime } from '../../core/time/time.ts';
import { expressionSchema } from '../../core/wire/formulas.ts';
import { everySchema, namedSpanSchema, pointsSchema, seriesRowSchema } from '../../core/wire/series.ts';
import { conditionIn } from '../../formulas/condition.ts';
import { listSeries } from '../../queries/series/listing.ts';
import { summaryIn } from '../../queries/series/summary.ts';
import { pageSchema, pagingShape, periodShape, type Route, route } from '../route.ts';
import { pageOfState } from './listings.ts';

const pattern = nameSchema.describe('`*` stands for any text.');

const inputSchema = z
  .strictObject({
    site: pattern.optional(),
    device: pattern.optional(),
    metric: z
      .array(pattern)
      .max(LIMITS.metricsPerQuestion, `may be given up to ${LIMITS.metricsPerQuestion} times`)
      .optional()
      .describe('It may be repeated.'),
    ...periodShape,
    every: everySchema
      .optional()
      .describe('A duration such as `5m`, or `day`, `week`, `month`, `year`, `shift` or `all`, which is the default.'),
    points: pointsSchema.optional().describe('In place of `every`: the most rows that a series may have.'),
    while: expressionSchema.optional().describe("Counts only the readings, and a step's time, at which this holds."),
    per: expressionSchema
      .optional()
      .describe('In place of `every`: the periods in which this keeps one value other than 0.'),
    summary: expressionSchema.optional().describe("In place of `metric`: a formula on each period's summaries."),
    ...pagingShape,
  })
  .refine(
    ({ per, every, points }) => per === undefined || (every ?? points) === undefined,
    '`per` takes the place of `every` and `points`',
  )
  .refine(
    ({ summary, metric, points }) => summary === undefined || (metric ?? points) === undefined,
    '`summary` goes with neither `metric` nor `points`',
  )
  .refine(({ every, points }) => every === undefined || points === undefined, 'give `every` or `points`, but not both');

export const seriesRoutes: Route[] = [
  route({
    method: 'GET',
    path: '/v1/series',
    summary: 'Series summarised by period, by site, device, metric and start.',
    role: 'read',
    input: inputSchema,
    lists: ['metric'],
    output: pageSchema(seriesRowSchema),
    async handle({ metric: metrics, ...query }, { ports, caller }) {
      if (!isPattern(query.site)) authorizeSite(caller, query.site);
      const expressions = {
        while: query.while === undefined ? undefined : conditionIn(query.while, '"while"'),
        per: query.per === undefined ? undefined : conditionIn(query.per, '"per"'),
        summary: query.summary === undefined ? undefined : summaryIn(query.summary),
      };
      const question = { ...query, ...expressions, metrics, scope: caller.sites };
      return pageOfState(ports, query, (state) => listSeries(state, question));
    },
  }),
  route({
    method: 'GET',
    path: '/v1/range',
    summary: "When a range such as `last-shift` begins and ends, by a site's clocks and shifts.",
    role: 'read',
    input: z.strictObject({
      name: z.enum(RANGE_NAMES, `must be one of ${RANGE_NAMES.join(', ')}`),
      site: nameSchema,
    }),
    output: namedSpanSchema,
    async handle({ name, site }, { ports, caller }) {
      authorizeSite(caller, site);
      const periods = periodsAt(ports.config, site, NAMED_RANGES[name].unit);
      const { from, to, label = null } = spanOfName(name, periods, ports.host.now());
      return { from: formatTime(from), to: formatTime(to), label };
    },
  }),
];
