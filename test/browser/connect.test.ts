import { exec } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { connect } from 'node:net';
import { createServer } from 'node:tls';
import { promisify } from 'node:util';
import { connectAsync } from 'mqtt';
import { expect, onTestFinished, test, vi } from 'vitest';
import { runDaily, withToken } from '../acceptance/target.ts';
import { embeddedForTest, temporaryFolder } from '../helpers/embedded.ts';
import { certificateIn, freePort } from '../helpers/network.ts';
import { eventually } from '../helpers/waiting.ts';
import { shows, useBrowser } from './chromium.ts';
import { card, oven, status, visitor } from './plant.ts';

const newPage = useBrowser();
const visit = visitor(newPage);
const press = (page, name) => page.getByRole('button', { name, exact: true }).click();

test('an empty Windrow leads from a token, through a refusal, to the first chart', async () => {
  const server = await embeddedForTest({}, { mqttPort: 0 });
  await runDaily(server);
  const page = await visit(server, '');
  const site = "Joe's $(mill)";
  await page.getByLabel('Site').fill(site);
  await page.getByLabel('What it is for').fill('kiln gateway');
  await press(page, 'Make a token');
  const arrival = card(page, '3. See it arrive');
  await shows(arrival, 'Waiting for the first reading');
  const password = await page.locator('.secret').innerText();

  await press(page, 'MQTT');
  await shows(
    card(page, '2. Paste the settings').locator('pre'),
    `-p ${new URL(server.server.mqttUrl).port} -q 1 \\ -u first-sensor -P ${password}`,
  );
  const device = await connectAsync(server.server.mqttUrl, { username: 'kiln', password });
  await device.publishAsync('kiln/heat', '21.5', { qos: 1 });
  await device.endAsync();
  await shows(arrival, 'Refused from kiln: on "kiln/heat": the message is 21.5');

  await press(page, 'curl');
  await promisify(exec)(await card(page, '2. Paste the settings').locator('pre').innerText());
  await shows(arrival, `Received room.temperature = 21.5 from first-sensor at ${site}`);
  await page.getByRole('link', { name: 'See its chart' }).click();
  await shows(card(page, 'room.temperature'), '21.5');

  await page.getByRole('link', { name: 'Connect' }).click();
  await shows(page.getByRole('table', { name: 'Rejected records since yesterday' }), 'no mapping is for its topic');
  await shows(page.getByRole('main'), 'and is done');
  await page.getByRole('button', { name: 'Revoke kiln gateway' }).dblclick();
  await shows(page.getByRole('dialog'), 'Really revoke kiln gateway?');
  expect((await server.api.request('GET', '/v1/tokens')).items).toHaveLength(1);
  await press(page, 'Revoke');
  await eventually(async () => expect((await server.api.request('GET', '/v1/tokens')).items).toEqual([]));
});

test('each attempt of a sender shows, until another admin revokes its token', async () => {
  const server = await embeddedForTest();
  const page = await visit(server, '');
  const main = page.getByRole('main');
  await shows(main, 'Nothing has been refused or rejected');
  await press(page, 'Make a token');
  const secret = await page.locator('.secret').innerText();
  const write = (body, token = secret) =>
    fetch(`${server.url}/write?db=plant`, { method: 'POST', headers: { authorization: `Token ${token}` }, body });
  await write('m v=1', 'mistyped');
  await write('m v=1', 'mistyped again');
  await shows(page.getByRole('table', { name: 'Refused' }), 'has been revoked. 2');
  expect(await main.innerText()).not.toContain('Nothing has been refused');
  await write('m,device=kiln v=1');
  await write('m,device=kiln v=2,heat="21.5"');
  await shows(main, 'Received m.v = 2 from kiln');
  await shows(page.getByRole('table', { name: 'Refused' }), 'kiln at plant m.heat is "21.5" in quotes');

  const [{ id }] = (await server.api.request('GET', '/v1/tokens')).items;
  await server.api.request('DELETE', '/v1/tokens', { query: { id } });
  await shows(main, 'has been revoked, and no longer works');
  expect(await main.innerText()).not.toContain(secret);
});

