import { once } from 'node:events';
import { createServer } from 'node:http';
import { getRequestListener } from '@hono/node-server';
import { describe, expect, onTestFinished, test } from 'vitest';
import { createApp } from '../../lib/server/app.ts';
import { withToken } from '../acceptance/target.ts';
import { serve } from '../helpers/cli.ts';
import { temporaryFolder } from '../helpers/embedded.ts';
import { all, eventually } from '../helpers/waiting.ts';
import { shows, useBrowser } from './chromium.ts';
import { card, downloadedCsv, figures, MINUTE, MORNING, oven, serverWith, status, visitor } from './plant.ts';

const newPage = useBrowser();
const visit = visitor(newPage);

describe('signing in', () => {
  test('a link signs in, leaves no token in the address, and lasts until signing out', async () => {
    const server = await serverWith(MORNING);
    const page = await visit(server, '');
    await shows(page.getByRole('table'), 'heat 74');
    expect(page.url()).toBe(`${server.url}/`);
    await page.reload();
    await shows(page.getByRole('table'), 'heat 74');
    await page.getByRole('button', { name: 'Sign out' }).click();
    await page.reload();
    await shows(page.getByRole('main'), 'Open the link that windrow serve printed');
  });

  test('the form refuses a wrong token, takes a right one, and comes back when that is revoked', async () => {
    const server = await serverWith(MORNING);
    const reader = await withToken(server, { role: 'read' });
    const page = await newPage();
    await page.goto(`${server.url}/?page=batches`);
    const signIn = async (token) => {
      await page.getByLabel('Token').fill(token);
      await page.keyboard.press('Enter');
    };
    await signIn('wrong');
    await shows(page.getByRole('alert'), 'That token is not known');
    await signIn(reader.token);
    await shows(page.getByRole('table'), '5 Mar 2024, 10:00');
    await shows(page.getByRole('main'), 'This token can only read');
    expect(await page.getByRole('button', { name: /Save|Edit|Delete/ }).count()).toBe(0);

    await shows(status(page), 'Connected');
    await server.api.request('DELETE', '/v1/tokens', { query: { id: reader.id } });
    await shows(page.getByRole('alert'), 'That token is not known');
  });
});

