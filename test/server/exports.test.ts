import { once } from 'node:events';
import { get } from 'node:http';
import { connect } from 'node:net';
import { buffer, text } from 'node:stream/consumers';
import { inspect } from 'node:util';
import { afterEach, expect, onTestFinished, test, vi } from 'vitest';
import { EXPORT_LIMITS } from '../../lib/core/limits.ts';
import { createApp } from '../../lib/server/app.ts';
import { canExport } from '../../lib/server/exports/sources.ts';
import { ROUTES } from '../../lib/server/routes/index.ts';
import { asExcel, parquetRows } from '../acceptance/exports.ts';
import { withToken } from '../acceptance/target.ts';
import { embeddedForTest } from '../helpers/embedded.ts';
import { all, eventually } from '../helpers/waiting.ts';

const TIME = '2024-06-05T10:00:00.000Z';
const ENDLESS = { query: "SELECT range, repeat('x', 200) FROM range(1000000000000)", format: 'csv' };
const FAILING = "SELECT if(range < 550000, range, error('out of luck')) AS n FROM range(600000)";
const message = (values, more = {}) => ({ site: 'plant', device: 'oven', time: TIME, values, ...more });
const refusalOf = async (response) => [response.status, (await response.json()).error];

afterEach(() => {
  vi.useRealTimers();
  vi.restoreAllMocks();
});

/** Starts an endless export, and reads none of it. */
async function stalled({ url, token }) {
  const request = get(`${url}/v1/sql?${new URLSearchParams(ENDLESS)}`, {
    headers: { authorization: `Bearer ${token}` },
  });
  onTestFinished(() => void request.destroy());
  const [response] = await once(request, 'response');
  return response;
}

test('every listing gives both formats, with a column for each field', async () => {
  const server = await embeddedForTest();
  await server.client.send([message({ heat: 1 })]);
  await server.drain();
  const gets = ROUTES.filter(({ method, path }) => method === 'GET' && path !== '/v1/sql');
  const hasItems = ({ output }) => 'items' in (output.shape ?? {});
  const others = gets.filter((route) => hasItems(route) && !canExport(route)).map(({ path }) => path);
  expect(others).toEqual(['/v1/overview', '/v1/freshness', '/v1/results', '/v1/boards']);
  await server.api.request('POST', '/v1/tokens', { body: { role: 'read' } });
  const [{ id }] = await all(server.client.changes());
  const queries = {
    '/v1/fleet': { metric: 'heat' },
    '/v1/digests': { site: 'plant' },
    '/v1/notes': { site: 'plant', device: 'oven' },
    '/v1/changes/values': { id },
    '/v1/changes/reading': { site: 'plant', device: 'oven', metric: 'heat', time: TIME },
  };
  for (const { path } of gets.filter(canExport)) {
    const query = queries[path] ?? {};
    const file = (format) => buffer(server.client.export(path.slice(4), query, { format }));
    const items = (await all(server.api.pages(path, query))).flat();
    const [heading, ...lines] = String(await file('csv'))
      .trimEnd()
      .split('\n');
    expect(heading.split(','), path).toEqual(expect.arrayContaining(Object.keys(items[0] ?? {})));
    expect([lines.length, (await parquetRows(await file('parquet'))).length], path).toEqual([
      items.length,
      items.length,
    ]);
  }
});

test('a file has the rows of every page and row group, once each', async () => {
  const server = await embeddedForTest();
  const times = Array.from({ length: 6_000 }, (_, second) => new Date(Date.parse(TIME) + second * 1_000));
  await server.client.send(times.map((time, index) => message({ a: index, b: -index - 1 }, { time })));
  await server.drain();
  const wide = await parquetRows(await buffer(server.client.export('readings', {}, { format: 'parquet', wide: true })));
  expect(wide).toEqual(times.map((time, index) => ({ time, 'plant/oven/a': index, 'plant/oven/b': -index - 1 })));
  const query = 'SELECT range::INT AS n, range::TEXT AS t FROM range(250000)';
  const rows = await parquetRows(await buffer(server.client.export('sql', { query }, { format: 'parquet' })));
  expect([rows.length, rows.every(({ n, t }, index) => n === BigInt(index) && t === `${index}`)]).toEqual([
    250_000,
    true,
  ]);
});

