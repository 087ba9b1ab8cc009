import * as z from 'zod';

export const diskSchema = z.object({
  freeBytes: z.number().describe("What the data folder's volume has left, now."),
  used: z
    .object({ measuredAt: z.string(), bytes: z.record(z.string(), z.number()) })
    .optional()
    .describe('By part of the folder, measured hourly. It is absent until a server has measured once.'),
  growth: z
    .object({ since: z.string(), bytesPerDay: z.number() })
    .optional()
    .describe('Over the last week at most. It is absent until the measurements span a day.'),
  daysLeft: z.number().optional().describe('Until the volume is full, if the folder goes on growing as it has.'),
});
export type Disk = z.infer<typeof diskSchema>;
