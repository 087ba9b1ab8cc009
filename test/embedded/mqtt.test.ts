import { once } from 'node:events';
import { connect } from 'node:net';
import { gzipSync } from 'node:zlib';
import fc from 'fast-check';
import { connectAsync } from 'mqtt';
import { expect, onTestFinished, test, vi } from 'vitest';
import { PacketSizes } from '../../lib/embedded/mqtt/packet-sizes.ts';
import { jsonLines, windrow } from '../helpers/cli.ts';
import { embeddedForTest } from '../helpers/embedded.ts';
import { all, eventually } from '../helpers/waiting.ts';
import { damaged, runs } from '../input/fuzzing.ts';

async function broker() {
  const server = await embeddedForTest({}, { mqttPort: 0 });
  const { mqttUrl } = server.server;
  return {
    ...server,
    port: Number(new URL(mqttUrl).port),
    grant: (body = {}) => server.api.request('POST', '/v1/tokens', { body: { role: 'write', ...body } }),
    async join(password, options = {}) {
      const client = await connectAsync(mqttUrl, { username: 'kiln', password, reconnectPeriod: 0, ...options });
      onTestFinished(() => client.on('error', () => undefined).end(true));
      return client;
    },
    async stored() {
      await server.drain();
      return (await all(server.client.readings())).map(({ site, device, metric, value }) =>
        [site, device, metric, value].join(' '),
      );
    },
  };
}

const closed = (client) => new Promise((resolve) => client.on('error', () => undefined).once('close', resolve));
const AT_LEAST_ONCE = { qos: 1 } as const;

test('only a token that may write gets in', async () => {
  const { join, grant } = await broker();
  await expect(join('wrong')).rejects.toMatchObject({ code: 4 });
  await expect(join(undefined, { username: undefined })).rejects.toMatchObject({ code: 4 });
  await expect(join((await grant({ role: 'read' })).secret)).rejects.toMatchObject({ code: 5 });
});

test('a message is acknowledged only once it is durable, and not at all if it cannot be', async () => {
  const { join, token, pipeline, stored, errors } = await broker();
  const client = await join(token);
  const acknowledged = [];
  client.on('packetreceive', ({ cmd }) => cmd === 'puback' && acknowledged.push(cmd));
  let fail: (error: Error) => void;
  const put = vi
    .spyOn(pipeline.readings, 'put')
    .mockImplementationOnce(() => new Promise((_, reject) => (fail = reject)));
  client.publish('windrow/s/d/lost', '1', AT_LEAST_ONCE, () => undefined);
  await eventually(() => expect(put).toHaveBeenCalled());
  await (await join(token)).publishAsync('windrow/s/d/kept', '2', { qos: 2 });
  fail(new Error('The disk is full.'));
  await closed(client);
  expect([acknowledged, errors.splice(0).length, await stored()]).toEqual([[], 1, ['s d kept 2']]);
});

test("a token's only site is the default, and a message for another is kept whole among the rejected", async () => {
  const { join, grant, stored, api } = await broker();
  const { secret, id } = await grant({ sites: ['mill'], name: 'press' });
  const client = await join(undefined, { username: secret });
  await client.publishAsync('windrow/barn/d/heat', '1', AT_LEAST_ONCE);
  await client.publishAsync('v1/devices/me/telemetry', '{"heat": 2}', AT_LEAST_ONCE);
  expect(await stored()).toEqual(['mill press heat 2']);
  const reason = 'on "windrow/barn/d/heat": The token is not for the site "barn".';
  const [{ data, reasons }] = (await api.request('GET', '/v1/rejected')).items;
  expect([JSON.parse(atob(data)).mqttPayload, reasons]).toEqual([btoa('1'), [{ message: 1, reason }]]);
  expect((await api.request('GET', '/v1/refusals')).items).toMatchObject([{ token: id, reasons: [reason] }]);
});

test('`windrow rejected` lists a refused message once, and apart from what its token was refused over HTTP', async () => {
  const { join, grant, url, token, folder, api } = await broker();
  const { secret, id } = await grant();
  await (await join(secret)).publishAsync('t', Buffer.of(255), AT_LEAST_ONCE);
  await fetch(`${url}/v1/readings`, { method: 'POST', headers: { authorization: `Bearer ${secret}` }, body: '' });
  const options = { cwd: folder, env: { WINDROW_TOKEN: token } };
  expect(jsonLines((await windrow(['rejected', '--url', url, '--format', 'json'], options)).stdout)).toMatchObject([
    { reason: 'on "t": not UTF-8 text', token: null },
    { reason: 'not JSON: it is empty', token: id, count: 1 },
  ]);
  expect((await api.request('GET', '/v1/refusals')).items).toMatchObject([{ token: id, count: 2 }]);
});

test('a revoked token is disconnected, and an expired one can publish no more', async () => {
  const { join, grant, api, pipeline, stored } = await broker();
  const revoked = await grant();
  const gone = closed(await join(revoked.secret));
  await api.request('DELETE', '/v1/tokens', { query: { id: revoked.id } });
  await gone;

  const later = Date.now() + 3_600_000;
  const client = await join((await grant({ expiresAt: new Date(later).toISOString() })).secret);
  const now = vi.spyOn(pipeline.host, 'now').mockReturnValue(later);
  onTestFinished(() => now.mockRestore());
  client.publish('windrow/s/d/heat', '1', AT_LEAST_ONCE, () => undefined);
  await closed(client);
  expect(await stored()).toEqual([]);
});

