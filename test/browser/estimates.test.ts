import { test } from 'vitest';
import { dryerMessages, HOUR } from '../estimates/plants.ts';
import { shows, useBrowser } from './chromium.ts';
import { card, oven, serverWith, visitor } from './plant.ts';

const visit = visitor(useBrowser());

test('Live and Batches show the estimate, its grade and its sensors, and follow new readings', async () => {
  const messages = dryerMessages({ site: 'plant', device: 'oven' }, 40, { start: Date.now() - 84 * HOUR });
  const server = await serverWith(messages, {
    metrics: [{ match: 'meter', kind: 'counter' }],
    batches: [{ carryOver: '1d' }],
  });
  const page = await visit(server, '?site=plant&device=oven');
  await shows(card(page, 'productHumidity'), 'No estimate. The sensors have sent nothing recent.');
  await server.client.send([oven(Date.now(), { heat: 60, fan: 20 })]);
  await shows(card(page, 'productHumidity'), 'Estimate now');

  await page.goto(`${server.url}/?page=batches&site=plant&device=oven`);
  const panel = card(page, 'Estimate');
  await shows(panel, 'The sensors make it better');
  await shows(panel, 'heat lower by 2 goes with');
  await shows(panel, 'of 20 samples');
  await page.getByRole('slider', { name: 'productHumidity, lab samples' }).press('ArrowLeft');
  await shows(page.getByRole('main'), ', estimated ');
});
