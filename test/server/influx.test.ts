import { gzipSync } from 'node:zlib';
import { expect, test, vi } from 'vitest';
import { embeddedForTest } from '../helpers/embedded.ts';
import { all } from '../helpers/waiting.ts';

async function influx() {
  const server = await embeddedForTest();
  const post = async (path, body, headers = { Authorization: `Token ${server.token}` }) => {
    const response = await fetch(server.url + path, { method: 'POST', body, headers });
    const text = await response.text();
    return { status: response.status, ...Object.fromEntries(response.headers), ...(text && JSON.parse(text)) };
  };
  const values = async () => {
    await server.drain();
    return (await all(server.client.readings())).map(({ site, value }) => `${site} ${value}`);
  };
  return { ...server, post, values };
}

test('each API reports bad lines in its own way, and stores the good ones unless told not to', async () => {
  const { post, values } = await influx();
  const body = 'm v=1\nm v=x';
  const partial = expect.stringMatching(/^partial write: line 2: .* dropped=1$/);
  expect(await post('/write?db=a', body)).toMatchObject({ status: 400, error: partial });
  expect(await post('/api/v2/write?bucket=b/', body)).toMatchObject({
    status: 422,
    code: 'unprocessable entity',
    message: partial,
  });
  expect(await post('/api/v3/write_lp?db=c', body)).toMatchObject({ status: 400, data: [{ line_number: 2 }] });
  expect(await post('/api/v3/write_lp?db=d&accept_partial=false', body)).toMatchObject({ status: 400 });
  expect(await post('/api/v2/write?bucket=e', '{"a": 1}')).toMatchObject({ status: 400, code: 'invalid' });
  expect(await post('/write?db=f&precision=days', body)).toMatchObject({
    status: 400,
    error: expect.stringContaining('"days"'),
  });
  expect(await values()).toEqual(['a 1', 'b 1', 'c 1']);
});

test('what is not stored as it came is counted', async () => {
  const { post, values, url, token, api } = await influx();
  const body = 'm v=1,s="x" 1711274400000000001\nm v=2,big=9007199254740993i 1711274400000000002';
  expect(await post('/write?db=a', gzipSync(body))).toMatchObject({
    status: 204,
    'windrow-skipped': '1',
    'windrow-collided': '1',
    'windrow-rounded': '1',
  });
  expect(await values()).toEqual(['a 9007199254740992', 'a 2']);
  expect((await api.request('GET', '/v1/refusals')).items[0].reasons[0]).toContain('same millisecond');
  const metrics = await (await fetch(`${url}/metrics`, { headers: { Authorization: `Bearer ${token}` } })).text();
  expect(metrics.split('\n')).toEqual(
    expect.arrayContaining(['windrow_readings_accepted_total{protocol="line"} 3', 'windrow_collided_total 1']),
  );
});

test('a token is taken from the header in every way, but never from the URL', async () => {
  const { post, api, token } = await influx();
  const make = async (role) => (await api.request('POST', '/v1/tokens', { body: { role } })).secret;
  const status = async (Authorization) => (await post('/write?db=a', 'm v=1', { Authorization })).status;
  const secret = await make('write');
  const good = [
    `Token ${secret}`,
    `Token me:${secret}`,
    `Bearer ${secret}`,
    `Basic ${btoa(`me:${secret}`)}`,
    `Basic ${btoa(`${secret}:`)}`,
  ];
  for (const header of good) expect(await status(header)).toBe(204);
  expect([
    await status('Token wrong'),
    await status(`Basic ${btoa(':')}`),
    await status(`Token ${await make('read')}`),
  ]).toEqual([401, 401, 403]);
  expect(await post(`/write?db=a&u=me&p=${token}`, 'm v=1', {})).toMatchObject({
    status: 401,
    error: expect.stringContaining('in the URL'),
  });
});

test('a client is told to try again if its write was not made durable, and to halve one that is too large', async () => {
  const { post, pipeline, errors, url } = await influx();
  expect(await post('/api/v2/write', 'm v=1\n'.repeat(1e6))).toMatchObject({ status: 413 });
  const put = vi.spyOn(pipeline.readings, 'put').mockRejectedValue(new Error('The disk is full.'));
  expect(await post('/write', 'm v=1')).toMatchObject({ status: 503, 'retry-after': '5' });
  const health = await fetch(`${url}/healthz`);
  expect([health.status, await health.json()]).toEqual([503, { ok: false }]);
  put.mockRestore();
  expect(errors.splice(0)).toHaveLength(1);
});

test("Telegraf's CREATE DATABASE succeeds, and a real query is refused", async () => {
  const { post } = await influx();
  expect(await post('/query', 'q=CREATE+DATABASE+%22a%22')).toMatchObject({
    status: 200,
    results: [{ statement_id: 0 }],
  });
  expect(await post('/query?q=SELECT+*+FROM+m')).toMatchObject({
    status: 400,
    error: expect.stringContaining('no InfluxQL'),
  });
});
