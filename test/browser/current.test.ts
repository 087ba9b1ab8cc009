// Pages stay true, or say that they are not, with late readings, other people and a failing network.
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { ACCEPTANCE_CONFIG, newSite, runDaily, withToken } from '../acceptance/target.ts';
import { dryerMessages, HOUR } from '../estimates/plants.ts';
import { startEmbedded } from '../helpers/embedded.ts';
import { all, eventually } from '../helpers/waiting.ts';
import { shows, useBrowser } from './chromium.ts';
import { editAndUndo } from './edit-and-undo.ts';
import { card, downloadedCsv, figures, MINUTE, MORNING, status, visitor } from './plant.ts';

const newPage = useBrowser();
const visit = visitor(newPage);
const PHONE = { viewport: { width: 375, height: 700 } };
const main = (page) => page.getByRole('main');
const table = (page) => page.getByRole('table', { name: 'Batches' });
const form = (page) => page.getByRole('form', { name: 'Lab sample' });
const bar = (page) => page.getByRole('region', { name: 'Last change' });
const press = (place, name) => place.getByRole('button', { name, exact: true }).click();
const vanishes = (locator) => locator.waitFor({ state: 'detached' });

let server: Awaited<ReturnType<typeof startEmbedded>>;
beforeAll(async () => {
  const batches = [{ sample: 'productHumidity', carryOver: '1d' }, { sample: 'fat' }];
  server = await startEmbedded({ ...ACCEPTANCE_CONFIG, batches });
});
afterAll(() => server.close());

/** An oven at a site of its own, since the tests share the server. */
async function newOven(messages) {
  const id = { site: newSite(), device: 'oven' };
  const send = async (more) => {
    await server.client.send(more.map((message) => ({ ...message, ...id })));
    await server.drain();
  };
  await send(messages);
  const address = (query) => `?${new URLSearchParams(id)}&${query}`;
  const open = async (query, options = {}) => {
    const page = await visit(server, address(query), options);
    await shows(status(page), 'Connected');
    return page;
  };
  return { ...id, send, address, open };
}

const at = (time, values) => ({ time: new Date(typeof time === 'string' ? `2024-${time}-05:00` : time), values });

async function enter(page, time, value) {
  if (time) await form(page).getByLabel('Taken at').fill(time);
  await form(page).locator('[inputmode]').fill(value);
  await press(form(page), 'Save');
}

async function pick(page, name, option) {
  await page.getByRole('combobox', { name, exact: true }).click();
  await page.getByRole('option', { name: option, exact: true }).click();
}

test('an edit and its undo show', () => editAndUndo(newPage, server));

