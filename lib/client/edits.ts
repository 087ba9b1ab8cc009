// Asks the server for edits, and waits for them. Every rule is the server's.

import { type ErrorCode, WindrowError } from '../core/errors.ts';
import { MINUTE, SECOND } from '../core/time/time.ts';
import type { Edit, EditRequest } from '../core/wire/edits.ts';
import { pause, type Transport } from './transport.ts';

/** How long to wait for an edit that makes no progress. A deployment's aggregator may gather records for 20 seconds. */
const PATIENCE = MINUTE;

export type OnEdit = (edit: Edit) => void;

/** For an edit or an upload. `randomUUID` is missing from pages that are served over plain HTTP. */
export function newKey(): string {
  return Array.from(crypto.getRandomValues(new Uint8Array(12)), (byte) => byte.toString(16).padStart(2, '0')).join('');
}

async function awaited(api: Transport, first: Edit, onProgress?: OnEdit): Promise<Edit> {
  let edit = first;
  for (let waited = 0; edit.state === 'planning' || edit.state === 'running'; ) {
    onProgress?.(edit);
    if (waited >= PATIENCE) {
      const cause = edit.error ?? 'The pipeline is behind, or an earlier edit of these readings is still being made.';
      const fate =
        edit.state === 'running'
          ? 'The server will finish the edit, but it has made'
          : 'Nothing was changed: planning has made';
      throw new WindrowError('unavailable', `${fate} no progress for a minute. ${cause}`);
    }
    const wait = Math.min(Math.max(SECOND / 10, waited / 4), SECOND);
    await pause(wait);
    const { id, steps } = edit;
    edit = await api.request<Edit>('GET', '/v1/edits', { query: { id } });
    waited = edit.steps === steps ? waited + wait : 0;
  }
  if (edit.state === 'failed') throw new WindrowError(edit.code as ErrorCode, edit.error!);
  return edit;
}

/** Resolves once the edit is done or, with `dryRun`, planned. */
export async function requestEdit(api: Transport, request: EditRequest, onProgress?: OnEdit): Promise<Edit> {
  const body = { ...request, id: request.id ?? newKey() };
  const edit = await api.request<Edit>('POST', '/v1/edits', { body, repeatable: true });
  return request.action === 'retract' && request.more ? edit : awaited(api, edit, onProgress);
}

/** Makes a planned edit, and resolves once it is done. A `note` replaces the plan's. */
export async function confirmEdit(api: Transport, id: string, onProgress?: OnEdit, note?: string): Promise<Edit> {
  const edit = await api.request<Edit>('POST', '/v1/edits/confirm', { body: { id, note }, repeatable: true });
  return awaited(api, edit, onProgress);
}
