// Writes one day's windows, batches and batch readings for a range of devices, holding few compacted files at a time.

import pMap from 'p-map';
import { entry, groupBy, sum } from '../../core/collections.ts';
import { type Config, zoneOf } from '../../core/config/config.ts';
import { compareNames, type DeviceId, deviceKey } from '../../core/readings/names.ts';
import { type DeviceReadings, ReadingSet } from '../../core/readings/reading-set.ts';
import type { Series } from '../../core/readings/series.ts';
import { contentHash } from '../../core/storage/hash.ts';
import { Batcher, batchLimit, batchReach } from '../../core/summaries/batches.ts';
import { numericKindsOf } from '../../core/summaries/kinds.ts';
import type { Statistics } from '../../core/summaries/statistics.ts';
import { overlaps, type Span, spanOfDay } from '../../core/time/time.ts';
import type { CompactedFile, DerivedRow, FinalRows } from '../../lake/index.ts';
import {
  BATCH_READINGS,
  BATCHES,
  DerivedWriter,
  inBuckets,
  loadReadings,
  readRows,
  SitesPast,
  staysAmong,
  WINDOWS,
} from '../../lake/index.ts';
import type { TaskPorts } from '../messages.ts';
import { budgetOf } from '../messages.ts';
import { DeviceDay } from './device-day.ts';

interface DayTask {
  readonly day: string;
  readonly buckets: Span;
  /** In time order. */
  readonly files: readonly CompactedFile[];
  readonly final?: FinalRows | undefined;
}

/** Returns a hash of each file of batches that it has written. */
export async function summariseDay(ports: TaskPorts, task: DayTask, run: string): Promise<string[]> {
  const { lake, config } = ports;
  const budget = budgetOf(ports);
  const read = fileReader(lake, task, budget);
  const { batchers, from } = await findSamples(task, read, config);
  const devices = new Map<string, DeviceDay>();
  const dayOf = ({ site, device }: DeviceId): DeviceDay =>
    entry(
      devices,
      deviceKey({ site, device }),
      (key) => new DeviceDay({ site, device }, config, spanOfDay(task.day), from, batchers.get(key)),
    );

  const batchReadings = new DerivedWriter(lake, BATCH_READINGS, task, run);
  for (const file of task.files.filter(({ extent }) => extent.to > from)) {
    for (const readings of await read(file)) {
      const { site, device } = readings;
      for (const { sample, series } of dayOf(readings).add(readings.series)) {
        const { metric, times, values } = series;
        batchReadings.add(times.length, [
          site,
          device,
          metric,
          times,
          values,
          sample.metric,
          sample.time,
          sample.value,
        ]);
      }
    }
    await batchReadings.close();
  }

  // Steps and counters carry readings in from up to a hold before. Most are found in the first file or two.
  for (const file of task.files.filter(({ extent }) => extent.to <= from).reverse()) {
    if (![...devices.values()].some((device) => device.needsReadingsUpTo(file.extent.to))) continue;
    for (const readings of await read(file)) devices.get(deviceKey(readings))?.add(readings.series);
  }

  // Final batches take their usual places, so that the files keep their hashes, and later estimates stay as they are.
  const inOrder = [...devices.values(), ...(await finalBatches(ports, task))].sort(
    (a, b) => compareNames(a.id.site, b.id.site) || compareNames(a.id.device, b.id.device),
  );
  const batches = new DerivedWriter(lake, BATCHES, task, run);
  const windows = new DerivedWriter(lake, WINDOWS, task, run);
  const hashes: string[] = [];
  const closeBatches = async (minimumRows?: number): Promise<void> => {
    const file = await batches.close(minimumRows);
    if (file) hashes.push(contentHash(file));
  };
  for (const each of inOrder) {
    const { site, device } = each.id;
    if ('rows' in each) for (const row of each.rows) batches.add(1, row);
    else {
      for (const { sample, start, metric, statistics } of each.batches()) {
        batches.add(1, [site, device, sample.metric, sample.time, sample.value, start, metric, ...cellsOf(statistics)]);
      }
      for (const [metric, { start, end, statistics }] of each.windows()) {
        windows.add(1, [site, device, metric, start, end, ...cellsOf(statistics)]);
      }
    }
    await closeBatches(budget);
    await windows.close(budget);
  }
  await closeBatches();
  await windows.close();
  return hashes;
}

