import { expect, onTestFinished, test } from 'vitest';
import { withToken } from '../acceptance/target.ts';
import { startEmbedded, temporaryFolder } from '../helpers/embedded.ts';
import { all, eventually } from '../helpers/waiting.ts';
import { shows, useBrowser } from './chromium.ts';
import { NIGHT, NIGHT_CONFIG, NIGHT_SERIES } from './night.ts';
import { card, MINUTE, oven, serverWith, visitor } from './plant.ts';

const newPage = useBrowser();
const visit = visitor(newPage);
const press = (place, name) => place.getByRole('button', { name, exact: true }).press('Enter');
const titles = (page) => page.locator('.board-panel').evaluateAll((panels) => panels.map(({ ariaLabel }) => ariaLabel));
const [HEAT] = NIGHT_SERIES;
const NIGHT_SHIFT = { from: '2024-11-02T22:00', to: '2024-11-03T06:00' };

async function typeIn(field, text) {
  await field.fill(text);
  await field.press('Enter');
}

test('a board is made from Trends, and renamed, arranged and deleted by keyboard', async () => {
  const server = await serverWith(NIGHT, NIGHT_CONFIG);
  const page = await visit(
    server,
    `?page=trends&series=plant/oven/heat,plant/oven/meter&by=shift&${new URLSearchParams(NIGHT_SHIFT)}`,
  );
  await press(page, 'New board');
  await shows(card(page, 'Now'), 'heat 120');
  await shows(card(page, 'Now'), 'increase 45');
  await shows(card(page, 'By shift'), 'night 2 Nov, 22:00 – 3 Nov 2024, 06:00 60 20 to 100 45');
  await shows(card(page, 'Open alerts of oven at plant'), 'No open alerts.');

  await press(page, 'Arrange');
  await typeIn(page.getByLabel("Board's name"), '<b>Nights');
  await press(card(page, 'Now'), 'Move later');
  await eventually(async () => expect((await titles(page))[1]).toBe('Now'));
  await page.keyboard.press('Enter');
  await eventually(async () => expect((await titles(page))[2]).toBe('Now'));
  await card(page, 'Trend').getByLabel('Width').selectOption('Half');
  await press(card(page, 'Open alerts of oven at plant'), 'Remove panel');
  await press(page.getByRole('dialog'), 'Remove');
  await page.getByRole('combobox', { name: 'Range' }).selectOption('Last 7d');
  await press(page, 'Keep this range');
  const panels = [{ type: 'trend', width: 'half' }, { type: 'table', every: 'shift' }, { type: 'value' }];
  await eventually(async () =>
    expect(await all(server.client.boards.list())).toMatchObject([{ name: '<b>Nights', range: 'last 7d', panels }]),
  );

  const trends = await visit(server, '?page=trends&series=plant/oven/fan');
  await press(trends, 'Add to a board');
  await press(trends, 'Add panel');
  await shows(trends.getByRole('heading', { level: 1 }), '<b>Nights');
  await eventually(async () => expect(await titles(trends)).toEqual(['Trend', 'By shift', 'Now', 'Trend']));
  await press(trends, 'Arrange');
  await press(trends, 'Delete board');
  await press(trends.getByRole('dialog'), 'Delete');
  await shows(trends.getByRole('main'), 'No boards yet');
});

