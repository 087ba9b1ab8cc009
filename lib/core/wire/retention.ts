import * as z from 'zod';

const day = z.iso.date().nullable();

const siteOutlookSchema = z.object({
  site: z.string().nullable().describe('Null for every site that has no row of its own.'),
  keptFor: z.string().describe('As configured: a duration, or `forever`.'),
  closedBefore: day.describe('Readings for earlier UTC days are rejected.'),
  expiredBefore: day.describe('The readings of earlier days have expired.'),
  nextBefore: day.describe('What `expiredBefore` would be after a daily job now.'),
  dueBefore: day.describe("The earlier days are older than `keptFor`, by the server's clock."),
  daysToWait: z.int().nullable().describe('Until the daily job that expires all of those. Null if none is left.'),
});
export type SiteOutlook = z.infer<typeof siteOutlookSchema>;

const recordsOutlookSchema = z.object({
  of: z.enum(['changes', 'rejected']).describe("The log's values, or rejected records."),
  dueBefore: z.iso.date(),
  files: z.int().describe('How many files of earlier days are left.'),
  nextFiles: z.int().describe('How many of those a daily job would delete now.'),
});

export const outlookSchema = z.object({
  sites: z.array(siteOutlookSchema),
  records: z.array(recordsOutlookSchema).describe('Only those that have a retention.'),
  unbelievedDays: z
    .int()
    .describe('Gaps between the last daily jobs, which may be jumps of the clock, and do not count yet.'),
  obstacle: z.string().optional().describe('Why nothing can expire for now.'),
});
/** What retention has removed, and what it is going to. */
export type Outlook = z.infer<typeof outlookSchema>;
