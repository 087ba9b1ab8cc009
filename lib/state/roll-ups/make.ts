// Makes the roll-ups that some devices lack, beside their writers and beside other makers:
//
//   1. Claim the hours in the latest values. From here on, a writer takes the hours that it changes out of the claim.
//   2. Read a volume, then the panes, and write the volume if it has not changed. So a slow maker cannot put back
//      hours that are older than those stored.
//   3. Cover what is left of the claim.
//
// Not chosen:
// - The aggregator keeps the roll-ups. It would add a write for each device and hour, and a race for each late reading.
// - Items of the table. A year of one series would take thousands of read units, or as many bytes written each day.
// - The lake's `windows` table. It lags by a day, and its files hold all devices.
// - Roll-ups of days too. A UTC day fits no other zone's, and a year of hours already merges in under 2 ms.

import pMap from 'p-map';
import { chunk, sum } from '../../core/collections.ts';
import type { DeviceId } from '../../core/readings/names.ts';
import { periodsOfLength } from '../../core/time/periods.ts';
import {
  ceilTo,
  clipSpans,
  END_OF_TIME,
  floorTo,
  HOUR,
  joinSpans,
  type Span,
  subtractSpans,
} from '../../core/time/time.ts';
import { isDamage } from '../device/damage.ts';
import { type DeviceItems, deviceWith, firstStored } from '../device/items.ts';
import type { LatestSegment } from '../device/latest-item.ts';
import type { Layout } from '../layout.ts';
import { summariseSpans } from '../periods/folder.ts';
import type { RollUpOptions, StateContext } from '../state.ts';
import { coverageUnder, rulesHash, withClaim, withMade } from './coverage.ts';
import { openVolume, volumeAt, volumeKey } from './volume.ts';

export const CONCURRENT_VOLUMES = 16;
/** The volumes of this many series are held at once, which is up to 80 MB. */
export const SERIES_AT_ONCE = 2_000;
export const HOURS = periodsOfLength(HOUR);

/** The work on one device. */
interface DeviceWork extends DeviceId {
  readonly items: DeviceItems;
  readonly rules: number;
  readonly metrics: number;
  /** The hours that should be covered. */
  readonly wanted: Span;
  /** Those of them that some segment has not covered. */
  due: Span[];
  /** The hours that some segment has covered. */
  covered: Span[];
  readonly made: { spans: Span[]; storedFrom: number };
}

const union = (spans: readonly Span[]): Span[] => joinSpans(spans.toSorted((a, b) => a.from - b.from));

function noteCoverage(device: DeviceWork, segments: readonly LatestSegment[]): void {
  const lists = segments.map(({ coverage }) => coverageUnder(device.rules, coverage).hours);
  device.due = union(lists.flatMap((hours) => subtractSpans([device.wanted], hours)));
  device.covered = union(lists.flat());
}

/** Undefined if the device has too little to roll up for that to pay. */
async function plan(
  context: StateContext,
  id: DeviceId,
  items: DeviceItems,
  { from, fewestReads }: Required<Pick<RollUpOptions, 'from' | 'fewestReads'>>,
): Promise<DeviceWork | undefined> {
  const segments = await items.latest();
  const times = segments.flatMap(({ entries }) => [...entries.values()].map(({ time }) => time));
  // Readings that come in order go to the newest reading's hour or a later one.
  const newest = times.reduce((a, b) => Math.max(a, b), 0);
  const wanted = { from, to: floorTo(Math.min(newest, context.host.now()), HOUR) };
  const made = { spans: [], storedFrom: END_OF_TIME };
  const rules = rulesHash(context.config, id);
  const device: DeviceWork = { ...id, items, rules, metrics: times.length, wanted, due: [], covered: [], made };
  noteCoverage(device, segments);
  let reads = 0;
  for (const span of device.due) {
    for await (const starts of items.storedStarts(span)) {
      reads += starts.length;
      if (reads > 0 && reads >= fewestReads) return device;
    }
  }
  return undefined;
}

