import { expect, test } from 'vitest';
import { windrow } from '../helpers/cli.ts';
import { embeddedForTest, temporaryFolder } from '../helpers/embedded.ts';

async function ticketFrom(url, token, headers = {}) {
  const response = await fetch(`${url}/v1/tickets`, {
    method: 'POST',
    headers: { Authorization: `Bearer ${token}`, ...headers },
  });
  return (await response.json()).url.split('?')[0];
}

test("tickets follow a proxy's headers", async () => {
  const { url, token } = await embeddedForTest();
  const headers = { 'X-Forwarded-Proto': 'https', 'X-Forwarded-Host': 'plant.example' };
  expect(await ticketFrom(url, token, headers)).toBe('wss://plant.example/v1/socket');
  expect(await ticketFrom(url, token, { 'X-Forwarded-Host': 'not a host' })).toBe(
    `${url.replace('http', 'ws')}/v1/socket`,
  );
});

test("tickets name the public URL, except for this machine's commands", async () => {
  const { server, token } = await embeddedForTest({}, { publicUrl: 'https://plant.example/windrow' });
  expect(await ticketFrom(server.url, token)).toBe('wss://plant.example/windrow/v1/socket');
  expect(await ticketFrom(server.localUrl, token)).toBe(`${server.localUrl.replace('http', 'ws')}/v1/socket`);
});

test('metrics need a token for all sites', async () => {
  const { url, api } = await embeddedForTest();
  const status = async (body) => {
    const token = body && (await api.request('POST', '/v1/tokens', { body })).secret;
    return (await fetch(`${url}/metrics`, { headers: { Authorization: `Bearer ${token}` } })).status;
  };
  expect([await status(), await status({ role: 'read', sites: ['a'] }), await status({ role: 'read' })]).toEqual([
    401, 403, 200,
  ]);
});

test('a message that names no site or device takes them from the URL', async () => {
  const { api, client, drain } = await embeddedForTest();
  const query = { site: 'mill', device: 'press' };
  const body = { ts: 1711274400000, values: { heat: 1, mode: 'eco' } };
  expect(await api.request('POST', '/v1/readings', { query, body })).toMatchObject({ accepted: 1, skipped: 1 });
  await drain();
  expect((await client.readings().next()).value).toMatchObject({ ...query, metric: 'heat' });
});

test('untimed values of one request that replace each other are counted', async () => {
  const { api } = await embeddedForTest();
  const request = { query: { topic: 'windrow/s/d' }, body: [{ heat: 1 }, { heat: 2 }] };
  expect(await api.request('POST', '/v1/readings', request)).toMatchObject({ accepted: 2, collided: 1 });
});

test.each([
  [['--tls-cert', 'a.pem'], 2, 'go together'],
  [['--tls-cert', 'a.pem', '--tls-key', 'b.pem'], 1, 'Cannot use a.pem and b.pem'],
  [['--host', 'localhost:80'], 2, 'with no port'],
  [['--public-url', 'plant.example'], 2, 'must be a URL'],
  [['--public-url', 'https://plant.example/#token=wr_secret'], 2, 'before "/#": give https://plant.example'],
])('serve %j says what is wrong', async (args, code, text) => {
  expect(await windrow(['serve', ...args], { cwd: temporaryFolder() })).toMatchObject({
    code,
    stderr: expect.stringContaining(text),
  });
});

test('the last job says when it started', async () => {
  const before = Date.now();
  const { api } = await embeddedForTest();
  await api.request('POST', '/v1/daily', { body: {} });
  const startedAt = Date.parse((await api.request('GET', '/v1/job/last')).job.startedAt);
  expect([startedAt >= before, startedAt <= Date.now()]).toEqual([true, true]);
});
