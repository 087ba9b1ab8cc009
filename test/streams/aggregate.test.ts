import { expect, test, vi } from 'vitest';
import { parseConfig } from '../../lib/core/config/config.ts';
import { aggregate } from '../../lib/streams/aggregate.ts';
import { memoryPorts } from '../helpers/memory.ts';
import { answers, feed, recordOf, runJob } from '../helpers/pipeline.ts';
import { expectedWindows, expectRows, iso, readingsOf } from '../helpers/reference.ts';

const START = Date.parse('2024-01-01T00:00:00Z');
const at = (minutes, values) => ({ site: 's', device: 'd', time: iso(START + minutes * 60_000), values });
const many = (count, make) => Array.from({ length: count }, (_, index) => make(index));
const publishedWindows = (ports) => ports.published.splice(0).flatMap(({ windows = [] }) => windows);
const rebuild = (ports) =>
  runJob(ports, { do: 'rebuild', job: { id: `job ${ports.host.uniqueNumber()}`, restarts: 0 } });

test('it counts readings, duplicates and corrections', async () => {
  const ports = memoryPorts();
  await feed(ports, [at(0, { a: 1, b: 2 })]);
  expect(await feed(ports, [at(0, { a: 1, b: 3, c: 4 })])).toEqual({ readings: 3, duplicates: 1, corrections: 1 });
});

test('a duplicate with a greater order outlasts a correction that was sent before it', async () => {
  const ports = memoryPorts();
  for (const [value, sentAt] of [
    [1, 100],
    [1, 300],
    [2, 200],
  ])
    await feed(ports, [{ ...at(0, { a: value }), sentAt }]);
  expect(await answers(ports).readings()).toMatchObject([{ value: 1 }]);
});

test('a backfill changes its windows, with higher revisions, but not the latest value', async () => {
  const ports = memoryPorts();
  await feed(ports, [at(40, { a: 4 })]);
  const before = publishedWindows(ports).find(({ running }) => running);
  await feed(ports, [at(10, { a: 2 })]);
  const after = publishedWindows(ports);
  expect(after).toMatchObject([
    { start: '2023-12-31T23:30:00.000Z', mean: 2, running: false },
    { start: before.start, mean: 3, running: true },
  ]);
  expect(after[1].revision).toBeGreaterThan(before.revision);
  expect(await answers(ports).latest()).toMatchObject([{ value: 4 }]);
});

test('a long backfill is announced as a range', async () => {
  const ports = memoryPorts();
  await feed(
    ports,
    many(1_000, (step) => at(step * 30, { a: step })),
  );
  expect(ports.published[0]).toEqual({
    type: 'changed',
    ranges: [{ site: 's', device: 'd', metric: 'a', from: iso(START), to: iso(START + 952 * 1_800_000) }],
  });
  expect(publishedWindows(ports)).toHaveLength(49);
});

test('requests do not grow with the readings of a pane, and readings in order read no block', async () => {
  const ports = memoryPorts();
  await feed(
    ports,
    many(3_000, (step) => at(step / 1_000, { a: step })),
  );
  const get = vi.spyOn(ports.table, 'get');
  const put = vi.spyOn(ports.table, 'put');
  await feed(
    ports,
    many(200, (step) => at(5 + step / 1_000, { a: step })),
  );
  const kinds = (keys) => keys.map(({ partition }) => partition.split('/').slice(0, 2).at(-1));
  // The first is the archiver's.
  expect(kinds(get.mock.calls.flat(2))).toEqual(['layout', 'layout', 'latest', 'layout']);
  expect(kinds(put.mock.calls.flat())).toEqual(['panes', 'latest']);
});

test('a correction in a sealed block leaves no block behind', async () => {
  const ports = memoryPorts();
  await feed(
    ports,
    many(3_000, (step) => at(step / 1_000, { a: step })),
  );
  const { length } = ports.table.items();
  await feed(ports, [at(0, { a: 5_000 })]);
  expect(ports.table.items()).toHaveLength(length);
  expect(await answers(ports).windows()).toMatchObject([{ min: 1, max: 5_000 }, { count: 3_000 }]);
});

test('state with another pane length is refused until it is rebuilt, and then the old state goes', async () => {
  const ports = memoryPorts();
  const messages = many(100, (step) => at(step * 7, { a: step }));
  await feed(ports, messages.slice(0, 60));
  await runJob(ports);
  await feed(ports, messages.slice(60));
  const revision = Math.max(...publishedWindows(ports).map((window) => window.revision));

  ports.config = parseConfig({ windows: [{ size: '10m', every: '5m' }] });
  await expect(answers(ports).windows()).rejects.toThrow(
    'panes of 30m, but the configured windows need 5m: run "windrow rebuild"',
  );
  await expect(aggregate(ports, [recordOf(ports, messages[0])])).rejects.toThrow('windrow rebuild');
  await rebuild(ports);
  expectRows(await answers(ports).windows(), expectedWindows(readingsOf(messages), 600_000, 300_000));
  expect(publishedWindows(ports)[0].revision).toBeGreaterThan(revision);
  expect(ports.table.items().filter(({ partition }) => partition.startsWith('0/'))).toEqual([]);
});

test('a rebuild mends damaged state, and keeps the order of corrections', async () => {
  const ports = memoryPorts();
  await feed(ports, [{ ...at(0, { a: 2 }), sentAt: 200 }]);
  await runJob(ports);
  for (const item of ports.table.items().filter(({ partition }) => partition.includes('/panes/')))
    item.data = Uint8Array.of(1);
  await expect(answers(ports).readings()).rejects.toThrow();
  await rebuild(ports);
  await feed(ports, [{ ...at(0, { a: 9 }), sentAt: 100 }]);
  expect(await answers(ports).readings()).toMatchObject([{ value: 2 }]);
});
