// Deletes the items of ended lives, and the panes that have expired. Nobody writes to either, so no deletion needs a
// condition. What leads to an item goes after it, so that a deletion which is cut short finds what is left.

import pMap from 'p-map';
import type { Item, Key } from '../../core/ports.ts';
import type { DeviceId } from '../../core/readings/names.ts';
import { END_OF_TIME } from '../../core/time/time.ts';
import { isDamage } from '../device/damage.ts';
import { decodeWithoutOrders } from '../device/head.ts';
import { storedIdsOfAllLives, type Waste } from '../lives.ts';
import type { StateContext } from '../state.ts';
import { blockKey, blocksPartition, latestKey, panesPartition, sortableTime } from './keys.ts';

const CONCURRENT_DEVICES = 16;
const ITEMS_PER_CALL = 50_000;

function blocksNamedBy({ generation }: StateContext, stored: DeviceId, { data }: Item): Key[] {
  try {
    return decodeWithoutOrders(data, new Set()).blocks.map(({ id }) => blockKey(generation, stored, id));
  } catch (error) {
    // Its blocks then stay until the next rebuild.
    if (isDamage(error)) return [];
    throw error;
  }
}

/** The last segment goes first, since each is found through the one before. */
async function deleteLatest({ table, generation }: StateContext, stored: DeviceId): Promise<void> {
  const keys: Key[] = [];
  while ((await table.get([latestKey(generation, stored, keys.length)]))[0])
    keys.push(latestKey(generation, stored, keys.length));
  for (const key of keys.reverse()) await table.delete([key]);
}

export async function discardItems(context: StateContext, ids: readonly DeviceId[], waste: Waste): Promise<boolean> {
  const { table, config, generation } = context;
  let left = ITEMS_PER_CALL;
  async function discard(stored: DeviceId): Promise<boolean> {
    const before = waste(stored);
    if (before === 0) return true;
    for await (const heads of table.query(panesPartition(generation, stored), { last: sortableTime(before) })) {
      if (heads.length === 0) continue;
      if (left <= 0) return false;
      const blocks = heads.flatMap((head) => blocksNamedBy(context, stored, head));
      left -= heads.length + blocks.length;
      if (blocks.length > 0) await table.delete(blocks);
      await table.delete(heads);
    }
    if (before < END_OF_TIME) return true;
    // A writer that died may have left blocks that no head names.
    for await (const blocks of table.query(blocksPartition(generation, stored)))
      if (blocks.length > 0) await table.delete(blocks);
    await deleteLatest(context, stored);
    return true;
  }
  const all = ids.flatMap((id) => storedIdsOfAllLives(config, id));
  return !(await pMap(all, discard, { concurrency: CONCURRENT_DEVICES })).includes(false);
}
