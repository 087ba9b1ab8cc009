// Reads one series' batches and estimates as the daily job has stored them.

import pMap from 'p-map';
import { chunk } from '../core/collections.ts';
import type { ObjectStore } from '../core/ports.ts';
import { overlaps, type Span, spanOfDay } from '../core/time/time.ts';
import type { Estimate } from '../core/wire/estimates.ts';
import {
  ESTIMATES,
  foldersOf,
  inBuckets,
  listDerivedFiles,
  readEstimates,
  readManifest,
  type SampleId,
  type Table,
} from '../lake/index.ts';

export const DAYS_AT_ONCE = 16;
/** Reading this many days takes about as long as working out one part of a span. */
const DAYS_IN_PART = 96;

type FileReader<Row> = (
  lake: ObjectStore,
  key: string,
  isWanted: (id: SampleId) => boolean,
) => Promise<{ rows: Row[] }[]>;

/** The days of a table that a span touches, in order, each with its folder. */
export async function foldersIn(lake: ObjectStore, table: Table, span: Span): Promise<[string, string][]> {
  return [...foldersOf(await readManifest(lake), table)].filter(([day]) => overlaps(spanOfDay(day), span));
}

export async function storedRows<Row>(
  lake: ObjectStore,
  folder: string,
  id: SampleId,
  read: FileReader<Row>,
): Promise<Row[]> {
  const isWanted = ({ site, device, metric }: SampleId): boolean =>
    site === id.site && device === id.device && metric === id.metric;
  const files = (await listDerivedFiles(lake, folder)).filter(({ buckets }) => inBuckets(id, buckets));
  const found = await Promise.all(files.map(({ key }) => read(lake, key, isWanted)));
  return found.flat().flatMap(({ rows }) => rows);
}

/** Yields a span's stored estimates in time order. `until` is the end of each part. */
export async function* storedEstimates(
  lake: ObjectStore,
  id: SampleId,
  span: Span,
): AsyncGenerator<{ rows: Estimate[]; until: number }> {
  const isInSpan = ({ sample_time: time }: Estimate): boolean =>
    Date.parse(time) >= span.from && Date.parse(time) < span.to;
  for (const folders of chunk(await foldersIn(lake, ESTIMATES, span), DAYS_IN_PART)) {
    const days = await pMap(folders, ([, folder]) => storedRows(lake, folder, id, readEstimates), {
      concurrency: DAYS_AT_ONCE,
    });
    yield { rows: days.flat().filter(isInSpan), until: Math.min(spanOfDay(folders.at(-1)![0]).to, span.to) };
  }
}
