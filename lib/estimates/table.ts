// Writes some days of the table `estimates`, for a range of devices, from the lake's batches.

import { entry } from '../core/collections.ts';
import type { Config } from '../core/config/config.ts';
import type { ObjectStore } from '../core/ports.ts';
import { compareNames } from '../core/readings/names.ts';
import { dayOf, overlaps, type Span } from '../core/time/time.ts';
import type { LakeRemovals, Prediction, SampleId } from '../lake/index.ts';
import {
  addEstimate,
  confirmBatches,
  DerivedWriter,
  ESTIMATES,
  inBuckets,
  listDerivedFiles,
  readBatchLines,
  readPredictions,
  SitesPast,
} from '../lake/index.ts';
import { Estimator, REACH } from './estimator.ts';
import { GRADING } from './grade.ts';
import { type Observation, observationsOf } from './observations.ts';

interface TablePorts {
  readonly config: Config;
  readonly lake: Pick<ObjectStore, 'get' | 'put' | 'list'>;
}

interface TableTask {
  /** The days to write, in order. */
  readonly days: readonly string[];
  readonly buckets: Span;
  /** For each day within their reach, the folder of its batches, and that of its estimates if these are up to date. */
  readonly folders: readonly { day: string; batches: string; estimates?: string | undefined }[];
  /** The days that have expired at a site get no rows of it. */
  readonly removals?: LakeRemovals | undefined;
}

interface History {
  readonly id: SampleId;
  /** Day by day, the latest day first. */
  readonly days: Observation[][];
  readonly predictions: Map<number, Prediction>;
  /** How many of the observations come before the first that is to be estimated. */
  earlier: number;
}

const keyOf = ({ site, device, metric }: SampleId): string => JSON.stringify([site, device, metric]);

/** Reads backwards, and only until each series with a sample to estimate has all the samples that it depends on. */
async function readHistories({ lake, config }: TablePorts, { days, buckets, folders }: TableTask): Promise<History[]> {
  const keysIn = async (folder: string): Promise<string[]> =>
    (await listDerivedFiles(lake, folder)).filter((file) => overlaps(file.buckets, buckets)).map(({ key }) => key);
  const read: TableTask['folders'][number][] = [];
  const histories = new Map<string, History>();
  const lacks = (samples: number) => (id: SampleId) => (histories.get(keyOf(id))?.earlier ?? samples) < samples;
  const anyLacks = (samples: number): boolean => [...histories.values()].some(({ earlier }) => earlier < samples);
  for (const { day, batches, estimates } of folders.toSorted((a, b) => compareNames(b.day, a.day))) {
    const isWritten = days.includes(day);
    if (!isWritten && !anyLacks(REACH.samples)) continue;
    read.push({ day, batches });
    for (const key of estimates && anyLacks(GRADING.samples) ? await keysIn(estimates) : []) {
      for (const { id, rows } of await readPredictions(lake, key, lacks(GRADING.samples))) {
        for (const [time, prediction] of rows) histories.get(keyOf(id))!.predictions.set(time, prediction);
      }
    }
    const isWanted = (id: SampleId): boolean => (isWritten ? inBuckets(id, buckets) : lacks(REACH.samples)(id));
    for (const key of await keysIn(batches)) {
      for (const { id, rows } of await readBatchLines(lake, key, isWanted)) {
        const history = entry(histories, keyOf(id), () => ({ id, days: [], predictions: new Map(), earlier: 0 }));
        history.days.push(observationsOf(config, id, rows));
        history.earlier = isWritten ? 0 : history.earlier + history.days.at(-1)!.length;
      }
    }
  }
  await confirmBatches(lake, read);
  return [...histories].sort(([a], [b]) => compareNames(a, b)).map(([, history]) => history);
}

/** Returns each day that it has written, with `since`: the first day whose batches that day's estimates depend on. */
export async function writeEstimates(
  ports: TablePorts,
  task: TableTask,
  run: string,
): Promise<{ day: string; since: string }[]> {
  const { days, buckets } = task;
  const earliest = new Map<string, number>();
  const writers = new Map(days.map((day) => [day, new DerivedWriter(ports.lake, ESTIMATES, { day, buckets }, run)]));
  for (const history of await readHistories(ports, task)) {
    const observations = history.days.toReversed().flat();
    const estimator = new Estimator(observations, history.predictions);
    for (let at = history.earlier; at < observations.length; at++) {
      const observation = observations[at]!;
      const day = dayOf(observation.time);
      const writer = writers.get(day);
      if (!writer || new SitesPast(task.removals, 'expired', day).has(history.id.site)) continue;
      // With fewer than `REACH.samples` before it, a sample would use any that came late, as far back as `REACH.age`.
      const needed = Math.max(observations[at - REACH.samples]?.time ?? 0, observation.time - REACH.age);
      earliest.set(day, Math.min(needed, earliest.get(day) ?? needed));
      const prediction = estimator.isTooEarly(at) ? undefined : estimator.predictionAt(at);
      const made = typeof prediction === 'string' ? undefined : prediction;
      addEstimate(writer, history.id, observation, estimator.estimateAt(at), made);
    }
  }
  for (const writer of writers.values()) await writer.close();
  return [...earliest].map(([day, time]) => ({ day, since: dayOf(time) }));
}