/** Rolls up the devices' due hours within a slice of one volume, and returns how many panes it read. */
async function makeSlice(
  context: StateContext,
  layout: Layout,
  maker: number,
  devices: readonly DeviceWork[],
  slice: Span,
): Promise<number> {
  const volume = volumeAt(slice.from);
  const options = { concurrency: CONCURRENT_VOLUMES };
  const volumes = await pMap(
    devices,
    (device) => openVolume(context.pages, volumeKey(context, device, volume.from), volume.from),
    options,
  );
  // Opened only now, since the paged layout keeps the panes that it has read.
  const opened = await layout.open(devices, slice);
  const make = async (device: DeviceWork, index: number): Promise<number> => {
    const stored = volumes[index]!;
    const spans = union([
      ...clipSpans(device.due, slice),
      ...(stored.isIntact ? [] : clipSpans(device.covered, volume)),
    ]);
    const { parts: hours, panes } = await summariseSpans(deviceWith(context, device, opened[index]!), spans, HOURS);
    // If a rival has written the volume, these hours wait for the next run.
    if (panes > 0 && !(await stored.replace(spans, hours, maker))) return panes;
    device.made.spans.push(slice);
    for (const [first] of hours.values()) device.made.storedFrom = Math.min(device.made.storedFrom, first!.start);
    return panes;
  };
  // Damaged panes stay uncovered, so that reading them reports the damage.
  const skipDamaged = (error: unknown): number | Promise<never> => (isDamage(error) ? 0 : Promise.reject(error));
  return sum(await pMap(devices, (device, index) => make(device, index).catch(skipDamaged), options));
}

/** The first due hour from a time on that may have a pane. The due hours before it need no volume. */
async function nextDueHour(device: DeviceWork, from: number): Promise<number> {
  let next = END_OF_TIME;
  for (const span of clipSpans(device.due, { from, to: END_OF_TIME })) {
    next = floorTo((await firstStored(device.items, span)) ?? END_OF_TIME, HOUR);
    if (next < END_OF_TIME) break;
  }
  device.made.spans.push({ from, to: next });
  return next;
}

/** Steps 1 to 3 for some devices. It returns the time at which it ran out of budget, if it did. */
async function claimAndMake(
  context: StateContext,
  layout: Layout,
  devices: readonly DeviceWork[],
  { from, panes: budget }: RollUpOptions,
): Promise<number | undefined> {
  const maker = context.host.uniqueNumber();
  await layout.amendLatest(devices, (index, segments) => {
    const device = devices[index]!;
    noteCoverage(device, segments);
    return segments.map(({ coverage }) => withClaim(coverageUnder(device.rules, coverage), maker, device.wanted));
  });
  // Opened after the claim, since in the paged layout the latest values say which hours have panes.
  const claimed = (await layout.open(devices)).map((items, index) => ({ ...devices[index]!, items }));
  const next = await pMap(claimed, (device) => nextDueHour(device, from), { concurrency: CONCURRENT_VOLUMES });
  const longestSlice = ceilTo((budget * context.pane) / devices.length, HOUR);
  let start = Math.min(...next);
  for (let panes = 0; start < END_OF_TIME && panes < budget; start = Math.min(...next)) {
    const slice = { from: start, to: Math.min(start + longestSlice, volumeAt(start).to) };
    const indexes = [...next.keys()].filter((index) => next[index]! < slice.to);
    const busy = indexes.map((index) => claimed[index]!);
    for (const some of chunk(busy, SERIES_AT_ONCE, ({ metrics }) => metrics))
      panes += await makeSlice(context, layout, maker, some, slice);
    const advance = async (index: number): Promise<void> => {
      next[index] = await nextDueHour(claimed[index]!, slice.to);
    };
    await pMap(indexes, advance, { concurrency: CONCURRENT_VOLUMES });
  }
  await layout.amendLatest(devices, (index, segments) => {
    const { spans, storedFrom } = devices[index]!.made;
    return segments.map(({ coverage }) => withMade(coverage, maker, { spans: union(spans), storedFrom }));
  });
  return start < END_OF_TIME ? start : undefined;
}

export async function rollUp(
  context: StateContext,
  layout: Layout,
  ids: readonly DeviceId[],
  options: RollUpOptions,
): Promise<number | undefined> {
  // Work that is resumed has been found worth it already.
  const fewestReads = options.from > 0 ? 0 : (options.fewestReads ?? layout.readsWorthRollingUp);
  const planned = await pMap(
    await layout.open(ids),
    (items, index) => plan(context, ids[index]!, items, { from: options.from, fewestReads }),
    { concurrency: CONCURRENT_VOLUMES },
  );
  const devices = planned.filter((device) => device !== undefined);
  return devices.length > 0 ? claimAndMake(context, layout, devices, options) : undefined;
}
