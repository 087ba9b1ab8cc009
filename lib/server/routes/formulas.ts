import * as z from 'zod';
import { WindrowError } from '../../core/errors.ts';
import { pagesOfObjects } from '../../core/exports/columns.ts';
import { dayOf } from '../../core/time/time.ts';
import {
  type Formula,
  formulaChangesSchema,
  formulaListSchema,
  formulaSchema,
  formulasSchema,
} from '../../core/wire/formulas.ts';
import { readingSchema } from '../../core/wire/rows.ts';
import { calculationsOf } from '../../formulas/apply.ts';
import { checkInputs, KnownSeries, takenName } from '../../formulas/names.ts';
import { isPending, readFormulas, type StoredFormulas } from '../../formulas/stored.ts';
import { queueBackfill } from '../../jobs/backfill.ts';
import { jobStatus, newId } from '../../jobs/status.ts';
import { listTrialResults } from '../../queries/formula-trial.ts';
import { pageOf } from '../../queries/paging.ts';
import { readState } from '../../state/index.ts';
import { applyLoggedFormulas } from '../formula-changes.ts';
import { type Call, noInput, pageSchema, pagingShape, periodShape, type Route, route } from '../route.ts';
import { visibleFormulas } from '../visibility.ts';

function formulasFor({ ports, caller }: Call, { applied }: StoredFormulas): Promise<Formula[]> {
  const all = applied.map(({ formula }) => formula);
  return visibleFormulas(ports, caller.sites, all);
}

export const formulaRoutes: Route[] = [
  route({
    method: 'GET',
    path: '/v1/formulas',
    summary: "The formulas that apply to the token's sites, and how far their backfill has come.",
    role: 'read',
    input: noInput,
    output: formulaListSchema,
    async handle(_input, call) {
      const { ports, caller } = call;
      const stored = await readFormulas(ports);
      const items = await formulasFor(call, stored);
      if (!isPending(stored)) return { items };
      const { state = 'running', tasks, tasksDone, error } = (await jobStatus(ports, stored.job!)) ?? {};
      // An error can name any site.
      const backfill = { state: state === 'failed' ? state : ('running' as const), tasks, tasksDone };
      return { items, backfill: caller.sites ? backfill : { ...backfill, error } };
    },
    async *rows(_input, call) {
      yield* pagesOfObjects(formulaSchema.shape, [await formulasFor(call, await readFormulas(call.ports))]);
    },
  }),
  route({
    method: 'POST',
    path: '/v1/formulas',
    summary: 'Replace all the formulas, and start to work the changes out for all history.',
    role: 'admin',
    input: z.strictObject({
      formulas: formulasSchema,
      keepOthers: z.boolean().optional().describe('Replaces only those for the same names and period.'),
    }),
    output: formulaChangesSchema,
    async handle({ formulas, keepOthers = false }, { ports, caller }) {
      const calculations = calculationsOf(ports.config, formulas);
      // Readings that have just been sent or deleted count too.
      await ports.backlog.drain('all');
      const warnings = await readState(ports, async (state) => {
        const known = new KnownSeries(state, undefined);
        const taken = await takenName(known, calculations);
        if (taken) throw new WindrowError('conflict', taken);
        return checkInputs(known, calculations);
      });
      const job = newId(ports);
      const { needsBackfill, ...changes } = await applyLoggedFormulas({ ports, caller }, calculations, job, keepOthers);
      if (needsBackfill) await queueBackfill(ports, job);
      const expired = Math.max(0, ...(ports.config.removals?.cutoffs.map((each) => each.expired) ?? []));
      if (needsBackfill && expired > 0)
        warnings.push(
          `Expired hours, up to ${dayOf(expired - 1)}, keep the results that they had, and get no new ones.`,
        );
      return { ...changes, warnings };
    },
  }),
  route({
    method: 'POST',
    path: '/v1/formulas/test',
    summary: 'The readings that formulas would give, by site, device, time and metric. It stores nothing.',
    role: 'read',
    input: z.strictObject({ formulas: formulasSchema, ...periodShape, ...pagingShape }),
    output: pageSchema(readingSchema).extend({ warnings: formulaChangesSchema.shape.warnings }),
    handle({ formulas, ...query }, { ports, caller }) {
      const calculations = calculationsOf(ports.config, formulas);
      return readState(ports, async (state) => {
        const known = new KnownSeries(state, caller.sites);
        const warnings = query.cursor === undefined ? await checkInputs(known, calculations) : [];
        const taken = query.cursor === undefined && (await takenName(known, calculations));
        if (taken) warnings.push(taken);
        const listing = listTrialResults(state, calculations, { ...query, scope: caller.sites });
        return { ...(await pageOf(listing, query)), warnings };
      });
    },
  }),
];
