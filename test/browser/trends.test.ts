import { expect, test } from 'vitest';
import { withToken } from '../acceptance/target.ts';
import { all, eventually } from '../helpers/waiting.ts';
import { shows, useBrowser } from './chromium.ts';
import { NIGHT, NIGHT_CONFIG, NIGHT_SERIES } from './night.ts';
import { downloadedCsv, figures, MINUTE, oven, serverWith, visitor } from './plant.ts';

const newPage = useBrowser();
const visit = visitor(newPage);
const press = (place, name) => place.getByRole('button', { name, exact: true }).click();
const said = (page) => page.getByRole('slider').getAttribute('aria-valuetext');
const SERIES = `series=${NIGHT_SERIES.map(({ metric }) => `plant/oven/${metric}`).join()}`;
const ALL_NIGHT = 'from=2024-11-02T20:00&to=2024-11-03T08:00';

test('figures follow each kind, by shift, by lot, by run and under a condition, across a change of the clocks', async () => {
  const page = await visit(await serverWith(NIGHT, NIGHT_CONFIG), `?page=trends&${SERIES}&${ALL_NIGHT}`);
  await shows(figures(page), 'heat oven at plant mean 60 0 120 13 meter oven at plant increase 60 13');
  // The fan ran for 5 of 13 hours. Seven directions of 350° and six of 20° give 5° − atan(tan(15°) / 13).
  await shows(figures(page), 'fan oven at plant hours on 5 h mean 0.385 0 1 3 wind oven at plant direction 3.8° 13');

  await press(page, 'Shift');
  const night = page.getByRole('table', { name: 'By shift' }).getByRole('row', { name: 'night' });
  await shows(night, 'night 2 Nov, 22:00 – 3 Nov 2024, 06:00 60 20 to 100 45 5 mean 0.556 3.3°');
  expect(await downloadedCsv(page)).toContain(
    'plant,oven,heat,2024-11-03T02:00:00.000Z,2024-11-03T11:00:00.000Z,night,9,60,20,100,',
  );

  await press(page, 'Run or lot');
  const lots = page.getByRole('table', { name: 'By lot' });
  await shows(lots, 'B 3 Nov 2024, 01:00 (UTC−5) – 08:00 90 60 to 120 30 2');
  await shows(lots, 'A 2 Nov, 20:00 – 3 Nov 2024, 01:00 (UTC−5) 25 0 to 50 30 3');
  await page.getByRole('combobox', { name: 'Each' }).fill('fan == 1');
  await page.keyboard.press('Enter');
  await shows(page.getByRole('table', { name: 'By fan == 1' }), '2 Nov, 23:00 – 3 Nov 2024, 03:00 50 30 to 70 25 5');
  await page.getByTitle('fan == 1 running, 2 Nov, 23:00 – 3 Nov 2024, 03:00').waitFor();
  await page.getByTitle('lot B, 3 Nov 2024, 01:00 (UTC−5) – 08:00').waitFor();

  const condition = page.getByRole('combobox', { name: 'Only while' });
  await condition.fill('fan == 1');
  await condition.press('Enter');
  await shows(figures(page), 'heat oven at plant mean 50 30 70 5 meter oven at plant increase 25');
  expect(await downloadedCsv(page, 'Download the figures')).toContain(',,5,50,30,70,');
  await condition.fill('fna == 1');
  await condition.press('Enter');
  await shows(page.getByRole('alert'), 'The nearest metric is "fan"');
  expect(await figures(page).innerText()).not.toContain('mean');
});

test('one spike in a year is drawn, and the keyboard zooms in to its reading and deletes it', async () => {
  const start = Date.parse('2023-01-01T00:00-05:00');
  const spike = Date.parse('2023-12-31T12:00-05:00');
  const times = Array.from({ length: 365 * 12 }, (_, step) => start + step * 120 * MINUTE);
  const server = await serverWith(times.map((time) => oven(time, { heat: time === spike ? 900 : 20, flow: 3 })));
  const page = await visit(server, '?page=trends&series=plant/oven/heat,plant/oven/flow&last=all');
  await shows(figures(page), '20 900 4,380');
  const topOfInk = (canvas) => {
    const { width, height } = canvas;
    const { data } = canvas.getContext('2d').getImageData(width - 30, 0, 30, height);
    // The line's colour is blue, and the grid is grey.
    const first = data.findIndex((red, at) => at % 4 === 0 && data[at + 2] - red > 80 && data[at + 3] > 60);
    return first < 0 ? 1 : first / 4 / 30 / height;
  };
  await eventually(async () => expect(await page.locator('canvas').first().evaluate(topOfInk)).toBeLessThan(0.25));

  const chart = page.getByRole('slider');
  // A drag over the second half of the year, along a legend and not within a panel.
  const { x, y, width } = await page.locator('.trend-over').boundingBox();
  await page.mouse.move(x + 0.52 * width, y + 10);
  await page.mouse.down();
  await page.mouse.move(x + width + 5, y + 10);
  await page.mouse.up();
  await shows(page.getByTitle('Choose a range'), 'Jul');
  await page.getByRole('slider', { name: 'Jul' }).waitFor();
  await page.mouse.move(0, 0);
  await page.goBack();
  await page.getByRole('slider', { name: 'Trend, 1 Jan' }).waitFor();

  await chart.press('End');
  await chart.press('ArrowLeft');
  expect(await said(page)).toBe('31 Dec 2023, 11:00 – 19:00: heat 240 (20 to 900), flow 3');
  for (const _ of [1, 2, 3]) {
    const before = await chart.getAttribute('aria-label');
    await chart.press('+');
    await eventually(async () => expect(await chart.getAttribute('aria-label')).not.toBe(before));
  }
  await chart.press('Home');
  expect(await said(page)).toBe('25 Dec 2023, 22:00: heat 20, flow 3');
  await page.getByRole('button', { name: 'Delete heat of 31 Dec 2023, 12:00' }).press('Enter');
  await page.getByRole('button', { name: 'Delete 1 reading' }).press('Enter');
  await shows(figures(page), 'heat oven at plant mean 20 20 20');
});

