// Runs a few devices' traffic through the real handlers, in a temporary folder, and counts what they ask of AWS.
import { mkdtemp, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { sum } from '../core/collections.ts';
import type { Config } from '../core/config/config.ts';
import { WindrowError } from '../core/errors.ts';
import { systemHost } from '../core/host.ts';
import type { Alerter, ObjectStore, StateTable, StreamRecord } from '../core/ports.ts';
import { deviceHash } from '../core/readings/names.ts';
import { paneLength } from '../core/summaries/windows.ts';
import { ceilTo, DAY, formatTime, MINUTE, type Span } from '../core/time/time.ts';
import { Database } from '../embedded/stores/database.ts';
import { FileStore } from '../embedded/stores/objects.ts';
import { LevelTable } from '../embedded/stores/table.ts';
import { work } from '../jobs/worker.ts';
import { BATCH_READINGS, COMPACTED_TABLES, DAILY_TABLES, type Table, WINDOWS } from '../lake/index.ts';
import { aggregate } from '../streams/aggregate.ts';
import { archive } from '../streams/archive.ts';
import { MeteredPages, MeteredStream, MeteredTable, meteredStore } from './meters.ts';

export interface Traffic {
  readonly devices: number;
  readonly metrics: number;
  /** Between a device's messages, in milliseconds. */
  readonly interval: number;
}

const START = Date.parse('2026-01-01T00:00:00Z');
const SAMPLE_READINGS = 200_000;
const MAX_SAMPLE_READINGS = 5_000_000;

/**
 * Simulates stream records in the most expensive form: one message each, with no `sentAt`, so that every reading is
 * stored with its record's sequence number.
 * @param labSample the metric of a lab sample, which every 100th message then has
 */
export function recordsOf(
  { devices, metrics, interval }: Traffic,
  { from, to }: Span,
  labSample?: string,
): StreamRecord[] {
  const records: StreamRecord[] = [];
  for (let step = Math.ceil(from / interval); step * interval < to; step++) {
    for (let index = 0; index < devices; index++) {
      const device = `device-${String(index).padStart(5, '0')}`;
      const noise = (salt: number): number => deviceHash({ site: `${step} ${salt}`, device });
      const values = Array.from({ length: metrics }, (_, metric) => [
        `processSensor${metric}`,
        (5_000 + (noise(metric) % 500)) / 100,
      ]);
      if (labSample && step % 100 === 99) values.push([labSample, 7]);
      const time = START + step * interval;
      const message = { site: 'site-001', device, time: formatTime(time), values: Object.fromEntries(values) };
      // Of a real sequence number's 56 digits, about half change from one record to the next.
      const sequence = `4959033827149025660855969253${[-1, -2, -3].map(noise).join('')}`.padEnd(56, '0').slice(0, 56);
      records.push({ data: Buffer.from(JSON.stringify(message)), arrivedAt: time + 200, sequence });
    }
  }
  return records;
}

export async function inScratch<Result>(
  use: (table: StateTable, lake: ObjectStore) => Promise<Result>,
): Promise<Result> {
  const folder = await mkdtemp(join(tmpdir(), 'windrow-cost-'));
  const database = (await Database.open(join(folder, 'state')))!;
  try {
    return await use(new LevelTable(database), new FileStore(join(folder, 'lake'), folder));
  } finally {
    await database.close();
    await rm(folder, { recursive: true });
  }
}

/** Ports for the aggregator, which keep all but the table in memory. A sample runs its alerter by hand, if at all. */
export function samplePorts(config: Config, table: StateTable) {
  const alerter: Alerter = { lookEvery: MINUTE, wake: () => Promise.resolve() };
  const streams = { readings: new MeteredStream(), results: new MeteredStream() };
  // A sample has no settings.
  const lake = { get: () => Promise.resolve(undefined) };
  return { config, host: systemHost, table, pages: new MeteredPages(), lake, ...streams, alerter };
}

/** How many devices a sample of so many milliseconds can afford. */
export function devicesToSample({ devices, metrics, interval }: Traffic, measured: number): number {
  const readingsOfOne = (measured / interval) * metrics;
  if (readingsOfOne > MAX_SAMPLE_READINGS)
    throw new WindrowError(
      'too-large',
      'One device sends too much to be sampled: give fewer metrics, and more devices.',
    );
  return Math.max(1, Math.min(devices, 50, Math.floor(SAMPLE_READINGS / 4 / readingsOfOne)));
}

/** How many milliseconds to send before counting begins, so that the longest window is full if that is affordable. */
export function historyFor({ windows }: Config, { devices, metrics, interval }: Traffic): number {
  return Math.min(Math.max(...windows.map(({ size }) => size)), (SAMPLE_READINGS / devices / metrics) * interval);
}

export type VisitCounts = MeteredTable['counts'] & MeteredStream['counts'];

/**
 * Counts what the aggregator uses in the table layout on an average visit, which is its work on one device in one
 * delivery. The average is over whole panes.
 * @param traffic its `devices` are those that share a delivery
 * @param period the milliseconds between two visits to a device
 */
export function countVisit(configured: Config, traffic: Traffic, period: number): Promise<VisitCounts> {
  const config: Config = { ...configured, state: { layout: 'table' } };
  const pane = paneLength(config.windows);
  const measured = ceilTo(12 * period, pane);
  const sample = { ...traffic, devices: devicesToSample(traffic, measured) };
  return inScratch(async (table) => {
    const history = ceilTo(historyFor(config, sample), pane);
    const ports = samplePorts(config, table);
    await aggregate(ports, recordsOf(sample, { from: 0, to: history }));

    const metered = { ...ports, table: new MeteredTable(table), results: new MeteredStream() };
    let visits = 0;
    for (let from = history; from < history + measured; from += period) {
      await aggregate(metered, recordsOf(sample, { from, to: from + period }));
      visits += sample.devices;
    }
    const totals = Object.entries({ ...metered.table.counts, ...metered.results.counts });
    return Object.fromEntries(totals.map(([name, total]) => [name, total / visits])) as VisitCounts;
  });
}

export interface DailyCounts {
  /** The bytes stored for one reading, in all the lake's tables together. */
  readonly bytesPerReading: number;
  /** Those of them that a retention frees. */
  readonly expiringBytesPerReading: number;
  /** This and the next two count the S3 requests and queue messages of a job with one task in each step. */
  readonly reads: number;
  readonly writes: number;
  readonly messages: number;
}

export function countDaily(config: Config, traffic: Traffic): Promise<DailyCounts> {
  const { metrics, interval } = traffic;
  const to = Math.max(interval, Math.min(DAY, (SAMPLE_READINGS / metrics) * interval));
  const devices = Math.max(
    1,
    Math.min(traffic.devices, 2_000, Math.floor(SAMPLE_READINGS / ((to / interval) * metrics))),
  );
  return inScratch(async (table, lake) => {
    const { readings } = await archive(
      { config, host: systemHost, table, lake },
      recordsOf({ ...traffic, devices }, { from: 0, to }, config.batches[0]?.sample),
    );
    const counts = { reads: 0, writes: 0 };
    const messages = ['{"do": "daily"}'];
    const ports = {
      ...samplePorts(config, table),
      lake: meteredStore(lake, counts),
      catalog: undefined,
      queue: { send: async (more: readonly string[]) => void messages.push(...more) },
      backlog: { allowance: 0, drain: async () => false },
    };
    for (const message of messages) await work(ports, message);
    const bytesPerReadingIn = async (tables: readonly Table[]): Promise<number> => {
      const files = await Promise.all(tables.map(({ prefix }) => lake.list(prefix)));
      return sum(files.flat().map(({ size }) => size)) / readings;
    };
    return {
      ...counts,
      messages: messages.length,
      bytesPerReading: await bytesPerReadingIn(DAILY_TABLES),
      expiringBytesPerReading: await bytesPerReadingIn([...COMPACTED_TABLES, WINDOWS, BATCH_READINGS]),
    };
  });
}
