// The messages that carry edits on. Each has a number, and the highest that has been delivered takes the steps.

import * as z from 'zod';
import { type EditPorts, type EditRecord, edits, isUnderWay } from './record.ts';

export const editWorkSchema = z.object({ do: z.literal('edit'), key: z.string(), number: z.int() });
export type EditWork = z.infer<typeof editWorkSchema>;

export function enqueue({ queue }: EditPorts, work: EditWork, delay: number): Promise<void> {
  return queue.send([JSON.stringify(work)], delay);
}

export type Change = (stored: EditRecord | undefined) => Promise<EditRecord> | EditRecord;

/** Stores what `change` makes of an edit and, if that is under way, queues a message to carry it on. */
export async function changeAndQueue(
  ports: EditPorts,
  key: string,
  change: Change,
  delay: number,
): Promise<EditRecord> {
  const edit = (await edits.update(ports, key, async (stored) => {
    const changed = await change(stored);
    if (isUnderWay(changed)) return { ...changed, queued: changed.queued + 1 };
    return changed === stored ? undefined : changed;
  }))!;
  if (isUnderWay(edit)) await enqueue(ports, { do: 'edit', key, number: edit.queued }, delay);
  return edit;
}

/** For an edit whose message may be lost. */
export function queueAgain(ports: EditPorts, edit: EditRecord, delay = 0): Promise<EditRecord> {
  return changeAndQueue(ports, edit.key, (stored = edit) => stored, delay);
}
