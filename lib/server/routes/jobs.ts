import * as z from 'zod';
import { quote, WindrowError } from '../../core/errors.ts';
import { dayRangeSchema, jobStatusSchema } from '../../core/wire/jobs.ts';
import { outlookSchema } from '../../core/wire/retention.ts';
import { outlookOf } from '../../jobs/removal/outlook.ts';
import { jobStatus, lastJob, startJob } from '../../jobs/status.ts';
import { noInput, type Route, route } from '../route.ts';

const startedSchema = z.object({ id: z.string().describe('For GET /v1/job.') });

export const jobRoutes: Route[] = [
  route({
    method: 'POST',
    path: '/v1/daily',
    summary: 'Run the daily job now. It does all pending days, and does again the UTC days from `from` through `to`.',
    role: 'admin',
    input: z
      .strictObject(dayRangeSchema.shape)
      .refine(({ from, to }) => !from || !to || from <= to, '`from` is after `to`'),
    output: startedSchema,
    status: 202,
    async handle(days, { ports }) {
      const redo = days.from || days.to ? days : undefined;
      return { id: await startJob(ports, (job) => ({ do: 'daily', job, redo })) };
    },
  }),
  route({
    method: 'GET',
    path: '/v1/retention',
    summary: 'Which days have expired at each site, and which the next daily jobs are going to expire.',
    role: 'admin',
    input: noInput,
    output: outlookSchema,
    handle: (_input, { ports }) => outlookOf(ports),
  }),
  route({
    method: 'POST',
    path: '/v1/rebuild',
    summary: 'Make the state again from the lake.',
    role: 'admin',
    input: noInput,
    output: startedSchema,
    status: 202,
    handle: async (_input, { ports }) => ({ id: await startJob(ports, (job) => ({ do: 'rebuild', job })) }),
  }),
  route({
    method: 'POST',
    path: '/v1/repair',
    summary: "Set the lake's damaged files aside, put their readings back from the state, and run the daily job.",
    role: 'admin',
    input: z.strictObject({
      all: z.boolean().optional().describe('Put every reading back, in case files were deleted.'),
    }),
    output: startedSchema,
    status: 202,
    handle: async ({ all }, { ports }) => ({
      id: await startJob(ports, (job) => ({ do: 'repair', job: { ...job, all } })),
    }),
  }),
  route({
    method: 'GET',
    path: '/v1/job',
    summary: 'How far a job has come.',
    role: 'admin',
    input: z.strictObject({ id: z.string().min(1).max(100) }),
    output: jobStatusSchema,
    async handle({ id }, { ports }) {
      const status = await jobStatus(ports, id);
      if (!status) throw new WindrowError('not-found', `There is no job ${quote(id)}.`);
      return status;
    },
  }),
  route({
    method: 'GET',
    path: '/v1/job/last',
    summary: 'The job that started last, if there was one in the last 30 days.',
    role: 'admin',
    input: noInput,
    output: z.object({ job: jobStatusSchema.extend({ startedAt: z.iso.datetime() }).optional() }),
    handle: async (_input, { ports }) => ({ job: await lastJob(ports) }),
  }),
];
