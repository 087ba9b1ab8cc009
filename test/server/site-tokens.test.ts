// Every word of the other site holds "secret", and none of them may reach a token for the mill.
import { gzipSync } from 'node:zlib';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { QUERY_DESCRIPTIONS } from '../../lib/analytics/named-queries.ts';
import { actionSchema } from '../../lib/core/wire/socket-messages.ts';
import { encodeParcel } from '../../lib/input/parcel.ts';
import { ROUTES } from '../../lib/server/routes/index.ts';
import { apiOf, clientOf, openSocket, runDaily, withToken } from '../acceptance/target.ts';
import { startEmbedded } from '../helpers/embedded.ts';
import { all, eventually } from '../helpers/waiting.ts';

const OTHER = /secret|Tokyo/i;
const FOR_GOOD = '2999-01-01T00:00:00Z';
const NOW = Date.now();
const PERIOD = { from: new Date(NOW - 3_600_000).toISOString(), to: new Date(NOW + 3_600_000).toISOString() };
const CHANNEL = { url: 'http://127.0.0.1:1' };
const CONFIG = {
  sites: { 'secret-bank': { timeZone: 'Asia/Tokyo' } },
  metrics: [
    { match: 'heat', site: 'secret-bank', kind: 'angle' },
    { match: 'heat', device: 'secret-vault', kind: 'step' },
    { match: 'secret-g*', site: '*', kind: 'counter' },
    { match: 'valve', kind: 'step' },
  ],
  channels: { ops: CHANNEL, 'secret-guards': CHANNEL },
};
const RULES = [
  { name: 'hot', metric: 'heat', above: 65 },
  { name: 'planned', site: 'mill', device: 'new kiln', above: 65, notify: ['ops'] },
  { name: 'secret by site', site: 'secret-bank', above: 1 },
  { name: 'secret by device', device: 'secret-vault', above: 1 },
  { name: 'secret by metric', site: '*', metric: 'secret-g*', below: 0, notify: ['secret-guards'] },
];
const POINTS = `id:@secret-site
site
dis:"secret-bank"
---
id:@secret-point
point
siteRef:@secret-site
dis:"secret-gold"
`;

const messagesAt = (time) => [
  { site: 'mill', device: 'oven', time, values: { heat: 70, valve: 1, productHumidity: 5 } },
  { site: 'secret-bank', device: 'oven', time, values: { heat: 70, 'secret-gold': 2 } },
  { site: 'secret-bank', device: 'secret-vault', time, values: { heat: 70, productHumidity: 5 } },
];

const boardOf = (id, panel) => ({ id, name: id, range: 'today', panels: [panel], revision: 0 });
const trendOf = (...sites) => ({
  type: 'trend',
  series: sites.map((site) => ({ site, device: 'oven', metric: 'heat' })),
});

let server: Awaited<ReturnType<typeof startEmbedded>>;
let mill: Awaited<ReturnType<typeof withToken>>;

beforeAll(async () => {
  server = await startEmbedded(CONFIG);
  const { api, client, url, token } = server;
  await client.applyAlertRules(RULES);
  await client.send([...messagesAt(NOW - 120_000), ...messagesAt(NOW - 60_000)]);
  const imported = await fetch(`${url}/v1/points`, {
    method: 'POST',
    body: POINTS,
    headers: { authorization: `Bearer ${token}` },
  });
  expect(imported.status).toBe(200);
  await server.drain();
  await runDaily(server);
  const mutes = [
    ...RULES.slice(2).map(({ name }) => ({ rule: name })),
    { rule: 'secret by site', device: 'oven' },
    { rule: 'hot', site: 'secret-bank' },
    { device: 'secret-vault' },
  ];
  for (const mute of mutes) await client.muteAlerts({ ...mute, until: FOR_GOOD, note: 'secret works' });
  const { items } = await api.request('GET', '/v1/alerts', { query: { site: 'secret-bank' } });
  await api.request('POST', '/v1/alerts/acknowledge', { body: { ids: items.map(({ id }) => id), note: 'secret' } });
  await client.notes.add({ site: 'secret-bank', device: 'oven', from: PERIOD.from, text: 'secret works' });
  for (const site of ['mill', 'secret-bank'])
    await client.settings.setSeries({ site, device: 'oven', metric: 'heat', name: `heat at ${site}`, high: 80 });
  await client.settings.setSeries({ site: 'secret-bank', device: 'oven', metric: 'secret-gold', kind: 'step' });
  await client.settings.setSite({ site: 'secret-bank', shifts: { 'secret night': '22:00' } });
  await client.boards.save(boardOf('secret-both', trendOf('mill', 'secret-bank')));
  await client.boards.save(boardOf('secret-pattern', trendOf('*')));
  await client.boards.save(boardOf('secret-alerts', { type: 'alerts' }));
  mill = await withToken(server, { role: 'write', sites: ['mill'] });
  const body = { action: 'delete', site: 'mill', device: 'idle', id: 'empty-edit', dryRun: true };
  await apiOf(mill).request('POST', '/v1/edits', { body });
  const changes = await apiOf(mill).request('GET', '/v1/changes');
  INPUTS['GET /v1/changes/values'] = changes.items.map(({ id }) => ({ id }));
  expect(changes.items.map(({ action }) => action)).toEqual(expect.arrayContaining(['sample', 'setting']));
});
afterAll(() => server.close());

