import { cpSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { describe, expect, onTestFinished, test } from 'vitest';
import { Database } from '../../lib/embedded/stores/database.ts';
import { decodeRecords } from '../../lib/input/records.ts';
import { MANIFEST } from '../../lib/lake/keys.ts';
import { devicesIn, readGenerations, rollUpDevices } from '../../lib/state/index.ts';
import { clientOf, runDaily } from '../acceptance/target.ts';
import { startEmbedded, temporaryFolder } from '../helpers/embedded.ts';
import { memoryPorts } from '../helpers/memory.ts';
import { answers, feed, runJob } from '../helpers/pipeline.ts';
import {
  expectedBatches,
  expectedLabels,
  expectedLatest,
  expectedReadings,
  expectedWindows,
  expectRows,
  kindsIn,
  readingsOf,
} from '../helpers/reference.ts';
import { expectedSeries, expectSeries } from '../helpers/series-reference.ts';
import { all, eventually } from '../helpers/waiting.ts';

const FIXTURES = fileURLToPath(new URL('../fixtures', import.meta.url));

describe.each(readdirSync(FIXTURES).filter((name) => name.startsWith('format-')))('a data folder of %s', (name) => {
  const { config, token, messages } = JSON.parse(readFileSync(join(FIXTURES, name, 'contents.json'), 'utf8'));

  const kindOf = kindsIn(config.metrics);

  async function open(more = {}) {
    const folder = temporaryFolder();
    cpSync(join(FIXTURES, name, 'data'), folder, { recursive: true });
    const embedded = await startEmbedded({ ...config, ...more }, { folder });
    onTestFinished(embedded.close);
    await embedded.drain();
    return embedded;
  }

  async function expectAnswers(client, sent) {
    expectRows(await all(client.readings()), expectedReadings(sent));
    expectRows(await all(client.report()), expectedLatest(sent));
    expectRows(await all(client.windows()), expectedWindows(sent, undefined, undefined, kindOf));
    expectSeries(
      await all(client.series({ every: 'day' })),
      expectedSeries(sent, config, { every: 'day', now: Date.now() }),
    );
    expectRows(
      await all(
        client.sql('select site, device, metric, ts as "time", value from readings order by device, ts, metric'),
      ),
      expectedReadings(sent),
    );
    expect(await all(client.labels())).toEqual(expectedLabels(sent));
    expect(
      await all(client.sql('select site, device, metric, ts as "time", text from labels order by device, ts, metric')),
    ).toEqual(expectedLabels(sent));
  }

  const batchesOf = (sent) => expectedBatches(readingsOf(sent), { zoneOf: () => config.timeZone, kindOf });

  test('opens with the same answers, for the token that it holds', async () => {
    const { url, api } = await open();
    const client = clientOf({ url, token });
    await expectAnswers(client, readingsOf(messages));
    // Its last two messages came after its daily job.
    expectRows(await all(client.batches()), batchesOf(messages.slice(0, -2)));
    expect(await all(client.points({ filter: 'temp' }))).toMatchObject([{ dis: 'Oven heat', unit: '°C' }]);
    expect((await all(api.pages('/v1/rejected'))).flat()).toHaveLength(1);
  });

  test('has a row of estimates for each sample: at once, and in SQL after the next daily job', async () => {
    const embedded = await open();
    const rows = await all(embedded.client.estimates());
    const times = [...new Set(batchesOf(messages).map(({ sample_time }) => sample_time))];
    expect(rows.map(({ sample_time }) => sample_time)).toEqual(times);
    await runDaily(embedded);
    expect(await all(embedded.client.sql('select * from estimates order by sample_time'))).toMatchObject(rows);
  });

  test('goes on from there, and still knows the order of its readings', async () => {
    const embedded = await open();
    const { client, api } = embedded;
    const stale = messages.map(({ delete: deleted, ...each }) => ({
      ...each,
      sentAt: each.sentAt - 1,
      values: Object.fromEntries((deleted ?? Object.keys(each.values)).map((metric) => [metric, 1e12])),
    }));
    const added = { ...messages[20], time: new Date(Date.parse(messages[20].time) + 1).toISOString() };
    await client.send([...stale.slice(0, -2), added]);
    await embedded.drain();
    await runDaily(embedded);
    await expectAnswers(client, readingsOf([...messages, added]));
    expectRows(await all(client.batches()), batchesOf(messages));
    const { id } = await api.request('POST', '/v1/rebuild');
    await eventually(async () =>
      expect(await api.request('GET', '/v1/job', { query: { id } })).toMatchObject({ state: 'done' }),
    );
    await expectAnswers(client, readingsOf([...messages, added]));
  });

  test('gets roll-ups, which change no row', async () => {
    const { client, pipeline } = await open({ metrics: [{ match: 'shake', kind: 'step', hold: '1h' }] });
    const newest = messages.map(({ site, device }) => ({ site, device, time: '2024-07-01T00:00Z', values: { a: 1 } }));
    await client.send(newest);
    await pipeline.backlog.drain('all');
    const before = await all(client.series({ every: '2h' }));
    const devices = await devicesIn(pipeline, (await readGenerations(pipeline)).generation);
    await rollUpDevices(pipeline, devices, { from: 0, panes: 1e6, fewestReads: 0 });
    expect((await pipeline.pages.list('roll-ups/')).length).toBeGreaterThan(1);
    expect(await all(client.series({ every: '2h' }))).toEqual(before);
  });

  test('takes other kinds: live at once, and in the lake with the next daily job', async () => {
    const metrics = [
      { match: 'heat', kind: 'counter' },
      { match: 'shake', kind: 'step' },
    ];
    const embedded = await open({ metrics });
    const { client } = embedded;
    const windows = expectedWindows(readingsOf(messages), undefined, undefined, kindsIn(metrics));
    const increases = () => all(client.sql("select increase from windows where metric = 'heat' order by start_time"));
    expectRows(await all(client.windows()), windows);
    expect(new Set((await increases()).map(({ increase }) => increase))).toEqual(new Set([null]));
    await runDaily(embedded);
    expectRows(
      await increases(),
      windows.flatMap(({ increase }) => (increase === undefined ? [] : { increase })),
    );
  });

  test.each([false, true])(
    'takes a counter with resets: %s, though its blocks were summarised otherwise',
    async (resets) => {
      const metrics = [{ match: 'shake', kind: 'counter', resets }];
      const { client } = await open({ metrics });
      expectRows(
        await all(client.windows()),
        expectedWindows(readingsOf(messages), undefined, undefined, kindsIn(metrics)),
      );
    },
  );

  test('takes deletions: of a sample, of a latest reading, in a sealed block, and of a whole device', async () => {
    const embedded = await open();
    const { client } = embedded;
    const sample = messages.find(({ values }) => values?.productHumidity);
    const fast = messages.filter(({ device, values }) => device === 'fast' && values);
    const deletions = [sample, fast[5], fast.at(-1), messages.find(({ device }) => device === 'wide')].map(
      ({ site, device, time, values }) => ({ site, device, time, delete: Object.keys(values) }),
    );
    await client.send(deletions);
    await embedded.drain();
    await expectAnswers(client, readingsOf([...messages, ...deletions]));
    await runDaily(embedded);
    await expectAnswers(client, readingsOf([...messages, ...deletions]));
    expectRows(await all(client.batches()), batchesOf([...messages, ...deletions]));
  });
});

describe('data of a newer format is refused by name', () => {
  const newer = (subject, supported = 6) =>
    `${subject} has format 9, but this version of Windrow reads up to format ${supported}`;
  const replace = (data, from, to) => Buffer.from(Buffer.from(data).toString('latin1').replace(from, to), 'latin1');

  async function filled(config = {}) {
    const ports = memoryPorts(config);
    await feed(
      ports,
      Array.from({ length: 400 }, (_, step) => ({ site: 's', device: 'd', time: 1e12 + step, values: { a: 1 } })),
    );
    return ports;
  }

  test.each([
    ['panes', 'A stored pane', 'windows', 6],
    ['blocks', 'A stored block', 'readings', 6],
    ['latest', 'A stored latest value', 'latest', 6],
  ])('in %s', async (kind, subject, question, supported) => {
    const ports = await filled();
    for (const { partition, data } of ports.table.items()) if (partition.includes(`/${kind}/`)) data[0] = 9;
    await expect(answers(ports)[question]()).rejects.toThrow(newer(subject, supported));
  });

  test('in a page', async () => {
    const ports = await filled({ state: { layout: 'pages' } });
    for (const { data } of ports.pages.objects.values()) data[0] = 9;
    await expect(answers(ports).windows()).rejects.toThrow(newer('A page of the state', 4));
  });

  test('in the manifest', async () => {
    const ports = await filled();
    await runJob(ports);
    await ports.lake.put(MANIFEST, replace((await ports.lake.get(MANIFEST)).data, '"format":1', '"format":9'));
    await expect(answers(ports).batches()).rejects.toThrow(newer('The stored lake manifest', 7));
  });

  test('in Parquet', async () => {
    const ports = await filled();
    const [key] = ports.lake.keys('incoming/');
    await ports.lake.put(key, replace((await ports.lake.get(key)).data, /(windrow\.format..)1/s, '$19'));
    await expect(runJob(ports)).rejects.toThrow(newer('A file in the lake'));
  });

  test('in a packed record', () => {
    const { rejected } = decodeRecords(
      [{ data: Uint8Array.of(0xd7, 0x57, 9), arrivedAt: 0, sequence: '1' }],
      memoryPorts().config,
    );
    expect(rejected[0].rejected[0].reason).toContain(newer('it'));
  });

  test('in a data folder', async () => {
    const folder = temporaryFolder();
    const database = await Database.open(join(folder, 'state'));
    await database.write([['format', Uint8Array.of(9)]]);
    await database.close();
    await expect(startEmbedded({}, { folder })).rejects.toThrow(newer('The data folder', 1));
  });
});