test("two people's changes both stay, unless they are to the same thing, which the second is told", async () => {
  const server = await serverWith(NIGHT, NIGHT_CONFIG);
  const panels = [{ type: 'value', series: [HEAT] }, { type: 'alerts' }];
  await server.client.boards.save({ id: 'b', name: 'Old', range: NIGHT_SHIFT, panels, revision: 0 });
  const theirs = async (change) => {
    const [board] = await all(server.client.boards.list());
    await server.client.boards.save({ ...board, ...change(board) });
  };
  const page = await visit(server, '?page=boards');
  await press(page, 'Arrange');
  await card(page, 'Now').getByLabel('Title').fill('Mine');
  await theirs((board) => ({ name: 'Theirs', panels: board.panels.toReversed() }));
  await page.keyboard.press('Enter');
  await eventually(async () => expect(await titles(page)).toEqual(['Open alerts', 'Mine']));
  expect(await page.getByLabel("Board's name").inputValue()).toBe('Theirs');

  await page.getByLabel("Board's name").fill('My name');
  await theirs(() => ({ name: 'Their name' }));
  await page.keyboard.press('Enter');
  await shows(
    page.getByRole('alert'),
    'Somebody has changed the name to “Their name” meanwhile, so “My name” was not saved.',
  );
  expect(await all(server.client.boards.list())).toMatchObject([{ name: 'Their name' }]);
});

test('a report has figures for the nine-hour shift, says what it lacks, and prints on one page', async () => {
  const server = await serverWith(NIGHT, NIGHT_CONFIG);
  const perHour = { site: 'plant', device: 'oven', summary: 'increase(meter) / on_hours(fan)' };
  const panels = [
    { type: 'table', series: [...NIGHT_SERIES, perHour, { ...HEAT, metric: 'gone' }] },
    ...Array.from({ length: 3 }, () => ({ type: 'trend', series: NIGHT_SERIES })),
  ];
  await server.client.boards.save({ id: 'home', name: 'Report', range: NIGHT_SHIFT, panels, revision: 0 });
  const page = await visit(await withToken(server, { role: 'read', sites: ['plant'] }), '');
  await shows(card(page, 'Figures'), '2 Nov, 22:00 – 3 Nov 2024, 06:00 60 20 to 100 45 5 mean 0.556 3.3° 9');
  await shows(card(page, 'Figures'), 'gone of oven at plant: It has no readings.');
  expect(await page.getByRole('button', { name: 'Arrange' }).count()).toBe(0);
  await eventually(async () => expect(await page.locator('canvas').count()).toBe(12));
  for (const format of ['A4', 'Letter']) {
    const pdf = await page.pdf({ format, preferCSSPageSize: true });
    expect(pdf.toString('latin1').match(/\/Type \/Page\b/g)).toHaveLength(1);
  }
});

test('a wall says when the server is gone, and then follows readings and changes again', async () => {
  const folder = temporaryFolder();
  const before = await startEmbedded({}, { folder });
  await before.client.send([oven(Date.now() - MINUTE, { heat: 111 })]);
  const panels = [{ type: 'value', series: [HEAT] }, ...Array(5).fill({ type: 'trend', series: [HEAT] })];
  const board = await before.client.boards.save({ id: 'b', name: 'Wall', range: 'last 1h', panels, revision: 0 });
  const { token } = await withToken(before, { role: 'read' });
  const page = await newPage();
  await page.clock.install();
  await page.goto(`${before.url}/?page=boards&board=b#token=${token}`);
  await press(page, 'Full screen');
  await page.reload();
  await shows(card(page, 'Now'), 'heat 111');
  expect(await page.getByRole('navigation').count()).toBe(0);
  await eventually(async () => {
    const { y, height } = await page.locator('.board-panel').last().boundingBox();
    expect(y + height).toBeLessThanOrEqual(page.viewportSize().height);
  });

  await before.close();
  await shows(page.locator('.alarm:not(.out-of-date)'), 'these values may be out of date');
  const after = await startEmbedded({}, { folder, port: Number(new URL(before.url).port) });
  onTestFinished(after.close);
  await after.client.send([oven(Date.now(), { heat: 222 })]);
  await after.client.boards.save({ ...board, name: 'Renamed' });
  await page.clock.fastForward(20_000);
  await shows(card(page, 'Now'), 'heat 222');
  await shows(card(page, 'Now'), 'mean 166.5');
  await shows(page.getByRole('heading', { level: 1 }), 'Renamed');
  await page.locator('.alarm').first().waitFor({ state: 'detached' });
  await page.keyboard.press('Escape');
  await page.getByRole('navigation', { name: 'Pages' }).waitFor();
});

