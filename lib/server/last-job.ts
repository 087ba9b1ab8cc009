import type { Ports } from '../core/ports.ts';
import type { JobStatus } from '../core/wire/jobs.ts';
import { jobStatus } from '../jobs/status.ts';

/** The partition of the jobs' statuses, whose ids begin with the time, as in `20240605T040000Z-…`. */
const JOBS_PARTITION = 'jobs';

/** The job that started last, if any did within the time that statuses are kept. */
export async function lastJob(
  ports: Pick<Ports, 'table' | 'host' | 'lake' | 'queue'>,
): Promise<(JobStatus & { startedAt: string }) | undefined> {
  for await (const [item] of ports.table.query(JOBS_PARTITION, { search: 'backwards' })) {
    const status = item && (await jobStatus(ports, item.sort));
    if (!status) continue;
    return { ...status, startedAt: status.id.replace(/^(\d{4})(..)(..)T(..)(..)(..)Z.*/, '$1-$2-$3T$4:$5:$6.000Z') };
  }
  return undefined;
}
