// Gathers a series' observations for an answer that is worked out on request. The state has every reading at once, so
// it gives as many batches as it can afford. The lake's batches, which are as of the last daily job, give the rest.

import { Batcher, batchLimit, batchReach } from '../core/batches.ts';
import { chunk } from '../core/collections.ts';
import { type BatchRule, zoneOf } from '../core/config.ts';
import { kindsOf } from '../core/kinds.ts';
import type { Ports } from '../core/ports.ts';
import { countReadings, type Series, type TimedValue } from '../core/series.ts';
import { DAY, overlaps, type Span, spanOfDay } from '../core/time.ts';
import { batchFolders, inBuckets, listDerivedFiles, readBatchLines, type SampleId } from '../lake/index.ts';
import type { State } from '../state/index.ts';
import { REACH } from './estimator.ts';
import { type Conditions, type Observation, observationsOf } from './observations.ts';

/** How many readings to take from the state before turning to the lake. No more than these are held in memory. */
const AFFORDABLE_READINGS = 1_000_000;
const DAYS_AT_ONCE = 8;

export interface Sources extends Pick<Ports, 'lake'> {
  readonly state: State;
  /** Tests lower this, so that a few readings exercise the lake's part. */
  readonly affordableReadings?: number;
}

export interface History {
  /** In time order: those of the span, and before them all that their estimates depend on. */
  readonly observations: Observation[];
  /** The batch that a sample at the end of the span would close, if that was asked for and is after every sample. */
  readonly open: Conditions | undefined;
}

/** The lake's observations within a span, the latest first. */
async function* fromLake({ lake, state }: Sources, id: SampleId, span: Span): AsyncGenerator<Observation, undefined> {
  const isWanted = ({ site, device, metric }: SampleId): boolean =>
    site === id.site && device === id.device && metric === id.metric;
  const readDay = async ([, folder]: [string, string]): Promise<Observation[]> => {
    const files = (await listDerivedFiles(lake, folder)).filter(({ buckets }) => inBuckets(id, buckets));
    const found = await Promise.all(files.map(({ key }) => readBatchLines(lake, key, isWanted)));
    return found.flat().flatMap(({ rows }) => observationsOf(state.config, id, rows).reverse());
  };
  const folders = [...(await batchFolders(lake))].filter(([day]) => overlaps(spanOfDay(day), span)).reverse();
  for (const some of chunk(folders, DAYS_AT_ONCE)) {
    yield* (await Promise.all(some.map(readDay))).flat().filter(({ time }) => time >= span.from && time < span.to);
  }
}

/** Reads a device's state backwards, stretch by stretch, and then cuts what it has read into batches. */
class StateReader {
  /** In time order. */
  samples: TimedValue[] = [];
  /** Everything from this time on has been read. */
  from: number;
  readings = 0;
  readonly #state: State;
  readonly #id: SampleId;
  readonly #affordable: number;
  /** The newest readings, which need not be read again for their batches. */
  readonly #held: { from: number; pieces: Series[][] };
  #step = DAY;

  constructor(state: State, id: SampleId, to: number, affordable: number) {
    this.#state = state;
    this.#id = id;
    this.#affordable = affordable;
    this.from = to;
    this.#held = { from: to, pieces: [] };
  }

