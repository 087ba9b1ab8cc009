import { awaitJob } from '../client/jobs.ts';
import type { Transport } from '../client/transport.ts';
import type { JobStatus } from '../core/wire/jobs.ts';
import { showProgress, warn } from './terminal.ts';

/** Shows a job's progress until it ends. */
export function followJob(api: Transport, id: string): Promise<JobStatus> {
  let retried: string | undefined;
  return awaitJob(api, id, ({ error, step = 'plan', tasksDone, tasks }) => {
    if (error !== undefined && error !== retried) warn(`a step failed, and is being tried again: ${error}`);
    retried = error;
    showProgress(`Step: ${step}${tasksDone === undefined ? '' : `, ${tasksDone} of ${tasks} tasks done`}`);
  });
}

/** Starts a job, and follows it. */
export async function runJob(api: Transport, path: string, body: object = {}): Promise<JobStatus> {
  return followJob(api, (await api.request<{ id: string }>('POST', path, { body })).id);
}
