// One generation's answers. They are the same in every layout.

import pMap, { pMapIterable } from 'p-map';
import { compareNames, type DeviceId } from '../core/readings/names.ts';
import { isDamage } from './device/damage.ts';
import { type Device, deviceWith } from './device/items.ts';
import { latestLabels, readLabels } from './device/labels.ts';
import { readingsBefore } from './device/neighbours.ts';
import { readReadings, timeBefore } from './device/read-readings.ts';
import { currentUpdates, readWindows } from './device/read-windows.ts';
import { recentTimes } from './device/recent-times.ts';
import { listDevices, listSites } from './directory.ts';
import { makeRemains } from './expired/make.ts';
import { hasExpired, requireReadings } from './expired/read.ts';
import { CONCURRENT_DEVICES, type Layout } from './layout.ts';
import { PeriodReader } from './periods/reader.ts';
import { rollUp } from './roll-ups/make.ts';
import { deleteVolumes, discardVolumes } from './roll-ups/volume.ts';
import type { DeviceReader, Generation, RecentTimes, StateContext } from './state.ts';

export function generationIn(layout: Layout, context: StateContext): Generation {
  const openAll = async (ids: readonly DeviceId[], purpose?: 'search'): Promise<Device[]> =>
    (await layout.open(ids, purpose)).map((items, index) => deviceWith(context, ids[index]!, items));
  const open = async (id: DeviceId): Promise<Device> => (await openAll([id]))[0]!;
  const { affordablePanes, latest, merge } = layout;
  return {
    config: context.config,
    host: context.host,
    paneLength: context.pane,
    affordablePanes,
    latest,
    merge,
    async discard(ids, waste) {
      if (!(await layout.discard(ids, waste))) return false;
      await pMap(ids, (id) => discardVolumes(context, id, waste), { concurrency: CONCURRENT_DEVICES });
      return true;
    },
    async deleteSome() {
      const isGone = await layout.deleteSome();
      // A slow maker may have written a volume after its device's were deleted.
      if (isGone) await deleteVolumes(context);
      return isGone;
    },
    sites: (options) => listSites(context, latest, options),
    devices: (site, options) => listDevices(context, latest, site, options),
    async latestAt(sites, options) {
      return (await layout.latestAt(sites))
        .filter((each) => options?.withDeletions || each.latest.length > 0)
        .sort((a, b) => compareNames(a.site, b.site) || compareNames(a.device, b.device));
    },
    hasExpired: (id, span) => hasExpired(context, id, span),
    requireReadings: (id, span) => requireReadings(context, id, span),
    async *readings(id, span, options) {
      const device = await open(id).catch((error: unknown) => {
        if (!(options?.skipDamaged && isDamage(error))) throw error;
      });
      if (device) yield* readReadings(device, span, options);
    },
    async *labels(id, span, options) {
      yield* readLabels(await open(id), span, options);
    },
    latestLabels: async (id) => latestLabels(await open(id)),
    async *windows(id, starts, spec, metric) {
      yield* readWindows(await open(id), starts, spec, metric);
    },
    async readers(ids) {
      const reader = async (device: Device): Promise<DeviceReader> =>
        new PeriodReader(context, device, await device.items.latest());
      return pMap(await openAll(ids), reader, { concurrency: CONCURRENT_DEVICES });
    },
    rollUp: (ids, options) => rollUp(context, layout, ids, options),
    makeRemains: (ids, options) => makeRemains(context, layout, ids, options),
    readingsBefore: async (id, metrics, time) => readingsBefore(await open(id), metrics, time),
    timeBefore: async (id, metric, time) => timeBefore(await open(id), metric, time),
    async recentTimes(searches) {
      const search = (device: Device, index: number): Promise<RecentTimes> => recentTimes(device, searches[index]!);
      return pMap(await openAll(searches, 'search'), search, { concurrency: CONCURRENT_DEVICES });
    },
    async *currentUpdates(ids, metric) {
      yield* pMapIterable(await openAll(ids), (device) => currentUpdates(device, metric), {
        concurrency: CONCURRENT_DEVICES,
      });
    },
  };
}
