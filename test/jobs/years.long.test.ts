// Three years under a retention of 30 days. `npm run bench -- years` does the same on a disk, and times the job.
import { expect, test, vi } from 'vitest';
import { sum } from '../../lib/core/collections.ts';
import { iso } from '../helpers/reference.ts';
import { DAY, FIRST_DAY, HOUR, Plant } from '../helpers/retention.ts';

const FOR_GOOD = /^(roll-ups\/|batches\/|estimates\/|manifest\.json)/;

/**
 * Only the first days have samples, since an estimate reads ever more days until it has 300 of them. The period of 32
 * days is that of the roll-ups' volumes.
 */
const messagesOf = (day: number) =>
  [3, 11, 19].map((hour) => ({
    site: 'north',
    device: 'oven',
    time: iso(FIRST_DAY + day * DAY + hour * HOUR),
    values: {
      heat: (day % 32) + hour,
      energy: day + hour / 32,
      ...(day < 32 && hour === 19 && { lab: day % 32 }),
    },
  }));

/** Plays 32 days, and gives the jobs' requests and what is then stored, but for what stays for good. */
async function month(plant: Plant) {
  const { table, pages, lake } = plant.ports;
  const spies = [
    ...['get', 'put', 'query', 'delete'].map((call) => vi.spyOn(table, call)),
    ...[pages, lake].flatMap((store) => ['get', 'put', 'list', 'delete'].map((call) => vi.spyOn(store, call))),
  ];
  await plant.play(32, messagesOf);
  const requests = sum(spies.map(({ mock }) => mock.calls.length));
  for (const spy of spies) spy.mockRestore();
  const stored = [
    // The table drops the jobs' statuses by itself.
    ...table.items().filter(({ expiresAt }) => !expiresAt),
    ...pages.objects.values(),
    ...lake.keys().flatMap((key) => (FOR_GOOD.test(key) ? [] : lake.objects.get(key))),
  ];
  return { requests, items: stored.length, bytes: sum(stored.map(({ data }) => data.length)) };
}

test.each(['table', 'pages'])('in the layout %s, the third year takes no more than the first', async (layout) => {
  const plant = await new Plant({ state: { layout }, retention: { readings: '30d' } }).play(10 * 32, messagesOf);
  const first = await month(plant);
  await plant.play(23 * 32, messagesOf);
  const third = await month(plant);
  for (const [name, figure] of Object.entries(third)) expect(figure, name).toBeLessThan(1.05 * first[name]);

  const ask = await plant.ask();
  expect(await ask.series({ every: 'all', metrics: ['heat'] })).toMatchObject([{ count: 3 * plant.days }]);
  expect(new Set((await ask.batches()).map((row) => row.sample_time)).size).toBe(32);
});