const TWO_OVENS = ['north', 'south'].map((site, index) => ({ ...oven(Date.now(), { heat: 100 + index }), site }));

test('devices of one name are told apart by their sites', async () => {
  const page = await visit(await serverWith(TWO_OVENS), '?page=trends&series=north/oven/heat,south/oven/heat');
  await press(page, 'New board');
  await shows(card(page, 'Now'), 'heat · oven at south 101');
  await shows(card(page, 'Trend'), 'heat · oven at north heat · oven at south');
  await shows(card(page, 'Figures'), 'heat · oven at north mean heat · oven at south mean');
});

test("a title that is being typed and a move are both saved, but nobody's title replaces another unseen", async () => {
  const server = await serverWith(NIGHT, NIGHT_CONFIG);
  const panels = [{ type: 'value', series: [HEAT] }, { type: 'alerts' }];
  await server.client.boards.save({ id: 'b', name: 'B', range: NIGHT_SHIFT, panels, revision: 0 });
  const page = await visit(server, '?page=boards');
  await press(page, 'Arrange');
  await card(page, 'Now').getByLabel('Title').fill('Mine');
  await card(page, 'Now').getByRole('button', { name: 'Move later' }).click();
  await eventually(async () => expect(await titles(page)).toEqual(['Open alerts', 'Mine']));

  await card(page, 'Mine').getByLabel('Title').fill('Still mine');
  const [board] = await all(server.client.boards.list());
  await server.client.boards.save({ ...board, panels: [panels[1], { ...panels[0], title: 'Theirs' }] });
  await page.keyboard.press('Enter');
  await shows(page.getByRole('alert'), 'Somebody has changed or removed this panel meanwhile.');
  expect(await titles(page)).toEqual(['Open alerts', 'Theirs']);
});

test("adding another site's series says who will lose the board", async () => {
  const server = await serverWith(TWO_OVENS);
  const panels = [{ type: 'alerts', site: 'north' }];
  await server.client.boards.save({ id: 'b', name: 'North', range: 'today', panels, revision: 0 });
  const page = await visit(server, '?page=trends&series=north/oven/heat,south/oven/heat');
  await press(page, 'Add to a board');
  await shows(page.getByRole('dialog'), 'hidden from every person and wall display that may not see south.');
});

test('the alerts of a misspelt device do not look calm', async () => {
  const server = await serverWith(NIGHT, NIGHT_CONFIG);
  const panels = ['ovne', 'ov*'].map((device) => ({ type: 'alerts', site: 'plant', device }));
  await server.client.boards.save({ id: 'b', name: 'B', range: 'last 1h', panels, revision: 0 });
  const page = await visit(server, '?page=boards');
  await shows(card(page, 'Open alerts of ovne at plant'), '“ovne” at “plant” has no readings.');
  await shows(card(page, 'Open alerts of ov* at plant'), 'No open alerts.');
});

test('a board without readings keeps its named range', async () => {
  const server = await serverWith(NIGHT, NIGHT_CONFIG);
  const panels = [{ type: 'alerts', site: 'plant' }];
  await server.client.boards.save({ id: 'b', name: 'B', range: 'last-shift', panels, revision: 0 });
  await shows((await visit(server, '?page=boards&board=b&wall=on')).getByRole('main'), 'Last shift');
});

test('a change that gets no answer is said to be unconfirmed', async () => {
  const server = await serverWith(NIGHT, NIGHT_CONFIG);
  await server.client.boards.save({ id: 'b', name: 'B', range: 'last 1h', panels: [{ type: 'alerts' }], revision: 0 });
  const page = await visit(server, '?page=boards');
  await press(page, 'Arrange');
  await page.route('**/v1/boards', (route) => (route.request().method() === 'POST' ? route.abort() : route.continue()));
  await typeIn(page.getByLabel("Board's name"), 'New');
  await shows(page.getByRole('main'), 'Your change was not confirmed.');
});