test('the server says when yesterday was, and why there is no last shift', async () => {
  const server = await serverWith([oven(Date.now(), { heat: 1 })], { timeZone: 'Asia/Kolkata' });
  const midnight = Date.parse(`${new Date().toLocaleDateString('en-CA', { timeZone: 'Asia/Kolkata' })}T00:00+05:30`);
  const day = 24 * 60 * MINUTE;
  await server.client.send([
    oven(midnight - day - 1, { heat: 900 }),
    oven(midnight - day, { heat: 10 }),
    oven(midnight - 1, { heat: 30 }),
  ]);
  const page = await visit(server, '?page=trends');
  await page.getByRole('combobox', { name: 'Range' }).selectOption('Yesterday');
  await shows(figures(page), 'mean 20 10 30 2');
  await page.getByRole('combobox', { name: 'Range' }).selectOption('Last shift');
  await shows(page.getByRole('alert'), 'The site "plant" has no shifts.');
});

test('a formula is completed, previewed and saved beside the others, but only by an admin', async () => {
  const server = await serverWith(NIGHT, NIGHT_CONFIG);
  await server.client.applyFormulas([{ metric: 'double', formula: '2 * heat' }]);
  const page = await visit(server, `?page=trends&series=plant/oven/heat&${ALL_NIGHT}`);
  await press(page, 'Formula');
  const dialog = page.getByRole('dialog');
  await page.keyboard.type('met');
  await dialog.getByRole('option', { name: 'meter' }).waitFor();
  await page.keyboard.press('Enter');
  await page.keyboard.type(' - ');
  await shows(dialog.getByRole('alert'), 'meter -');
  await page.keyboard.type('heat / 10');
  await shows(dialog, '13 results for 2 Nov, 20:00 – 3 Nov 2024, 08:00');
  await dialog.getByLabel('Name').fill('rest');
  await press(dialog, 'Save formula');
  await shows(figures(page), 'rest oven at plant mean 124 100 148 13');
  expect((await all(server.client.formulas())).map(({ formula }) => formula)).toEqual([
    '2 * heat',
    'meter - heat / 10',
  ]);

  const reader = await visit(await withToken(server, { role: 'read' }), `?page=trends&${ALL_NIGHT}`);
  await press(reader, 'Formula');
  await shows(reader.getByRole('dialog'), 'Only an admin can save a formula.');
});

test('a note is pinned to the second of two like times, shows its author to others, and is removed', async () => {
  const server = await serverWith(NIGHT, NIGHT_CONFIG);
  const address = `?page=trends&series=plant/oven/heat&${ALL_NIGHT}`;
  const page = await visit(server, address);
  for (const key of ['Home', ...Array(6).fill('ArrowRight'), 'Enter']) await page.getByRole('slider').press(key);
  await page.getByRole('dialog').waitFor();
  await page.keyboard.type('<b>burner replaced');
  await page.keyboard.press('Enter');
  const note = '1 <b>burner replaced 3 Nov 2024, 01:00 (UTC−5) · admin';
  await shows(page.getByRole('list', { name: 'Notes' }), note);

  await press(page, 'Note');
  await page.getByLabel('Note', { exact: true }).fill('trial');
  await page.getByLabel('At', { exact: true }).fill('2024-11-03T01:30');
  await press(page, 'Pin note');
  await shows(page.getByRole('alert'), 'The clocks showed 01:30 twice on that day.');
  await page.getByLabel('At', { exact: true }).fill('2024-11-03T03:00');
  await page.getByLabel('Until').fill('2024-11-03T04:00');
  await press(page, 'Pin note');
  await shows(page.getByRole('list', { name: 'Notes' }), '2 trial 3 Nov 2024, 03:00 – 04:00');

  const reader = await visit(await withToken(server, { role: 'read' }), address);
  await shows(reader.getByRole('list', { name: 'Notes' }), note);
  expect(await reader.getByRole('button', { name: /note/i }).count()).toBe(0);
  await press(page, 'Remove note 1');
  await press(page, 'Remove note');
  await shows(page.getByRole('list', { name: 'Notes' }), '1 trial');
});