describe('the live page', () => {
  test('starts empty, fills by itself, and follows each reading', async () => {
    const server = await serverWith([]);
    const page = await visit(server);
    await shows(page.getByRole('main'), 'No readings yet');
    const time = Date.now();
    await server.client.send([oven(time, { heat: 10, fan: true })]);
    await shows(status(page), 'Connected');
    await shows(card(page, 'fan'), '1 1h avg 1');
    // The same instant again, so that no window's edge can fall between the two.
    await server.client.send([oven(time, { heat: 12.5, fan: false })]);
    await shows(card(page, 'heat'), '12.50 1h avg 12.50');
    await shows(card(page, 'fan'), '0 1h avg 0');
    expect(await card(page, 'heat').innerText()).not.toContain('Stale');
  });

  test('opens old data on its last day, in site time, marked stale and with its points', async () => {
    const server = await serverWith(MORNING);
    const records = `ver:"3.0"
id,dis,unit,windrowSite,windrowDevice,windrowMetric
@heat,"Oven heat","°C","plant","oven","heat"
`;
    await server.api.request('POST', '/v1/points', { body: records });
    const page = await visit(server);
    await shows(page.getByRole('main'), 'The newest reading is from 5 Mar 2024, 10:00');
    await shows(card(page, 'Oven heat'), '74 °C 1h avg 72.50');
    await shows(card(page, 'Oven heat'), 'Stale');
    await card(page, 'Oven heat').getByRole('slider').focus();
    for (const _ of [1, 2, 3]) await page.keyboard.press('ArrowLeft');
    await shows(card(page, 'Oven heat'), '5 Mar 09:30 67.50 (65 to 70)');
  });

  test('says when it is disconnected, then reconnects and catches up', async () => {
    const server = await serverWith(MORNING);
    const page = await newPage();
    let cut = false;
    let socket = null;
    await page.routeWebSocket(/./, async (route) => {
      socket = route;
      if (cut) await route.close();
      else route.connectToServer();
    });
    await page.goto(`${server.url}/?page=live#token=${server.token}`);
    await shows(status(page), 'Connected');
    cut = true;
    await socket.close();
    await shows(page.getByRole('alert'), 'The connection is lost');

    // Only loading the history again can bring the second of these.
    await server.client.send([
      oven('2024-03-05T10:10-05:00', { heat: 80 }),
      oven('2024-03-05T02:00-05:00', { heat: 7 }),
    ]);
    await server.drain();
    cut = false;
    await shows(card(page, 'heat'), '80 1h avg 74');
    await eventually(async () => {
      await card(page, 'heat').getByRole('slider').press('PageDown');
      expect(await card(page, 'heat').innerText()).toContain('5 Mar 02:30 7');
    });
    expect(await page.getByRole('alert').count()).toBe(0);

    const overtaken = { site: 'plant', device: 'oven', metric: 'heat', time: '2024-03-05T15:00:00.000Z', value: 1 };
    const readings = [
      { ...overtaken, revision: 1 },
      { ...overtaken, metric: 'marker', revision: 1 },
    ];
    socket.send(JSON.stringify({ type: 'latest', readings }));
    await card(page, 'marker').waitFor();
    await shows(card(page, 'heat'), '80 1h avg 74');
  });

  test('finds one of many devices and metrics by keyboard, and keeps that in the address', async () => {
    const time = new Date();
    const values = Object.fromEntries(Array.from({ length: 150 }, (_, index) => [`m${index}`, index + 2]));
    const server = await serverWith(
      Array.from({ length: 300 }, (_, n) => ({
        site: 'plant',
        device: `d${n}`,
        time,
        values: n === 271 ? values : { x: 2 },
      })),
    );
    const page = await visit(server);
    await card(page, 'x').waitFor();
    await page.getByRole('combobox', { name: 'Device' }).pressSequentially('d27');
    await page.getByRole('option', { name: 'd279' }).waitFor();
    for (const key of ['ArrowDown', 'ArrowDown', 'Enter']) await page.keyboard.press(key);
    await shows(page.getByRole('button', { name: 'Show more' }), '24 of 150');
    await page.getByRole('searchbox').fill('m149');
    await page.reload();
    await shows(card(page, 'm149'), '151');
    await page.goBack();
    await card(page, 'x').waitFor();
  });
});

test('a lab entry reaches the batches, and so does its correction', async () => {
  const server = await serverWith(MORNING);
  const page = await visit(server, '?page=batches');
  await shows(page.getByRole('main'), 'r = −1.00 n = 4');
  const form = page.getByRole('form', { name: 'Lab sample' });
  const enter = async (value) => {
    await form.getByLabel('productHumidity').fill(value);
    await page.keyboard.press('Enter');
  };
  await form.getByLabel('Taken at').fill('2024-03-05T08:30');
  await enter('wet');
  await shows(form, 'must be a plain number');
  await enter('6,5');
  // It splits the batch from 08:10 to 09:00, whose heat averaged 65.5.
  await shows(page.getByRole('row', { name: '5 Mar 2024, 08:30' }), '6.5 Edit Delete History 08:10 64.00');
  await shows(page.getByRole('row', { name: '5 Mar 2024, 09:00' }), '6.0 Edit Delete History 08:40 67.00');

  await page.getByRole('button', { name: 'Edit the sample of 5 Mar 2024, 08:30' }).click();
  await eventually(async () => expect(await form.getByLabel('productHumidity').inputValue()).toBe('6.5'));
  await enter('6.7');
  await shows(page.getByRole('row', { name: '5 Mar 2024, 08:30' }), '6.7 Edit');
  const stored = await all(
    server.client.readings({ from: '2024-03-05T13:30Z', to: '2024-03-05T13:31Z', metric: 'productHumidity' }),
  );
  expect(stored.map(({ value }) => value)).toEqual([6.7]);

  await form.getByLabel('Taken at').fill('2999-01-01T00:00');
  await enter('5');
  await shows(form, 'Not saved');
});

