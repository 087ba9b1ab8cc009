import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { parseConfig } from '../../lib/core/config/config.ts';
import { DEPLOYED } from '../../lib/cost/assumptions.ts';
import { estimate } from '../../lib/cost/estimate.ts';
import { countVisit } from '../../lib/cost/sample.ts';
import { jsonLines, windrow } from '../helpers/cli.ts';
import { temporaryFolder } from '../helpers/embedded.ts';
import { synth } from '../infra/synth.ts';

test.each([
  [7, 60_000, 4],
  [10, 1_000, 8],
])('%i metrics every %i ms take at most %i write units for each invocation', async (metrics, interval, most) => {
  const { writeUnits } = await countVisit(parseConfig({}), { devices: 1, metrics, interval }, interval);
  expect(writeUnits).toBeGreaterThanOrEqual(2);
  expect(writeUnits).toBeLessThanOrEqual(most);
});

test('a batching window saves writes only where devices speak more often than it closes', async () => {
  const writes = async (interval, batchingWindow) => {
    const { lines } = await estimate(parseConfig({ aws: { batchingWindow } }), {
      devices: 20,
      metrics: 3,
      interval,
      http: false,
    });
    return lines.find(({ unit }) => unit === 'write units').quantity;
  };
  expect(await writes(5_000, '20s')).toBeLessThan((await writes(5_000, '0s')) / 3);
  expect(await writes(60_000, '20s')).toBe(await writes(60_000, '0s'));
});

test('the command names a stream that has too few shards, and prices enough', async () => {
  const cwd = temporaryFolder();
  writeFileSync(join(cwd, 'windrow.config.json'), JSON.stringify({ aws: { resultsStream: { shards: 20 } } }));
  const { stdout, stderr } = await windrow(
    ['cost', '--devices', '50000', '--metrics', '1', '--interval', '1m', '--format', 'json'],
    { cwd },
  );
  const needed = Number(/aws.readingsStream.shards is 1, which is too few .* raise it to (\d+)/.exec(stderr)[1]);
  expect(stderr).not.toContain('resultsStream');
  expect(jsonLines(stdout)[0]).toMatchObject({ item: 'shard hours', quantity: (needed + 20) * 730 });
});

test("the command's lines add up, and one oven costs under $35", async () => {
  const { stdout } = await windrow(
    ['cost', '--devices', '1', '--metrics', '7', '--interval', '1m', '--http', '--format', 'json'],
    { cwd: temporaryFolder() },
  );
  const lines = jsonLines(stdout);
  const total = lines.pop();
  expect(lines).toContainEqual(expect.objectContaining({ item: 'HTTP requests', quantity: 43_800 }));
  expect(lines).toContainEqual(expect.objectContaining({ service: 'SQS', price: 'unconfirmed' }));
  expect(total.dollars).toBeCloseTo(lines.reduce((sum, { dollars }) => sum + dollars, 0));
  expect(total.dollars).toBeLessThan(35);
  expect(total.thirdYearDollars).toBeCloseTo(lines.reduce((sum, line) => sum + line.thirdYearDollars, 0));
});

test("the command takes the retention from its flag, or else from the file, and owns up to a site's own", async () => {
  const cwd = temporaryFolder();
  const config = { retention: { readings: '400d' }, sites: { lab: { retention: { readings: 'forever' } } } };
  writeFileSync(join(cwd, 'windrow.config.json'), JSON.stringify(config));
  const cost = (...flags) =>
    windrow(['cost', '--devices', '1', '--metrics', '1', '--interval', '1h', ...flags], { cwd });
  expect((await cost()).stderr).toMatch(/kept for 400d, the third year costs .*\nSome sites have another retention/);
  const { stderr } = await cost('--retention', '30d');
  expect(stderr).toContain('kept for 30d');
  expect(stderr).toContain('only until they begin to expire after 30d');
  expect(stderr).not.toContain('Some sites');
  expect((await cost('--retention', '1h')).stderr).toContain('It must be from 1d to 36500d, or "forever"');
});

