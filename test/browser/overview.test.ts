import { expect, test } from 'vitest';
import { withToken } from '../acceptance/target.ts';
import { eventually } from '../helpers/waiting.ts';
import { shows, useBrowser } from './chromium.ts';
import { card, downloadedCsv, figures, MORNING, serverWith, status, visitor } from './plant.ts';

const visit = visitor(useBrowser());

async function pick(page, picker, option) {
  await page.getByRole('combobox', { name: picker }).click();
  await page.getByRole('option', { name: option, exact: true }).click();
}

const thermometers = (time) =>
  Array.from({ length: 120 }, (_, n) => ({
    site: n < 60 ? 'east' : 'west',
    device: `t${n}`,
    time,
    values: { temperature: n === 77 ? 250 : n % 30 },
  }));

test('the overview puts what is stale first, and keeps its search and order in the address', async () => {
  const server = await serverWith([...MORNING, ...thermometers(new Date())]);
  const page = await visit(server, '');
  const first = page.getByRole('table', { name: 'Devices' }).getByRole('row').nth(1);
  await shows(first, 'Stale oven plant');
  await shows(page.getByRole('group', { name: 'Status' }), 'All 121 Alert 0 Stale 1 OK 120');
  await page.getByRole('button', { name: 'Next rows' }).click();
  await shows(first, 't49 east');

  await page.getByRole('searchbox').fill('WEST t7');
  await shows(page.getByRole('main'), '1–10 of 10');
  await pick(page, 'Metric', 'temperature');
  await shows(first, 't77 west');
  await page.getByRole('button', { name: 'temperature', exact: true }).click();
  await page.reload();
  await shows(first, 't70 west');
  await first.getByRole('link').click();
  await shows(card(page, 'temperature'), '10');

  await server.client.send([{ site: 'west', device: 't70', time: new Date(), values: { temperature: -5 } }]);
  await page.goBack();
  await shows(first, '−5');
});

test('Back from a device returns to the same page of the overview, and the keyboard keeps its place', async () => {
  const page = await visit(await serverWith(thermometers(new Date())), '');
  const first = page.getByRole('table', { name: 'Devices' }).getByRole('row').nth(1);
  await page.getByRole('button', { name: 'Next rows' }).click();
  await shows(first, 't50 east');
  await page.keyboard.press('Enter');
  await shows(first, 't100 west');
  await first.getByRole('link').click();
  await card(page, 'temperature').waitFor();
  await page.goBack();
  await shows(first, 't100 west');
  await page.goBack();
  await shows(first, 't50 east');
  await page.getByRole('button', { name: 'Device', exact: true }).click();
  await shows(first, 't0 east');
  await page.keyboard.press('Enter');
  await shows(first, 't119 west');
});

test("Overview and Live agree on what is stale, whatever the range and the browser's clock", async () => {
  const now = Date.now();
  const series = (device, metric, gap, count, age) =>
    Array.from({ length: count }, (_, n) => ({
      site: 'plant',
      device,
      time: now - (age + n * gap) * 60_000,
      values: { [metric]: 20 },
    }));
  const server = await serverWith([
    ...series('hourly', 'heat', 60, 48, 20 * 60),
    ...series('brief', 'heat', 1 / 6, 6, 24).map((each) => ({ ...each, time: Math.round(each.time) })),
    ...series('mixed', 'heat', 10, 9, 5 * 60),
    ...series('mixed', 'fan', 10, 9, 1),
  ]);
  const page = await visit(server, '');
  await page.clock.setSystemTime(now + 3_600_000);
  await shows(page.getByRole('group', { name: 'Status' }), 'Stale 2 OK 1');
  await shows(page.getByRole('row', { name: /mixed/ }), 'heat 20 stale');
  for (const device of ['hourly', 'brief', 'mixed']) {
    await page.goto(`${server.url}/?site=plant&device=${device}&last=6h`);
    await shows(card(page, 'heat'), 'Stale');
  }
  expect(await card(page, 'fan').innerText()).not.toContain('Stale');
});