describe('Batches', () => {
  test('follows a backlog that runs past the newest sample', async () => {
    const now = Date.now();
    const ago = (minutes, values) => at(now - minutes * MINUTE, values);
    const oven = await newOven([ago(61, { temp: 100 }), ago(20, { productHumidity: 5 })]);
    const page = await oven.open('page=batches');
    await shows(table(page), '100.0');
    await oven.send([ago(22, { temp: 200 }), ago(21, { temp: 200 }), ago(0, { temp: 200 })]);
    await shows(table(page), '166.7');
  });

  test('renews the present estimate after a save and its undo, even without a socket', async () => {
    const messages = dryerMessages({}, 40, { start: Date.now() - 84 * HOUR });
    const oven = await newOven([...messages, at(Date.now() - 5 * MINUTE, { heat: 60, fan: 20 })]);
    const page = await newPage();
    await page.route('**/v1/tickets', (route) => route.abort());
    await page.goto(`${server.url}/${oven.address('page=batches')}#token=${server.token}`);
    const figure = card(page, 'Estimate').locator('div', { hasText: 'Estimate now' });
    const before = await figure.innerText();
    await enter(page, undefined, '7.5');
    await eventually(async () => expect(await figure.innerText()).not.toBe(before));
    await press(bar(page), 'Undo');
    await eventually(async () => expect(await figure.innerText()).toBe(before));
  });

  test("grades a past range by its own end, and gives old data's verdict in words", async () => {
    const start = Date.parse('2024-02-01T05:00Z');
    const oven = await newOven(dryerMessages({}, 60, { start }));
    const to = new Date(start + 72 * HOUR);
    const [last] = (await all(server.client.estimates({ site: oven.site, to }))).slice(-1);
    const page = await oven.open('page=batches&from=2024-02-01&to=2024-02-04');
    const panel = card(page, 'Estimate');
    await shows(panel, `Typical error by 3 Feb 2024 The estimate ${last.error.toPrecision(2)}`);
    expect(await panel.innerText()).not.toContain('Estimate now');
    await press(page, '7d');
    await shows(panel, 'The sensors have sent nothing recent.');
    await shows(panel, 'The sensors make it better');
  });

  test('over 31 days has the present samples, before and after the daily job', async () => {
    const days = ['01-02', '01-03', '01-04', '03-01', '03-02'];
    const oven = await newOven(
      days.flatMap((day, index) => [
        at(`${day}T07:00`, { heat: 10 * index }),
        at(`${day}T08:00`, { productHumidity: 5 }),
      ]),
    );
    const page = await oven.open('page=batches&from=2024-01-01&to=2024-03-10');
    await shows(main(page), 'The last of 5 lab samples');
    await runDaily(server);
    await press(page, 'Delete the sample of 3 Jan 2024, 08:00');
    await press(page.getByRole('dialog'), 'Delete 1 sample');
    await shows(table(page), '4 Jan 2024, 08:00 5 Edit Delete History 3 Jan 07:00 15.00 2 Jan');
    await enter(page, '2024-03-02T08:00', '6');
    await press(page, 'Save anyway');
    await shows(table(page), '2 Mar 2024, 08:00 6 Edit');
    const cells = (await downloadedCsv(page))
      .trim()
      .split('\n')
      .slice(1)
      .map((line) => line.split(','));
    expect(cells.map((row) => `${row[4]} ${row[8]}`)).toEqual(['5 0', '5 15', '5 30', '6 40']);
  });

  test('says that its table is old while the route fails, and catches up by itself', async () => {
    const page = await (await newOven(MORNING)).open('page=batches');
    await shows(table(page), '08:00');
    await page.route('**/v1/batches?*', (route) => route.fulfill({ status: 500 }));
    await enter(page, '2024-03-05T08:30', '6.5');
    await shows(page.getByRole('alert'), 'Some of this page is no longer current.');
    await page.unrouteAll();
    await shows(table(page), '08:30 6.5');
    await vanishes(page.getByRole('alert'));
  });

  test('keeps two lab metrics apart: in the form, during a slow load, and in the CSV', async () => {
    const oven = await newOven([
      at('03-05T07:00', { heat: 1, meter: 10 }),
      at('03-05T07:30', { meter: 14 }),
      at('03-05T08:00', { productHumidity: 5.5 }),
      at('03-05T09:00', { fat: 31 }),
    ]);
    const page = await oven.open('page=batches');
    await shows(table(page), '5.5');
    const [header, ...lines] = (await downloadedCsv(page))
      .trim()
      .split('\n')
      .map((line) => line.split(','));
    expect(header.at(-1)).toBe('increase');
    expect(lines.map((cells) => [cells.length, cells[2], cells.at(-1)])).toEqual([
      [header.length, 'productHumidity', ''],
      [header.length, 'productHumidity', '4'],
    ]);

    await form(page).getByLabel('productHumidity').fill('7.9');
    const held = [];
    await page.route('**/v1/batches?*', (route) => held.push(route));
    await pick(page, 'Sample', 'fat');
    expect(await form(page).getByLabel('fat').inputValue()).toBe('');
    await eventually(async () => expect(held).not.toEqual([]));
    expect(await table(page).count()).toBe(0);
    await page.unrouteAll();
    await enter(page, '2024-03-05T10:00', '32');
    await shows(bar(page), `Saved 32 as fat on oven at ${oven.site}, for 5 Mar 2024, 10:00.`);
  });

  test('asks which of a repeated time is meant, refuses a skipped one, and questions a wrong year', async () => {
    const oven = await newOven([at(Date.parse('2024-11-03T01:30-04:00'), { productHumidity: 4 })]);
    const page = await oven.open('page=batches&from=2024-11-03&to=2024-11-04');
    await enter(page, '2024-11-03T01:30', '4.5');
    await shows(form(page), 'The clocks showed that time twice.');
    await form(page).getByLabel('Which one').selectOption({ label: 'After the clocks went back (UTC−5)' });
    await press(form(page), 'Save');
    await shows(table(page), '01:30 (UTC−5) 4.5 Edit Delete History No readings 3 Nov 2024, 01:30 (UTC−4) 4.0');
    await enter(page, '2024-03-10T02:30', '4');
    await shows(form(page), 'That time did not exist here');
    await enter(page, '2023-11-03T09:00', '4');
    await shows(page.getByRole('dialog'), 'Check the year');
  });
});

