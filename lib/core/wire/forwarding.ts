import * as z from 'zod';
import { dayRangeSchema } from './jobs.ts';

export const digestSchema = z.object({
  site: z.string(),
  device: z.string(),
  day: z.iso.date().describe('In UTC. A large day goes on in the next page, and its rows then add up.'),
  count: z.int().describe("Of readings and labels, without formulas' results."),
  hash: z.int().describe('The sum of their hashes, modulo 2^32.'),
  deletions: z.int().describe('How many tombstones there are besides.'),
});
export type Digest = z.infer<typeof digestSchema>;

export const refusedSeriesSchema = z.object({
  site: z.string(),
  device: z.string(),
  metric: z.string(),
  count: z.int(),
  first: z.iso.datetime().describe('The time of the earliest reading that was refused.'),
  last: z.iso.datetime(),
  reason: z.string().describe('For one of them.'),
});
export type RefusedSeries = z.infer<typeof refusedSeriesSchema>;

const refusedShape = {
  refusedCount: z.int().describe('Readings that the far end refused.'),
  refused: z.array(refusedSeriesSchema).describe('The first 100 of their series.'),
};

export const parcelReceiptSchema = z.object({
  accepted: z.int().describe('Readings, labels and deletions that are now durable.'),
  ...refusedShape,
  server: z.string().optional().describe('The id that it adds to paths, if it can forward too.'),
});
export type ParcelReceipt = z.infer<typeof parcelReceiptSchema>;

export const differenceSchema = z.object({
  site: z.string(),
  device: z.string(),
  day: z.iso.date(),
  here: z.int().describe('How many readings and labels this server has.'),
  there: z.int().describe('How many the far end has. If it is as many, a value differs, or it lacks a deletion.'),
});
export type Difference = z.infer<typeof differenceSchema>;

export const comparisonSchema = z.object({
  id: z.string(),
  purpose: z.enum(['history', 'check', 'dry-run']).describe('All but a dry run send the days that differ.'),
  ...dayRangeSchema.shape,
  startedAt: z.iso.datetime(),
  endedAt: z.iso.datetime().optional(),
  days: z.int().describe("How many have been compared. Each device's day counts as one."),
  leftOutExpired: z.boolean().optional().describe('Whether days were left out, since they have expired at either end.'),
  differing: z.int(),
  differences: z.array(differenceSchema).describe('The first 100 days that differed.'),
  sent: z.int().describe('Readings that the far end accepted.'),
});
/** One comparison of a server with the far end, by device and UTC day. It is finished once it has `endedAt`. */
export type Comparison = z.infer<typeof comparisonSchema>;

export const forwardingSchema = z.object({
  state: z
    .enum(['off', 'paused', 'waiting', 'running'])
    .describe('It is paused while the data folder is open without --forward, and waiting while there is a problem.'),
  url: z.string().optional(),
  problem: z.string().optional(),
  backlogBytes: z.int().describe('How much of the readings stream has yet to be forwarded.'),
  oldestAt: z.iso.datetime().optional().describe('When the oldest of that arrived.'),
  ...refusedShape,
  comparison: comparisonSchema.optional().describe('The one that is running, or else the last.'),
});
/** How far a server is with forwarding, and what the far end has refused. See docs/forwarding.md. */
export type Forwarding = z.infer<typeof forwardingSchema>;