test('a site on Fleet leads to its devices, ranked, and those to a chart', async () => {
  const page = await visit(await serverWith(thermometers('2024-03-05T10:00Z')), '?page=fleet&site=east&device=t1');
  await shows(page.getByRole('main'), 'Sites 2');
  const clipped = (headings) => headings.filter((each) => each.scrollWidth > each.clientWidth).length;
  expect(await page.getByRole('columnheader').evaluateAll(clipped)).toBe(0);
  await page.getByRole('link', { name: 'west' }).click();
  await shows(page.getByRole('table', { name: 'Devices' }).first(), '1 t77 250.0 1 2 t119 29.0');
  expect(await downloadedCsv(page)).toContain('site,device,mean,readings,devices\nwest,t77,250,1,1');
  await page.getByRole('link', { name: 'Compare the top 5' }).click();
  await shows(figures(page), 'temperature t77 at west mean 250');
});

test('series of several devices are overlaid, and the address keeps the choice', async () => {
  const device = '<b id=bold>, 1/2';
  const other = MORNING.map(({ time, values }) => ({ site: 'yard', device, time, values: { heat: values.heat - 40 } }));
  const server = await serverWith([...MORNING, ...other]);
  const page = await visit(server, '?page=compare');
  await pick(page, 'Metric', 'heat');
  await pick(page, 'Site', 'yard');
  await pick(page, 'Add', 'heat');
  await page.reload();
  const table = figures(page);
  await shows(table, `heat oven at plant mean 62 50 74 25 heat ${device} at yard mean 22 10 34 25`);
  expect(page.url()).toContain('series=plant/oven/heat,yard/');
  expect(await downloadedCsv(page)).toContain(`yard,"${device}",heat,2024-03-05T11:00:00.000Z,10`);
  for (const _ of [1, 2]) await page.getByRole('slider').press('ArrowLeft');
  expect(await page.getByRole('slider').getAttribute('aria-valuetext')).toBe(
    `5 Mar 2024, 09:50: heat · oven 73, heat · ${device} 33`,
  );

  const limited = await visit(await withToken(server, { role: 'read', sites: ['plant'] }), new URL(page.url()).search);
  await shows(limited.getByRole('row').nth(1), 'mean 62');
  await shows(limited.getByRole('row').nth(2), 'The token is not for the site "yard"');

  await page.getByRole('button', { name: 'Remove heat of oven' }).click();
  await eventually(async () => expect(await table.innerText()).not.toContain('oven'));
  expect(await page.locator('#bold').count()).toBe(0);
});

test('a link to a site that is gone, or that the token may not see, says so', async () => {
  const server = await serverWith([...MORNING, ...thermometers(new Date())]);
  const limited = await withToken(server, { role: 'read', sites: ['plant'] });
  const page = await visit(limited, '?page=overview&within=east');
  await shows(page.getByRole('alert'), 'The token is not for the site "east".');
  await shows(status(page), 'Connected');
  await page.getByRole('link', { name: 'Show all devices' }).click();
  await shows(page.getByRole('table'), 'oven plant');

  const compare = await visit(limited, '?page=compare&site=east&device=t1');
  await shows(compare.getByRole('alert'), 'The token is not for the site "east".');
  const fleet = await visit(server, '?page=fleet&metric=heat&within=gone');
  await shows(fleet.getByRole('main'), 'Pick another metric or site above.');
});

test('a series without readings is listed, but gets no panel', async () => {
  const page = await visit(await serverWith(MORNING), '?page=compare&series=plant/oven/heat,plant/oven/gone&scale=own');
  await shows(figures(page), 'gone oven at plant It has no readings.');
  await eventually(async () => expect(await page.locator('canvas').count()).toBe(1));
  await page.getByRole('button', { name: 'Remove heat of oven' }).click();
  await page.getByRole('slider').waitFor({ state: 'detached' });
  await shows(figures(page), 'It has no readings.');
});

test('Fleet does not take a refusal for a lost connection', async () => {
  const server = await serverWith(thermometers('2024-03-05T10:00Z'));
  const page = await visit(
    await withToken(server, { role: 'read', sites: ['east'] }),
    '?page=fleet&metric=heat&within=west',
  );
  await shows(page.getByRole('main'), 'west');
  await shows(page.getByRole('main'), 'This could not be loaded');
  expect(await page.getByRole('banner').innerText()).not.toContain('Disconnected');
});