test('the delete dialog does not survive Back, and the date popup closes on Show', async () => {
  const page = await (await newOven(MORNING)).open('page=history&from=2024-03-05&to=2024-03-06', PHONE);
  await shows(page.getByTitle('Choose a range'), '5 Mar 2024');
  expect(await page.getByTitle('Choose a range').innerText()).not.toContain(':');
  await page.getByTitle('Choose a range').click();
  await page.getByRole('combobox', { name: 'Hour' }).selectOption('07:00');
  await press(page, 'Show day or hour');
  await vanishes(page.getByRole('combobox', { name: 'Hour' }));
  await press(page, 'Delete range');
  await shows(page.getByRole('dialog'), 'Delete 13 readings?');
  await page.goBack();
  await vanishes(page.getByRole('dialog'));
  await page.goForward();
  await shows(figures(page), 'mean 58.50 56 61');
  expect(await page.getByRole('dialog').count()).toBe(0);
});

test('Live says within seconds that the server has gone silent, and when it is back', async () => {
  const oven = await newOven(MORNING);
  const page = await newPage();
  await page.clock.install();
  let held: (() => void)[] | undefined;
  await page.routeWebSocket(/./, (socket) => {
    socket.connectToServer().onMessage((data) => (held ? held.push(() => socket.send(data)) : socket.send(data)));
  });
  await page.goto(`${server.url}/${oven.address('page=live')}#token=${server.token}`);
  await shows(status(page), 'Connected');
  held = [];
  await page.clock.runFor(9_000);
  await shows(status(page), 'No answer');
  await shows(page.getByRole('alert'), 'these values may be out of date');
  for (const deliver of held) deliver();
  held = undefined;
  await shows(status(page), 'Connected');
});

test('a page says which of its parts it could not load, until it can', async () => {
  const oven = await newOven(MORNING);
  const page = await newPage();
  await page.route(/\/v1\/(alerts\/mutes|freshness|points|devices)/, (route) => route.fulfill({ status: 500 }));
  await page.goto(`${server.url}/${oven.address('page=live')}#token=${server.token}`);
  const warning = page.getByRole('alert');
  for (const part of ['The alerts could not', 'Stale values may not', 'units could not', 'devices could not'])
    await shows(warning, part);
  await page.unrouteAll();
  await vanishes(warning);
});

test('a request that is never answered is mentioned, given up and made again', async () => {
  const oven = await newOven(MORNING);
  const page = await newPage();
  await page.clock.install();
  await page.goto(`${server.url}/${oven.address('page=history&from=2024-03-05&to=2024-03-06')}#token=${server.token}`);
  await shows(figures(page), '50 74');
  const unanswered = [];
  await page.route(/\/v1\/series\?(?!.*points)/, (route) =>
    unanswered.length === 0 ? unanswered.push(route) : route.continue(),
  );
  await oven.send([at('03-05T07:05', { heat: 200 })]);
  await eventually(() => expect(unanswered).toHaveLength(1));
  await page.clock.runFor(12_000);
  await shows(page.locator('.out-of-date'), 'The server is slow to answer.');
  await page.clock.fastForward(MINUTE);
  await shows(figures(page), '50 200');
});

test("Trends takes in a new metric's late readings, and says nothing untrue of its range or metric", async () => {
  const oven = await newOven(MORNING);
  const page = await oven.open('page=history&last=1h');
  await shows(main(page), 'so the range ends there');
  await oven.send([at('03-05T09:55', { draught: 3 })]);
  await shows(figures(page), `draught oven at ${oven.site} mean 3 3 3 1`);
  await oven.send([at(Date.now() - MINUTE, { heat: 123 })]);
  await vanishes(page.getByText('so the range ends there'));
  await shows(page.getByRole('table', { name: 'Readings' }), '123');
  await page.goto(`${server.url}/${oven.address('page=history&metric=haet')}`);
  await shows(figures(page), `haet oven at ${oven.site} It has no readings.`);
});

test('an address without a site keeps its device, and one without an offset is in site time', async () => {
  const oven = await newOven(MORNING);
  const page = await oven.open('page=history&metric=heat&from=2024-03-05T07:00&to=2024-03-05T08:00');
  await shows(figures(page), '56 61 6');
  await page.goto(`${server.url}/?device=kiln`);
  await shows(main(page), 'No readings here');
});

