import { expect, test } from 'vitest';
import { Transport } from '../../lib/client/transport.ts';
import { createApp } from '../../lib/server/app.ts';
import { embeddedForTest } from '../helpers/embedded.ts';

/** Just after the night in which the clocks of New York went back. */
const NOW = Date.parse('2024-11-03T06:30-05:00');

async function rangesAt(config) {
  const { pipeline } = await embeddedForTest(config);
  const app = createApp({ ...pipeline, host: { ...pipeline.host, now: () => NOW }, adminSecrets: ['secret'] });
  const api = new Transport({ url: 'http://windrow', token: 'secret', fetch: (url, init) => app.request(url, init) });
  return (name) => api.request('GET', '/v1/range', { query: { name, site: 'plant' } });
}

test("named ranges follow the site's clocks and shifts", async () => {
  const shifts = { day: '06:00', night: '22:00' };
  const rangeOf = await rangesAt({
    timeZone: 'Asia/Tokyo',
    sites: { plant: { timeZone: 'America/New_York', shifts } },
  });
  for (const [name, from, to, label = null] of [
    ['last-shift', '2024-11-02T22:00-04:00', '2024-11-03T06:00-05:00', 'night'],
    ['this-shift', '2024-11-03T06:00-05:00', '2024-11-03T22:00-05:00', 'day'],
    ['today', '2024-11-03T00:00-04:00', '2024-11-04T00:00-05:00'],
    ['yesterday', '2024-11-02T00:00-04:00', '2024-11-03T00:00-04:00'],
    ['this-week', '2024-10-28T00:00-04:00', '2024-11-04T00:00-05:00'],
    ['last-month', '2024-10-01T00:00-04:00', '2024-11-01T00:00-04:00'],
    ['last-year', '2023-01-01T00:00-05:00', '2024-01-01T00:00-05:00'],
  ]) {
    expect(await rangeOf(name)).toEqual({ from: new Date(from).toISOString(), to: new Date(to).toISOString(), label });
  }
});

test('an unknown name, and a shift at a site without any, are refused', async () => {
  const rangeOf = await rangesAt({});
  await expect(rangeOf('soon')).rejects.toThrow('must be one of this-shift, last-shift, today');
  await expect(rangeOf('last-shift')).rejects.toThrow('The site "plant" has no shifts.');
});
