import { expect, test } from 'vitest';
import { withToken } from '../acceptance/target.ts';
import { embeddedForTest } from '../helpers/embedded.ts';
import { shows, useBrowser } from './chromium.ts';
import { card, visitor } from './plant.ts';

const newPage = useBrowser();

test('Connect says when the disk will be full, but not to a token for some sites', async () => {
  const server = await embeddedForTest();
  const page = await newPage({});
  const json = {
    freeBytes: 999_600_000,
    used: { measuredAt: '2026-01-08T06:00:00.000Z', bytes: { lake: 2_500_000_000, state: 9_800_000_000, scratch: 0 } },
    growth: { since: '2026-01-01T06:00:00.000Z', bytesPerDay: 81_500_000 },
    daysLeft: 12,
  };
  await page.route('**/v1/disk', (route) => route.fulfill({ json }));
  await page.goto(`${server.url}/?page=connect#token=${server.token}`);
  const panel = card(page, 'Disk');
  await shows(panel, '1 GB free. The data takes 12.3 GB.');
  await shows(panel, 'has grown by 81.5 MB a day. At that rate, the disk is full in about 12 days.');
  await shows(panel, 'state 9.8 GB, lake 2.5 GB, scratch 0 bytes.');

  const visit = async (rights) => visitor(newPage)(await withToken(server, rights), '?page=connect');
  await shows(card(await visit({ role: 'read' }), 'Disk'), 'once it has been measured for a day');
  const limited = await visit({ role: 'read', sites: ['mill'] });
  await shows(card(limited, 'Read the data in other tools'), 'Where a tool asks for a token');
  expect(await limited.evaluate(() => performance.getEntriesByType('resource').map(({ name }) => name))).not.toContain(
    `${server.url}/v1/disk`,
  );
});