const NAMED = QUERY_DESCRIPTIONS.flatMap(({ name }) => [{ name }, { name, ...PERIOD }]);
const HISTORIES = [{ filter: 'point' }, PERIOD].flatMap((read) => [
  { steps: [{ op: 'read', ...read }] },
  {
    steps: [{ op: 'read', ...read }, { op: 'summarizeTimeWeighted' }],
  },
]);
const MUTE = { site: 'mill', rule: 'hot' };

/** What to ask of the routes that need some input. */
const INPUTS = {
  'POST /v1/readings': [messagesAt(NOW - 60_000)[0]],
  'POST /v1/edits': [{ action: 'delete', site: 'mill', device: 'oven', id: 'planned-edit', dryRun: true }],
  'POST /v1/edits/confirm': [{ id: 'empty-edit' }],
  'GET /v1/edits': [{ id: 'planned-edit' }],
  'GET /v1/edits/plan': [{ id: 'planned-edit' }],
  'GET /v1/changes/reading': [
    { site: 'mill', device: 'oven', metric: 'productHumidity', time: new Date(NOW - 60_000).toISOString() },
  ],
  'GET /v1/batches': [{}, { source: 'live', site: 'mill', device: 'oven', ...PERIOD }],
  'GET /v1/fleet': [{}, PERIOD, { period: 'running' }].map((period) => ({ metric: 'heat', ...period })),
  'POST /v1/parcels': [gzipSync(encodeParcel({ path: [], records: [] }))],
  'GET /v1/digests': [{ site: 'mill' }],
  'GET /v1/range': [{ name: 'today', site: 'mill' }],
  'GET /v1/freshness': [{ site: 'mill', device: 'oven' }],
  'GET /v1/alerts': [{ all: 'true', withdrawn: 'true' }],
  'POST /v1/alerts/test': [{ rules: [{ name: 'any', above: 0 }] }],
  'POST /v1/formulas/test': [
    { formulas: [{ metric: 'double', formula: '2 * heat' }] },
    { formulas: [{ device: 'all', metric: 'n', formula: 'count(x)', inputs: { x: { device: '*', metric: '*' } } }] },
  ],
  'POST /v1/alerts/mutes': [{ ...MUTE, until: FOR_GOOD }],
  'DELETE /v1/alerts/mutes': [MUTE],
  'GET /v1/spec': [{ site: 'mill', device: 'oven', metric: 'heat' }],
  'GET /v1/notes': [{ site: 'mill', device: 'oven' }],
  'POST /v1/notes': [{ site: 'mill', device: 'oven', from: PERIOD.from, text: 'cleaned' }],
  'POST /v1/boards': [boardOf('ovens', trendOf('mill'))],
  'GET /v1/points': [{}, { filter: 'id' }],
  'POST /v1/history': HISTORIES,
  'POST /v1/history/explain': HISTORIES,
  'POST /v1/sql/named': NAMED,
  'POST /v1/sql/named/explain': NAMED,
};
/** These take a cursor, an id or a session that another answer gave. */
const FOLLOW_UPS = [
  'DELETE /v1/session',
  'GET /v1/sql',
  'DELETE /v1/sql',
  'POST /v1/alerts/acknowledge',
  'DELETE /v1/notes',
  'DELETE /v1/boards',
];

