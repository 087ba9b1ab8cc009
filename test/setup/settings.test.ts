import { rmSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { parseConfig } from '../../lib/core/config/config.ts';
import { fromSession } from '../../lib/core/config/session-config.ts';
import { resumeBackfill } from '../../lib/jobs/backfill.ts';
import { createApp } from '../../lib/server/app.ts';
import { overlayOf } from '../../lib/setup/overlay.ts';
import { withSettings } from '../../lib/setup/settings.ts';
import { aggregate } from '../../lib/streams/aggregate.ts';
import { embeddedForTest, startEmbedded, temporaryFolder } from '../helpers/embedded.ts';
import { all, eventually } from '../helpers/waiting.ts';

const OVEN = { site: 'mill', device: 'oven' };
const VALVE = { ...OVEN, metric: 'valve' };
const at = (clock, values) => ({ ...OVEN, time: `2024-06-01T${clock}`, values });

test('a value that is set wins, and the file decides the rest', () => {
  const file = parseConfig({
    sites: { mill: { timeZone: 'Asia/Tokyo', shifts: { all: '06:00' } } },
    batches: [{ sample: 'ash', lag: '1m' }, { sample: 'fat' }],
    metrics: [{ match: 'v*', kind: 'counter', hold: '1h', resets: false, range: [0, 9] }],
  });
  const settings = {
    series: [{ ...VALVE, kind: 'step' }],
    sites: [{ site: 'mill', timeZone: 'UTC' }],
    metrics: Object.entries({ ash: true, fat: false, salt: true }).map(([metric, lab]) => ({ metric, lab })),
  };
  expect(overlayOf(file, settings)).toEqual({
    sites: { mill: { timeZone: 'UTC', shifts: { all: '06:00' } } },
    batches: [file.batches[0], { sample: 'salt', carryOver: 0 }],
    metrics: [{ ...OVEN, match: 'valve', kind: 'step', hold: 3_600_000, range: [0, 9] }, ...file.metrics],
  });
});

test('changes at the same time keep one another, are logged, and refuse what is wrong', async () => {
  const metrics = [
    { ...OVEN, match: 'valve', kind: 'angle' },
    { match: 'lot', kind: 'label' },
  ];
  const { client, api } = await embeddedForTest({ metrics });
  const { settings } = client;
  await Promise.all(
    [{ low: 4 }, { unit: '%' }, { kind: 'step' }].map((each) => settings.setSeries({ ...VALVE, ...each })),
  );
  expect((await settings.get()).series).toEqual([{ ...VALVE, low: 4, unit: '%', kind: 'step' }]);
  expect(fromSession(await api.request('GET', '/v1/session')).metrics).toHaveLength(2);
  for (const [change, cause] of [
    [{ high: 3 }, 'The low limit, 4, is above the high one, 3.'],
    [{ low: Number.NaN }, 'low: must be a number'],
    [{ metric: 'lot', kind: 'step' }, 'is a label'],
    [{ device: 'o*', kind: 'step' }, 'with * in its names'],
  ])
    await expect(settings.setSeries({ ...VALVE, ...change })).rejects.toThrow(cause);
  await expect(settings.setSite({ site: 'mill', timeZone: 'Rome' })).rejects.toThrow('is not a time zone');
  const notes = (await all(client.changes({ action: 'setting' }))).map(({ note }) => note);
  expect(notes.sort()).toEqual(['set kind to "step"', 'set low to 4', 'set unit to "%"']);
  expect((await settings.setSeries({ ...VALVE, low: null, unit: null, kind: null })).series).toEqual([]);
});

test("a site's zone applies to small sends, those on a thread, and a producer's records, in the state and the lake", async () => {
  const { client, pipeline, drain } = await embeddedForTest();
  await client.send([at('12:00', { before: 1 })]);
  await client.settings.setSite({ site: 'mill', timeZone: 'Europe/Rome' });
  await client.send([at('12:00', { small: 1 })]);
  await client.send(Array(1_000).fill(at('12:00', { large: 1 })));
  await pipeline.readings.put([{ key: 'a', data: Buffer.from(JSON.stringify(at('12:00', { raw: 1 }))) }]);
  await drain();
  const expected = { before: '12', small: '10', large: '10', raw: '10' };
  const hours = (rows) => Object.fromEntries(rows.map(({ metric, time }) => [metric, time.slice(11, 13)]));
  expect(hours(await all(client.readings()))).toEqual(expected);
  expect(hours(await all(client.sql('SELECT metric, ts AS time FROM readings')))).toEqual(expected);
});

test('a kind reaches formulas and the SQL view, and on AWS comes with the lines to deploy', async () => {
  const { client, pipeline, drain } = await embeddedForTest();
  const start = Math.floor(Date.now() / 3_600_000 - 4) * 3_600_000;
  const after = (minutes, values) => ({ ...OVEN, time: new Date(start + minutes * 60_000), values });
  await client.send([
    after(0, { valve: 0 }),
    after(3, { valve: 100 }),
    after(57, { valve: 2 }),
    after(180, { heat: 5 }),
  ]);
  await client.applyFormulas([{ metric: 'both', formula: 'valve + heat' }]);
  await client.settings.setSeries({ ...VALVE, kind: 'step' });
  // As a gauge, the valve's last reading would be too old for the formula.
  await eventually(async () => expect(await all(client.readings({ metric: 'both' }))).toMatchObject([{ value: 7 }]));
  await drain();
  const rows = await all(client.sql(`SELECT mean FROM recent_windows WHERE metric = 'valve' AND "count" = 3`));
  expect(rows).toEqual([{ mean: expect.closeTo((54 * 100 + 3 * 2) / 60) }]);

  expect(await client.settings.get()).not.toHaveProperty('toDeploy');
  const onAws = async (config) => {
    const app = createApp({ ...pipeline, config, sql: { dialect: 'athena' }, adminSecrets: ['a'] });
    return (await (await app.request('/v1/settings', { headers: { authorization: 'Bearer a' } })).json()).toDeploy;
  };
  const deployed = JSON.parse(`{${await onAws(pipeline.config)}}`);
  expect(deployed).toEqual({ metrics: [{ ...OVEN, match: 'valve', kind: 'step' }] });
  expect(await onAws(parseConfig(deployed))).toBeUndefined();
});

test('settings, boards and notes outlast a lost state, and apply before and after the rebuild', async () => {
  const folder = temporaryFolder();
  const first = await startEmbedded({}, { folder });
  await first.client.send([at('08:00', { valve: 0 }), at('08:03', { valve: 100 })]);
  await first.drain();
  await first.client.settings.setSeries({ ...VALVE, kind: 'step' });
  const note = await first.client.notes.add({ ...OVEN, from: '2024-06-01', text: 'new seal' });
  const board = await first.client.boards.save({
    id: 'a',
    name: 'A',
    range: 'all',
    panels: [{ type: 'alerts' }],
    revision: 0,
  });
  await first.close();
  rmSync(join(folder, 'state'), { recursive: true });

  const { client, api } = await embeddedForTest({}, { folder });
  expect((await api.request('GET', '/v1/session')).fullConfig.metrics).toMatchObject([{ kind: 'step' }]);
  await api.request('POST', '/v1/rebuild');
  await eventually(async () =>
    expect(await all(client.windows({ from: '2024-06-01T08:00' }))).toMatchObject([{ mean: expect.closeTo(95) }]),
  );
  expect([await all(client.notes.list(OVEN)), await all(client.boards.list())]).toEqual([[note], [board]]);
});

test('the share within the spec counts a value on a limit as inside', async () => {
  const { client, drain } = await embeddedForTest();
  await client.send([3.9, 4, 5, 6, 6.1].map((valve, hour) => at(`0${hour}:00`, { valve, other: 0 })));
  await drain();
  await expect(client.settings.withinSpec(VALVE)).rejects.toThrow('has no spec limits');
  await client.settings.setSeries({ ...VALVE, low: 4, high: 6 });
  expect(await client.settings.withinSpec(VALVE)).toEqual({ low: 4, high: 6, count: 5, inside: 3, share: 0.6 });
  await client.settings.setSeries({ ...VALVE, low: null });
  expect(await client.settings.withinSpec({ ...VALVE, to: '2024-06-01T02:00' })).toMatchObject({ count: 2, share: 1 });
  expect(await client.settings.withinSpec({ ...VALVE, from: '2025-01-01' })).toMatchObject({ count: 0, share: null });
});

/** A valve whose reading reaches the formula only while it is a step. */
async function withHeldValve() {
  const embedded = await embeddedForTest();
  const { client, api, drain } = embedded;
  const backfilled = async () => {
    await eventually(async () => expect(await api.request('GET', '/v1/formulas')).not.toHaveProperty('backfill'));
    await drain();
  };
  const setKind = (kind) => client.settings.setSeries({ ...VALVE, kind }).then(backfilled);
  await client.send([at('08:00', { valve: 2 }), at('12:00', { heat: 5 })]);
  await client.applyFormulas([{ metric: 'both', formula: 'valve + heat' }]);
  await setKind('step');
  return { ...embedded, backfilled, setKind, results: () => all(client.readings({ metric: 'both' })) };
}

test('a delivery that a change of kind overtakes works its formulas out by the new kind', async () => {
  const { pipeline, drain, setKind, results } = await withHeldValve();
  const data = Buffer.from(JSON.stringify(at('11:00', { heat: 1 })));
  const late = { sequence: '1', arrivedAt: Date.now(), data };
  await aggregate({ ...pipeline, results: { put: () => setKind('gauge') } }, [late]);
  await drain();
  expect(await results()).toEqual([]);
});

test('formulas that are renewed by outdated settings still follow the next change', async () => {
  const { pipeline, backfilled, setKind, results } = await withHeldValve();
  const outdated = await withSettings(pipeline);
  await setKind('gauge');
  await resumeBackfill(outdated);
  await backfilled();
  await setKind('step');
  expect(await results()).toMatchObject([{ value: 7 }]);
});

test('the log of changes at the same time leads from each value to the next', async () => {
  const { client, api } = await embeddedForTest();
  await client.settings.setSeries({ ...VALVE, low: 1 });
  await Promise.all([2, 3, 1, 4].map((low) => client.settings.setSeries({ ...VALVE, low })));
  const entries = await all(client.changes({ action: 'setting' }));
  const pages = await Promise.all(entries.map(({ id }) => api.request('GET', '/v1/changes/values', { query: { id } })));
  const lows = (side) => pages.flatMap(({ items: [values] }) => JSON.parse(values[side])?.low ?? []);
  const [{ low }] = (await client.settings.get()).series;
  // Each value that was set was later replaced, or is the present one.
  expect([low, ...lows('before')].sort()).toEqual(lows('after').sort());
});
