import { once } from 'node:events';
import { connectAsync } from 'mqtt';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { WebSocket } from 'ws';
import { ROUTES } from '../../lib/server/routes/index.ts';
import { apiOf, clientOf, withToken } from '../acceptance/target.ts';
import { connect } from '../embedded/postgres/clients.ts';
import { windrow } from '../helpers/cli.ts';
import { startEmbedded, temporaryFolder } from '../helpers/embedded.ts';
import { all } from '../helpers/waiting.ts';

const CANNOT_READ = 'This needs a token with the role read, and yours has send.';
let server: Awaited<ReturnType<typeof startEmbedded>>;
let sender: Awaited<ReturnType<typeof withToken>>;

beforeAll(async () => {
  server = await startEmbedded({ timeZone: 'Europe/Rome' }, { mqttPort: 0, pgPort: 0 });
  sender = await withToken(server, { role: 'send' });
});
afterAll(() => server.close());

const bearer = ({ token }) => ({ authorization: `Bearer ${token}` });

async function sendByEachProtocol(holder) {
  const message = { site: 'mill', device: 'http', time: new Date(), values: { heat: 1 } };
  const body = 'kiln,device=line heat=2';
  const publish = async () => {
    const client = await connectAsync(server.server.mqttUrl, { username: holder.token, reconnectPeriod: 0 });
    await client.publishAsync('windrow/mill/mqtt/heat', '3', { qos: 1 });
    await client.endAsync();
  };
  return [
    await clientOf(holder)
      .send([message])
      .catch(({ message }) => message),
    (await fetch(`${server.url}/write?db=mill`, { method: 'POST', headers: bearer(holder), body })).status,
    await publish().catch(() => 'refused'),
  ];
}

test('a send token sends by HTTP, line protocol and MQTT, and a read token by none', async () => {
  expect(await sendByEachProtocol(await withToken(server, { role: 'read' }))).toEqual([
    'This needs a token with the role write or send, and yours has read.',
    403,
    'refused',
  ]);
  await sendByEachProtocol(sender);
  await server.drain();
  const stored = await all(server.client.readings({ site: 'mill' }));
  expect(stored.map(({ device }) => device)).toEqual(['http', 'line', 'mqtt']);
});

test('it reaches no other route', async () => {
  const reached = [];
  for (const { method, path } of [...ROUTES, { method: 'GET', path: '/metrics' }]) {
    const { status } = await fetch(server.url + path, { method, headers: bearer(sender) });
    if (status !== 403) reached.push(`${method} ${path}`);
  }
  expect(reached).toEqual(['POST /v1/readings', 'POST /v1/drain', 'GET /v1/session']);
  expect(await apiOf(sender).request('GET', '/v1/session')).toMatchObject({ role: 'send' });
});

test('it opens no socket and no connection of PostgreSQL', async () => {
  const socket = new WebSocket(`${server.url.replace('http', 'ws')}/v1/socket`, { headers: bearer(sender) });
  expect((await once(socket, 'error'))[0].message).toContain('403');
  await expect(connect(server, { password: sender.token })).rejects.toThrow(CANNOT_READ);
});

test('ingest and simulate work with it, and a command that reads says why it cannot', async () => {
  const run = (args, input = undefined) =>
    windrow([...args, '--url', server.url], { cwd: temporaryFolder(), env: { WINDROW_TOKEN: sender.token }, input });
  const [ingested, simulated, read] = await Promise.all([
    run(['ingest', '--site', 'lab', '--device', 'oven'], 'time,productHumidity\n2024-06-05 12:00,4.5\n'),
    run(['simulate', 'homes', '--duration', '10m']),
    run(['readings']),
  ]);
  expect([ingested.code, simulated.code, read.code]).toEqual([0, 0, 1]);
  expect(read.stderr).toContain(CANNOT_READ);
  expect(await all(server.client.readings({ site: 'lab' }))).toMatchObject([{ time: '2024-06-05T10:00:00.000Z' }]);
});
