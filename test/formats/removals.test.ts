// What removals, roll-ups and set-up store must stay readable. The fixture is written only if it is missing, and must
// never be made again.
import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { gunzipSync, gzipSync } from 'node:zlib';
import { expect, test } from 'vitest';
import { runJob } from '../helpers/pipeline.ts';
import { iso } from '../helpers/reference.ts';
import { DAY, FIRST_DAY, messagesOfDay, Plant } from '../helpers/retention.ts';
import { restoreItems, savedItems } from './saved-table.ts';

const QUESTIONS = [
  '/v1/series?every=1h&metric=fan&to=2030-01-08',
  '/v1/series?every=shift&to=2030-01-08',
  '/v1/report',
  '/v1/labels?latest=true',
  '/v1/batches',
  '/v1/notes?site=north&device=oven',
  '/v1/boards',
  '/v1/settings',
  '/v1/changes?action=forget',
];

const plantIn = (layout) =>
  new Plant({
    state: { layout },
    timeZone: 'Asia/Kolkata',
    shifts: { day: '06:00', night: '18:00' },
    retention: { readings: '2d' },
  });

async function answersOf(plant: Plant) {
  const answers = await Promise.all(QUESTIONS.map((path) => plant.request('GET', path)));
  expect(answers.map(({ status }) => status)).toEqual(QUESTIONS.map(() => 200));
  return answers.map(({ body }) => body);
}

/** The oven stops early, so that its latest values expire. The kiln is forgotten, and sends again. */
async function store(layout: string, fixture: URL) {
  const plant = plantIn(layout);
  const sending = (day) => [...messagesOfDay(day, 'north', 'kiln'), ...(day < 2 ? messagesOfDay(day, 'north') : [])];
  await plant.play(2, sending);
  const oven = { site: 'north', device: 'oven' };
  for (const [path, body] of [
    ['/v1/notes', { ...oven, from: iso(FIRST_DAY), text: 'New belt' }],
    [
      '/v1/boards',
      {
        id: 'wall',
        name: 'Wall',
        range: 'today',
        revision: 0,
        panels: [{ type: 'trend', series: [{ ...oven, metric: 'heat' }] }],
      },
    ],
    ['/v1/settings/series', { ...oven, metric: 'heat', high: 120 }],
    ['/v1/forget', { site: 'north', device: 'kiln' }],
  ])
    expect((await plant.request('POST', path, body)).status, path).toBeLessThan(300);
  await plant.play(6, sending);
  const { table, pages, lake } = plant.ports;
  const saved = ({ objects }) => [...objects].map(([key, { data }]) => [key, Buffer.from(data).toString('base64')]);
  const content = { items: savedItems(table), pages: saved(pages), lake: saved(lake), answers: await answersOf(plant) };
  writeFileSync(fixture, gzipSync(JSON.stringify(content)));
}

test.each(['table', 'pages'])('stored removals in the layout %s give the same answers, and go on', async (layout) => {
  const fixture = new URL(`../fixtures/removals-7-${layout}.json.gz`, import.meta.url);
  if (!existsSync(fixture)) await store(layout, fixture);
  const stored = JSON.parse(String(gunzipSync(readFileSync(fixture))));
  const plant = plantIn(layout);
  const { ports } = plant;
  restoreItems(ports.table, stored.items);
  for (const name of ['pages', 'lake'])
    for (const [key, data] of stored[name]) await ports[name].put(key, Buffer.from(data, 'base64'));
  Object.assign(ports.clock, { now: FIRST_DAY + 9 * DAY, unique: 1e6 });
  expect(await answersOf(plant)).toMatchObject(stored.answers);

  const before = await plant.cutoffs();
  await runJob(ports);
  expect((await plant.cutoffs()).expired).toBe(before.expired + DAY);
  await plant.job('rebuild');
  expect(await answersOf(plant)).toMatchObject(stored.answers);
});
