// Gathers a series' observations for an answer that is worked out on request. The state has every reading at once, so
// it gives as many batches as it can afford. The lake's batches, which are as of the last daily job, give the rest,
// and all of the days that have expired.

import { chunk } from '../core/collections.ts';
import { zoneOf } from '../core/config/config.ts';
import type { Ports } from '../core/ports.ts';
import { cutoffsAt } from '../core/readings/removals.ts';
import type { TimedValue } from '../core/readings/series.ts';
import { batchLimit } from '../core/summaries/batches.ts';
import { dayOf, type Span } from '../core/time/time.ts';
import { BATCHES, batchFolders, readBatchLines, type SampleId } from '../lake/index.ts';
import type { State } from '../state/index.ts';
import { REACH } from './estimator.ts';
import { type Conditions, type Observation, observationsOf } from './observations.ts';
import { StateReader } from './state-reader.ts';
import { DAYS_AT_ONCE, foldersIn, storedRows } from './stored.ts';

/** How many readings to take from the state before turning to the lake. */
const AFFORDABLE_READINGS = 1_000_000;

export interface Sources extends Pick<Ports, 'lake'> {
  readonly state: State;
  /** Tests lower this, so that a few readings exercise the lake's part. */
  readonly affordableReadings?: number;
}

/** The lake's observations within a span, the latest first. */
async function* fromLake({ lake, state }: Sources, id: SampleId, span: Span): AsyncGenerator<Observation, undefined> {
  for (const folders of chunk((await foldersIn(lake, BATCHES, span)).reverse(), DAYS_AT_ONCE)) {
    const days = await Promise.all(folders.map(([, folder]) => storedRows(lake, folder, id, readBatchLines)));
    yield* days
      .flatMap((lines) => observationsOf(state.config, id, lines).reverse())
      .filter(({ time }) => time >= span.from && time < span.to);
  }
}

/**
 * Whether the daily job has made batches after `time`, so that the lake has those before it. If `time` is inside `span`,
 * they must be batches of this series. Otherwise a new device's imported samples would get no rows.
 */
async function lakeCovers(sources: Sources, id: SampleId, time: number, span: Span): Promise<boolean> {
  if (time > span.from) return !(await fromLake(sources, id, { from: time, to: span.to }).next()).done;
  return [...(await batchFolders(sources.lake)).keys()].some((day) => day > dayOf(time));
}

/** The observations of a span, and the earlier ones that its estimates depend on, in time order. */
export async function historyOf(sources: Sources, id: SampleId, span: Span): Promise<Observation[]> {
  const { state, affordableReadings = AFFORDABLE_READINGS } = sources;
  const reader = new StateReader(state, id, span.to, affordableReadings);
  const oldest = Math.max(0, span.from - REACH.age);
  const limit = Math.max(0, batchLimit(oldest, reader.rule, zoneOf(state.config, id.site)));
  // One sample more than the reach is needed, since it marks where the oldest batch begins.
  const lackingIn = (samples: readonly TimedValue[]): number =>
    REACH.samples + 1 - samples.filter(({ time }) => time < span.from).length;

  const { expired } = cutoffsAt(state.config, id.site);
  const older: Observation[] = [];
  while (reader.from > limit && lackingIn(reader.samples) > 0) {
    if (reader.from <= expired || (reader.isOverBudget && (await lakeCovers(sources, id, reader.from, span)))) {
      let lacking = lackingIn(reader.samples);
      for await (const observation of fromLake(sources, id, { from: limit, to: reader.from })) {
        older.unshift(observation);
        if (observation.time < span.from && --lacking === 0) break;
      }
      break;
    }
    await reader.readBack(Math.max(limit, expired));
  }
  // A day is read at once, and may hold far more samples than an estimate depends on.
  const firstNeeded = reader.samples.filter(({ time }) => time < span.from).at(-REACH.samples)?.time ?? 0;
  const from = Math.max(oldest, reader.from, firstNeeded);
  const newer = await reader.observations([...older.slice(-1), ...reader.samples], from);
  return [...older.filter(({ time }) => time >= oldest), ...newer];
}

/** The batch that a sample at a time would close. */
export async function openBatchOf(state: State, id: SampleId, last: TimedValue, time: number): Promise<Conditions> {
  const [open] = await new StateReader(state, id, time + 1, 0).observations([last, { time, value: 0 }], last.time + 1);
  return open ?? { time, length: 0, sensors: new Map() };
}
