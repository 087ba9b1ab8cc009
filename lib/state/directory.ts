// The names of the sites and devices, as sort keys of the table in every layout, so that listings come in order and can
// resume.
//
// The partitions are `GENERATION/sites` and `GENERATION/devices/SITE`. An item is an empty document, whose version is 2
// if the site or device has ever had a deletion, and otherwise 1. A name stays when deletions have emptied it, so
// listings check the latest values of those with version 2.

import pMap from 'p-map';
import { chunk, collect } from '../core/collections.ts';
import { fitsPattern } from '../core/config/metric-rules.ts';
import type { Item, Key } from '../core/ports.ts';
import { compareNames, type DeviceId } from '../core/readings/names.ts';
import { forgottenUpTo } from '../core/readings/removals.ts';
import { encodeDocument } from '../core/storage/documents.ts';
import type { DirectoryOptions, State, StateContext } from './state.ts';

type Directory = Pick<StateContext, 'table' | 'generation' | 'config'>;

/** An entry is written a second time when it first meets a deletion. Only it, or a forgotten one, can lack readings. */
const HAS_DELETIONS = 2;
const DEVICES_PER_CHECK = 100;
const DEVICES_PER_DELETION = 200;

const sitesPartition = ({ generation }: Directory): string => `${generation}/sites`;
const devicesPartition = ({ generation }: Directory, site: string): string => `${generation}/devices/${site}`;

async function raiseTo(entry: Directory & DeviceId, wanted: number): Promise<void> {
  const { table, site, device } = entry;
  const keys: Key[] = [
    { partition: sitesPartition(entry), sort: site },
    { partition: devicesPartition(entry, site), sort: device },
  ];
  // Reading first avoids a failed conditional write to the site's item for every new device.
  const known = await table.get(keys);
  for (const [index, key] of keys.entries()) {
    // A write that fails its condition was beaten by one that does the same.
    for (let version = (known[index]?.version ?? 0) + 1; version <= wanted; version++) {
      await table.put({ ...key, version, data: encodeDocument({}) });
    }
  }
}

export function register(device: Directory & DeviceId): Promise<void> {
  return raiseTo(device, 1);
}

/** To be called before a deletion reaches the device's latest values. */
export function noteDeletions(device: Directory & DeviceId): Promise<void> {
  return raiseTo(device, HAS_DELETIONS);
}

export async function listSites(
  directory: Directory,
  latestOf: State['latest'],
  { withDeletions }: DirectoryOptions = {},
): Promise<string[]> {
  const hasDevice = async (site: string): Promise<boolean> => {
    for await (const _device of listDevices(directory, latestOf, site)) return true;
    return false;
  };
  const marked = new Set(directory.config.removals?.marks.map(({ site }) => site));
  const isSure = ({ sort, version }: Item): boolean => version < HAS_DELETIONS && !marked.has(sort);
  const listed = await pMap(
    await collect(directory.table.query(sitesPartition(directory))),
    async (item) => (withDeletions || isSure(item) || (await hasDevice(item.sort)) ? [item.sort] : []),
    { concurrency: 16 },
  );
  return listed.flat();
}

export async function* listDevices(
  directory: Directory,
  latestOf: State['latest'],
  site: string,
  { first, withDeletions }: DirectoryOptions & { first?: string | undefined } = {},
): AsyncGenerator<string> {
  const isDoubtful = ({ sort: device, version }: Item): boolean =>
    version >= HAS_DELETIONS || forgottenUpTo(directory.config, { site, device }) >= 0;
  for await (const page of directory.table.query(devicesPartition(directory, site), { first })) {
    for (const items of chunk(page, DEVICES_PER_CHECK)) {
      const doubtful = withDeletions ? [] : items.filter(isDoubtful);
      const read = await latestOf(doubtful.map(({ sort }) => ({ site, device: sort })));
      const empty = new Set(read.flatMap(({ device, latest }) => (latest.length === 0 ? device : [])));
      for (const { sort } of items) if (!empty.has(sort)) yield sort;
    }
  }
}

/** A site's devices that fit a pattern, in order, from `first` on. A name without `*` is given even if it is unknown. */
export async function* devicesFitting(
  state: Pick<State, 'devices'>,
  site: string,
  pattern: string | undefined,
  { first = '', withDeletions }: DirectoryOptions & { first?: string } = {},
): AsyncGenerator<string> {
  const [prefix = ''] = pattern?.split('*') ?? [];
  if (pattern === prefix) return yield pattern;
  const start = (compareNames(first, prefix) > 0 ? first : prefix) || undefined;
  for await (const device of state.devices(site, { first: start, withDeletions })) {
    if (!device.startsWith(prefix)) return;
    if (fitsPattern(device, pattern)) yield device;
  }
}

/**
 * Deletes a bounded number of entries, and says whether all are gone. The callbacks delete what an entry leads to. They
 * run first, so that an interrupted deletion can find what is left.
 */
export async function deleteSomeEntries(
  directory: Directory,
  items: { beforeDevice(id: DeviceId): Promise<void>; beforeSite?(site: string): Promise<void> },
): Promise<boolean> {
  const { table } = directory;
  let deleted = 0;
  for (const siteEntry of await collect(table.query(sitesPartition(directory)))) {
    const site = siteEntry.sort;
    for await (const entries of table.query(devicesPartition(directory, site))) {
      for (const entry of entries) {
        if (deleted++ === DEVICES_PER_DELETION) return false;
        await items.beforeDevice({ site, device: entry.sort });
        await table.delete([entry]);
      }
    }
    await items.beforeSite?.(site);
    await table.delete([siteEntry]);
  }
  return true;
}
