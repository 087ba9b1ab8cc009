import { once } from 'node:events';
import { createServer, type RequestListener } from 'node:http';
import { buffer } from 'node:stream/consumers';
import { describe, expect, onTestFinished, test } from 'vitest';
import { addMark } from '../../lib/jobs/removal/forget.ts';
import { updateRemovals } from '../../lib/setup/settings.ts';
import { withToken } from '../acceptance/target.ts';
import { embeddedForTest, startEmbedded, temporaryFolder } from '../helpers/embedded.ts';
import { startProxy } from '../helpers/proxy.ts';
import { all, eventually } from '../helpers/waiting.ts';

type Server = Awaited<ReturnType<typeof startEmbedded>>;

const TIME = '2024-06-01T12:00:00.000Z';
const NEXT_DAY = '2024-06-02T12:00:00.000Z';
const LABELS = { metrics: [{ match: 'lot', kind: 'label' }] };

const message = (values, more = {}) => ({ site: 'mill', device: 'oven', time: TIME, values, ...more });
const forward = (from: Server, to: { url: string; token: string }, more = {}) =>
  from.pipeline.forwarder.start({ url: to.url, token: to.token, ...more });
const statusOf = (server: Server) => server.client.forwarding.status();
const expectStatus = (server: Server, status: object) =>
  eventually(async () => expect(await statusOf(server)).toMatchObject(status));
const caughtUp = (server: Server) =>
  expectStatus(server, { state: 'running', backlogBytes: 0, comparison: { endedAt: expect.any(String) } });
const metricsOf = async ({ url, token }: Server) =>
  (await fetch(`${url}/metrics`, { headers: { authorization: `Bearer ${token}` } })).text();

async function valuesAt(server: Server) {
  await server.drain();
  const rows = [...(await all(server.client.readings())), ...(await all(server.client.labels()))];
  return rows.map(({ metric, value, text }) => `${metric}=${value ?? text}`);
}

async function fakeFarEnd(answer: RequestListener) {
  const server = createServer(answer).listen(0, '127.0.0.1');
  await once(server, 'listening');
  onTestFinished(() => void server.close().closeAllConnections());
  return { url: `http://127.0.0.1:${server.address().port}`, token: 'any' };
}

test.each([{ layout: 'table' }, { layout: 'pages', pages: 2 }])(
  "the history and then new readings arrive, with labels and deletions but no formula's results ($layout)",
  async (state) => {
    const [plant, cloud] = [await embeddedForTest({ ...LABELS, state }), await embeddedForTest({ ...LABELS, state })];
    await plant.client.applyFormulas([{ metric: 'double', formula: '2 * heat' }]);
    await plant.client.send([message({ heat: 1, lot: 'A', probe: -127 }, { sentAt: 1_700_000_000_000 })]);
    await plant.client.delete([{ site: 'mill', device: 'oven', time: TIME, delete: ['probe'] }]);
    await forward(plant, cloud);
    await plant.client.send([message({ heat: 2, lot: 'B' }, { time: NEXT_DAY })]);
    await plant.drain();
    await caughtUp(plant);
    // A gateway's retry that goes straight to the far end still loses to the deletion.
    await cloud.client.send([message({ probe: -127 }, { sentAt: 1_700_000_000_000 })]);
    expect(await valuesAt(plant)).toContain('double=4');
    expect(await valuesAt(cloud)).toEqual(['heat=1', 'heat=2', 'lot=A', 'lot=B']);
    expect((await plant.client.forwarding.check()).found).toMatchObject({ days: 2, differing: 0, sent: 0 });
  },
);

test("a check sends what the far end lacks, and reports the far end's own readings and corrections", async () => {
  const [plant, cloud] = [await embeddedForTest(), await embeddedForTest()];
  await plant.client.send([message({ heat: 1 }), message({ heat: 2 }, { time: NEXT_DAY })]);
  await forward(plant, cloud);
  await caughtUp(plant);
  await cloud.client.send([message({ heat: 9 }), message({ heat: 3 }, { device: 'kiln' })]);
  const { found, left } = await plant.client.forwarding.check();
  expect(found).toMatchObject({ days: 3, differing: 2, sent: 1 });
  expect(left.differences).toEqual([
    { site: 'mill', device: 'kiln', day: '2024-06-01', here: 0, there: 1 },
    { site: 'mill', device: 'oven', day: '2024-06-01', here: 1, there: 1 },
  ]);
  expect(await valuesAt(cloud)).toEqual(['heat=3', 'heat=9', 'heat=2']);
  expect((await plant.client.forwarding.check({ from: '2024-06-02' })).found).toMatchObject({ days: 1, differing: 0 });
});

