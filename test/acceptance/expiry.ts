// Expiry takes days, so this reaches into the stores to make them pass.
import { setTimeout as sleep } from 'node:timers/promises';
import { expect } from 'vitest';
import { updateFormulas } from '../../lib/formulas/stored.ts';
import { noteSighting } from '../../lib/jobs/removal/sightings.ts';
import { updateManifest } from '../../lib/lake/manifest.ts';
import { updateRemovals } from '../../lib/setup/settings.ts';
import { all, eventually } from '../helpers/waiting.ts';
import { clientOf, runDaily, type Target } from './target.ts';

const DAY = 86_400_000;

async function runNextDaysJob(target: Target, ports) {
  await updateRemovals(ports, (now) => ({ ...now, advancedAt: 0, untidySince: now.untidySince && 0 }));
  await updateFormulas(ports, (now) => (now.lastSentAt ? { ...now, lastSentAt: 0 } : undefined));
  await updateManifest(ports, (now) => ({ ...now, ended: now.ended.map((run) => ({ ...run, at: 0 })) }));
  await runDaily(target);
}

/** Lets the old readings of a site expire that has a retention of 30 days and no readings yet, and forgets it. */
export async function expireOldReadings(target: Target, ports, site: string) {
  const client = clientOf(target);
  const oven = { site, device: 'oven' };
  await client.send([
    { ...oven, time: '2018-03-04T15:10Z', values: { heat: 1 } },
    { ...oven, time: '2018-03-04T15:40Z', values: { heat: 2 } },
    { ...oven, time: '2018-03-04T16:00Z', values: { productHumidity: 5 } },
    { ...oven, time: new Date(), values: { fan: 7 } },
  ]);
  const lasting = async () =>
    Promise.all([client.batches({ site }), client.series({ site, every: '1h' }), client.report({ site })].map(all));
  await eventually(async () => {
    await runDaily(target);
    expect((await lasting()).map((rows) => rows.length)).toEqual([1, 3, 3]);
  });
  const before = await lasting();

  await ports.lake.delete(['setup/retention.json']);
  for (const back of [3, 2, 1])
    await noteSighting({ ...ports, host: { ...ports.host, now: () => Date.now() - back * DAY } });
  for (const _job of ['closes', 'expires', 'frees']) await runNextDaysJob(target, ports);

  expect(await lasting()).toEqual(before);
  expect(await all(client.readings({ site }))).toMatchObject([{ metric: 'fan' }]);
  await expect(all(client.readings({ site, from: '2018-01-01' }))).rejects.toMatchObject({ code: 'expired' });
  // Another process may judge sends by the earlier settings for this long.
  await sleep(10_000);
  await expect(client.send([{ ...oven, time: '2018-03-04T17:00Z', values: { heat: 3 } }])).resolves.toMatchObject({
    rejected: [{ reason: expect.stringContaining('have expired') }],
  });
  expect((await ports.pages.list('')).filter(({ key }) => key.includes('2018-03-04T'))).toEqual([]);
  const inSql = () => all(client.sql(`select metric from readings where site = '${site}'`));
  if (target.runsSql) expect(await inSql()).toEqual([{ metric: 'fan' }]);

  await client.forget({ site });
  await runDaily(target);
  await runNextDaysJob(target, ports);
  expect(await lasting()).toEqual([[], [], []]);
  if (target.runsSql) expect(await inSql()).toEqual([]);
}
