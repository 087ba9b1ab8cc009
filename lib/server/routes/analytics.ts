// Routes for Haystack points and histories.
import * as z from 'zod';
import { compileHistory } from '../../analytics/compile.ts';
import { listPoints } from '../../analytics/points.ts';
import { importRecords } from '../../analytics/records.ts';
import { authorizeSite } from '../../auth/access.ts';
import { logged } from '../../changes/logged.ts';
import { counted } from '../../core/text/counted.ts';
import { filterSchema, stepsSchema } from '../../core/wire/history-steps.ts';
import { importReceiptSchema, pointSchema } from '../../core/wire/points.ts';
import { pageOf } from '../../queries/paging.ts';
import { readState } from '../../state/index.ts';
import { readBody } from '../body.ts';
import { noInput, pageSchema, pagingShape, type Route, route, selectionShape } from '../route.ts';
import { compiledRoutes } from './sql.ts';

export const analyticsRoutes: Route[] = [
  route({
    method: 'POST',
    path: '/v1/points',
    summary: 'Import Haystack sites, equipment and points. A record replaces the one with the same id.',
    role: 'write',
    allSites: true,
    input: noInput,
    rawBody: z.unknown().describe('A Zinc, Trio, CSV or JSON file.'),
    output: importReceiptSchema,
    async handle(_input, { ports, caller, request }) {
      const { readRecords } = await import('../../analytics/haystack-files.ts');
      const records = readRecords(await readBody(request));
      const entry = {
        action: 'points',
        note: `imported ${counted(records.length, 'record')}`,
        after: { records: records.length },
      } as const;
      return logged(ports, caller, entry, () => importRecords(ports, records));
    },
  }),
  route({
    method: 'GET',
    path: '/v1/points',
    summary: 'The records that match a Haystack filter, or without one every point, by site, device and metric.',
    role: 'read',
    input: z.strictObject({ filter: filterSchema, ...selectionShape, ...pagingShape }),
    output: pageSchema(pointSchema),
    async handle(query, { ports, caller }) {
      authorizeSite(caller, query.site);
      return readState(ports, async (state) => pageOf(await listPoints(ports, state, caller.sites, query), query));
    },
  }),
  ...compiledRoutes(
    '/v1/history',
    'a history',
    z.strictObject({ steps: stepsSchema }),
    ({ steps }, dialect, { ports, caller }) => {
      for (const step of steps) if (step.op === 'read') authorizeSite(caller, step.site);
      return compileHistory(ports, dialect, caller.sites, steps);
    },
  ),
];