test("the far end's own tombstones are no difference, but a deletion that it lacks is sent", async () => {
  const [plant, cloud] = [await embeddedForTest(), await embeddedForTest()];
  const deletion = (device: string) => ({ site: 'mill', device, time: TIME, delete: ['probe'] });
  await plant.client.send([message({ heat: 1 })]);
  await plant.client.delete([deletion('dryer')]);
  await cloud.client.delete([deletion('oven'), deletion('kiln')]);
  await cloud.drain();
  await forward(plant, cloud);
  await caughtUp(plant);
  expect((await statusOf(plant)).comparison).toMatchObject({
    sent: 2,
    differences: [
      { device: 'dryer', here: 0, there: 0 },
      { device: 'oven', here: 1, there: 0 },
    ],
  });
  expect((await plant.client.forwarding.check()).found).toMatchObject({ differing: 0 });
});

describe('removals', () => {
  const expireFirstDay = ({ pipeline }: Server) => {
    const cutoff = Date.parse('2024-06-02');
    return updateRemovals(pipeline, (now) => ({
      ...now,
      cutoffs: [{ closed: cutoff, expired: cutoff, deleted: cutoff }],
    }));
  };

  test.each(['plant', 'far end'])('a check leaves out the days that have expired at the %s', async (end) => {
    const [plant, cloud] = [await embeddedForTest(), await embeddedForTest()];
    await plant.client.send([message({ heat: 1 }), message({ heat: 2 }, { time: NEXT_DAY })]);
    await forward(plant, cloud);
    await caughtUp(plant);
    await expireFirstDay(end === 'plant' ? plant : cloud);
    expect((await plant.client.forwarding.check()).found).toMatchObject({ days: 1, differing: 0 });
  });

  test('checks do not count again the refusals of a series that has partly expired', async () => {
    const [plant, cloud] = [await embeddedForTest(), await embeddedForTest()];
    await plant.client.send([message({ heat: 1 }), message({ heat: 2 }, { time: NEXT_DAY })]);
    await forward(plant, await withToken(cloud, { role: 'write', sites: ['farm'] }));
    await caughtUp(plant);
    await expireFirstDay(plant);
    await plant.client.forwarding.check();
    expect(await statusOf(plant)).toMatchObject({ refusedCount: 2 });
  });

  test('what the far end has forgotten is refused, and stays off its stream', async () => {
    const [plant, cloud] = [await embeddedForTest(), await embeddedForTest()];
    await plant.client.send([message({ heat: 1 })]);
    const { upTo } = await addMark(cloud.pipeline, { site: 'mill', device: 'oven' });
    const { end } = cloud.pipeline.readings;
    await forward(plant, cloud);
    expect((await plant.client.forwarding.check()).found).toMatchObject({ differing: 1, sent: 0 });
    const reason = `forgotten at the far end up to ${new Date(upTo).toISOString()}`;
    expect(await statusOf(plant)).toMatchObject({ refusedCount: 1, refused: [{ reason }] });
    expect(cloud.pipeline.readings.end).toBe(end);
  });

  test('a backlog still has what has expired meanwhile, but not what was forgotten', async () => {
    const [plant, cloud] = [await embeddedForTest(), await embeddedForTest()];
    const { secret } = await cloud.api.request('POST', '/v1/tokens', { body: { role: 'write', name: 'plant' } });
    let isUp = false;
    const link = await fakeFarEnd(async (request, response) => {
      const init = { method: request.method, headers: { authorization: `Bearer ${secret}` } };
      const body = request.method === 'POST' ? await buffer(request) : undefined;
      const answer = isUp ? await fetch(cloud.url + request.url, { ...init, body }) : new Response('', { status: 503 });
      response.writeHead(answer.status, { 'content-type': 'application/json' }).end(await answer.text());
    });
    await forward(plant, link);
    await plant.client.send([message({ heat: 1 }), message({ heat: 2 }, { device: 'kiln', time: NEXT_DAY })]);
    await plant.drain();
    await expireFirstDay(plant);
    await addMark(plant.pipeline, { site: 'mill', device: 'kiln' });
    isUp = true;
    await caughtUp(plant);
    expect(await valuesAt(cloud)).toEqual(['heat=1']);
  });
});