  async readBack(limit: number): Promise<void> {
    const span = { from: Math.max(limit, this.from - this.#step), to: this.from };
    const before = this.readings;
    const pieces: Series[][] = [];
    const samples: TimedValue[] = [];
    for await (const { items } of this.#state.readings(this.#id, span)) {
      this.readings += countReadings(items);
      if (this.readings <= this.#affordable) pieces.push(items);
      for (const { times, values } of items.filter(({ metric }) => metric === this.#id.metric)) {
        for (const [at, time] of times.entries()) samples.push({ time, value: values[at]! });
      }
    }
    this.from = span.from;
    this.samples = [...samples, ...this.samples];
    if (this.readings <= this.#affordable) {
      this.#held.from = span.from;
      this.#held.pieces.unshift(...pieces);
    }
    // A stretch with few samples is doubled, so that a long silence takes few requests.
    const isSparse = 10 * samples.length < REACH.samples && 10 * (this.readings - before) < this.#affordable;
    if (isSparse) this.#step *= 2;
  }

  /** @param samples those that were read, and perhaps a later one. Batches are made for those from a time on. */
  async observations(rule: BatchRule, samples: readonly TimedValue[], from: number): Promise<Observation[]> {
    const first = samples.findIndex(({ time }) => time >= from);
    if (first < 0) return [];
    const state = this.#state;
    const id = this.#id;
    const zone = zoneOf(state.config, id.site);
    const times = samples.map(({ time }) => time);
    const series = { metric: id.metric, times, values: samples.map(({ value }) => value), orders: [] };
    const batcher = new Batcher(series, rule, zone, kindsOf(state.config, id), { from, to: times.at(-1)! + 1 });
    const start = Math.max(batchReach(times[first]!, rule, zone), (times[first - 1] ?? 0) - (rule.lag ?? 0));
    const metrics = (await state.latest([id]))[0]!.latest.map(({ metric }) => metric);
    for (const [metric, { time, value }] of await state.readingsBefore(id, metrics, start)) {
      batcher.add([{ metric, times: [time], values: [value], orders: [] }]);
    }
    for await (const { items } of state.readings(id, { from: start, to: this.#held.from })) batcher.add(items);
    for (const items of this.#held.pieces) batcher.add(items);
    return observationsOf(state.config, id, batcher.lines());
  }
}

/** @param withOpen whether to give the batch of a sample at the span's last instant, unless there is such a sample */
export async function historyOf(sources: Sources, id: SampleId, span: Span, withOpen = false): Promise<History> {
  const { state, affordableReadings = AFFORDABLE_READINGS } = sources;
  const rule = state.config.batches.find(({ sample }) => sample === id.metric)!;
  const oldest = Math.max(0, span.from - REACH.age);
  const limit = Math.max(0, batchLimit(oldest, rule, zoneOf(state.config, id.site)));
  const countBefore = (samples: readonly TimedValue[]): number => samples.filter(({ time }) => time < span.from).length;
  const reader = new StateReader(state, id, span.to, affordableReadings);
  const lake = fromLake(sources, id, { from: oldest, to: span.to });
  let newestInLake: Promise<IteratorResult<Observation, undefined>> | undefined;

  // The oldest sample that was read only marks where the next one's batch begins.
  let lakeTakesOver = false;
  while (reader.from > limit && countBefore(reader.samples) <= REACH.samples && !lakeTakesOver) {
    await reader.readBack(limit);
    const panes = (span.to - reader.from) / state.paneLength;
    if (reader.from === limit || (reader.readings <= affordableReadings && panes <= state.affordablePanes)) continue;
    // The lake's newest batch is never used, since some of its readings may have come after the daily job.
    newestInLake ??= lake.next();
    lakeTakesOver = ((await newestInLake).value?.time ?? -1) > (reader.samples[0]?.time ?? span.to);
  }
  const from = reader.from > limit ? Math.max(oldest, reader.samples[0]!.time + 1) : oldest;
  const end = span.to - 1;
  const opens = withOpen && reader.samples.at(-1)?.time !== end;
  const recent = await reader.observations(
    rule,
    [...reader.samples, ...(opens ? [{ time: end, value: 0 }] : [])],
    from,
  );
  const open = opens ? recent.pop() : undefined;

  const older: Observation[] = [];
  let lacking = REACH.samples - countBefore(recent);
  for await (const observation of lakeTakesOver && lacking > 0 ? lake : []) {
    if (observation.time >= from) continue;
    older.push(observation);
    if (observation.time < span.from && --lacking === 0) break;
  }
  return { observations: [...older.reverse(), ...recent], open };
}
