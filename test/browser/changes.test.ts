import { expect, test } from 'vitest';
import { clientOf, withToken } from '../acceptance/target.ts';
import { all, eventually } from '../helpers/waiting.ts';
import { shows, useBrowser } from './chromium.ts';
import { card, downloadedCsv, MINUTE, MORNING, oven, serverWith, visitor } from './plant.ts';

const visit = visitor(useBrowser());
const press = (place, name) => place.getByRole('button', { name, exact: true }).click();
const follow = (place, name) => place.getByRole('link', { name, exact: true }).click();
const rowsOf = (page, name) => page.getByRole('table', { name, exact: true }).locator('tbody tr');
const holder = (server, name, role = 'write') => withToken(server, { role, sites: ['plant'], name });
const historyIs = (page, lines) =>
  eventually(async () =>
    expect((await page.getByRole('dialog').locator('li > p').allInnerTexts()).map((line) => line.trim())).toEqual(
      lines,
    ),
  );

async function pick(page, name, option) {
  await page.getByRole('combobox', { name, exact: true }).click();
  await page.getByRole('option', { name: option, exact: true }).click();
}

test('a sample that three people enter, change and delete shows their names and both values', async () => {
  const server = await serverWith(MORNING);
  const ada = await visit(await holder(server, 'Ada'), '?page=batches');
  await ada.getByLabel('Taken at').fill('2024-03-05T08:30');
  await ada.getByRole('form').getByLabel('productHumidity').fill('7.9');
  await press(ada, 'Save');

  const bo = await visit(await holder(server, 'Bo'), '?page=batches');
  await press(bo, 'Edit the sample of 5 Mar 2024, 08:30');
  const field = bo.getByRole('form').getByLabel('productHumidity');
  await eventually(async () => expect(await field.inputValue()).toBe('7.9'));
  await field.fill('6.1');
  await bo.getByLabel('Note').fill('<b>misread</b>');
  await press(bo, 'Save');
  await shows(card(bo, 'Last change'), 'replacing 7.9');
  await press(bo, 'History of the sample of 5 Mar 2024, 08:30');
  await historyIs(bo, ['Bo changed 7.9 to 6.1', 'Ada entered 7.9']);
  await shows(bo.getByRole('dialog'), '<b>misread</b>');

  const sample = { site: 'plant', device: 'oven', metric: 'productHumidity', time: '2024-03-05T13:30:00Z' };
  await clientOf(await holder(server, 'gateway')).delete([sample]);
  const auditor = await visit(await holder(server, 'auditor', 'read'), '?page=batches');
  await follow(auditor, 'Changed and deleted samples');
  await shows(rowsOf(auditor, 'Changes').first(), 'gateway delete 1 reading of productHumidity on oven at plant');
  await rowsOf(auditor, 'Changes').first().getByRole('link').press('Enter');
  await shows(rowsOf(auditor, 'Values'), '5 Mar 2024, 08:30 6.1 none');
  expect(await auditor.getByRole('button', { name: /Undo/ }).count()).toBe(0);
  for (const key of ['Tab', 'Tab', 'Enter']) await auditor.keyboard.press(key);
  await historyIs(auditor, ['gateway deleted 6.1', 'Bo changed 7.9 to 6.1', 'Ada entered 7.9']);
});

test("somebody else's deletion is paged, downloaded and undone, even of the last site, on a phone", async () => {
  const start = Date.parse('2024-03-05T12:00Z');
  const server = await serverWith(Array.from({ length: 60 }, (_, n) => oven(start + n * MINUTE, { '=heat': n / 3 })));
  const ada = clientOf(await holder(server, 'Ada'));
  const { change } = await ada.edit({ action: 'delete', site: 'plant', device: 'oven', note: 'wrong oven' });
  const page = await visit(server, `?page=changes&change=${change}`, { viewport: { width: 360, height: 740 } });
  await shows(card(page, 'Change'), '60 readings of =heat on oven at plant Note wrong oven');
  await shows(rowsOf(page, 'Values').nth(1), '07:01 0.3333333333333333 none');
  await press(page, 'Next rows');
  await shows(card(page, 'Old and new values'), '51–60');
  expect(await rowsOf(page, 'Values').count()).toBe(10);
  expect(await page.evaluate('document.documentElement.scrollWidth')).toBe(360);
  const lines = (await downloadedCsv(page)).trim().split('\n');
  expect([lines.length, lines[4]]).toEqual([61, "plant,oven,'=heat,2024-03-05T12:03:00.000Z,1,,false"]);

  await server.client.send([oven(start, { '=heat': 99 })]);
  await press(page, 'Undo this change');
  await shows(page.getByRole('dialog'), '1 reading has been changed since');
  await page.getByLabel('Note').fill('right oven');
  await press(page, 'Undo 59 readings');
  await shows(card(page, 'Last change'), 'Kept 1 reading');
  expect(await all(server.client.readings())).toHaveLength(60);
  await press(page, 'Undo this change');
  await shows(page.getByRole('dialog'), 'There is nothing left to undo.');
  await press(page, 'Close');
  await follow(card(page, 'Last change'), 'Log');
  await shows(card(page, 'Change'), `Note right oven Undoes ${change}`);
});