test("a client gets no other's messages, and cannot close another token's connection", async () => {
  const { join, grant } = await broker();
  const sender = await join((await grant()).secret, { clientId: 'same' });
  await sender.publishAsync('windrow/s/d/heat', '1', { qos: 1, retain: true });
  const listener = await join((await grant()).secret, { clientId: 'same' });
  const heard = [];
  listener.on('message', (topic) => heard.push(topic));
  await expect(listener.subscribeAsync('#')).rejects.toThrow('Subscribe error');
  await listener.subscribeAsync(['windrow/#', 'stored', 'silent']);
  await sender.publishAsync('windrow/s/d/heat', '2', AT_LEAST_ONCE);
  await listener.publishAsync('windrow/s/e/heat', '3', AT_LEAST_ONCE);
  expect(heard).toEqual([]);
});

test('a burst is acknowledged in order, and its last correction wins', async () => {
  const { join, token, stored } = await broker();
  const client = await join(token);
  const order = [];
  const values = Array.from({ length: 1_000 }, (_, at) => 1_000 - at);
  await Promise.all(
    values.map((value) =>
      client.publishAsync('t', `m v=${value} 1711274400`, AT_LEAST_ONCE).then(() => order.push(value)),
    ),
  );
  expect([order, await stored()]).toEqual([values, ['default m m.v 1']]);
});

test('no bare value of a burst replaces another', async () => {
  const { join, token, stored } = await broker();
  const client = await join(token);
  const values = Array.from({ length: 350 }, (_, at) => String(at));
  await Promise.all(values.map((value) => client.publishAsync('windrow/s/d/heat', value, AT_LEAST_ONCE)));
  expect(await stored()).toEqual(values.map((value) => `s d heat ${value}`));
});

test('a large bad message is acknowledged, and its start is kept', async () => {
  const { join, token, api } = await broker();
  await (await join(token)).publishAsync('t', Buffer.alloc(2_000_000, 255), AT_LEAST_ONCE);
  const [{ reasons }] = (await api.request('GET', '/v1/rejected')).items;
  expect(reasons.map(({ reason }) => reason)).toEqual([
    'on "t": not UTF-8 text',
    expect.stringContaining('first 262144 bytes'),
  ]);
});

test('a packet over the limit closes its connection, with or without a token', async () => {
  const { join, token, port, api } = await broker();
  const stranger = connect(port, '127.0.0.1')
    .on('error', () => undefined)
    .resume();
  stranger.write(Buffer.from([0x10, 0xff, 0xff, 0xff, 0x7f]));
  await once(stranger, 'close');
  const client = await join(token);
  client.publish('t', Buffer.alloc(5_000_000));
  await closed(client);
  await eventually(async () =>
    expect((await api.request('GET', '/v1/refusals')).items[0].reasons[0]).toContain('over the limit'),
  );
});

const text = (value) => [0, value.length, ...Buffer.from(value)];
const packet = (type, body) => Buffer.from([type, body.length, ...body]);
const SESSION = Buffer.concat([
  packet(0x10, [
    ...text('MQTT'),
    4,
    0x86,
    0,
    60,
    ...text('id'),
    ...text('will'),
    ...text('gone'),
    ...text('admin-secret'),
  ]),
  packet(0x32, [...text('windrow/s/d/heat'), 0, 1, ...Buffer.from('1')]),
  packet(0x82, [0, 2, ...text('a/+'), 1]),
]);

test('the sizes of packets are followed alike however the bytes are cut', () => {
  const follow = (bytes, size) => {
    const sizes = new PacketSizes();
    for (let at = 0; at < bytes.length; at += size) if (!sizes.admit(bytes.subarray(at, at + size))) return 'over';
    return sizes.isWithinPacket ? 'within' : 'between';
  };
  expect([follow(SESSION, 1), follow(SESSION.subarray(0, -1), 1)]).toEqual(['between', 'within']);
  const property = fc.property(damaged([SESSION]), fc.integer({ min: 1, max: 9 }), (bytes, size) => {
    expect(follow(bytes, size)).toBe(follow(bytes, bytes.length));
  });
  fc.assert(property, runs(1_000));
});

test('messages that may unpack to much are decoded one at a time', async () => {
  const { join, token, pipeline, stored } = await broker();
  const client = await join(token);
  const put = vi.spyOn(pipeline.readings, 'put');
  await Promise.all(
    ['a', 'b', 'c'].map((name) => client.publishAsync(`windrow/s/d/${name}`, gzipSync('1'), AT_LEAST_ONCE)),
  );
  expect([put.mock.calls.length, await stored()]).toEqual([3, ['s d a 1', 's d b 1', 's d c 1']]);
});

test('damaged and stalled sessions harm no other', async () => {
  const { join, token, port, stored } = await broker();
  for (const bytes of fc.sample(damaged([SESSION]), runs(150))) {
    const socket = connect(port, '127.0.0.1')
      .on('error', () => undefined)
      .resume();
    onTestFinished(() => void socket.destroy());
    await new Promise((resolve) => socket.write(bytes, resolve));
  }
  await (await join(token)).publishAsync('windrow/after/d/heat', '2', AT_LEAST_ONCE);
  expect(await stored()).toContain('after d heat 2');
});
