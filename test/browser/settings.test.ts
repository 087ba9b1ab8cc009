import { expect, test } from 'vitest';
import { withToken } from '../acceptance/target.ts';
import { all } from '../helpers/waiting.ts';
import { shows, useBrowser } from './chromium.ts';
import { card, oven, serverWith, visitor } from './plant.ts';

const visit = visitor(useBrowser());
/** Rome's clocks go forward at 01:00 UTC on this day. */
const at = (clock, values) => oven(`2024-03-31T${clock}Z`, values);
const READINGS = [
  at('00:00', { valve: 0 }),
  at('00:03', { valve: 100 }),
  at('00:27', { valve: 20 }),
  ...[3.9, 4, 5, 6.5].map((moisture, hour) => at(`0${hour}:30`, { moisture })),
];
const PLACE = 'site=plant&device=oven&from=2024-03-30T23:00Z&to=2024-03-31T05:00Z';
const FAR_AWAY = { timezoneId: 'Asia/Tokyo' };

test('an admin sets a series and its site by keyboard, and the cards follow', async () => {
  const server = await serverWith(READINGS);
  const page = await visit(server, `?page=live&${PLACE}`, FAR_AWAY);
  const { keyboard } = page;
  const dialog = page.getByRole('dialog');
  const typeEach = async (...texts) => {
    for (const [index, text] of texts.entries()) {
      if (index > 0) await keyboard.press('Tab');
      await keyboard.type(text);
    }
  };
  await shows(card(page, 'valve'), '20 1h avg 40');
  await card(page, 'valve').getByRole('button', { name: 'Settings' }).press('Enter');
  await dialog.waitFor();
  await typeEach('Damper', '%', '1,5', '', 'Step');
  await dialog.getByLabel('Low spec limit').press('Enter');
  await shows(dialog, 'The limit "1,5" is not a number');
  await keyboard.press('ControlOrMeta+a');
  await keyboard.press('Backspace');
  await keyboard.press('Enter');
  // The running average is that of 23:30 to 00:30, of which 00:00 on is covered: (24 × 100 + 3 × 20) / 30.
  await shows(card(page, 'Damper'), '20 % 1h avg 82');
  await dialog.waitFor({ state: 'detached' });
  expect(
    await card(page, 'Damper')
      .getByRole('button', { name: 'Settings' })
      .evaluate((it) => it.matches(':focus')),
  ).toBe(true);

  await page.getByRole('button', { name: 'Zone and shifts of this site' }).press('Enter');
  await dialog.waitFor();
  await typeEach('Europe/Rome', ' ');
  await dialog.getByLabel('Shift 1', { exact: true }).focus();
  await typeEach('night', '22:00');
  await keyboard.press('Enter');
  await shows(page.getByRole('banner'), 'Europe/Rome');
  const [shift] = await all(server.client.series({ metric: 'moisture', every: 'shift' }));
  expect(shift).toMatchObject({ label: 'night', start: '2024-03-30T21:00:00.000Z', end: '2024-03-31T20:00:00.000Z' });

  const writer = await visit(await withToken(server, { role: 'write' }), `?page=live&${PLACE}`);
  await shows(card(writer, 'Damper'), '20 %');
  expect(await writer.getByRole('button', { name: /^Settings|^Zone and/ }).count()).toBe(0);
});

test('an empty Batches page offers the lab result, and then gives its share within the spec', async () => {
  const server = await serverWith(READINGS, { timeZone: 'Europe/Rome' });
  await server.client.settings.setSeries({ site: 'plant', device: 'oven', metric: 'moisture', low: 4, high: 6 });
  const page = await visit(server, `?page=batches&${PLACE}`, FAR_AWAY);
  const main = page.getByRole('main');
  await page.getByLabel('Is one of these a lab result?').selectOption('moisture');
  await page.getByRole('button', { name: 'Mark as a lab result' }).press('Enter');
  await shows(main, '50% in spec: 2 of 4 (4 to 6)');
  expect(await main.innerHTML()).toContain('Out of spec: below 4. Out of spec: above 6');
  await server.client.send([at('00:30', { moisture: 4.1 })]);
  await shows(main, '75% in spec: 3 of 4');
});

test('Import offers the lab result', async () => {
  const server = await serverWith(READINGS);
  const page = await visit(server, '?page=import');
  const buffer = Buffer.from('time,site,device,ash\n2024-03-31T02:00Z,plant,oven,5\n2024-03-31T03:00Z,plant,oven,6\n');
  await page.getByLabel('Choose files').setInputFiles({ name: 'lab.csv', mimeType: 'text/csv', buffer });
  await page.getByLabel('Is one of these a lab result?').selectOption('ash');
  await page.getByRole('button', { name: 'Mark as a lab result' }).click();
  await shows(page.getByRole('main'), 'ash is now a lab result');
  expect((await server.client.settings.get()).metrics).toEqual([{ metric: 'ash', lab: true }]);
});
