// The table layout: an item for each pane of each device. keys.ts lists the items. For each device in a delivery:
//
//   1. Merge the readings into each pane's head, and write the head if its version has not changed. That is the commit.
//   2. Read the device's latest values, and then the neighbouring panes.
//   3. Write the latest values, even if they have not changed, on condition that nobody else has written them since.
//      Otherwise go back to 2.
//   4. Give the windows to be published. A window's revision is the sum of its panes' versions.
//
// Readings that follow all that is stored take a shorter way to the same two writes: see device/frontier.ts.

import pMap, { pMapIterable } from 'p-map';
import { collect, groupBy } from '../../core/collections.ts';
import type { DeviceId } from '../../core/readings/names.ts';
import type { DeviceReadings } from '../../core/readings/reading-set.ts';
import { addRepeats, cutEvery, noRepeats } from '../../core/readings/series.ts';
import { untilCommitted } from '../../core/storage/optimistic.ts';
import { numericKindsOf } from '../../core/summaries/kinds.ts';
import type { Updates } from '../../core/wire/messages.ts';
import { Frontier, mayFollow } from '../device/frontier.ts';
import { deviceWith } from '../device/items.ts';
import { deviceLatest } from '../device/latest.ts';
import { decodeLatest } from '../device/latest-item.ts';
import { settleDevice } from '../device/settle.ts';
import { writePanes } from '../device/write-panes.ts';
import { deleteSomeEntries } from '../directory.ts';
import { CONCURRENT_DEVICES, type CoverageChange, type Layout, READS_WORTH_ROLLING_UP } from '../layout.ts';
import { ownerOf, storedIdsOfAllLives } from '../lives.ts';
import { deleteVolumes } from '../roll-ups/volume.ts';
import type { DeviceLatest, MergeOptions, StateContext } from '../state.ts';
import { discardItems } from './discard.ts';
import { readSegments, TableItems } from './items.ts';
import { blocksPartition, deviceOfLatestKey, latestPartitions, panesPartition } from './keys.ts';

/** A frontier writes its panes one after another, which would be slow for a backfill. */
const FRONTIER_PANES = 3;

/** Readings that come in order go to the device's frontier. All others, and any that meet a rival, take the long way. */
async function mergeDevice(
  context: StateContext,
  readings: DeviceReadings,
  { repeats, newestPanes, memory, appended }: MergeOptions,
): Promise<Updates> {
  const items = new TableItems(context, readings);
  const device = deviceWith(context, readings, items);
  const panes = cutEvery(readings.series, context.pane);
  const arrival = { series: readings.series, panes: [...panes].sort(([a], [b]) => a - b) };

  let frontier = memory?.take<Frontier>(items.partition);
  if (panes.size > Math.min(newestPanes, FRONTIER_PANES) || !mayFollow(arrival)) frontier = undefined;
  else if (!frontier?.prepareFor(device, arrival)) frontier = await Frontier.read(device, arrival);

  const seen = noRepeats();
  if (frontier && (await frontier.writePanes(device, arrival))) {
    const updates = await frontier.settle(device, arrival);
    if (updates) {
      memory?.keep(items.partition, frontier, frontier.size);
      appended?.set(readings, frontier.latest);
      return updates;
    }
  } else await writePanes(device, panes, seen);
  const hadRepeats = addRepeats(repeats, seen);
  const { updates, followed } = await settleDevice(device, readings.series, panes, newestPanes);
  if (followed && !hadRepeats) appended?.set(readings, followed);
  return updates;
}

/** It reads one small item for each device, however long their history. */
async function latestAtSite({ table, config, generation }: StateContext, site: string): Promise<DeviceLatest[]> {
  const buckets = await Promise.all(latestPartitions(generation, site).map((each) => collect(table.query(each))));
  return [...groupBy(buckets.flat(), deviceOfLatestKey)].flatMap(([device, items]) => {
    const id = ownerOf(config, { site, device });
    if (!id) return [];
    const kinds = numericKindsOf(config, id);
    const segments = items.map((item) => decodeLatest(item, config.windows[0]!, kinds));
    return deviceLatest(id, segments);
  });
}

async function amendLatest(context: StateContext, ids: readonly DeviceId[], change: CoverageChange): Promise<void> {
  const amend = (id: DeviceId, index: number): Promise<void> => {
    const items = new TableItems(context, id);
    let next = 0;
    return untilCommitted(context.host, "a device's latest values", async () => {
      const segments = await items.latest();
      for (const coverages = change(index, segments); next < segments.length; next++) {
        const [segment, coverage] = [segments[next]!, coverages[next]];
        if (coverage && !(await items.putLatest(next, { ...segment, version: segment.version + 1, coverage })))
          return false;
      }
      return { value: undefined };
    });
  };
  await pMap(ids, amend, { concurrency: CONCURRENT_DEVICES });
}

export function tableLayout(context: StateContext): Layout {
  const { table, generation } = context;
  const deletePartitions = async (partitions: readonly string[]): Promise<void> => {
    for (const partition of partitions) for await (const items of table.query(partition)) await table.delete(items);
  };
  return {
    affordablePanes: 25_000,
    readsWorthRollingUp: READS_WORTH_ROLLING_UP.table,
    amendLatest: (ids, change) => amendLatest(context, ids, change),
    open: async (ids) => ids.map((id) => new TableItems(context, id)),
    latest: async (ids) => (await readSegments(context, ids)).map((each, index) => deviceLatest(ids[index]!, each)),
    latestAt: async (sites) => (await pMap(sites, (site) => latestAtSite(context, site), { concurrency: 8 })).flat(),
    merge: (devices, options) =>
      pMapIterable(devices, (device) => mergeDevice(context, device, options), {
        concurrency: CONCURRENT_DEVICES,
        backpressure: 2 * CONCURRENT_DEVICES,
      }),
    discard: (ids, waste) => discardItems(context, ids, waste),
    deleteSome: () =>
      deleteSomeEntries(context, {
        async beforeDevice(id: DeviceId) {
          for (const stored of storedIdsOfAllLives(context.config, id)) {
            await deleteVolumes(context, stored);
            await deletePartitions([panesPartition(generation, stored), blocksPartition(generation, stored)]);
          }
        },
        beforeSite: (site: string) => deletePartitions(latestPartitions(generation, site)),
      }),
  };
}