/** By device, the batches that the day had when it expired. */
async function finalBatches(
  { lake, config }: TaskPorts,
  { day, buckets, final }: DayTask,
): Promise<{ id: DeviceId; rows: DerivedRow[] }[]> {
  if (!final) return [];
  const stays = staysAmong(config, day, final);
  const read = await pMap(
    final.keys,
    (key) => readRows(lake, BATCHES, key, (id) => inBuckets(id, buckets) && stays(id)),
    {
      concurrency: 1,
    },
  );
  const idOf = ([site, device]: DerivedRow): DeviceId => ({ site, device });
  return Array.from(groupBy(read.flat(), (row) => deviceKey(idOf(row))).values(), (rows) => ({
    id: idOf(rows[0]!),
    rows,
  }));
}

function cellsOf(statistics: Statistics | undefined): (number | null)[] {
  const { count = 0, mean = null, min = null, max = null, stddev = null, increase = null } = statistics ?? {};
  return [count, mean, min, max, stddev, increase];
}

type ReadFile = (file: CompactedFile) => Promise<DeviceReadings[]>;

/** A task makes two passes over its files: for the samples, then for the rest. This caches those that fit in memory. */
function fileReader(lake: TaskPorts['lake'], { day, buckets, final }: DayTask, budget: number): ReadFile {
  const expired = new SitesPast(final?.removals, 'expired', day);
  const kept = new Map<CompactedFile, DeviceReadings[]>();
  return async (file) => {
    const devices =
      kept.get(file) ??
      (await loadReadings(lake, file.key, { withOrders: false })).filter(
        (device) => inBuckets(device, buckets) && !expired.has(device.site),
      );
    if (sum([...kept.keys(), file].map(({ readings }) => readings)) <= 2 * budget) kept.set(file, devices);
    return devices;
  };
}

/** Batchers by device for the day's samples, and the earliest time that they or the day's windows need. */
async function findSamples(
  { day, files }: DayTask,
  read: ReadFile,
  config: Config,
): Promise<{ batchers: Map<string, Batcher[]>; from: number }> {
  const wanted = spanOfDay(day);
  const rules = new Map(config.batches.map((rule) => [rule.sample, rule]));
  const samples = new ReadingSet();
  const gather = async (within: (extent: Span) => boolean): Promise<void> => {
    for (const file of rules.size > 0 ? files.filter(({ extent }) => within(extent)) : []) {
      for (const device of await read(file)) {
        samples.addDevice({ ...device, series: device.series.filter(({ metric }) => rules.has(metric)) });
      }
    }
  };
  await gather((extent) => overlaps(extent, wanted));

  let samplesFrom = wanted.from;
  let from = wanted.from;
  for (const { site, series } of samples.devices()) {
    for (const { metric, times } of series) {
      samplesFrom = Math.min(samplesFrom, batchLimit(times[0]!, rules.get(metric)!, zoneOf(config, site)));
      from = Math.min(from, batchReach(times[0]!, rules.get(metric)!, zoneOf(config, site)));
    }
  }
  await gather((extent) => extent.to <= wanted.from && extent.to > samplesFrom);

  const batchers = samples.devices().map((id) => {
    const create = (each: Series): Batcher =>
      new Batcher(each, rules.get(each.metric)!, zoneOf(config, id.site), numericKindsOf(config, id), wanted);
    return [deviceKey(id), id.series.filter(({ times }) => times.at(-1)! >= wanted.from).map(create)] as const;
  });
  return { batchers: new Map(batchers), from };
}
