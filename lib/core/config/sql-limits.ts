import * as z from 'zod';
import { WindrowError } from '../errors.ts';
import { DAY, formatDuration, SECOND } from '../time/time.ts';
import { durationSchema } from './schemas.ts';

/** The `sql` key of the configuration. docs/sql.md describes each key. */
export const sqlLimitsSchema = z.strictObject({
  concurrency: z.int().min(1).max(64).default(4),
  timeout: durationSchema(SECOND, DAY).prefault('10m'),
  // Over 1.3 million readings, a `leftJoin` and then `summarizeWindows('30d')` take 1.6 GB and spill nothing.
  memoryGb: z.number().min(0.5).max(10_000).default(4),
  spillGb: z.number().min(0).max(1e6).default(10),
});
export type SqlLimits = z.output<typeof sqlLimitsSchema>;

/** Its code is `invalid`, so that clients do not retry a query that would only fail again. */
export function sqlLimitError(key: 'timeout' | 'memoryGb' | 'spillGb', limit: number): WindrowError {
  const excess = {
    timeout: `ran for longer than the limit of ${formatDuration(limit)}`,
    memoryGb: `needed more memory than the limit of ${limit} GB`,
    spillGb: `needed more temporary disk space than the limit of ${limit} GB`,
  }[key];
  return new WindrowError('invalid', `The query ${excess}: narrow it, or raise sql.${key} in the configuration.`);
}
