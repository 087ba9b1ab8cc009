// Drives the pipeline's handlers directly, and reads its answers as the API does.

import { work } from '../../lib/jobs/worker.ts';
import { readRowGroups } from '../../lib/lake/parquet-reader.ts';
import { ESTIMATES } from '../../lib/lake/tables.ts';
import { listBatches, listLiveBatches } from '../../lib/queries/batches.ts';
import { listEstimates } from '../../lib/queries/estimates.ts';
import { pageOf } from '../../lib/queries/paging.ts';
import { listLabels, listLatest, listReadings } from '../../lib/queries/readings.ts';
import { listSeries } from '../../lib/queries/series/listing.ts';
import { listWindows } from '../../lib/queries/windows.ts';
import { readState } from '../../lib/state/read.ts';
import { aggregate } from '../../lib/streams/aggregate.ts';
import { archive } from '../../lib/streams/archive.ts';
import { iso, type Sent, sortedBy } from './reference.ts';

/** A reading as a native message. The first item of its order becomes its stamp. */
export const messageOf = ({ site, device, metric, time, value, order }: Sent) => ({
  site,
  device,
  time: iso(time),
  ...(value === null ? { delete: [metric] } : { values: { [metric]: value } }),
  sentAt: order && iso(order[0]),
});

let sequence = 0;

export const recordOf = (ports, content) => ({
  data: Buffer.from(JSON.stringify(content)),
  arrivedAt: ports.host.now(),
  sequence: String(++sequence),
});

/** Hands messages, a record each, to both consumers as one delivery. */
export async function feed(ports, messages) {
  const records = messages.map((message) => recordOf(ports, message));
  await archive(ports, records);
  const counts = await aggregate(ports, records);
  await loopBack(ports);
  return counts;
}

/** Hands both consumers what the pipeline has put on the readings stream, until that brings no more. */
export async function loopBack(ports) {
  while (ports.looped?.length > 0) {
    const records = ports.looped.splice(0).map(({ data }) => ({ ...recordOf(ports, null), data }));
    await archive(ports, records);
    await aggregate(ports, records);
  }
}

export async function runJob(ports, first: object = { do: 'daily' }) {
  ports.queued.push(JSON.stringify(first));
  while (ports.queued.length > 0) await work(ports, ports.queued.shift());
  await loopBack(ports);
}

export async function rowsOf(listing, limit = 5_000) {
  const pages = [await pageOf(listing, { limit })];
  while (pages.at(-1).next) pages.push(await pageOf(listing, { limit, cursor: pages.at(-1).next }));
  return pages.flatMap(({ items }) => items);
}

export function answers(ports, filter = {}, limit = 5_000) {
  const wanted = { scope: undefined, ...filter };
  const fromState = (list, ...more) => readState(ports, (state) => rowsOf(list(state, wanted, ...more), limit));
  return {
    readings: () => fromState(listReadings),
    labels: () => fromState(listLabels),
    latest: () => fromState(listLatest),
    windows: (index = 0) => fromState(listWindows, ports.config.windows[index]),
    series: (question = {}) => fromState((state) => listSeries(state, { ...wanted, ...question })),
    liveBatches: (id) => readState(ports, (state) => rowsOf(listLiveBatches(state, ports.lake, id, wanted), limit)),
    estimates: (more = {}) => fromState((state) => listEstimates({ lake: ports.lake, state, ...more }, wanted)),
    batches: () => rowsOf(listBatches(ports.lake, ports.config, wanted), limit),
  };
}

/** The same ports, as if no volume of roll-ups had been stored. */
export const withoutRollUps = (ports) => ({
  ...ports,
  pages: { get: async (key, range) => (key.startsWith('roll-ups/') ? undefined : ports.pages.get(key, range)) },
});

/** The keys of a table's files, as Athena would find them through the catalog. */
export const filesOf = ({ lake, catalog }, table) =>
  (table.partitioned ? [...(catalog.tables.get(table.name)?.values() ?? [])] : [table.prefix]).flatMap((folder) =>
    lake.keys(folder),
  );

export async function rowsOfFile(file, table) {
  const rows = [];
  for (const group of readRowGroups(file)) {
    const columns = table.columns.map(({ name }) => (group.has(name) ? group.cells(name) : []));
    for (let index = 0; index < group.rows; index++)
      rows.push(Object.fromEntries(table.columns.map(({ name }, at) => [name, columns[at][index]])));
  }
  return rows;
}

export async function tableRows(ports, table) {
  const files = filesOf(ports, table).map((key) => ports.lake.objects.get(key).data);
  return (await Promise.all(files.map((file) => rowsOfFile(file, table)))).flat();
}

/** Rows of the `windows` table, of one size, as the API would give them. */
export const asApiWindows = (rows, size) =>
  sortedBy(
    rows
      .filter(({ start_time, end_time }) => end_time - start_time === size)
      .map(({ start_time, end_time, increase, ...row }) => ({
        ...row,
        start: iso(start_time),
        end: iso(end_time),
        ...(increase !== null && { increase }),
      })),
    'site',
    'device',
    'start',
    'metric',
  );

/** The rows of the `estimates` table, as the API would give them. */
export const estimatesInLake = async (ports) =>
  sortedBy(
    (await tableRows(ports, ESTIMATES)).map(({ prediction, spread, no_sensors_prediction, ...row }) => ({
      ...row,
      sample_time: iso(row.sample_time),
    })),
    'site',
    'device',
    'sample_metric',
    'sample_time',
  );