test('the estimate is of what the template deploys', () => {
  const alarmMetrics = (stacks) =>
    stacks
      .ofType('CloudWatch::Alarm')
      .flatMap((alarm) => alarm.Metrics?.filter(({ MetricStat }) => MetricStat) ?? alarm);
  const withTimestream = synth({ aws: { timestream: true } });
  const { ofType } = withTimestream;
  expect(alarmMetrics(synth())).toHaveLength(DEPLOYED.alarmMetrics);
  expect(alarmMetrics(withTimestream)).toHaveLength(DEPLOYED.alarmMetrics + DEPLOYED.timestreamAlarmMetrics);
  expect(ofType('Timestream::Table')[0].RetentionProperties.MemoryStoreRetentionPeriodInHours).toBe(
    String(DEPLOYED.timestreamMemoryHours),
  );
  expect(
    new Set(
      ofType('Lambda::EventSourceMapping')
        .filter((each) => each.StartingPosition)
        .map((each) => each.BatchSize),
    ),
  ).toEqual(new Set([DEPLOYED.batchRecords]));
  const memory = ofType('Lambda::Function').map(({ Description, MemorySize }) => [
    Description.split(' ')[1],
    MemorySize,
  ]);
  expect(Object.fromEntries(memory)).toMatchObject(DEPLOYED.megabytes);
});

describe('in the paged layout', () => {
  const usage = { devices: 30_000, metrics: 7, interval: 60_000, http: false };
  const aws = { batchingWindow: '10s', readingsStream: { shards: 4 } };
  const writes = async (pages, more = {}) =>
    (await estimate(parseConfig({ aws, state: { layout: 'pages', pages } }), { ...usage, ...more })).state.requests
      .objectWrites;

  test('each page is written twice a delivery, and more often if shards compete for it', async () => {
    expect(await writes(16)).toBeCloseTo((16 * 2) / 10);
    expect(await writes(15)).toBeGreaterThan(((15 + 3) * 2) / 10);
    expect(await writes(16, { otherKeys: true })).toBeGreaterThan((4 * 16 * 2) / 10);
  });

  test('the command works out the pages, and recommends them for a fleet but not for an oven', async () => {
    const cwd = temporaryFolder();
    const advice = async (devices) =>
      (await windrow(['cost', '--devices', devices, '--metrics', '7', '--interval', '1m'], { cwd })).stderr;
    expect(await advice('1')).toContain('The table layout is recommended');
    writeFileSync(join(cwd, 'windrow.config.json'), JSON.stringify({ aws, state: { layout: 'pages' } }));
    const forFleet = await advice('30000');
    expect(forFleet).toContain('The paged layout is recommended');
    expect(Number(/set state.pages to (\d+)/.exec(forFleet)[1]) % 4).toBe(0);
  });

  test('a delivery is counted as reading every hour of a long window, and pages are cut to fit in memory', async () => {
    const config = parseConfig({ aws, state: { layout: 'pages' }, windows: [{ size: '7d', every: '1d' }] });
    const { requests, pages } = (await estimate(config, { ...usage, devices: 10_000 })).state;
    const readsPerCommit = requests.objectReads / (requests.objectWrites / 2);
    expect(readsPerCommit).toBeCloseTo(6.5 * 24 + 2, -1);
    expect(10_000 / pages).toBeLessThan(400);
  });

  const adviceFor = async (config, devices) => {
    const cwd = temporaryFolder();
    writeFileSync(join(cwd, 'windrow.config.json'), JSON.stringify(config));
    return (await windrow(['cost', '--devices', devices, '--metrics', '7', '--interval', '1m'], { cwd })).stderr;
  };

  test('the command suggests a batching window to pages that have none, rather than the table', async () => {
    const advice = await adviceFor({ state: { layout: 'pages' } }, '1000');
    expect(advice).toContain('1 shard for readings and an aws.batchingWindow of "10s"');
    expect(advice).toContain('The paged layout is recommended');
  });

  test('the command says when the pages are too few for the aggregator to keep up', async () => {
    const advice = await adviceFor({ aws, state: { layout: 'pages', pages: 1 } }, '1000000');
    expect(advice).toContain('With 1 page, the aggregator could not keep up');
  });
});