test('a token for one site exports a history and a named query of that site alone', async () => {
  const server = await embeddedForTest();
  await server.client.send([message({ heat: 1 }), message({ heat: 2 }, { site: 'mill' })]);
  const { token } = await withToken(server, { role: 'read', sites: ['mill'] });
  const post = (path, body) =>
    fetch(`${server.url}/v1/${path}`, {
      method: 'POST',
      headers: { authorization: `Bearer ${token}` },
      body: JSON.stringify(body),
    });
  const history = await post('history?format=csv&wide=true', { steps: [{ op: 'read', metric: 'heat' }] });
  expect(await history.text()).toBe(`time,mill/oven/heat\n${TIME},2\n`);
  const named = await post('sql/named?format=csv', { name: 'fleet-by-site' });
  expect(await named.text()).toBe('metric,site,mean,readings,devices\nheat,mill,2,1,1\n');
  expect((await post('sql?format=csv', { query: 'SELECT 1' })).status).toBe(403);
});

test('a mistake gets its own status, and no file', async () => {
  const server = await embeddedForTest();
  for (const [path, query, cause] of [
    ['readings', { format: 'xlsx' }, 'must be json, csv or parquet'],
    ['readings', { wide: true }, 'need `format=csv`'],
    ['readings', { format: 'csv', values: 'max' }, 'needs `wide=true`'],
    ['readings', { format: 'csv', limit: 5 }, 'takes no cursor or limit'],
    ['readings', { format: 'csv', metirc: 'heat' }, 'metirc'],
    ['sites', { format: 'csv', wide: true }, 'needs a column of times'],
    ['sql', { query: 'SELECT 1' }, 'a query with format=csv'],
    ['sql', { query: 'SELECT 18446744073709551615::UBIGINT AS big', format: 'parquet' }, 'of the column "big"'],
  ] as const) {
    expect(await refusalOf(await asExcel(server, path, query))).toEqual([400, expect.stringContaining(cause)]);
  }
});

test('a password is asked for only with a file, and is not taken from a web page', async () => {
  const { url, token } = await embeddedForTest();
  const challenge = async (query) => (await fetch(`${url}/v1/sites${query}`)).headers.get('www-authenticate');
  expect([await challenge('?format=csv'), await challenge('')]).toEqual(['Basic realm="Windrow exports"', 'Bearer']);
  const authorization = `Basic ${btoa(`:${token}`)}`;
  const post = (headers) => fetch(`${url}/v1/tickets`, { method: 'POST', headers: { authorization, ...headers } });
  expect([(await post({})).status, (await post({ origin: 'http://127.0.0.1:1' })).status]).toEqual([201, 403]);
});

test('a file that fails halfway breaks its connection, and what was saved of it says so', async () => {
  const server = await embeddedForTest();
  const logged = vi.spyOn(console, 'error').mockImplementation(() => undefined);
  for (const format of ['csv', 'parquet'] as const) {
    const saved = [];
    const save = async () => {
      for await (const piece of server.client.export('sql', { query: FAILING }, { format })) saved.push(piece);
    };
    await expect(save()).rejects.toThrow('broke off');
    const file = Buffer.concat(saved);
    if (format === 'csv') expect(String(file)).toMatch(/\d\n"ERROR: this file is incomplete\. [^"]*out of luck\n$/);
    else await expect(parquetRows(file)).rejects.toThrow('parquet file invalid');
  }
  expect(inspect(logged.mock.calls[0][0])).toMatch(/^.*out of luck.*$/);
});

