import { pause, type Transport } from '../client/transport.ts';
import type { JobStatus } from '../core/wire/jobs.ts';
import { showProgress, warn } from './terminal.ts';

/** Starts a job, and shows its progress until it ends. */
export async function runJob(api: Transport, path: string, body: object = {}): Promise<JobStatus> {
  const { id } = await api.request<{ id: string }>('POST', path, { body });
  let retried: string | undefined;
  for (let delay = 20; ; delay = Math.min(delay * 1.05, 500)) {
    await pause(delay);
    const status = await api.request<JobStatus>('GET', '/v1/job', { query: { id } });
    if (status.state === 'done') return status;
    if (status.state === 'failed') throw new Error(`The job failed: ${status.error}`);
    if (status.error !== undefined && status.error !== retried)
      warn(`a step failed, and is being tried again: ${status.error}`);
    retried = status.error;
    const { step = 'plan', tasksDone, tasks } = status;
    showProgress(`Step: ${step}${tasksDone === undefined ? '' : `, ${tasksDone} of ${tasks} tasks done`}`);
  }
}
