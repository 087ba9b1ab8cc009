import { expect, test, vi } from 'vitest';
import { parseConfig } from '../../lib/core/config/config.ts';
import { work } from '../../lib/jobs/worker.ts';
import { BATCH_READINGS, COMPACTED_READINGS, DELETIONS } from '../../lib/lake/tables.ts';
import { memoryPorts } from '../helpers/memory.ts';
import { answers, feed, filesOf, rowsOfFile, runJob, tableRows } from '../helpers/pipeline.ts';
import { iso } from '../helpers/reference.ts';

const HOUR = 3_600_000;
const START = Date.parse('2024-01-01T00:00:00Z');
const at = (hours, values, device = 'd') => ({ site: 's', device, time: iso(START + hours * HOUR), values });
const everyHour = (hours) => Array.from({ length: hours }, (_, hour) => at(hour, { heat: hour }));

async function afterDaily(messages, config = {}, more = {}) {
  const ports = memoryPorts(config, more);
  await feed(ports, messages);
  await runJob(ports);
  return ports;
}

/** The days of each table whose folder an action moves. */
async function movedBy(ports, action) {
  const before = structuredClone(ports.catalog.tables);
  await action();
  const moved = (table) =>
    [...ports.catalog.tables.get(table)].filter(([day, folder]) => before.get(table).get(day) !== folder);
  return {
    compacted: moved('compacted_readings').map(([day]) => day),
    summarised: moved('batches').map(([day]) => day),
  };
}

test('a batch runs from just after the sample before, or from midnight, through its own sample', async () => {
  const ports = await afterDaily([
    ...everyHour(30),
    ...[3, 3.5, 6, 26].map((hour) => at(hour, { productHumidity: hour })),
  ]);
  expect(await answers(ports).batches()).toMatchObject([
    { sample_value: 3, start: iso(START), min: 0, max: 3 },
    { sample_value: 3.5, start: iso(START + 3.5 * HOUR), metric: '', count: 0, mean: null },
    { sample_value: 6, min: 4, max: 6 },
    { sample_value: 26, min: 24, max: 26 },
  ]);
  expect((await tableRows(ports, BATCH_READINGS)).map(({ value, sample_value }) => [value, sample_value])).toEqual([
    ...[0, 1, 2, 3].map((value) => [value, 3]),
    ...[4, 5, 6].map((value) => [value, 6]),
    ...[24, 25, 26].map((value) => [value, 26]),
  ]);
});

test("each sample metric has batches of its own, which hold the other's samples", async () => {
  const config = { batches: [{ sample: 'ph' }, { sample: 'salt' }] };
  const ports = await afterDaily([at(1, { heat: 1, ph: 7 }), at(2, { heat: 3, salt: 5 })], config);
  expect((await answers(ports).batches()).map((row) => [row.sample_metric, row.metric, row.mean])).toEqual([
    ['ph', 'heat', 1],
    ['salt', 'heat', 2],
    ['salt', 'ph', 7],
  ]);
});

test('a late reading redoes its own day and its neighbours, and no others', async () => {
  const ports = await afterDaily(everyHour(24 * 9), { timeZone: 'America/New_York' });
  await feed(ports, [at(4 * 24 + 12, { heat: 0 })]);
  expect(await movedBy(ports, () => runJob(ports))).toEqual({
    compacted: ['2024-01-05'],
    summarised: ['2024-01-04', '2024-01-05', '2024-01-06'],
  });
  expect(await movedBy(ports, () => runJob(ports))).toEqual({ compacted: [], summarised: [] });
  const redo = { from: '2024-01-02', to: '2024-01-03' };
  expect(await movedBy(ports, () => runJob(ports, { do: 'daily', redo }))).toEqual({
    compacted: [],
    summarised: [redo.from, redo.to],
  });
});

test('a change of zone makes the batches again', async () => {
  const ports = await afterDaily([...everyHour(30), at(26, { productHumidity: 7 })]);
  ports.config = parseConfig({ timeZone: 'Europe/Rome' });
  await runJob(ports);
  expect(await answers(ports).batches()).toMatchObject([{ min: 23, max: 26 }]);
});

test('each incoming file is read once, and deleted only after the grace period', async () => {
  const ports = memoryPorts();
  await feed(ports, everyHour(100));
  const [incoming] = ports.lake.keys('incoming/');
  const get = vi.spyOn(ports.lake, 'get');
  await runJob(ports);
  ports.clock.now += HOUR - 1;
  await runJob(ports);
  expect(get.mock.calls.filter(([key]) => key === incoming)).toHaveLength(1);
  expect(ports.lake.keys('incoming/')).toEqual([incoming]);
  ports.clock.now += 1;
  await runJob(ports);
  expect(ports.lake.keys('incoming/')).toEqual([]);
});

test('tasks that finish at the same moment start the next step once', async () => {
  const ports = memoryPorts();
  await feed(ports, everyHour(100));
  const joins = [];
  for (ports.queued.push('{"do": "daily"}'); ports.queued.length > 0; ) {
    const together = ports.queued.splice(0);
    joins.push(...together.map((message) => JSON.parse(message)).filter((each) => each.do === 'join'));
    await Promise.all(together.map((message) => work(ports, message)));
  }
  expect(joins.map(({ stage }) => stage.step)).toEqual(['split', 'compact', 'derive', 'estimate', 'rollup']);
});

test('no compacted file outgrows the budget, whether a day has many devices or one busy one', async () => {
  const crowd = Array.from({ length: 300 }, (_, index) => at(1, { heat: index }, `device ${index}`));
  const busy = Array.from({ length: 300 }, (_, index) => at(2 + index / 3_600, { heat: index }));
  const ports = await afterDaily([...crowd, ...busy], {}, { readingsPerTask: 50 });
  const files = filesOf(ports, COMPACTED_READINGS).map((key) => ports.lake.objects.get(key).data);
  const sizes = await Promise.all(files.map(async (file) => (await rowsOfFile(file, COMPACTED_READINGS)).length));
  expect(Math.max(...sizes)).toBeLessThanOrEqual(50);
  expect(sizes.reduce((a, b) => a + b)).toBe(600);
});

test('a day whose file was deleted by hand fails the job by name, and is not silently shortened', async () => {
  const ports = await afterDaily(everyHour(5));
  await ports.lake.delete(filesOf(ports, COMPACTED_READINGS));
  await feed(ports, [at(7, { heat: 1 })]);
  await expect(runJob(ports)).rejects.toThrow(/readings\/day=2024-01-01\/.* is missing from the lake/);
});

test("the catalog lets go of a day's tombstones once the last has been overwritten", async () => {
  const ports = await afterDaily([...everyHour(5), { ...at(2, undefined), delete: ['heat'] }]);
  expect(filesOf(ports, DELETIONS)).toHaveLength(1);
  await feed(ports, [at(2, { heat: 7 })]);
  await runJob(ports);
  expect(filesOf(ports, DELETIONS)).toEqual([]);
});
