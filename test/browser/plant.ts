// The made-up plant that the browser tests look at, and ways to find things on its pages.
import { readFileSync } from 'node:fs';
import { embeddedForTest } from '../helpers/embedded.ts';

export const MINUTE = 60_000;
export const oven = (time, values) => ({ site: 'plant', device: 'oven', time: new Date(time), values });
export const card = (page, name) => page.getByRole('region', { name, exact: true });
export const figures = (page) => page.getByRole('table', { name: 'Figures' });
export const status = (page) => page.getByRole('banner').getByRole('status');

/** A morning in New York: the heat rises by one every ten minutes, and the lab's value falls in step. */
export const MORNING = Array.from({ length: 25 }, (_, step) =>
  oven(Date.parse('2024-03-05T06:00-05:00') + step * 10 * MINUTE, {
    heat: 50 + step,
    fan: step % 2 === 0,
    ...(step > 0 && step % 6 === 0 && { productHumidity: 9 - step / 6 }),
  }),
);

export async function serverWith(messages, config = {}) {
  const server = await embeddedForTest({ timeZone: 'America/New_York', ...config });
  await server.client.send(messages);
  await server.drain();
  return server;
}

export const visitor =
  (newPage) =>
  async ({ url, token }, query = '?page=live', options = {}) => {
    const page = await newPage(options);
    await page.goto(`${url}/${query}#token=${token}`);
    return page;
  };

export async function downloadedCsv(page, name = 'Download CSV') {
  const download = page.waitForEvent('download');
  await page.getByRole('button', { name }).click();
  return readFileSync(await (await download).path(), 'utf8');
}
