// What the log and the edits store must stay readable. The fixture is written only if it is missing, and must never be made again.
import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { work } from '../../lib/jobs/worker.ts';
import { at, MINUTE, plantWith, START } from '../alerts/plant.ts';
import { all } from '../helpers/waiting.ts';
import { restoreItems, savedItems } from './saved-table.ts';

const FIXTURE = new URL('../fixtures/changes-1.json', import.meta.url);
const OVEN = { site: 'mill', device: 'oven' };

async function plantThatDrains() {
  const plant = await plantWith([], { metrics: [{ match: 'lot', kind: 'label' }] });
  plant.ports.backlog = { allowance: 0, drain: () => plant.feed([]).then(() => !plant.isStalled) };
  return plant;
}

/** An upload, a rule, a finished correction, and a move that is stopped on the queue. */
async function store() {
  const plant = await plantThatDrains();
  const post = (path, body, query = {}) => {
    plant.ports.clock.now += 1_000;
    return plant.api.request('POST', path, { body, query });
  };
  plant.ports.clock.now = START + 10 * MINUTE;
  await post(
    '/v1/readings',
    { ...OVEN, time: at(1), values: { heat: 10, lot: 'A7' } },
    { upload: 'first-file', note: 'oven.csv' },
  );
  await post('/v1/alerts/rules', { rules: [{ name: 'hot', above: 100 }] });
  await post('/v1/edits', { action: 'correct', readings: [{ ...OVEN, metric: 'heat', time: at(1), value: 11 }] });
  const move = await post('/v1/edits', { action: 'move', ...OVEN, newDevice: 'kiln', dryRun: true });
  plant.ports.queued.length = 0;
  plant.ports.backlog.drain = () => Promise.reject(new Error('Stopped.'));
  await post('/v1/edits/confirm', { id: move.id });
  const { table, lake, queued } = plant.ports;
  const objects = [...lake.objects].map(([key, { data }]) => [key, Buffer.from(data).toString('base64')]);
  writeFileSync(FIXTURE, `${JSON.stringify({ items: savedItems(table), objects, queued })}\n`);
}

test('a stored log opens, and an edit that was under way ends and can be undone', async () => {
  if (!existsSync(FIXTURE)) await store();
  const { ports, api } = await plantThatDrains();
  const { items, objects, queued } = JSON.parse(readFileSync(FIXTURE, 'utf8'));
  restoreItems(ports.table, items);
  for (const [key, data] of objects) await ports.lake.put(key, Buffer.from(data, 'base64'));
  Object.assign(ports.clock, { now: START + 12 * MINUTE, unique: 1e6 });
  const listed = async (path, query = {}) => (await all(api.pages(path, query))).flat();

  for (const message of queued) await work(ports, message);
  const changes = await listed('/v1/changes');
  expect(changes.map(({ action, count, note }) => [action, count, note])).toEqual([
    ['move', 2, ''],
    ['correct', 1, ''],
    ['rule', null, 'added "hot"'],
    ['upload', 2, 'oven.csv'],
  ]);
  expect(await listed('/v1/changes/values', { id: changes[2].id })).toMatchObject([{ before: '[]' }]);
  expect(await listed('/v1/labels')).toMatchObject([{ device: 'kiln', text: 'A7' }]);
  for (const { id } of changes.slice(0, 2))
    await api.request('POST', '/v1/edits', { body: { action: 'undo', change: id } });
  expect(await listed('/v1/readings')).toMatchObject([{ device: 'oven', value: 10 }]);
});
