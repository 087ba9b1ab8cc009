import { rmSync } from 'node:fs';
import { join } from 'node:path';
import { connectAsync } from 'mqtt';
import { expect, test, vi } from 'vitest';
import { postMessages } from '../../lib/client/sending.ts';
import { apiOf, clientOf, withToken } from '../acceptance/target.ts';
import { embeddedForTest, startEmbedded, temporaryFolder } from '../helpers/embedded.ts';
import { all, eventually } from '../helpers/waiting.ts';

const TIME = '2024-06-01T00:00:00.000Z';
const message = (site, values) => ({ site, device: 'oven', time: TIME, values });
const FOR_GOOD = '2999-01-01T00:00:00.000Z';

test('rules, formulas, mutes and tokens are logged with their old and new forms, and refused changes are not', async () => {
  const server = await embeddedForTest();
  const { client, api } = server;
  await client.send([message('mill', { heat: 1 })]);
  const [hot, cold] = [
    { name: 'hot', site: 'mill', metric: 'heat', above: 5 },
    { name: 'cold', below: 0 },
  ];
  await client.applyAlertRules([hot, cold]);
  await client.applyAlertRules([{ ...hot, above: 6 }, cold]);
  await client.applyAlertRules([{ ...hot, above: 6 }, cold]);
  await expect(api.request('DELETE', '/v1/alerts/rules', { query: { name: 'tepid' } })).rejects.toThrow('no rule');
  await client.applyFormulas([{ site: 'mill', metric: 'double', formula: '2 * heat' }]);
  await client.muteAlerts({ site: 'mill', until: FOR_GOOD });
  await api.request('DELETE', '/v1/alerts/mutes', { query: { site: 'mill' } });
  const gone = await withToken(server, { role: 'read' });
  await api.request('DELETE', '/v1/tokens', { query: { id: gone.id } });

  const changes = (await all(client.changes())).reverse();
  expect(changes.map(({ action, site, note }) => [action, site, note])).toEqual([
    ['rule', null, 'added "hot", "cold"'],
    ['rule', 'mill', 'changed "hot"'],
    ['formula', 'mill', 'added "double"'],
    ['mute', 'mill', `muted until ${FOR_GOOD}`],
    ['mute', 'mill', 'ended'],
    ['token', null, `created the read token ${gone.id}`],
    ['token', null, `revoked the read token ${gone.id}`],
  ]);
  const [{ before, after }] = await all(client.changedValues(changes[1].id));
  expect([before, after].map(JSON.parse)).toEqual([[hot], [{ ...hot, above: 6 }]]);
  expect(JSON.stringify(await all(client.changedValues(changes[5].id)))).not.toMatch(/hash|wr_/);
  await expect(client.edit({ action: 'undo', change: changes[1].id })).rejects.toThrow('only changes to readings');

  const mill = clientOf(await withToken(server, { role: 'write', sites: ['mill'] }));
  expect((await all(mill.changes())).map(({ action }) => action)).toEqual(['mute', 'mute', 'formula', 'rule']);
  await expect(all(mill.changedValues(changes[0].id))).rejects.toMatchObject({ code: 'not-found' });
});

test('two admins who each save a rule at once both succeed, and each entry has its own rule', async () => {
  const { api, client } = await embeddedForTest();
  const save = (name) => api.request('POST', '/v1/alerts/rule', { body: { rule: { name, above: 1 } } });
  await Promise.all(['one', 'two'].map(save));
  expect((await all(client.changes())).map(({ note }) => note).sort()).toEqual(['added "one"', 'added "two"']);
});

test('a token sees only its own share of an upload to two sites, and cannot undo it', async () => {
  const server = await embeddedForTest();
  const messages = [message('mill', { heat: 1 }), message('bank', { gold: 2, lead: 3 })].map((each) =>
    JSON.stringify(each),
  );
  const { change } = await postMessages(server.api, messages, { upload: 'two-sites' });
  const mill = clientOf(await withToken(server, { role: 'write', sites: ['mill'] }));
  expect(await all(server.client.changes({ action: 'upload' }))).toMatchObject([{ site: null, count: 3 }]);
  expect(await all(mill.changes())).toMatchObject([{ site: 'mill', metric: 'heat', count: 1 }]);
  expect(await all(mill.changedValues(change))).toMatchObject([{ site: 'mill', after: 1 }]);
  await expect(mill.edit({ action: 'undo', change })).rejects.toMatchObject({ code: 'forbidden' });
});

