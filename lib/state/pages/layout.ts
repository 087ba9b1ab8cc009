// The paged layout: the items of thousands of devices in one object. keys.ts lists the objects, and merge-page.ts
// writes them. The directory and the small documents stay in the table. Nothing is remembered between deliveries.
//
// Objects are cut by the hour, so that a write stays small however long the history is, and nothing is ever moved or
// compacted. One object for all of a page's recent items would save a write, but old panes would then have to move out.

import pMap, { pMapIterable } from 'p-map';
import { groupBy } from '../../core/collections.ts';
import type { DeviceId } from '../../core/readings/names.ts';
import { untilCommitted } from '../../core/storage/optimistic.ts';
import { ALL_TIME, type Span } from '../../core/time/time.ts';
import { deviceLatest } from '../device/latest.ts';
import { deleteSomeEntries, listDevices } from '../directory.ts';
import { type CoverageChange, type Layout, READS_WORTH_ROLLING_UP } from '../layout.ts';
import { ownerOf, storedId } from '../lives.ts';
import { deleteVolumes } from '../roll-ups/volume.ts';
import type { DeviceLatest } from '../state.ts';
import { discardRecords } from './discard.ts';
import { FEW_DEVICES, HourReader } from './hour-reader.ts';
import { HOURS_OF_A_SEARCH, PagedItems } from './items.ts';
import { latestKey, type PagedContext, pageOf, pagePrefix } from './keys.ts';
import { decodeLatestRecord, encodeLatestRecord, hoursWithin, type LatestRecord } from './latest-record.ts';
import { mergePage } from './merge-page.ts';
import { fetchRecord, PageObject } from './page-object.ts';

/** A merge holds several whole objects of each page that it works on. */
export const CONCURRENT_PAGES = 4;
const CONCURRENT_READS = 32;
/** For more sites than this, reading every page's latest values is quicker than asking the directory about each. */
const FEW_SITES = 8;
const OBJECTS_PER_DELETION = 20_000;

async function latestRecords(context: PagedContext, page: number, ids: readonly DeviceId[]): Promise<LatestRecord[]> {
  const key = latestKey(context, page);
  const whole = ids.length > FEW_DEVICES ? await PageObject.read(context.pages, key) : undefined;
  return pMap(ids, async (id) => {
    const name = storedId(context.config, id);
    return decodeLatestRecord(
      context.config,
      id,
      whole ? whole.recordOf(name) : await fetchRecord(context.pages, key, name),
    );
  });
}

/** A device's last hours that have panes, the newest first. */
function lastHours(record: LatestRecord, count: number): number[] {
  const hours: number[] = [];
  for (const hour of hoursWithin(record, ALL_TIME, true)) if (hours.push(hour) === count) break;
  return hours;
}

async function openDevices(
  context: PagedContext,
  ids: readonly DeviceId[],
  purpose?: Span | 'search',
): Promise<PagedItems[]> {
  const hoursOf = (record: LatestRecord): number[] =>
    typeof purpose === 'object'
      ? [...hoursWithin(record, purpose, false)]
      : lastHours(record, purpose ? HOURS_OF_A_SEARCH : 1);
  const opened: PagedItems[] = [];
  const openPage = async ([page, indexes]: [number, number[]]): Promise<void> => {
    const onPage = indexes.map((index) => ids[index]!);
    const records = await latestRecords(context, page, onPage);
    const interests = onPage.flatMap((id, at) => hoursOf(records[at]!).map((hour) => ({ id, hour })));
    const reader = new HourReader(context, page, interests);
    for (const [at, index] of indexes.entries())
      opened[index] = new PagedItems(context, onPage[at]!, records[at]!, reader);
  };
  const byPage = groupBy(ids.keys(), (index) => pageOf(context, ids[index]!));
  await pMap(byPage, openPage, { concurrency: CONCURRENT_READS });
  return opened;
}

async function latestOf(context: PagedContext, ids: readonly DeviceId[]): Promise<DeviceLatest[]> {
  return (await openDevices(context, ids)).map(({ record }, index) => deviceLatest(ids[index]!, record.segments));
}