test('a colleague gets a link that only reads, and an old link signs nobody out', async () => {
  const server = await embeddedForTest();
  const page = await visit(server, '');
  await page.getByLabel('Role').selectOption('read');
  await page.getByLabel('Expires').selectOption('In 30 days');
  await press(page, 'Make a token');
  const link = await card(page, '2. Pass on the link').locator('pre').innerText();
  const colleague = await newPage();
  await colleague.goto(link);
  await shows(colleague.getByRole('banner'), 'Read only');

  const now = vi.spyOn(server.pipeline.host, 'now').mockReturnValue(Date.now() + 31 * 86_400_000);
  onTestFinished(() => now.mockRestore());
  await shows(colleague.getByRole('alert'), 'That token expired on');
  // The first loads the page anew, and the second changes only its fragment.
  for (const [address, reason] of [
    [link, 'expired on'],
    [`${server.url}/#token=old`, 'is not known'],
  ]) {
    await page.goto(address);
    await shows(page.getByRole('dialog'), reason);
    await press(page, 'Close');
  }
  await page.reload();
  await shows(page.getByRole('table', { name: 'Tokens' }), 'read plant');
});

test("a tool's settings hold only a token that reads, and fetch that site's rows", async () => {
  const server = await embeddedForTest({}, { pgPort: 0 });
  await server.client.send([{ site: 'a&b', device: 'oven', time: '2024-06-05T10:00Z', values: { heat: 180 } }]);
  await server.drain();
  const page = await visit(server, '?page=connect');
  const settings = card(page, 'Read the data in other tools').locator('pre');
  await press(page, 'Make a token');
  await shows(page.getByRole('main'), 'may only send readings to');
  await shows(settings, 'Bearer TOKEN');
  await page.getByLabel('Role').selectOption('read');
  await press(page, 'Make a token');
  await shows(page.getByRole('main'), 'may only look at');
  const token = await page.locator('.secret').innerText();
  await shows(settings, `Bearer ${token}`);

  await press(page, 'Excel');
  const file = await fetch(await settings.innerText(), { headers: { authorization: `Basic ${btoa(`me:${token}`)}` } });
  expect(await file.text()).toContain('2024-06-05 00:00:00,2024-06-06 00:00:00,,180,0');
  await press(page, 'psql');
  await shows(settings, 'postgresql://windrow:TOKEN@');
  await shows(page.getByRole('main'), 'make another with Site left empty');
  await page.getByLabel('Site').fill('');
  await press(page, 'Make a token');
  await shows(settings, 'postgresql://windrow:wr_');
  await shows(settings, `:${await page.locator('.secret').innerText()}@${new URL(server.server.postgresUrl).host}/`);
});

test('one who is no admin sees the settings, and no tokens', async () => {
  const page = await visit(await withToken(await embeddedForTest(), { role: 'read', sites: ['barn'] }));
  await press(page, 'Telegraf');
  await shows(
    card(page, '2. Paste the settings').locator('pre'),
    'token = "TOKEN" organization = "windrow" bucket = "barn"',
  );
  await shows(page.getByRole('main'), 'Only an admin can');
  expect(await page.getByRole('main').innerText()).not.toContain('Drop a file');
  expect(await page.getByRole('table').count()).toBe(0);
});

test('the dashboard goes live through a TLS proxy', async () => {
  const port = await freePort();
  const publicUrl = `https://127.0.0.1:${port}`;
  const { server, client, token } = await embeddedForTest({}, { publicUrl });
  const { cert, key } = certificateIn(temporaryFolder());
  const proxy = createServer({ cert: readFileSync(cert), key: readFileSync(key) }, (outer) => {
    const inner = connect(Number(new URL(server.url).port), '127.0.0.1').on('error', () => outer.destroy());
    outer
      .on('error', () => inner.destroy())
      .pipe(inner)
      .pipe(outer);
  });
  await once(proxy.listen(port, '127.0.0.1'), 'listening');
  onTestFinished(() => void proxy.close());

  const time = Date.now();
  await client.send([oven(time, { heat: 10 })]);
  const page = await visit({ url: publicUrl, token }, '?page=live', { ignoreHTTPSErrors: true });
  await shows(status(page), 'Connected');
  await client.send([oven(time, { heat: 12.5 })]);
  await shows(card(page, 'heat'), '12.50 1h avg 12.50');
});

test('Connect shows what the far end has refused, and sends it again', async () => {
  const [plant, cloud] = [await embeddedForTest(), await embeddedForTest()];
  await cloud.client.applyFormulas([{ metric: 'heat', formula: '2 * flow' }]);
  await plant.client.send([{ site: 'mill', device: 'oven', time: '2024-06-01T12:00Z', values: { heat: 1 } }]);
  await plant.pipeline.forwarder.start({ url: cloud.url, token: cloud.token });
  const page = await visit(plant, '?page=connect');
  const refused = page.getByRole('table', { name: 'Refused by the far end' });
  await shows(refused, 'heat is the result of a formula');
  await cloud.client.applyFormulas([]);
  await press(page, 'Check and send again');
  await eventually(async () => expect(await refused.count()).toBe(0));
  await shows(card(page, 'Forwarding'), 'No new readings are waiting. In the check of');
});
