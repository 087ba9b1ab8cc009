import { describe, expect, onTestFinished, test } from 'vitest';
import { withToken } from '../acceptance/target.ts';
import { startEmbedded, temporaryFolder } from '../helpers/embedded.ts';
import { all, eventually } from '../helpers/waiting.ts';
import { shows, useBrowser } from './chromium.ts';
import { card, figures, MORNING, oven, serverWith, status, visitor } from './plant.ts';

const newPage = useBrowser();
const visit = visitor(newPage);
const bar = (page) => page.getByRole('region', { name: 'Last change' });
const dialog = (page) => page.getByRole('dialog');
const form = (page) => page.getByRole('form', { name: 'Lab sample' });
const row = (page, clock) => page.getByRole('row', { name: `5 Mar 2024, ${clock}` });
const press = (place, name) => place.getByRole('button', { name, exact: true }).click();
const vanishes = (locator) => locator.waitFor({ state: 'detached' });

async function stored(server, filter = {}) {
  await server.drain();
  return all(server.client.readings(filter));
}

async function remove(server, messages, metrics = undefined) {
  const body = messages.map(({ values, ...heading }) => ({ ...heading, delete: metrics ?? Object.keys(values) }));
  await server.api.request('POST', '/v1/readings', { body });
}

async function undo(page) {
  await press(bar(page), 'Undo');
  await shows(bar(page), 'Undone:');
}

async function connected(...given) {
  const page = await visit(...given);
  await shows(status(page), 'Connected');
  return page;
}

async function enter(page, { time, value }) {
  if (time) await form(page).getByLabel('Taken at').fill(time);
  if (value) await form(page).getByLabel('productHumidity').fill(value);
  await page.keyboard.press('Enter');
}

async function edit(page, clock, changes) {
  await press(page, `Edit the sample of 5 Mar 2024, ${clock}`);
  await eventually(async () => expect(await page.evaluate('document.activeElement.inputMode')).toBe('decimal'));
  await enter(page, changes);
}

describe("following somebody else's deletions", () => {
  test('Live moves back, and drops emptied windows and series', async () => {
    const server = await serverWith(MORNING);
    const page = await connected(server, '?from=2024-03-05T10:00Z&to=2024-03-05T18:00Z');
    await shows(card(page, 'heat'), '74 1h avg 72.50');
    await remove(server, [MORNING[23]]);
    await shows(card(page, 'heat'), '74 1h avg 72.33');
    await remove(server, MORNING.slice(12));
    await shows(card(page, 'heat'), '61 1h avg 58.50');

    const early = [oven('2024-03-05T05:10-05:00', { heat: 7 })];
    const firstPoint = (text) =>
      eventually(async () => {
        await card(page, 'heat').getByRole('slider').press('PageDown');
        expect(await card(page, 'heat').innerText()).toContain(text);
      });
    await server.client.send(early);
    await firstPoint('5 Mar 05:30 7');
    await server.api.request('POST', '/v1/readings', {
      body: { ...early[0], values: undefined, delete: ['heat'], sentAt: Date.now() + 1_000 },
    });
    await firstPoint('5 Mar 06:30 51');

    await remove(server, MORNING, ['fan']);
    await vanishes(card(page, 'fan'));
  });

  test('Trends and Batches load again', async () => {
    const server = await serverWith(MORNING);
    const history = await connected(server, '?page=history&metric=heat&last=24h');
    const batches = await connected(server, '?page=batches');
    await shows(figures(history), '50 74 25');
    await shows(row(batches, '08:00'), '07:10 59.50');
    await remove(server, [MORNING[7]]);
    await shows(figures(history), '50 74 24');
    await shows(row(batches, '08:00'), '07:20 60.00');
    await remove(server, [MORNING[12]], ['productHumidity']);
    await shows(row(batches, '09:00'), '07:20 63.00');
  });

  test('an emptied device and site leave the lists', async () => {
    const kiln = { ...MORNING[0], device: 'kiln' };
    const mill = { ...MORNING[0], site: 'mill' };
    const server = await serverWith([...MORNING, kiln, mill]);
    const page = await connected(server, '?site=plant&device=kiln');
    await card(page, 'heat').waitFor();
    await remove(server, [kiln, mill]);
    await server.drain();
    await shows(page.getByRole('main'), 'No readings here');
    for (const [name, left] of Object.entries({ Site: 'plant', Device: 'oven' })) {
      await page.getByRole('combobox', { name }).click();
      await eventually(async () => expect(await page.getByRole('option').allInnerTexts()).toEqual([left]));
      await page.keyboard.press('Escape');
    }
  });
});

