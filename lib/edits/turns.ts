// Edits of the same readings take turns. Two moves at once would otherwise each copy the readings to a place of its own.

import * as z from 'zod';
import { mayOverlap, NO_REACH, type Reach, reachSchema } from '../changes/reach.ts';
import { WindrowError } from '../core/errors.ts';
import { CHANGE_LIMITS } from '../core/limits.ts';
import { Documents } from '../core/storage/documents.ts';
import { type EditPorts, type EditRecord, edits } from './record.ts';

export const TURNS_PARTITION = 'edit-turns';
const line = new Documents(TURNS_PARTITION, z.array(z.object({ key: z.string(), reach: reachSchema })));
const ALL = 'all';

/** An edit of more sites waits for every other. That keeps the line within one item of the table. */
const MOST_SITES = 2;
const EVERYWHERE: Reach = { ...NO_REACH, elsewhere: 1 };

/** Joins the line, and returns an earlier edit that this one must wait for. An edit that has ended holds nobody up. */
export async function editAhead(ports: EditPorts, { key, reach: whole }: EditRecord): Promise<EditRecord | undefined> {
  const reach = whole.sites.length > MOST_SITES ? EVERYWHERE : whole;
  let ahead: EditRecord | undefined;
  await line.update(ports, ALL, async (stored = []) => {
    const records = await edits.getEach(
      ports,
      stored.map((each) => each.key),
    );
    const open = stored.flatMap((each, index) => {
      const record = records[index];
      return record && record.next !== 'nothing' ? { ...each, record } : [];
    });
    const own = open.findIndex((each) => each.key === key);
    const earlier = own < 0 ? open : open.slice(0, own);
    ahead = earlier.find((each) => mayOverlap(each.reach, reach) || mayOverlap(reach, each.reach))?.record;
    if (own >= 0) return undefined;
    if (open.length >= CHANGE_LIMITS.editsAtOnce)
      throw new WindrowError('unavailable', `${open.length} edits are under way, which is the limit.`);
    return [...open.map((each) => ({ key: each.key, reach: each.reach })), { key, reach }];
  });
  return ahead;
}