test('Trends shows and downloads a chosen hour, of the day of the newest readings', async () => {
  const gate = new EventTarget();
  const opened = once(gate, 'open');
  const slowPage = async () => {
    const page = await newPage();
    await page.route('**/v1/report?*', (route) => opened.then(() => route.continue()));
    return page;
  };
  const page = await visitor(slowPage)(await serverWith(MORNING), '?page=history&metric=heat');
  expect(await page.getByTitle('Choose a range').isDisabled()).toBe(true);
  gate.dispatchEvent(new Event('open'));
  await page.getByTitle('Choose a range').click();
  await page.getByRole('combobox', { name: 'Hour' }).selectOption('07:00');
  await page.getByRole('button', { name: 'Show day or hour' }).click();
  await shows(figures(page), '56 61 6');
  expect(page.url()).toContain('from=2024-03-05T12:00:00Z&to=2024-03-05T13:00:00Z');
  const lines = (await downloadedCsv(page)).trim().split('\n');
  expect(lines.slice(0, 2)).toEqual(['site,device,metric,time,value', 'plant,oven,heat,2024-03-05T12:00:00.000Z,56']);
  expect(lines).toHaveLength(7);
});

test('the fleet is ranked, refreshes by itself, and can cover all time', async () => {
  const at = (site, clock, heat) => ({ site, device: 'd', time: `2024-03-05T${clock}Z`, values: { heat } });
  const server = await serverWith([at('a', '02:00', 100), at('a', '10:00', 1), at('b', '10:00', 2)]);
  const page = await visit(server, '?page=fleet');
  await shows(page.getByRole('table'), '1 b 2.00 1 1 2 a 1.00 1 1');
  await server.client.send([at('a', '10:01', 7)]);
  await shows(page.getByRole('table'), '1 a 4.00 2 1 2 b 2.00 1 1');
  await page.getByRole('button', { name: 'All time' }).click();
  await shows(page.getByRole('table'), '1 a 36.00 3 1');
});

test('a reading from a fast clock is shown as ahead on every page, and hides no other', async () => {
  const now = Date.now();
  const server = await serverWith([
    oven(now - 50 * MINUTE, { heat: 10 }),
    oven(now - 40 * MINUTE, { heat: 20, productHumidity: 5 }),
    oven(now + 59 * MINUTE, { heat: 90, productHumidity: 6 }),
    { ...oven(now - 40 * MINUTE, { heat: 30 }), device: 'other' },
  ]);
  const page = await visit(server, '?site=plant&device=oven');
  const main = page.getByRole('main');
  const open = (name) => page.getByRole('link', { name, exact: true }).click();
  await shows(card(page, 'heat'), 'min ahead');
  await open('Batches');
  await shows(main, 'The newest sample is dated');
  await shows(main, "min ahead of this browser's clock");
  await open('Trends');
  await shows(figures(page), 'mean 15 10 20 2');
  await page.getByRole('button', { name: 'Show it' }).click();
  await shows(figures(page), '90');

  await page.goto(`${server.url}/?page=fleet&metric=heat`);
  await shows(main, 'Devices 2');
  await shows(main, "The latest reading of 1 device is ahead of the server's clock");
});