describe('the lab', () => {
  test('deletes a sample and undoes that by keyboard, even within one millisecond', async () => {
    const server = await serverWith(MORNING);
    const before = await stored(server);
    const page = await newPage();
    // A clock that is installed in an open page shows 1970 for a moment, and the range would follow it there.
    await page.clock.setFixedTime(Date.now() + 1_000);
    await page.goto(`${server.url}/?page=batches#token=${server.token}`);
    await shows(status(page), 'Connected');
    const opener = page.getByRole('button', { name: 'Delete the sample of 5 Mar 2024, 08:00' });
    await opener.press('Enter');
    await shows(dialog(page), '1 sample of productHumidity on oven at plant, at 5 Mar 2024, 08:00');
    await page.keyboard.press('Escape');
    await vanishes(page.locator('dialog'));
    await page.keyboard.press('Enter');
    await shows(dialog(page), 'value 7');
    for (const key of ['Tab', 'Enter']) await page.keyboard.press(key);
    await shows(row(page, '09:00'), '07:10 62.50');
    await page.locator('.undo:focus').waitFor();
    for (const key of ['Tab', 'Enter']) await page.keyboard.press(key);
    await shows(bar(page), 'Undone:');
    await row(page, '08:00').waitFor();
    expect(await stored(server)).toEqual(before);
  });

  test('is asked before a far value, and before replacing a sample that the page does not show', async () => {
    const server = await serverWith([oven('2024-01-05T08:00-05:00', { productHumidity: 6.25 }), ...MORNING]);
    const before = await stored(server);
    const page = await visit(server, '?page=batches');
    await row(page, '08:00').waitFor();
    await enter(page, { time: '2024-03-05T08:30', value: '412' });
    await shows(dialog(page), '412 is far from the recent samples, which are around 6.50');
    await page.keyboard.press('Enter');
    await vanishes(page.locator('dialog'));
    expect(await stored(server)).toEqual(before);
    await page.keyboard.press('Enter');
    await press(dialog(page), 'Save anyway');
    await shows(row(page, '08:30'), '412');
    await undo(page);
    await vanishes(row(page, '08:30'));

    await enter(page, { time: '2024-01-05T08:00', value: '6.5' });
    await shows(dialog(page), 'There is already a sample of 6.25 at 5 Jan 2024, 08:00');
    await press(dialog(page), 'Save anyway');
    await shows(bar(page), 'Saved 6.5 as productHumidity on oven at plant, for 5 Jan 2024, 08:00, replacing 6.25');
    await undo(page);
    expect(await stored(server)).toEqual(before);
  });

  test('moves a sample onto another and back, on a server that finishes after its answer', async () => {
    const server = await serverWith(MORNING);
    const before = await stored(server);
    const page = await visit(server, '?page=batches');
    // As on a deployment that is behind, the first answer says only that the edit is running.
    await page.route('**/v1/edits', async (route) => {
      const edit = await (await route.fetch()).json();
      return route.fulfill({ json: { ...edit, state: 'running', change: undefined, written: 0 } });
    });
    await edit(page, '08:00', { time: '2024-03-05T09:00' });
    await shows(dialog(page), 'There is already a sample of 6 at 5 Mar 2024, 09:00');
    await press(dialog(page), 'Save anyway');
    await shows(
      bar(page),
      'Moved productHumidity on oven at plant, 7, from 5 Mar 2024, 08:00 to 5 Mar 2024, 09:00, replacing 6',
    );
    await shows(row(page, '09:00'), '7 Edit Delete History 07:10');
    await undo(page);
    expect(await stored(server)).toEqual(before);
  });

  test('corrects a value from a clock that is ahead, with a note, and Undo keeps a later value', async () => {
    const sample = (productHumidity, lead) => ({
      ...oven('2024-03-05T08:00-05:00', { productHumidity }),
      sentAt: Date.now() + lead,
    });
    const server = await serverWith([sample(7.9, 120_000)]);
    const page = await visit(server, '?page=batches');
    await press(page, 'Edit the sample of 5 Mar 2024, 08:00');
    await eventually(async () => expect(await form(page).getByLabel('productHumidity').inputValue()).toBe('7.9'));
    await form(page).getByLabel('Note').fill('misread');
    await enter(page, { value: '6.1' });
    await shows(row(page, '08:00'), '6.1');
    expect(await all(server.client.changes({ action: 'correct' }))).toMatchObject([{ note: 'misread' }]);
    await server.client.send([sample(6.3, 240_000)]);
    await press(bar(page), 'Undo');
    await shows(bar(page), 'Not undone: Saved 6.1');
    await shows(bar(page), 'Kept 1 reading that had been changed since.');
    expect(await stored(server)).toMatchObject([{ value: 6.3 }]);
  });

  test('does not replace a value that somebody stored while the question was open', async () => {
    const server = await serverWith(MORNING);
    const page = await visit(server, '?page=batches');
    await edit(page, '08:00', { time: '2024-03-05T09:00' });
    await shows(dialog(page), 'There is already a sample of 6');
    await server.client.send([oven('2024-03-05T09:00-05:00', { productHumidity: 6.2 })]);
    await press(dialog(page), 'Save anyway');
    await shows(form(page), 'There is 6.2 where 6 was expected.');
    expect((await stored(server, { metric: 'productHumidity' })).map(({ value }) => value)).toEqual([8, 7, 6.2, 5]);
    expect(await bar(page).count()).toBe(0);
  });

  test('is told why a change was rejected, and keeps the sample', async () => {
    const config = { earliest: '2024-01-01', metrics: [{ match: 'product*', range: [0, 9] }] };
    const server = await serverWith(MORNING, config);
    const before = await stored(server);
    const page = await visit(server, '?page=batches');
    await edit(page, '08:00', { time: '2999-01-01T00:00' });
    await shows(form(page), 'in the future.');
    await enter(page, { time: '2023-03-05T08:00' });
    await press(dialog(page), 'Save anyway');
    await shows(form(page), 'before 2024-01-01');
    await enter(page, { time: '2024-03-05T08:30', value: '9.5' });
    await shows(form(page), 'Not saved: productHumidity is 9.5, outside its range of 0 to 9');
    expect(await stored(server)).toEqual(before);
    expect(await bar(page).count()).toBe(0);
  });

  test('corrects a value without moving a sample of the repeated autumn hour', async () => {
    const time = '2023-11-05T06:30:15.250Z';
    const server = await serverWith([oven(time, { productHumidity: 4 })]);
    const page = await visit(server, '?page=batches');
    await page.getByRole('button', { name: 'Edit' }).click();
    await eventually(async () => expect(await form(page).getByLabel('productHumidity').inputValue()).toBe('4'));
    await enter(page, { value: '4.5' });
    await shows(
      bar(page),
      'Saved 4.5 as productHumidity on oven at plant, for 5 Nov 2023, 01:30:15.250 (UTC−5), replacing 4',
    );
    expect(await stored(server)).toMatchObject([{ time, value: 4.5 }]);
  });
});

