import { describe, expect, test } from 'vitest';
import { parseConfig } from '../../lib/core/config/config.ts';
import { estimate } from '../../lib/cost/estimate.ts';
import { MeteredTable } from '../../lib/cost/meters.ts';
import { recordsOf } from '../../lib/cost/sample.ts';
import { MemoryTable } from '../helpers/memory.ts';
import { all } from '../helpers/waiting.ts';

test("the meter follows DynamoDB's rules", async () => {
  const table = new MeteredTable(new MemoryTable());
  const item = (sort, version, bytes) => ({ partition: 'p', sort, version, data: new Uint8Array(bytes) });
  await table.put(item('a', 1, 5_000));
  await table.put(item('a', 2, 10));
  await table.put(item('b', 1, 10));
  // A write is billed by the larger of the item before and after.
  expect(table.counts.writeUnits).toBe(5 + 5 + 1);
  expect(table.counts.deleteUnits).toBe(1 + 1);
  await table.get([item('a', 0, 0), item('b', 0, 0), item('absent', 0, 0)]);
  await all(table.query('p'));
  // A get is billed for each key, and a query for its bytes together.
  expect(table.counts.readUnits).toBe(3 + 1);
});

describe('options are priced:', () => {
  const usage = { devices: 1, metrics: 7, interval: 60_000, http: false };
  const MESSAGES = 43_800;
  const messageGigabytes = recordsOf(usage, { from: 0, to: 1 })[0].data.length / 2 ** 30;
  const near = (quantity) => expect.closeTo(quantity, 9);
  const bill = async (aws, service = 'Kinesis') => {
    const { lines } = await estimate(parseConfig({ aws }), usage);
    return Object.fromEntries(
      lines.filter((line) => line.service === service).map(({ unit, quantity }) => [unit, quantity]),
    );
  };

  test('shards, their retention and their fan-out', async () => {
    const aws = { readingsStream: { shards: 4, retention: '10d' }, resultsStream: { shards: 2 }, enhancedFanOut: true };
    expect(await bill(aws)).toEqual({
      'shard hours': 6 * 730,
      'PUT units': expect.any(Number),
      'shard hours of fan-out': (2 * 4 + 2) * 730,
      'GB of fan-out': expect.any(Number),
      'shard hours of retention past a day': 4 * 730,
      'GB retained past 7 days': near(3 * 1_440 * messageGigabytes),
    });
  });

  test('an on-demand stream, by the hour and by the kilobyte', async () => {
    expect(await bill({ readingsStream: { shards: 'on-demand', retention: '3d' }, timestream: true })).toEqual({
      'on-demand stream hours': 730,
      'on-demand GB written': near(MESSAGES / 2 ** 20),
      'on-demand GB read': near(2 * MESSAGES * messageGigabytes),
      'on-demand GB of fan-out': near(MESSAGES * messageGigabytes),
      'on-demand GB retained past a day': near(2 * 1_440 * messageGigabytes),
      'shard hours': 730,
      'PUT units': expect.any(Number),
    });
  });

  test('Timestream, which has a fan-out of its own', async () => {
    expect(await bill({ timestream: true }, 'Timestream')).toEqual({
      'writes of 1 KB': near(MESSAGES),
      'GB-hours in memory': near((730 * 1_440 * 7 * 70) / 2 ** 30),
      'GB stored': near((MESSAGES * 7 * 70) / 2 ** 30 / 2),
    });
    expect(await bill({ timestream: true })).toMatchObject({ 'shard hours of fan-out': 730 });
  });
});

describe('the third year', () => {
  // Too few messages a day for a lab sample, whose batches would stay too.
  const usage = { devices: 5, metrics: 2, interval: 900_000, http: false };
  const billFor = (readings, layout = 'table') =>
    estimate(parseConfig({ state: { layout }, retention: { readings } }), usage);
  const lineOf = ({ lines }, service, unit) =>
    lines.find((line) => line.service === service && line.unit.startsWith(unit));

  test('is twelve first months, with 29.5 months more in store, unless readings expire by then', async () => {
    const [forever, late] = await Promise.all([billFor('forever'), billFor('1200d')]);
    expect(forever.thirdYear).toBeCloseTo(12 * (forever.total + 29.5 * forever.growth), 6);
    expect(late.thirdYear).toBe(forever.thirdYear);
  });

  test("has only the retention's days in the table, and pays to delete each head", async () => {
    const bill = await billFor('364d');
    const stored = lineOf(bill, 'DynamoDB', 'GB stored');
    expect(stored.thirdYear).toBeCloseTo(12 * 12 * 2 * stored.total, 6);
    const writes = lineOf(bill, 'DynamoDB', 'write units');
    const headsInAYear = usage.devices * 48 * 365;
    expect((writes.thirdYear - 12 * writes.total) / writes.dollars / headsInAYear).toBeCloseTo(1, 1);
  });

  test('keeps the roll-ups in S3 twice, however soon the readings expire', async () => {
    const { thirdYear, dollars } = lineOf(await billFor('1d', 'pages'), 'S3', 'GB stored');
    const rollUpGigabytes = (usage.devices * usage.metrics * 52 * 730 * 30) / 2 ** 30;
    expect(thirdYear / dollars / 12 / rollUpGigabytes).toBeCloseTo(2, 1);
  });
});

test('rules add to the bill, and a silence more than a limit, since it reads every device', async () => {
  const usage = { devices: 1_000, metrics: 2, interval: 600_000, http: false };
  const [none, limit, silence] = await Promise.all(
    [[], [{ name: 'a', above: 1e3 }], [{ name: 'a', silent: '1h' }]].map((rules) =>
      estimate(parseConfig({}), { ...usage, rules }),
    ),
  );
  expect(none.rules).toBe(0);
  expect(limit.total - none.total).toBeCloseTo(limit.rules, 1);
  expect(limit.rules).toBeGreaterThan(0.5);
  expect(silence.rules).toBeGreaterThan(limit.rules + 0.5);
});

test('a formula costs about as much as one more metric, and more if it reads other devices', async () => {
  const usage = { devices: 100, metrics: 7, interval: 60_000, http: false };
  const totalOf = async (more) => (await estimate(parseConfig({}), { ...usage, ...more })).total;
  const without = await totalOf({});
  const own = await totalOf({ formulas: [{ metric: 'rise', formula: 'a - b' }] });
  const inputs = { each: { device: '*', metric: 'a' } };
  const shared = await totalOf({ formulas: [{ device: 'all', metric: 'total', formula: 'sum(each)', inputs }] });
  expect(await totalOf({ formulas: [] })).toBe(without);
  expect(own).toBeGreaterThan(without);
  expect(own).toBeLessThan(1.1 * (await totalOf({ metrics: 8 })));
  expect(shared).toBeGreaterThan(own);
});