test('nothing changes while its entry cannot be written, and ordinary readings need none', async () => {
  const { client, pipeline, drain, errors } = await embeddedForTest();
  const full = vi.spyOn(pipeline.lake, 'putIf').mockRejectedValue(new Error('The disk is full.'));
  await client.send([message('mill', { heat: 1 })]);
  expect(full).not.toHaveBeenCalled();
  const attempts = await Promise.allSettled([
    client.send([message('mill', { productHumidity: 5 })]),
    client.delete([{ site: 'mill', device: 'oven', metric: 'heat', time: TIME }]),
    client.applyAlertRules([{ name: 'hot', above: 1 }]),
  ]);
  full.mockRestore();
  errors.length = 0;
  expect(attempts.map(({ status }) => status)).toEqual(Array(3).fill('rejected'));
  await drain();
  expect(await all(client.readings())).toMatchObject([{ metric: 'heat', value: 1 }]);
  expect(await all(client.alertRules())).toEqual([]);
  expect((await all(client.changes())).filter(({ state }) => state === 'done')).toEqual([]);
});

test('a send token has its samples logged, but can delete by no protocol, and learns nothing of what is stored', async () => {
  const server = await embeddedForTest({}, { mqttPort: 0 });
  const sender = await withToken(server, { role: 'send', name: 'analyser' });
  const deletion = { site: 'mill', device: 'oven', time: TIME, delete: ['productHumidity'] };
  const mqtt = await connectAsync(server.server.mqttUrl, { username: sender.token, reconnectPeriod: 0 });
  for (const payload of [message('mill', { productHumidity: 5 }), deletion])
    await mqtt.publishAsync('windrow/mill/oven', JSON.stringify(payload), { qos: 1 });
  await mqtt.endAsync();
  await expect(clientOf(sender).delete([deletion])).rejects.toThrow('A deletion needs a token with the role write');
  await server.drain();
  expect(await all(server.client.readings())).toMatchObject([{ value: 5 }]);
  expect(await all(server.client.changes({ who: 'analyser' }))).toMatchObject([{ action: 'sample', count: 1 }]);

  const upload = (options) =>
    postMessages(apiOf(sender), [JSON.stringify(message('mill', { productHumidity: 6 }))], {
      upload: 'from-a-file',
      ...options,
    });
  await expect(upload({ dryRun: true })).rejects.toMatchObject({ code: 'forbidden' });
  expect(await upload({})).not.toHaveProperty('replaced');
});

test.each([
  [{ action: 'move', site: 'mill', device: 'oven' }, 'would stay where they are'],
  [{ action: 'move', site: 'mill', device: 'oven', newMetric: 'x' }, 'newMetric needs a metric'],
  [{ action: 'undo', change: '0aaaaaaaa-00000' }, 'There is no change'],
  [{ action: 'delete', site: 'mill', device: 'oven', note: 'x'.repeat(501) }, 'at most 500 characters'],
  [{ action: 'retract', series: [], part: 1 }, 'part 0 of the edit must come before part 1'],
  [
    { action: 'correct', readings: [{ site: 'mill', device: 'oven', metric: 'heat', time: TIME, value: 'hot' }] },
    'heat is text',
  ],
  [
    {
      action: 'correct',
      readings: [1, 2].map((value) => ({ site: 'mill', device: 'oven', metric: 'heat', time: TIME, value })),
    },
    'is named twice',
  ],
])('the edit %j is refused', async (request, cause) => {
  const { client } = await embeddedForTest();
  await expect(client.edit(request)).rejects.toThrow(cause);
});

test('an id stands for its first request, and a file of values holds numbers beside labels', async () => {
  const { client, api } = await embeddedForTest({ metrics: [{ match: 'lot', kind: 'label' }] });
  await client.send([message('mill', { heat: 1.5, lot: 'A7' })]);
  const request = { action: 'delete', site: 'mill', device: 'oven', id: 'only-once' };
  const { change } = await client.edit(request);
  await client.send([message('mill', { heat: 2 })]);
  expect(await client.edit(request)).toMatchObject({ change, written: 2 });
  await expect(client.edit({ ...request, device: 'kiln' })).rejects.toThrow('belongs to another edit');
  const file = (format) =>
    all(api.download('GET', '/v1/changes/values', { query: { id: change, format } })).then(Buffer.concat);
  expect(String(await file('csv'))).toMatch(/heat,2024\S+,1.5,,false\s+mill,oven,lot,2024\S+,A7,,false/);
  expect(String(await file('parquet'))).toMatch(/^PAR1[\s\S]+PAR1$/);
});

test('a move onto equal values is refused if those are deleted before it is confirmed', async () => {
  const { client } = await embeddedForTest();
  await client.send(['oven', 'twin'].map((device) => ({ ...message('mill', { heat: 1 }), device })));
  const { id } = await client.edit({ action: 'move', site: 'mill', device: 'twin', newDevice: 'oven', dryRun: true });
  await client.edit({ action: 'delete', site: 'mill', device: 'oven' });
  await expect(client.confirmEdit(id)).rejects.toMatchObject({ code: 'conflict' });
  expect(await all(client.readings())).toMatchObject([{ device: 'twin' }]);
});

