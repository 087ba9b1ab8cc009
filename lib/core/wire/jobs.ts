import * as z from 'zod';
import { daySchema } from '../config/schemas.ts';

export const dayRangeSchema = z.object({ from: daySchema.optional(), to: daySchema.optional() });
/** Both days are included. */
export type DayRange = z.infer<typeof dayRangeSchema>;

export const jobStatusSchema = z.object({
  id: z.string(),
  state: z.enum(['running', 'done', 'failed']).describe('A job that has stalled has failed.'),
  step: z.string().optional(),
  tasks: z.int().optional(),
  tasksDone: z.int().optional(),
  daysCompacted: z.int(),
  daysSummarised: z.int(),
  hasExpired: z.boolean().optional().describe('Set if it has expired days. GET /v1/retention says which.'),
  error: z.string().optional().describe('Why it failed, or, while it is running, why some work is being tried again.'),
  repaired: z
    .object({
      setAside: z.array(z.string()).describe('The keys that the damaged files had. They are now under `damaged/`.'),
      daysWithMissingFiles: z.array(z.string()),
      stateWasComplete: z
        .boolean()
        .optional()
        .describe(
          'False if the state was known to lack readings when they were copied back. Absent if none were copied.',
        ),
    })
    .optional()
    .describe('What a repair found, if anything.'),
});
export type JobStatus = z.infer<typeof jobStatusSchema>;
