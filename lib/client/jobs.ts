import { WindrowError } from '../core/errors.ts';
import type { ForgetRequest, Forgetting } from '../core/wire/forget.ts';
import type { JobStatus } from '../core/wire/jobs.ts';
import { newKey } from './edits.ts';
import { pause, type Transport } from './transport.ts';

/** Resolves once a job is done. */
export async function awaitJob(
  api: Transport,
  id: string,
  onProgress?: (status: JobStatus) => void,
): Promise<JobStatus> {
  for (let delay = 20; ; delay = Math.min(delay * 1.05, 500)) {
    await pause(delay);
    const status = await api.request<JobStatus>('GET', '/v1/job', { query: { id } });
    if (status.state === 'done') return status;
    if (status.state === 'failed') throw new WindrowError('conflict', `The job failed: ${status.error}`);
    onProgress?.(status);
  }
}

/** Its id keeps a retry from forgetting what has been sent since the first attempt. */
export function requestForgetting(api: Transport, request: ForgetRequest): Promise<Forgetting> {
  return api.request('POST', '/v1/forget', { body: { ...request, id: request.id ?? newKey() }, repeatable: true });
}