test('over HTTP/1.0, which cannot show a break, a file is sent only once it is whole', async () => {
  const { url, token } = await embeddedForTest();
  const ask = (query) => {
    const socket = connect(Number(new URL(url).port), '127.0.0.1');
    const target = `/v1/sql?${new URLSearchParams({ query, format: 'csv' })}`;
    socket.write(`GET ${target} HTTP/1.0\r\nHost: 127.0.0.1\r\nAuthorization: Bearer ${token}\r\n\r\n`);
    return text(socket);
  };
  expect(await ask('SELECT 7 AS n')).toMatch(/ 200 .*content-length: 4\r\n.*\r\nn\n7\n$/is);
  expect(await ask(FAILING)).toMatch(/ 400 .*out of luck/s);
  expect(await ask(ENDLESS.query)).toMatch(/ 413 .*use HTTP\/1\.1/s);
});

test('clients that stall delay no reading and no query, and use up only their own exports', async () => {
  const server = await embeddedForTest();
  const reader = await withToken(server, { role: 'read' });
  const pages = vi.spyOn(server.pipeline.sql, 'page');
  const responses = await Promise.all(Array.from({ length: EXPORT_LIMITS.atOnce }, () => stalled(reader)));
  // The server stops asking for rows once the sockets' buffers are full.
  await eventually(async () => {
    const asked = pages.mock.calls.length;
    await new Promise((resolve) => setTimeout(resolve, 500));
    expect(pages.mock.calls.length).toBe(asked);
  });

  expect(await server.client.send([message({ heat: 1 })])).toMatchObject({ accepted: 1 });
  await server.drain();
  expect(await (await asExcel(server, 'report', { format: 'csv' })).text()).toContain(`heat,${TIME},1`);
  expect(await all(server.client.sql('SELECT value FROM readings'))).toEqual([{ value: 1 }]);

  const another = () => asExcel(reader, 'sites', { format: 'csv' });
  expect(await refusalOf(await another())).toEqual([503, expect.stringContaining('8 exports under way')]);
  const cancels = vi.spyOn(server.pipeline.sql, 'cancel');
  responses[0].destroy();
  await eventually(async () => expect((await another()).status).toBe(200));
  expect(cancels).toHaveBeenCalledOnce();
});

/** The API in this process, over an engine whose one query never ends. */
async function endlessApi(page, more = {}) {
  const { pipeline, api } = await embeddedForTest();
  const sql = { dialect: 'duckdb', start: async () => 'cursor', page, cancel: vi.fn(async () => undefined) };
  const app = createApp({ ...pipeline, sql, adminSecrets: [], onError: console.error, ...more });
  const { id, secret } = await api.request('POST', '/v1/tokens', { body: { role: 'read' } });
  const headers = { authorization: `Bearer ${secret}` };
  const ask = (method = 'GET') => app.request('/v1/sql?query=SELECT&format=csv', { method, headers });
  return { ask, sql, revoke: () => api.request('DELETE', '/v1/tokens', { query: { id } }) };
}
const oneMore = async () => ({ columns: ['n'], types: ['integer'], rows: [[1]], next: 'cursor' });

test('an export ends, and cancels its query, when it is left unread, is only a HEAD, or loses its token', async () => {
  const { ask, sql, revoke } = await endlessApi(oneMore);
  vi.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout'] });
  const unread = await ask();
  await vi.advanceTimersByTimeAsync(EXPORT_LIMITS.stalledSeconds * 1_000);
  vi.useRealTimers();
  await expect(unread.text()).rejects.toThrow('left unread');
  expect((await ask('HEAD')).status).toBe(200);
  const revoked = await ask();
  await revoke();
  await expect(revoked.text()).rejects.toThrow('revoked');
  expect(sql.cancel).toHaveBeenCalledTimes(3);
});

test('where a file cannot be streamed, a slow one is refused in time, and its query is cancelled', async () => {
  const running = () =>
    vi.advanceTimersByTimeAsync(1_500).then(() => ({ columns: [], types: [], rows: [], next: 'c' }));
  const { ask, sql } = await endlessApi(running, { whyNotStreamed: 'Ask for less.' });
  vi.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout'] });
  expect(await refusalOf(await ask())).toEqual([413, 'The answer takes over 20 s. Ask for less.']);
  expect(sql.cancel).toHaveBeenCalledOnce();
});
