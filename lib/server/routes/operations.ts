// Routes that show an operator what was rejected from the stream or refused over HTTP.
import * as z from 'zod';
import { tokensAndSessions } from '../../auth/tokens.ts';
import { dayRangeSchema } from '../../core/wire/jobs.ts';
import { refusalsSchema } from '../../core/wire/tokens.ts';
import { listRejected, rejectedSchema } from '../../lake/index.ts';
import { pageSchema, pagingShape, type Route, route } from '../route.ts';

export const operationRoutes: Route[] = [
  route({
    method: 'GET',
    path: '/v1/rejected',
    summary:
      'Stream records that were set aside on the UTC days from `from` through `to`. One that was delivered twice may be listed twice.',
    // A record that cannot be parsed has no site, so it cannot be shown by a token's sites.
    role: 'admin',
    input: z.strictObject({ ...dayRangeSchema.shape, cursor: pagingShape.cursor }),
    output: pageSchema(rejectedSchema),
    async handle(query, { ports }) {
      await ports.backlog.drain('lake');
      return listRejected(ports.lake, query);
    },
  }),
  route({
    method: 'GET',
    path: '/v1/refusals',
    summary: 'For each token, how much of what it sent was refused, and the last reasons.',
    role: 'admin',
    input: z.strictObject({
      kept: z
        .enum(['include', 'omit'])
        .default('include')
        .describe('Whether to count the MQTT messages that /v1/rejected lists too.'),
    }),
    output: pageSchema(refusalsSchema),
    async handle({ kept }, { ports, ledger }) {
      const names = new Map((await tokensAndSessions(ports)).map(({ id, name }) => [id, name]));
      return {
        items: (await ledger.refusals(kept === 'include')).map((row) => ({ ...row, name: names.get(row.token) })),
      };
    },
  }),
];