test('undoing a change of time warns if the old time has another sample by now', async () => {
  const server = await serverWith(MORNING);
  const at = (clock) => ({ site: 'plant', device: 'oven', metric: 'productHumidity', time: `2024-03-05T${clock}` });
  const readings = [
    { ...at('08:00'), value: null },
    { ...at('08:30'), value: 7 },
  ];
  const { change } = await server.client.edit({ action: 'correct', readings });
  await server.client.edit({ action: 'correct', readings: [{ ...at('08:00'), value: 7.2 }] });
  const page = await visit(server, `?page=changes&change=${change}`);
  await press(page, 'Undo this change');
  await shows(page.getByRole('dialog'), '1 moved reading cannot go back');
  await press(page, 'Undo 1 reading');
  await shows(card(page, 'Last change'), '1 moved reading could not go back');
});

test('the log is filtered, and shows a setting before and after', async () => {
  const server = await serverWith([...MORNING, { ...MORNING[0], site: 'mill' }]);
  await clientOf(await holder(server, 'Ada')).edit({ action: 'delete', site: 'plant', device: 'oven', metric: 'fan' });
  await server.client.edit({ action: 'delete', site: 'mill', device: 'oven', metric: 'fan' });
  for (const above of [200, 210]) await server.client.applyAlertRules([{ name: 'hot', metric: 'heat', above }]);
  const page = await visit(server, '?page=overview');
  const rows = rowsOf(page, 'Changes');
  const countIs = (count) => eventually(async () => expect(await rows.count()).toBe(count));
  await follow(page, 'Log of changes');
  await pick(page, 'Action', 'delete');
  await countIs(2);
  await pick(page, 'Who', 'Ada');
  await countIs(1);
  await shows(rows, '25 readings of fan on oven at plant');
  await pick(page, 'Site', 'mill');
  await shows(page.getByRole('main'), 'No change matches.');

  await page.goto(`${server.url}/?page=changes&action=rule`);
  await rows.first().getByRole('link').click();
  await shows(card(page, 'Old and new values'), '"above": 200');
  await shows(card(page, 'Old and new values'), '"above": 210');
  expect(await page.getByRole('button', { name: /Undo/ }).count()).toBe(0);
});

test.each([
  ['running', 'still making this change', 0],
  ['unconfirmed', 'may have taken effect in part, or not at all', 1],
  ['failed', 'This change failed.', 1],
])('an entry that is %s says so', async (state, meaning, undoButtons) => {
  const server = await serverWith(MORNING);
  const page = await visit(server, '?page=import');
  await page.route('**/v1/changes?*', async (route) => {
    const { items } = await (await route.fetch()).json();
    await route.fulfill({ json: { items: items.map((item) => ({ ...item, state })) } });
  });
  await follow(page, 'Earlier uploads');
  await pick(page, 'Action', 'sample');
  await shows(rowsOf(page, 'Changes'), `sample ${state}`);
  await rowsOf(page, 'Changes').getByRole('link').click();
  await shows(page.getByRole('alert'), meaning);
  expect(await page.getByRole('button', { name: /Undo/ }).count()).toBe(undoButtons);
});

test('a forgetting is listed, and an entry whose values it took says so and offers no undo', async () => {
  const server = await serverWith([...MORNING, { ...MORNING[0], site: 'other' }]);
  const { change } = await server.client.edit({ action: 'delete', site: 'plant', device: 'oven' });
  await server.client.forget({ site: 'plant', note: 'sold' });
  const list = await visit(server, '?page=changes');
  await shows(rowsOf(list, 'Changes').first(), 'admin forget plant sold');
  await shows(rowsOf(list, 'Changes').nth(1), '[values forgotten]');
  const page = await visit(server, `?page=changes&change=${change}`);
  await shows(page.getByRole('main'), 'The values of this change were forgotten with their site or device.');
  expect(await page.getByRole('button', { name: /Undo|Download/ }).count()).toBe(0);
});