test('what is refused is listed, takes nothing with it, and goes with a check once the cause is mended', async () => {
  const [plant, folder] = [await embeddedForTest(LABELS), temporaryFolder()];
  const strict = await startEmbedded({ metrics: [{ match: 'heat', range: [0, 100] }] }, { folder });
  await strict.client.applyFormulas([{ metric: 'flow', formula: '2 * speed' }]);
  await forward(plant, await withToken(strict, { role: 'write', sites: ['mill', 'farm'] }));
  await caughtUp(plant);
  await plant.client.send([
    message({ heat: 50, flow: 1, lot: 'A' }),
    message({ heat: 500 }, { time: NEXT_DAY }),
    message({ heat: 7 }, { site: 'bank' }),
  ]);
  await caughtUp(plant);
  expect(await valuesAt(strict)).toEqual(['heat=50']);
  const refused = [
    { site: 'bank', metric: 'heat', reason: 'the token is not for the site "bank"' },
    { metric: 'flow', reason: expect.stringContaining('result of a formula') },
    { metric: 'heat', count: 1, first: NEXT_DAY, reason: expect.stringContaining('outside its range') },
    { metric: 'lot', reason: expect.stringContaining('"kind": "label"') },
  ];
  expect(await statusOf(plant)).toMatchObject({ refusedCount: 4, refused });
  expect(await metricsOf(plant)).toContain('windrow_forward_refused 4\n');
  expect((await strict.api.request('GET', '/v1/refusals')).items).toMatchObject([{ count: 4 }]);

  await strict.close();
  const mended = await embeddedForTest(LABELS, { folder, port: Number(new URL(strict.url).port) });
  const { left } = await plant.client.forwarding.check();
  expect(await valuesAt(mended)).toEqual(['heat=50', 'heat=500', 'lot=A']);
  expect(left.differences.map(({ site }) => site)).toEqual(['bank', 'mill']);
  expect(await statusOf(plant)).toMatchObject({ refusedCount: 2, refused: refused.slice(0, 2) });
});

test('the list of refused series is bounded, and the rest are counted', async () => {
  const [plant, cloud] = [await embeddedForTest(), await embeddedForTest()];
  await plant.client.send(Array.from({ length: 130 }, (_, index) => message({ heat: 1 }, { device: `oven ${index}` })));
  await forward(plant, await withToken(cloud, { role: 'write', sites: ['farm'] }));
  await caughtUp(plant);
  const { found } = await plant.client.forwarding.check();
  const { refused, refusedCount } = await statusOf(plant);
  expect([refused.length, refusedCount, found.differences.length, found.differing]).toEqual([100, 130, 100, 130]);
});

test('many plants feed one far end, and each compares only its own sites', async () => {
  const cloud = await embeddedForTest();
  const feed = async (site: string, heat: number) => {
    const plant = await embeddedForTest();
    await plant.client.send([message({ heat }, { site })]);
    await forward(plant, await withToken(cloud, { role: 'write', sites: [site] }));
    return (await plant.client.forwarding.check()).left;
  };
  expect(await Promise.all(['a', 'b', 'c'].map(feed))).toMatchObject(Array(3).fill({ days: 1, differing: 0 }));
  expect(await valuesAt(cloud)).toEqual(['heat=0', 'heat=1', 'heat=2']);
});

test.each([2, 3])('in a ring of %i servers, every reading reaches each of them once', async (size) => {
  const ring = await Promise.all(Array.from({ length: size }, () => embeddedForTest()));
  await Promise.all(ring.map((server, index) => forward(server, ring[(index + 1) % size])));
  await Promise.all(ring.map(caughtUp));
  await Promise.all(ring.map((server, index) => server.client.send([message({ [`m${index}`]: index })])));
  for (const server of ring) await eventually(async () => expect(await valuesAt(server)).toHaveLength(size));
  await Promise.all(ring.map(caughtUp));
  for (const server of ring)
    expect(await metricsOf(server)).toContain(`windrow_readings_accepted_total{protocol="http"} ${size}\n`);
});

describe('forwarding waits, and says why,', () => {
  const json = (status: number, body: object) => () =>
    fakeFarEnd((_request, response) => response.writeHead(status).end(JSON.stringify(body)));
  test.each([
    [
      'with an unknown token',
      async () => ({ ...(await embeddedForTest()), token: 'x' }),
      'FORWARD_TOKEN: The token is not',
    ],
    ['with a token that only sends', async () => withToken(await embeddedForTest(), { role: 'send' }), 'role write'],
    ['for an older release', json(404, { error: 'There is no route.', code: 'not-found' }), 'too old'],
    ["for a proxy's own answer", json(200, { ok: true }), 'Invalid answer from the far end'],
    [
      'for a redirect',
      () => fakeFarEnd((_, response) => response.writeHead(307, { location: '/b' }).end()),
      'redirects to /b',
    ],
    ['for a far end that stalls', async () => ({ ...(await fakeFarEnd(() => 0)), timeout: 100 }), 'no answer in 0.1 s'],
    ['for a proxy that takes no body', json(413, {}), 'a proxy may limit the size of requests'],
    [
      'for https to a plain port',
      async ({ url, token }: Server) => ({ url: url.replace('http', 'https'), token }),
      'try http://',
    ],
    ['for its own URL', async (plant: Server) => plant, "this server's own"],
  ])('%s', async (_name, farEndFor, problem) => {
    const plant = await embeddedForTest();
    await plant.pipeline.forwarder.start(await farEndFor(plant));
    await plant.client.send([message({ heat: 1 })]);
    await expectStatus(plant, { state: 'waiting', problem: expect.stringContaining(problem), refusedCount: 0 });
    expect(await metricsOf(plant)).toMatch(/backlog_bytes [1-9].*history_pending 1\n.*forward_failing 1\n/s);
    await expect(plant.client.forwarding.check()).rejects.toThrow(problem);
  });
});