describe('Trends', () => {
  test('deletes one reading of a row, on a phone', async () => {
    const server = await serverWith(MORNING);
    const before = await stored(server);
    const page = await visit(server, '?page=history', { viewport: { width: 360, height: 740 } });
    await press(page, 'Delete readings of 5 Mar 2024, 09:50');
    await shows(dialog(page), 'Delete 2 readings?');
    await dialog(page).getByRole('checkbox', { name: 'fan' }).uncheck();
    await press(dialog(page), 'Delete 1 reading');
    await shows(bar(page), 'Deleted 1 reading of heat on oven at plant, at 5 Mar 2024, 09:50');
    expect(await stored(server)).toEqual(before.filter(({ value }) => value !== 73));
    expect(await page.evaluate('document.documentElement.scrollWidth')).toBe(360);
  });

  test('deletes a range with the metrics that are not drawn, and Undo outlasts the emptied site', async () => {
    const values = Object.fromEntries(Array.from({ length: 30 }, (_, index) => [`m${index}`, index / 7]));
    const server = await serverWith(MORNING.map(({ time }) => oven(time, values)));
    const before = await stored(server);
    const page = await visit(server, '?page=history&last=24h');
    await press(page, 'Delete range');
    await shows(
      dialog(page),
      '750 readings of 30 metrics on oven at plant, from 5 Mar 2024, 06:00 to 5 Mar 2024, 10:00',
    );
    await press(dialog(page), 'Delete 750 readings');
    await shows(page.getByRole('main'), 'No readings yet');
    expect(await stored(server)).toEqual([]);
    await undo(page);
    await shows(figures(page), 'm0 oven at plant mean 0 0 0 25');
    expect(await stored(server)).toEqual(before);
  });

  test('deletes what was agreed to, and keeps a reading that came or changed since', async () => {
    const start = Date.parse('2024-03-05T12:00Z');
    const server = await serverWith(Array.from({ length: 10_001 }, (_, n) => oven(start + n * 1_000, { heat: n })));
    const page = await visit(server, '?page=history&metric=heat&from=2024-03-05T12:00Z&to=2024-03-05T15:00Z');
    await press(page, 'Delete range');
    await shows(dialog(page), 'Delete 10,001 readings?');
    await server.client.send([oven(start, { heat: -1 }), oven(start + 500, { heat: -2 })]);
    await dialog(page).getByLabel('Note').fill('bad probe');
    await press(dialog(page), 'Delete 10,001 readings');
    await shows(bar(page), 'Done only in part:');
    await shows(bar(page), 'Kept 1 reading that had been changed since.');
    expect(await stored(server)).toMatchObject([{ value: -1 }, { value: -2 }]);
    expect(await all(server.client.changes())).toMatchObject([{ action: 'delete', count: 10_000, note: 'bad probe' }]);
    await undo(page);
    expect(await stored(server)).toHaveLength(10_002);
  });

  test('spares a metric of a device that has more than a plan lists', async () => {
    const values = Object.fromEntries(Array.from({ length: 25 }, (_, index) => [`m${index + 10}`, index]));
    const server = await serverWith(MORNING.slice(-2).map(({ time }) => oven(time, values)));
    const page = await visit(server, '?page=history');
    await press(page, 'Delete range');
    await dialog(page).getByRole('checkbox', { name: 'm34 2 readings' }).uncheck();
    await press(dialog(page), 'Delete 48 readings');
    await shows(bar(page), 'Deleted 48 readings of 24 metrics');
    expect(await stored(server)).toMatchObject([{ metric: 'm34' }, { metric: 'm34' }]);
  });

  test('Undo restores a reading that the range would now reject', async () => {
    const folder = temporaryFolder();
    const earlier = await startEmbedded({}, { folder });
    await earlier.client.send([20, -127].map((heat, index) => oven(MORNING[index].time, { heat })));
    await earlier.drain();
    await earlier.close();
    const server = await startEmbedded({ metrics: [{ match: 'heat', range: [-50, 150] }] }, { folder });
    onTestFinished(server.close);
    const page = await visit(server, '?page=history');
    await press(page, 'Delete range');
    await press(dialog(page), 'Delete 2 readings');
    await undo(page);
    expect(await stored(server)).toMatchObject([{ value: 20 }, { value: -127 }]);
  });

  test('shows a read token no way to delete', async () => {
    const server = await serverWith(MORNING);
    const { token } = await withToken(server, { role: 'read' });
    const page = await visit({ ...server, token }, '?page=history');
    await row(page, '10:00').waitFor();
    expect(await page.getByRole('button', { name: /Delete/ }).count()).toBe(0);
  });
});
