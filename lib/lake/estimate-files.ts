// The files of estimates, and the batches as estimates read them: only the wanted rows, and few of their columns.

import { PlanOutdated } from '../core/errors.ts';
import type { ObjectStore } from '../core/ports.ts';
import type { DeviceId } from '../core/readings/names.ts';
import type { Statistics } from '../core/summaries/statistics.ts';
import { formatTime, type Span } from '../core/time/time.ts';
import { type Estimate, estimateSchema, type Graded } from '../core/wire/estimates.ts';
import type { DerivedWriter } from './derived-files.ts';
import { decodeFile, readFile } from './files.ts';
import { isOwnKey, parseFileKey } from './keys.ts';
import { foldersOf, NO_BASIS, readManifest } from './manifest.ts';
import { type RowGroup, readRowGroups } from './parquet-reader.ts';
import { BATCHES, INCREASE } from './tables.ts';

/** Names a device's samples of one metric. */
export interface SampleId extends DeviceId {
  readonly metric: string;
}

/** What estimates need of a `BatchLine`. */
export interface StoredBatchLine {
  readonly sample: { readonly time: number; readonly value: number };
  readonly start: number;
  readonly metric: string;
  readonly statistics: Pick<Statistics, 'count' | 'mean' | 'increase'> | undefined;
}

/** What a model says of a sample, before any grading. */
export interface Prediction {
  readonly value: number;
  /** The size of error that the model expects of itself. */
  readonly spread: number;
  /** What a model of the samples alone says. */
  readonly withoutSensors: number;
}

export async function listDerivedFiles(
  lake: Pick<ObjectStore, 'list'>,
  folder: string,
): Promise<{ key: string; size: number; buckets: Span }[]> {
  const files = (await lake.list(folder)).filter(({ key }) => isOwnKey(key));
  return files.map((file) => ({ ...file, buckets: parseFileKey(file.key).buckets }));
}

/**
 * To be called after folders of batches have been listed, since a listing does not show that a sweep or a repair has
 * deleted files. Neither touches batches that are still up to date.
 * @throws PlanOutdated
 */
export async function confirmBatches(
  lake: Pick<ObjectStore, 'get'>,
  listed: readonly { day: string; batches: string }[],
): Promise<void> {
  const manifest = await readManifest(lake);
  const current = foldersOf(manifest, BATCHES);
  if (listed.some(({ day, batches }) => current.get(day) !== batches || manifest.derived[day]!.basis === NO_BASIS))
    throw new PlanOutdated('the lake kept changing');
}

/** Reads the wanted series of a file whose rows come series by series. `rowsOf` decodes a group's other columns. */
async function readSeries<Row>(
  lake: Pick<ObjectStore, 'get'>,
  key: string,
  isWanted: (id: SampleId) => boolean,
  rowsOf: (group: RowGroup) => (row: number) => Row | undefined,
): Promise<{ id: SampleId; rows: Row[] }[]> {
  const file = await readFile(lake, key);
  return decodeFile(key, () => {
    const found: { id: SampleId; rows: Row[] }[] = [];
    let current: { id: SampleId; rows?: Row[] } | undefined;
    for (const group of readRowGroups(file)) {
      const [sites, devices, metrics] = ['site', 'device', 'sample_metric'].map((name) => group.texts(name));
      let rowAt: ReturnType<typeof rowsOf> | undefined;
      for (let at = 0; at < group.rows; at++) {
        const site = sites!.texts[sites!.indexes[at]!]!;
        const device = devices!.texts[devices!.indexes[at]!]!;
        const metric = metrics!.texts[metrics!.indexes[at]!]!;
        if (site !== current?.id.site || device !== current.id.device || metric !== current.id.metric) {
          current = { id: { site, device, metric } };
          if (isWanted(current.id)) {
            current.rows = [];
            found.push({ id: current.id, rows: current.rows });
          }
        }
        if (!current.rows) continue;
        rowAt ??= rowsOf(group);
        const row = rowAt(at);
        if (row) current.rows.push(row);
      }
    }
    return found;
  });
}

/** Each wanted series of a file of batches, with its lines in order of sample time. */
export function readBatchLines(
  lake: Pick<ObjectStore, 'get'>,
  key: string,
  isWanted: (id: SampleId) => boolean,
): Promise<{ id: SampleId; rows: StoredBatchLine[] }[]> {
  return readSeries(lake, key, isWanted, (group) => {
    const names = ['sample_time', 'sample_value', 'start_time', 'count', 'mean'];
    const [times, values, starts, counts, means] = names.map((name) => group.numbers(name));
    const metrics = group.texts('metric');
    const increases = group.cells(INCREASE);
    return (at) => ({
      sample: { time: times![at]!, value: values![at]! },
      start: starts![at]!,
      metric: metrics.texts[metrics.indexes[at]!]!,
      statistics: Number.isNaN(means![at])
        ? undefined
        : { count: counts![at]!, mean: means![at]!, increase: Number(increases[at] ?? Number.NaN) },
    });
  });
}

/** Each wanted series of a file of estimates, with its predictions and their samples' times. */
export function readPredictions(
  lake: Pick<ObjectStore, 'get'>,
  key: string,
  isWanted: (id: SampleId) => boolean,
): Promise<{ id: SampleId; rows: [number, Prediction][] }[]> {
  return readSeries<[number, Prediction]>(lake, key, isWanted, (group) => {
    const names = ['sample_time', 'prediction', 'spread', 'no_sensors_prediction'];
    const [times, values, spreads, others] = names.map((name) => group.numbers(name));
    return (at) =>
      Number.isNaN(values![at])
        ? undefined
        : [times![at]!, { value: values![at]!, spread: spreads![at]!, withoutSensors: others![at]! }];
  });
}

/** Each wanted series of a file of estimates, with its rows as they were made. */
export function readEstimates(
  lake: Pick<ObjectStore, 'get'>,
  key: string,
  isWanted: (id: SampleId) => boolean,
): Promise<{ id: SampleId; rows: Estimate[] }[]> {
  return readSeries(lake, key, isWanted, (group) => {
    const times = group.numbers('sample_time');
    const columns = Object.keys(estimateSchema.shape).map((name) => [name, group.cells(name)] as const);
    return (at) => {
      const cells = Object.fromEntries(columns.map(([name, column]) => [name, column[at] ?? null]));
      return estimateSchema.parse({ ...cells, sample_time: formatTime(times[at]!) });
    };
  });
}

/** @param writer one of the table `ESTIMATES` */
export function addEstimate(
  writer: DerivedWriter,
  { site, device, metric }: SampleId,
  sample: StoredBatchLine['sample'],
  { estimate, low, high, error, last_sample_error, no_sensors_error, verdict }: Graded,
  prediction: Prediction | undefined,
): void {
  const { value = null, spread = null, withoutSensors = null } = prediction ?? {};
  const figures = [estimate, low, high, error, last_sample_error, no_sensors_error];
  writer.add(1, [site, device, metric, sample.time, sample.value, ...figures, verdict, value, spread, withoutSensors]);
}