async function amendLatest(context: PagedContext, ids: readonly DeviceId[], change: CoverageChange): Promise<void> {
  const { config, host, pages } = context;
  const amendPage = ([page, indexes]: [number, number[]]): Promise<void> =>
    untilCommitted(host, "a page's latest values", async () => {
      const latest = await PageObject.read(pages, latestKey(context, page));
      const changed = indexes.flatMap((index) => {
        const { site, device } = storedId(config, ids[index]!);
        const record = decodeLatestRecord(config, ids[index]!, latest.recordOf({ site, device }));
        const coverages = change(index, record.segments);
        const segments = record.segments.map((segment, at) =>
          coverages[at] ? { ...segment, version: segment.version + 1, coverage: coverages[at] } : segment,
        );
        return coverages.some(Boolean)
          ? { site, device, data: encodeLatestRecord(config, { ...record, segments }) }
          : [];
      });
      return (changed.length === 0 || (await latest.commit(changed))) && { value: undefined };
    });
  const byPage = groupBy(ids.keys(), (index) => pageOf(context, ids[index]!));
  await pMap(byPage, amendPage, { concurrency: CONCURRENT_PAGES });
}

/** The devices of some sites, or undefined if they are so many that most pages would be read whole for them. */
async function fewDevicesAt(context: PagedContext, sites: readonly string[]): Promise<DeviceId[] | undefined> {
  if (sites.length > FEW_SITES) return undefined;
  const ids: DeviceId[] = [];
  for (const site of sites) {
    for await (const device of listDevices(context, (some) => latestOf(context, some), site, { withDeletions: true })) {
      if (ids.push({ site, device }) > FEW_DEVICES * context.paging.pages) return undefined;
    }
  }
  return ids;
}

async function latestAt(context: PagedContext, sites: readonly string[]): Promise<DeviceLatest[]> {
  const ids = await fewDevicesAt(context, sites);
  if (ids) return latestOf(context, ids);
  const wanted = new Set(sites);
  const scan = async (page: number): Promise<DeviceLatest[]> =>
    [...(await PageObject.read(context.pages, latestKey(context, page))).records()].flatMap((record) => {
      const id = wanted.has(record.site) && ownerOf(context.config, record);
      return id ? deviceLatest(id, decodeLatestRecord(context.config, id, record.data).segments) : [];
    });
  return (await pMap(allPages(context), scan, { concurrency: CONCURRENT_READS })).flat();
}

function allPages({ paging }: PagedContext): number[] {
  return Array.from({ length: paging.pages }, (_, page) => page);
}

async function deleteSome(context: PagedContext): Promise<boolean> {
  // The directory goes first, since each call would otherwise list every emptied page again.
  if (
    !(await deleteSomeEntries(context, { beforeDevice: (id) => deleteVolumes(context, storedId(context.config, id)) }))
  )
    return false;
  let deleted = 0;
  for (const page of allPages(context)) {
    if (deleted >= OBJECTS_PER_DELETION) return false;
    const keys = (await context.pages.list(pagePrefix(context, page))).map(({ key }) => key);
    await context.pages.delete(keys);
    deleted += keys.length;
  }
  return true;
}

export function pagedLayout(context: PagedContext): Layout {
  return {
    affordablePanes: 2_500,
    readsWorthRollingUp: READS_WORTH_ROLLING_UP.pages,
    open: (ids, purpose) => openDevices(context, ids, purpose),
    amendLatest: (ids, change) => amendLatest(context, ids, change),
    latest: (ids) => latestOf(context, ids),
    latestAt: (sites) => latestAt(context, sites),
    async *merge(devices, options) {
      const merged = pMapIterable(
        groupBy(devices, (id) => pageOf(context, id)),
        ([page, onPage]) => mergePage(context, page, onPage, options),
        { concurrency: CONCURRENT_PAGES },
      );
      for await (const updates of merged) yield* updates;
    },
    discard: (ids, waste) => discardRecords(context, ids, waste),
    deleteSome: () => deleteSome(context),
  };
}