test.each([10, 1])('parcels of %i devices shrink until a proxy with a limit lets them through', async (devices) => {
  const [plant, cloud] = [await embeddedForTest(), await embeddedForTest()];
  let tooLarge = 0;
  const proxy = await fakeFarEnd(async (request, response) => {
    const body = await buffer(request);
    if (body.length > 100_000) return void response.writeHead(413).end(String(++tooLarge));
    const init = { method: request.method, headers: { authorization: `Bearer ${cloud.token}` } };
    const answer = await fetch(cloud.url + request.url, body.length > 0 ? { ...init, body } : init);
    response.writeHead(answer.status).end(await answer.text());
  });
  const noise = () => Object.fromEntries(Array.from({ length: 50 }, (_, index) => [`m${index}`, Math.random()]));
  const rows = Array.from({ length: 600 }, (_, row) => ({
    device: `oven ${row % devices}`,
    time: Date.parse(TIME) + row,
  }));
  await plant.client.send(rows.map((row) => message(noise(), row)));
  await forward(plant, proxy);
  await caughtUp(plant);
  expect(tooLarge).toBeGreaterThan(0);
  expect((await plant.client.forwarding.check()).found).toMatchObject({ days: devices, differing: 0 });
});

test('a backlog far over the limit of backpressure holds up no sender', async () => {
  const [plant, cloud] = [await embeddedForTest(), await embeddedForTest()];
  const proxy = await startProxy(cloud.url);
  onTestFinished(proxy.close);
  proxy.set('down');
  await forward(plant, { ...cloud, url: proxy.url });
  const data = Buffer.from(JSON.stringify(message({ heat: 1 })).padEnd(1e6));
  for (let count = 0; count < 20; count++) await plant.pipeline.readings.put([{ key: 'any', data }]);
  expect(await valuesAt(plant)).toEqual(['heat=1']);
  expect((await statusOf(plant)).backlogBytes).toBeGreaterThan(20e6);
  proxy.set('clear');
  await caughtUp(plant);
  expect(await valuesAt(cloud)).toEqual(['heat=1']);
});

test('a folder keeps what waits whoever opens it, sends its history once to each URL, and can stop', async () => {
  const [cloud, other, folder] = [await embeddedForTest(), await embeddedForTest(), temporaryFolder()];
  const opening = async (use: (plant: Server) => Promise<void>) => {
    const plant = await startEmbedded({}, { folder });
    await use(plant).finally(plant.close);
  };
  await opening(async (plant) => {
    await plant.client.send([message({ old: 1 })]);
    expect(await plant.pipeline.backlog.awaitsForwarding()).toBe(false);
    await forward(plant, { ...cloud, token: 'wrong' });
  });
  await opening(async (plant) => {
    expect(await plant.pipeline.backlog.awaitsForwarding()).toBe(true);
    await forward(plant, cloud);
    await caughtUp(plant);
    expect(await plant.pipeline.backlog.awaitsForwarding()).toBe(false);
  });
  await opening(async (plant) => {
    await plant.client.send([message({ paused: 2 })]);
    expect(await statusOf(plant)).toMatchObject({ state: 'paused', oldestAt: expect.any(String) });
    await expect(plant.client.forwarding.check()).rejects.toThrow('Forwarding is paused');
  });
  await opening(async (plant) => {
    const { comparison } = await statusOf(plant);
    await forward(plant, cloud);
    await caughtUp(plant);
    expect(await statusOf(plant)).toMatchObject({ comparison });
    expect(await metricsOf(cloud)).toContain('windrow_readings_accepted_total{protocol="http"} 2\n');
  });
  await opening(async (plant) => {
    await forward(plant, other);
    await caughtUp(plant);
    await plant.client.forwarding.stop();
    await plant.client.send([message({ stopped: 3 })]);
  });
  await opening(async (plant) => {
    expect(await statusOf(plant)).toMatchObject({ state: 'off' });
    expect((await plant.pipeline.readings.read()).records).toEqual([]);
    await expect(plant.client.forwarding.stop()).rejects.toThrow('does not forward');
  });
  expect([await valuesAt(cloud), await valuesAt(other)]).toEqual(Array(2).fill(['old=1', 'paused=2']));
});
