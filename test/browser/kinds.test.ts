import { expect, test } from 'vitest';
import { eventually } from '../helpers/waiting.ts';
import { shows, useBrowser } from './chromium.ts';
import { card, downloadedCsv, figures, MINUTE, MORNING, oven, serverWith, status, visitor } from './plant.ts';

const newPage = useBrowser();
const visit = visitor(newPage);
const at = (clock, values, site = 'plant') => ({ ...oven(`2024-03-05T${clock}-05:00`, values), site });
const between = (from, to) => `from=2024-03-05T${from}-05:00&to=2024-03-05T${to}-05:00`;
const OVEN = 'site=plant&device=oven';
const metrics = [
  { match: 'valve', kind: 'step', hold: '5h' },
  { match: 'meter', kind: 'counter' },
  { match: 'wind', kind: 'angle' },
];
const READINGS = [
  at('08:00', { valve: 0, meter: 500, wind: 350 }),
  at('08:03', { valve: 100 }),
  at('08:20', { meter: 503, wind: 10 }),
  at('08:57', { valve: 40 }),
  at('09:10', { meter: 1 }),
  at('09:40', { meter: 2 }),
  ...['09:20', '10:20', '11:20'].map((clock, n) => at(clock, { productHumidity: n + 4 })),
  at('08:10', { meter: 10, valve: 7 }, 'small'),
  at('09:10', { meter: 30 }, 'small'),
];

test('every page follows the kinds', async () => {
  const server = await serverWith(READINGS, { metrics, batches: [{ lag: '20m' }] });
  const page = await visit(server, `?${OVEN}&${between('08:00', '15:00')}`);
  const main = page.getByRole('main');
  const open = (query) => page.goto(`${server.url}/?${query}`);
  await shows(card(page, 'valve'), '40 1h avg 92');
  await shows(card(page, 'wind'), '10 1h avg 0.0');
  await shows(card(page, 'meter'), '1h increase 2 Total 5 for 5 Mar 2024, 08:00 – 15:00');
  await card(page, 'valve').getByRole('slider').press('ArrowLeft');
  await shows(card(page, 'valve'), '5 Mar 13:57 40');

  await open(`page=history&${OVEN}&${between('09:00', '10:00')}`);
  await shows(figures(page), 'meter oven at plant increase 2 2');
  await shows(figures(page), 'valve oven at plant hours on 1 h mean 40 40 40 held');
  await open(`page=history&${OVEN}&metric=valve&${between('12:00', '13:00')}`);
  await shows(figures(page), 'mean 40 40 40 held');
  await open(`page=history&${OVEN}&metric=valve&${between('14:00', '15:00')}`);
  await shows(main, 'No readings in this range');

  await open(`page=batches&${OVEN}`);
  await shows(main, 'Each batch ends 20m before its sample');
  await shows(page.getByRole('table'), 'Batch to valve meter increase');
  await shows(page.getByRole('row', { name: '5 Mar 2024, 10:20' }), '09:10 10:00 held 40.00 2.00');
  await shows(page.getByRole('row', { name: '5 Mar 2024, 11:20' }), 'No readings 11:00 held 40.00');

  await open(`page=fleet&metric=meter&${between('08:00', '10:00')}`);
  await shows(page.getByRole('table'), 'Increase Readings Devices 1 small 20.00 2 1 2 plant 5.00 4 1');
  await shows(main, 'Total 25.00');
  expect(await downloadedCsv(page)).toContain('site,mean,readings,devices,increase\nsmall,20,2,1,20');
  await open(`page=fleet&metric=valve&${between('10:00', '11:00')}`);
  await shows(page.getByRole('table'), '1 plant 40.00 held 1');
  await open(`page=fleet&metric=wind&${between('08:00', '10:00')}`);
  await shows(page.getByRole('table'), 'Direction Readings Devices 1 plant 0.0');
});

test("a counter's total is that of the range, and follows a late reading and a deletion", async () => {
  const server = await serverWith(READINGS, { metrics });
  const page = await visit(server, `?page=live&${OVEN}&${between('08:15', '09:30')}`);
  await shows(status(page), 'Connected');
  // It rises from 500 to 503, and by 1 after its reset.
  await shows(card(page, 'meter'), 'Total 4 for 5 Mar 2024, 08:15 – 09:30');
  await server.client.send([at('08:10', { meter: 502 })]);
  await shows(card(page, 'meter'), 'Total 2 for');
  const span = { from: '2024-03-05T08:10-05:00', to: '2024-03-05T08:11-05:00' };
  const body = { action: 'delete', site: 'plant', device: 'oven', metric: 'meter', ...span };
  await server.api.request('POST', '/v1/edits', { body });
  await shows(card(page, 'meter'), 'Total 4 for');
});

test('a step that was on for a part of a period says so', async () => {
  const switches = Array.from({ length: 20 }, (_, n) => at(`08:${10 + n}:15`, { valve: n % 2 }));
  const page = await visit(await serverWith(switches, { metrics }), `?page=live&${OVEN}&${between('01:30', '08:30')}`);
  await card(page, 'valve').getByRole('slider').press('ArrowLeft');
  await card(page, 'valve').getByRole('slider').press('ArrowLeft');
  await shows(card(page, 'valve'), '5 Mar 08:29 75% on');
});

test('a step follows readings that come together', async () => {
  const now = Date.now();
  const server = await serverWith([oven(now - 30 * MINUTE, { valve: 5 })], { metrics });
  const page = await visit(server);
  await shows(status(page), 'Connected');
  const chart = card(page, 'valve').getByRole('slider');
  await chart.waitFor();
  await server.client.send([oven(now - 20 * MINUTE, { valve: 77 }), oven(now - 10 * MINUTE, { valve: 9 })]);
  await eventually(async () => {
    await chart.blur();
    // The periods last five minutes, so one of the last six held nothing but 77.
    const values = [];
    while (values.length < 6) {
      await chart.press('ArrowLeft');
      values.push(await chart.getAttribute('aria-valuenow'));
    }
    expect(values).toContain('77');
  }, 30_000);
});

test('on and off are shown after a long run of both, and not for a first 1', async () => {
  const page = await visit(await serverWith([...MORNING, at('10:00', { temp: 1 })]));
  await shows(card(page, 'fan'), 'On 1h avg 50% on');
  await shows(card(page, 'temp'), '1 1h avg 1');
  expect(await card(page, 'temp').innerText()).not.toContain('%');
});

test("with the socket blocked, the latest value follows the user's own deletion", async () => {
  const server = await serverWith(MORNING);
  const page = await newPage();
  await page.routeWebSocket(/./, (route) => route.close());
  await page.goto(`${server.url}/?page=history&metric=heat#token=${server.token}`);
  await page.getByRole('button', { name: 'Delete readings of 5 Mar 2024, 10:00' }).click();
  await page.getByRole('button', { name: 'Delete 1 reading' }).click();
  await shows(page.getByRole('region', { name: 'Last change' }), 'Deleted');
  await page.getByRole('link', { name: 'Live', exact: true }).click();
  await shows(card(page, 'heat'), '73 1h avg');
});
