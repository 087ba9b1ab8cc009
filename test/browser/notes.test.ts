import { expect, test } from 'vitest';
import { eventually } from '../helpers/waiting.ts';
import { shows, useBrowser } from './chromium.ts';
import { MORNING, serverWith, visitor } from './plant.ts';

const visit = visitor(useBrowser());
const RANGE = 'from=2024-03-05T06:00-05:00&to=2024-03-05T11:00-05:00';

test.each(['live', 'batches'])("%s shows the device's notes on each chart, with their author", async (name) => {
  const server = await serverWith([...MORNING, { ...MORNING[0], device: 'dryer' }]);
  for (const [device, from, text] of [
    ['oven', '2024-03-05T08:00-05:00', '<b>burner replaced'],
    ['oven', '2024-03-05T12:00-05:00', 'after the range'],
    ['dryer', '2024-03-05T07:00-05:00', 'of another device'],
  ]) {
    await server.api.request('POST', '/v1/notes', { body: { site: 'plant', device, from, text } });
  }
  const page = await visit(server, `?page=${name}&site=plant&device=oven&${RANGE}`);
  const list = page.getByRole('list', { name: 'Notes' });
  await shows(list, '1 <b>burner replaced 5 Mar 2024, 08:00 · admin');
  expect(await list.getByRole('listitem').count()).toBe(1);
  await eventually(async () => {
    const charts = await page.locator('.chart', { has: page.getByTitle('<b>burner replaced (admin)') }).all();
    expect(charts).toHaveLength(3);
    for (const chart of charts) {
      const [axis, pin] = [await chart.locator('.u-over').boundingBox(), await chart.locator('.noted').boundingBox()];
      // 08:00 is two hours into five.
      expect(Math.abs(pin.x - (axis.x + 0.4 * axis.width))).toBeLessThan(1.5);
    }
  });
});