const REACHABLE = ROUTES.filter(({ role, allSites }) => role !== 'admin' && !allSites)
  .map(({ method, path }) => `${method} ${path}`)
  .filter((route) => !FOLLOW_UPS.includes(route));

test.each(REACHABLE)('%s gives no word of another site', async (route) => {
  const [method, path] = route.split(' ');
  const api = apiOf(mill);
  for (const input of INPUTS[route] ?? [{}]) {
    let page = await api.request(method, path, method === 'POST' ? { body: input } : { query: input });
    expect(JSON.stringify(page)).not.toMatch(OTHER);
    while (page.next && path !== '/v1/results') {
      const query = { ...(method === 'GET' && input), cursor: page.next };
      page = await api.request('GET', method === 'GET' ? path : '/v1/sql', { query });
      expect(JSON.stringify(page)).not.toMatch(OTHER);
    }
  }
});

test("the token still sees what applies to its site, and cannot tell another's names from unknown ones", async () => {
  const api = apiOf(mill);
  expect((await api.request('GET', '/v1/alerts/rules')).items).toEqual(RULES.slice(0, 2));
  expect((await api.request('GET', '/v1/alerts/channels')).items).toMatchObject([{ name: 'ops' }]);
  expect((await api.request('GET', '/v1/session')).fullConfig.metrics).toEqual([{ match: 'valve', kind: 'step' }]);
  const mute = (names) =>
    api.request('POST', '/v1/alerts/mutes', { body: { site: 'mill', ...names, until: FOR_GOOD } });
  await expect(mute({ rule: 'secret by site' })).rejects.toThrow('There is no rule');
  await expect(mute({ device: 'secret-vault' })).rejects.toThrow('There are no readings');
  const [{ id }] = (await server.api.request('GET', '/v1/alerts', { query: { site: 'secret-bank' } })).items;
  await expect(api.request('POST', '/v1/alerts/acknowledge', { body: { ids: [id] } })).rejects.toThrow('No alert');
});

test("the token can neither reach nor change another site's notes, boards and settings", async () => {
  const { notes, boards, settings } = clientOf(mill);
  const other = { site: 'secret-bank', device: 'oven' };
  const [note] = await all(server.client.notes.list(other));
  const hidden = (await all(server.client.boards.list())).find(({ id }) => id === 'secret-both');
  const attempts = [
    () => all(notes.list(other)),
    () => notes.add({ ...other, from: PERIOD.from, text: 'mine' }),
    () => notes.remove(note),
    () => settings.withinSpec({ ...other, metric: 'heat' }),
    () => settings.setSite({ site: 'mill', timeZone: 'UTC' }),
    () => boards.save({ ...hidden, panels: [trendOf('mill')] }),
    () => boards.save(boardOf('new', trendOf('mill', 'secret-bank'))),
    () => boards.save(boardOf('new', trendOf('m*'))),
    () => boards.save(boardOf('new', { type: 'alerts' })),
  ];
  for (const attempt of attempts) await expect(attempt()).rejects.toMatchObject({ code: 'forbidden' });
  await expect(notes.remove({ ...note, site: 'mill' })).rejects.toMatchObject({ code: 'not-found' });
  await expect(boards.delete(hidden)).rejects.toMatchObject({ code: 'not-found' });
});

test('no message on a socket has a word of another site', async () => {
  const { ask, received, ofType } = await openSocket(mill);
  const actions = {
    subscribe: [{}, 'subscribed'],
    report: [{ site: 'mill' }, 'report'],
    estimate: [{ site: 'mill', device: 'oven' }, 'estimate'],
    ping: [{}, 'pong'],
    unsubscribe: [{ site: 'mill' }, 'unsubscribed'],
  };
  for (const action of actionSchema.options.map(({ shape }) => shape.action.value))
    await ask({ action, ...actions[action][0] }, actions[action][1]);
  await server.client.send(messagesAt(NOW).map((message) => ({ ...message, values: { heat: 0 } })));
  await eventually(() => expect(ofType('alerts').at(-1).alerts).toMatchObject([{ status: 'ended' }]));
  await ask({ action: 'ping' }, 'pong');
  expect(JSON.stringify(received)).not.toMatch(OTHER);
});
