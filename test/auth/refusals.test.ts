import { setImmediate } from 'node:timers/promises';
import { expect, onTestFinished, test, vi } from 'vitest';
import { RefusalLog } from '../../lib/auth/refusals.ts';
import { UseLog } from '../../lib/auth/uses.ts';
import { jsonLines, windrow } from '../helpers/cli.ts';
import { embeddedForTest } from '../helpers/embedded.ts';

const MESSAGE = { site: 'plant', device: 'd', time: '2024-01-01T00:00:00Z', values: { a: 1 } };

async function withGateway(config = {}, grant = {}) {
  const server = await embeddedForTest(config);
  const body = { role: 'write', name: 'gateway', sites: ['plant'], ...grant };
  const { id, secret } = await server.api.request('POST', '/v1/tokens', { body });
  const send = async (path, authorization, body) => {
    const response = await fetch(server.url + path, { method: 'POST', headers: { authorization }, body });
    // Refusals are listed by their millisecond, so the next one must not share it.
    const answeredAt = Date.now();
    while (Date.now() === answeredAt) await setImmediate();
    return response;
  };
  const post = (message, token = secret) => send('/v1/readings', `Bearer ${token}`, JSON.stringify(message));
  const write = (body) => send('/write?db=plant', `Token ${secret}`, body);
  const refusals = async () => (await server.api.request('GET', '/v1/refusals')).items;
  return { ...server, id, post, write, refusals };
}

test("`windrow rejected` shows each token's count, last time and last reasons", async () => {
  const { url, token, folder, id, post } = await withGateway();
  await post(MESSAGE);
  await post([MESSAGE, { ...MESSAGE, time: 'noon' }]);
  await post({ ...MESSAGE, site: 'other' });
  await post(MESSAGE, 'mistyped');
  const { stdout } = await windrow(['rejected', '--url', url, '--format', 'json'], {
    cwd: folder,
    env: { WINDROW_TOKEN: token },
  });
  const gateway = { token: `${id} (gateway)`, arrived_at: expect.stringMatching(/Z$/) };
  expect(jsonLines(stdout)).toMatchObject([
    { token: 'unknown', count: 1, reason: expect.stringContaining('not known') },
    { ...gateway, count: 2, reason: 'The token is not for the site "other".', site: 'other', device: 'd' },
    { ...gateway, count: null, reason: expect.stringContaining('"noon"'), site: 'plant', device: 'd' },
  ]);
});

test('the record stays small and exact under many requests at once', async () => {
  const { api, pipeline, post } = await withGateway();
  await Promise.all(Array.from({ length: 200 }, (_, index) => post({ ...MESSAGE, time: `bad ${index}` })));
  const { items } = await api.request('GET', '/v1/refusals');
  expect(items).toMatchObject([{ count: 200, reasons: { length: 5 } }]);
  for await (const page of pipeline.table.query('refusals')) expect(page.length).toBeLessThanOrEqual(8);
});

test('each reading and each bad token of a minute shows, though only the first ten are written', async () => {
  const { api, pipeline, id, post, refusals } = await withGateway();
  for (let count = 1; count <= 12; count++) {
    await post({ ...MESSAGE, values: { a: count } });
    await post(MESSAGE, 'mistyped');
    expect((await api.request('GET', '/v1/tokens')).items).toMatchObject([{ lastReading: { value: count } }]);
    expect(await refusals()).toMatchObject([{ token: 'unknown', count }]);
  }
  // This is what another function of a deployment sees.
  expect((await new UseLog(pipeline).all()).get(id).lastReading.value).toBe(10);
  expect(await new RefusalLog(pipeline).list(true)).toMatchObject([{ count: 10 }]);
});

test('a refusal names its device, in JSON and in line protocol', async () => {
  const { post, write, refusals } = await withGateway();
  await post(['a', 'b'].map((device) => ({ ...MESSAGE, device, values: { heat: 'hot' } })));
  await write('m,host=c v=hot');
  await write('nonsense');
  const [{ latest, reasons }] = await refusals();
  expect(latest.map(({ device }) => device)).toEqual([undefined, 'c', 'a', 'b']);
  expect(reasons).toHaveLength(3);
});

test('a tally that names no device is still listed', async () => {
  const { pipeline, refusals } = await withGateway();
  const content = { token: 'old', count: 3, lastAt: Date.now(), reasons: ['Bad.'], write: 1 };
  const data = Buffer.from(JSON.stringify({ format: 1, content }));
  await pipeline.table.put({ partition: 'refusals', sort: 'old/1', version: 1, data });
  expect(await refusals()).toMatchObject([{ count: 3, reasons: ['Bad.'], latest: [{ reason: 'Bad.' }] }]);
});

test('an expired token is refused under its own name', async () => {
  const expiry = Date.now() + 3_600_000;
  const { pipeline, post, refusals } = await withGateway({}, { expiresAt: new Date(expiry).toISOString() });
  const now = vi.spyOn(pipeline.host, 'now').mockReturnValue(expiry);
  onTestFinished(() => now.mockRestore());
  await post(MESSAGE);
  expect(await refusals()).toMatchObject([{ name: 'gateway', reasons: [expect.stringContaining('expired at')] }]);
});

test('a quoted number in line protocol is no error, but its token shows why it was not stored', async () => {
  const { write, refusals } = await withGateway({ mappings: [{ measurement: 'm', ignore: ['version'] }] });
  expect((await write('m,host=a v=1,version="1.2",state="idle"\nm,host=a uptime="2 days"')).status).toBe(204);
  expect(await refusals()).toEqual([]);
  expect((await write('m,host=a v=1,heat="21.5"')).status).toBe(204);
  await write('m,host=b state="on"');
  expect((await refusals())[0].latest).toEqual([
    { site: 'plant', device: 'b', reason: expect.stringContaining('every field is text') },
    { site: 'plant', device: 'a', reason: expect.stringContaining('m.heat is "21.5" in quotes') },
  ]);
});