test('names stay text on every page and in CSV, and long ones fit a phone', async () => {
  const site = `=1+1 ${'W'.repeat(180)}`;
  const device = '<img src=x onerror=alert(1)>';
  const metric = '</script><b id=bold>';
  const server = await serverWith(
    MORNING.map(({ time, values: { heat, ...others } }) => ({
      site,
      device,
      time,
      values: { [metric]: heat, ...others },
    })),
  );
  const page = await visit(server, '?page=live', { viewport: { width: 360, height: 740 } });
  await card(page, metric).waitFor();
  await page.getByRole('combobox', { name: 'Device' }).click();
  expect(await page.getByRole('option').innerText()).toBe(device);
  await page.keyboard.press('Escape');
  for (const [name, text] of [
    ['Live', metric],
    ['Batches', 'r = −1.00'],
    ['Trends', 'mean 62 50 74'],
    ['Fleet', site],
  ]) {
    await page.getByRole('link', { name, exact: true }).click();
    await shows(page.getByRole('main'), text);
    expect(await page.locator('img, #bold').count()).toBe(0);
    expect(await page.evaluate('document.documentElement.scrollWidth')).toBe(360);
    expect(await downloadedCsv(page)).toContain(`\n'${site},`);
  }
});

test("the theme follows the system's until another is chosen", async () => {
  const page = await visit(await serverWith(MORNING), '?page=live', { colorScheme: 'dark' });
  const scheme = () => page.evaluate('getComputedStyle(document.documentElement).colorScheme');
  await card(page, 'heat').waitFor();
  expect(await scheme()).toBe('dark');
  await page.getByRole('button', { name: 'Switch to the light theme' }).click();
  await page.reload();
  await card(page, 'heat').waitFor();
  expect(await scheme()).toBe('light');
});

test('it works under a path prefix, with its socket on another host', async () => {
  const server = await serverWith(MORNING);
  const app = createApp({
    ...server.pipeline,
    adminSecrets: [server.token],
    dashboardFolder: 'dist/dashboard',
    socketUrl: () => `${server.url.replace('http', 'ws')}/v1/socket`,
    onError: (error) => server.errors.push(error),
  });
  const behindPrefix = (request) =>
    request.url.includes('/api/stage')
      ? app.fetch(new Request(request.url.replace(/\/api\/stage\/?/, '/'), request))
      : new Response(null, { status: 404 });
  const gateway = createServer(getRequestListener(behindPrefix, { overrideGlobalObjects: false }));
  await once(gateway.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => void gateway.close());
  const page = await newPage();
  await page.goto(`http://127.0.0.1:${gateway.address().port}/api/stage?page=live#token=${server.token}`);
  await shows(card(page, 'heat'), '74');
  await shows(status(page), 'Connected');
});

test("the demo's link opens on a board, of a full and moving dashboard", async () => {
  const { link } = await serve({ cwd: temporaryFolder() }, ['--demo']);
  const page = await newPage();
  await page.goto(link);
  await shows(page.getByRole('heading', { level: 1 }), 'Drying oven');
  await shows(card(page, 'By shift'), 'night');
  await shows(card(page, 'By lot'), 'L-');
  await shows(card(page, 'Heat, quality and energy'), 'Stopped to clean the burner');
  await shows(card(page, 'Open alerts at plant'), 'silo gauge silent');
  expect(await page.getByRole('alert').count()).toBe(0);
  await page.getByRole('link', { name: 'Overview' }).click();
  await shows(page.getByRole('region', { name: 'Open alerts' }), '0-OH-017 at OH temperature');
  await shows(page.getByRole('region', { name: 'Open alerts' }), 'silo gauge silent');
  await page.getByRole('link', { name: 'Live', exact: true }).click();
  await eventually(async () => expect(await page.getByRole('slider').count()).toBe(12));
  const values = () => page.locator('.card .value').allInnerTexts();
  const before = await values();
  await eventually(async () => expect(await values()).not.toEqual(before));
  await page.getByRole('link', { name: 'Fleet' }).click();
  await shows(page.getByRole('main'), 'Sites 51 Devices 2,040');
});