test("the plan for a move's undo counts the readings whose old place is taken", async () => {
  const { client } = await embeddedForTest();
  await client.send([message('mill', { heat: 1, flow: 2 })]);
  const { change } = await client.edit({ action: 'move', site: 'mill', device: 'oven', newDevice: 'kiln' });
  expect(await all(client.changes())).toMatchObject([{ count: 2 }]);
  await client.send([message('mill', { heat: 3 })]);
  expect((await client.edit({ action: 'undo', change, dryRun: true })).plan).toMatchObject({
    differing: 1,
    displaced: 1,
  });
});

test('a request that failed leaves its upload unconfirmed but readable, and is the old value of no later change', async () => {
  const { client, url, token, pipeline, errors } = await embeddedForTest();
  const post = (query, productHumidity) =>
    fetch(`${url}/v1/readings${query}`, {
      method: 'POST',
      headers: { authorization: `Bearer ${token}` },
      body: JSON.stringify(message('mill', { productHumidity })),
    });
  await post('', 7.9);
  vi.spyOn(pipeline.lake, 'putIf').mockRejectedValueOnce(new Error('The disk is full.'));
  vi.spyOn(pipeline.readings, 'put').mockRejectedValueOnce(new Error('The stream is down.'));
  for (const value of [98, 99]) expect((await post('?upload=cut-short', value)).status).toBe(503);
  errors.length = 0;
  await post('', 6.5);
  const [later] = await all(client.changes());
  expect(await all(client.changedValues(later.id))).toMatchObject([{ before: 7.9, after: 6.5 }]);
  const { change } = await (await post('?upload=cut-short', 5)).json();
  expect(await all(client.changes({ action: 'upload' }))).toMatchObject([{ state: 'unconfirmed' }]);
  await client.edit({ action: 'undo', change });
  expect(await all(client.readings())).toMatchObject([{ value: 6.5 }]);
});

test('a value that loses a tie, or to the tombstone of an emptied series, is logged as outranked', async () => {
  const { client, api, drain } = await embeddedForTest();
  const upload = (heat, sentAt) =>
    postMessages(api, [JSON.stringify(message('mill', { heat }))], { upload: `upload-of-${heat}`, sentAt });
  const ahead = Date.now() + 240_000;
  await client.send([{ ...message('mill', { heat: 8 }), sentAt: ahead }]).then(drain);
  expect(await upload(6, ahead)).toMatchObject({ outranked: 1 });
  await client.edit({ action: 'delete', site: 'mill', device: 'oven' });
  for (let other = 0; other < 50; other++) await client.send([message('bank', { productHumidity: other })]);
  expect(await upload(7)).toMatchObject({ outranked: 1 });
  expect((await all(client.changes()))[0]).toMatchObject({ outranked: 1 });
});

test('after the state is lost, the log asks for a rebuild, which restores it, and a send from meanwhile cannot be undone', async () => {
  const folder = temporaryFolder();
  const first = await startEmbedded({}, { folder });
  await first.client.send([message('mill', { productHumidity: 7.9 })]);
  await first.close();
  rmSync(join(folder, 'state'), { recursive: true });
  const { client, api } = await embeddedForTest({}, { folder });
  await client.send([message('mill', { productHumidity: 6.1 })]);
  await expect(all(client.changes())).rejects.toThrow('windrow rebuild');
  const { id } = await api.request('POST', '/v1/rebuild');
  await eventually(async () =>
    expect(await api.request('GET', '/v1/job', { query: { id } })).toMatchObject({ state: 'done' }),
  );
  const changes = await all(client.changes());
  expect(changes).toMatchObject([{ note: '[old values unknown]' }, { note: '', state: 'done' }]);
  await expect(client.edit({ action: 'undo', change: changes[0].id })).rejects.toThrow('are not known');
});

test('a read token can ask what a retraction would delete, and can make no edit', async () => {
  const server = await embeddedForTest();
  await server.client.send([message('mill', { heat: 1 })]);
  const holder = await withToken(server, { role: 'read' });
  const reader = clientOf(holder);
  const series = [{ site: 'mill', device: 'oven', metric: 'heat', times: [Date.parse(TIME)], values: [1] }];
  const { id } = await reader.edit({ action: 'retract', series, dryRun: true });
  expect(await apiOf(holder).request('GET', '/v1/edits/plan', { query: { id } })).toMatchObject({
    series: [{ before: [1] }],
  });
  const attempts = [
    () => reader.confirmEdit(id),
    () => reader.edit({ action: 'retract', series }),
    () => reader.edit({ action: 'retract', series, id }),
    () => reader.edit({ action: 'delete', site: 'mill', device: 'oven', dryRun: true }),
  ];
  for (const attempt of attempts) await expect(attempt()).rejects.toMatchObject({ code: 'forbidden' });
  expect(await all(reader.readings())).toHaveLength(1);
});
