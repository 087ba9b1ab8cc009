// The keys of the table layout's items. G is the generation, and a device's id is its `storedId`. KEY is its
// `deviceKey`: the length of the site's name, a colon, the site, a slash and the device.
//
//   partition              sort key                     holds
//   G/panes/KEY            START/SEGMENT                a pane's head; START has 15 digits
//   G/blocks/KEY           the block's id, in base 36   a block
//   G/latest/BUCKET/SITE   SEGMENT/DEVICE               latest values; BUCKET is the `deviceHash` modulo 8
//
// The same table holds the directory (directory.ts) and small JSON documents (core/storage/documents.ts).

import type { Key } from '../../core/ports.ts';
import { type DeviceId, deviceHash, deviceKey } from '../../core/readings/names.ts';

/** A site's latest values are spread over this many partitions, each good for 1,000 writes a second. */
const LATEST_BUCKETS = 8;

function latestPartition(generation: number, site: string, bucket: number): string {
  return `${generation}/latest/${bucket}/${site}`;
}

export function latestPartitions(generation: number, site: string): string[] {
  return Array.from({ length: LATEST_BUCKETS }, (_, bucket) => latestPartition(generation, site, bucket));
}

export function latestKey(generation: number, id: DeviceId, segment: number): Key {
  return {
    partition: latestPartition(generation, id.site, deviceHash(id) % LATEST_BUCKETS),
    sort: `${segment}/${id.device}`,
  };
}

export function deviceOfLatestKey({ sort }: Key): string {
  return sort.slice(sort.indexOf('/') + 1);
}

export function panesPartition(generation: number, id: DeviceId): string {
  return `${generation}/panes/${deviceKey(id)}`;
}

/** A head's sort key is this, a slash and its segment. So a bare time sorts just before its pane's heads. */
export function sortableTime(time: number): string {
  return String(Math.max(time, 0)).padStart(15, '0');
}

export function blocksPartition(generation: number, id: DeviceId): string {
  return `${generation}/blocks/${deviceKey(id)}`;
}

export function blockKey(generation: number, id: DeviceId, block: number): Key {
  return { partition: blocksPartition(generation, id), sort: block.toString(36) };
}