test('Trends offers a metric that is newer than the page, and no CSV of rows that it does not know', async () => {
  const oven = await newOven(MORNING);
  const page = await oven.open(`page=compare&series=${oven.site}/oven/heat`);
  await shows(figures(page), '50 74 25');
  await oven.send([at('03-05T09:55', { draught: 3 })]);
  await page.route('**/v1/series?*', () => undefined);
  await pick(page, 'Add', 'draught');
  await shows(figures(page), 'draught');
  expect(await page.getByRole('button', { name: 'Download CSV' }).isDisabled()).toBe(true);
});

test('Trends has the extremes of just its range, and follows a late reading', async () => {
  const oven = await newOven([at('03-04T23:50', { heat: 900 }), at('03-05T00:10', { heat: 3 }), ...MORNING]);
  const page = await oven.open(`page=compare&series=${oven.site}/oven/heat&from=2024-03-05&to=2024-03-08`);
  await shows(figures(page), '3 74 26');
  await oven.send([at('03-05T07:05', { heat: 200 })]);
  await shows(figures(page), '3 200 27');
});

describe('Fleet', () => {
  const reading = (site, device, time, values) => ({ site, device, ...at(time, values) });

  test("ranks a site's devices over the window that the site was ranked for", async () => {
    await server.client.send([
      reading('early', 'a', '03-05T09:10', { level: 100 }),
      reading('early', 'a', '03-05T09:40', { level: 2 }),
      reading('late', 'b', '03-05T10:10', { level: 1 }),
    ]);
    await server.drain();
    const page = await visit(server, '?page=fleet&metric=level');
    await shows(page.getByRole('table'), '1 early 2.00 1 1');
    await page.getByRole('link', { name: 'early' }).click();
    await shows(page.getByRole('table', { name: 'Devices' }), '1 a 2.00 1');
  });

  test('moves its dates and its ranking together, and links to the same period', async () => {
    const now = Date.now();
    await server.client.send([
      reading('yard', 'a', now - 23 * HOUR, { flow: 8 }),
      reading('yard', 'a', now - HOUR, { flow: 2 }),
    ]);
    await server.drain();
    const page = await newPage();
    await page.clock.install();
    await page.goto(`${server.url}/?page=fleet&metric=flow&last=24h#token=${server.token}`);
    await shows(page.getByRole('table'), '1 yard 5.00');
    const dates = await page.getByTitle('Choose a range').innerText();
    await page.clock.setFixedTime(now + 2 * HOUR);
    await page.getByRole('link', { name: 'yard' }).click();
    await shows(page.getByRole('table'), '1 a 5.00');
    expect(await page.getByTitle('Choose a range').innerText()).toBe(dates);
    await press(page, 'Refresh');
    await shows(page.getByRole('table'), '1 a 2.00');
    expect(await page.getByTitle('Choose a range').innerText()).not.toBe(dates);
    expect(await page.getByRole('link', { name: 'a', exact: true }).getAttribute('href')).toContain('last=24h');
  });

  test('cuts no name and no negative mean on a phone', async () => {
    const sites = ['Cold store at the north gate', 'Cold store at the south gate'];
    await server.client.send(sites.map((site, index) => reading(site, 'a', '03-05T09:00', { cold: -18.88 - index })));
    await server.drain();
    const page = await visit(server, '?page=fleet&metric=cold', PHONE);
    await shows(page.getByRole('table'), '−19.88');
    const clipped = (cells) =>
      cells.filter((cell) => cell.scrollWidth > cell.clientWidth).map((cell) => cell.textContent);
    expect(await page.locator('.ranking :is(th, td)').evaluateAll(clipped)).toEqual([]);
  });
});

test('a read token is not told to enter a sample, nor to check the server for a site that it may not see', async () => {
  const oven = await newOven([at('03-05T07:00', { heat: 1 })]);
  const reader = await withToken(server, { role: 'read', sites: [oven.site] });
  const page = await visit(reader, oven.address('page=batches'));
  await shows(main(page), 'No lab samples for this device');
  expect(await main(page).innerText()).not.toContain('Enter the first');
  await page.goto(`${server.url}/?site=other&device=oven`);
  await shows(main(page), 'The token is not for the site "other".');
  expect(await page.locator('body').innerText()).not.toMatch(/is running|Disconnected/);
});
