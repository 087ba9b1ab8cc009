// Deletes what has been forgotten from the plans and the records of edits.

import pMap from 'p-map';
import { partSchema, readPart } from '../changes/parts.ts';
import { mayTouch } from '../changes/reach.ts';
import type { ForgetMark } from '../core/readings/removals.ts';
import { holdsForgotten, listDrafts } from './drafts.ts';
import { type EditPorts, type EditRecord, edits } from './record.ts';

const CAUSE_GONE = 'The edit failed. Its cause is no longer kept, since a site or a device has been forgotten.';

/** A conflict's message may quote values. An edit that met it while planning has no reach that says whose. */
function mayQuoteForgotten({ failure, error, createdAt, reach }: EditRecord, marks: readonly ForgetMark[]): boolean {
  const mayBeOf = ({ site, device, upTo }: ForgetMark): boolean =>
    createdAt <= upTo && (reach.sites.length === 0 || mayTouch(reach, { site, device }));
  return failure === 'conflict' && error !== CAUSE_GONE && marks.some(mayBeOf);
}

/** The records themselves stay, or a retry of an edit's request would be a new edit. */
export async function scrubEdits(
  ports: Pick<EditPorts, 'config' | 'lake' | 'table' | 'host'>,
  marks: readonly ForgetMark[],
): Promise<void> {
  const older = (await listDrafts(ports)).filter(({ createdAt }) => marks.some(({ upTo }) => createdAt <= upTo));
  const scrubDraft = async ({ key, createdAt }: (typeof older)[number]): Promise<void> => {
    const draft = await readPart(ports, key, partSchema);
    if (draft && holdsForgotten(ports.config, createdAt, draft.swaps)) await ports.lake.delete([key]);
  };
  await pMap(older, scrubDraft, { concurrency: 4 });
  for (const [key, edit] of await edits.all(ports))
    if (mayQuoteForgotten(edit, marks))
      await edits.update(ports, key, (stored) => stored && { ...stored, error: CAUSE_GONE });
}
