import { exec } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { connect } from 'node:net';
import { createServer } from 'node:tls';
import { promisify } from 'node:util';
import { connectAsync } from 'mqtt';
import { expect, onTestFinished, test } from 'vitest';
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
  await shows(page.locator('pre'), `-p ${new URL(server.server.mqttUrl).port} -q 1 \\ -u first-sensor -P ${password}`);
  const device = await connectAsync(server.server.mqttUrl, { username: 'kiln', password });
  await device.publishAsync('kiln/heat', '21.5', { qos: 1 });
  await device.endAsync();
  await shows(arrival, 'Refused: on "kiln/heat": the message is 21.5');

  await press(page, 'curl');
  await promisify(exec)(await page.locator('pre').innerText());
  await shows(arrival, `Received room.temperature = 21.5 from first-sensor at ${site}`);
  await page.getByRole('link', { name: 'See its chart' }).click();
  await shows(card(page, 'room.temperature'), '21.5');

  await page.getByRole('link', { name: 'Connect' }).click();
  await shows(page.getByRole('table', { name: 'Rejected records since yesterday' }), 'no mapping is for its topic');
  await shows(page.getByRole('main'), 'and is done');
  await press(page, 'Revoke kiln gateway');
  await press(page, 'Really revoke kiln gateway');
  await eventually(async () => expect((await server.api.request('GET', '/v1/tokens')).items).toEqual([]));
});

test('one who is no admin sees the settings, and no tokens', async () => {
  const page = await visit(await withToken(await embeddedForTest(), { role: 'read', sites: ['barn'] }));
  await press(page, 'Telegraf');
  await shows(page.locator('pre'), 'token = "TOKEN" organization = "windrow" bucket = "barn"');
  await shows(page.getByRole('main'), 'Only an admin can');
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
