import { gunzipSync } from 'node:zlib';
import { describe, expect, it } from 'vitest';
import { attendToAlerts } from '../../lib/alerts/alerter.ts';
import { oldRecords } from '../../lib/jobs/removal/old-records.ts';
import { readSightings } from '../../lib/jobs/removal/sightings.ts';
import { work } from '../../lib/jobs/worker.ts';
import { createApp } from '../../lib/server/app.ts';
import { withSettings } from '../../lib/setup/settings.ts';
import { MINUTE, plantWith } from '../alerts/plant.ts';
import { MemoryStore, MemoryTable } from '../helpers/memory.ts';
import { feed, loopBack, runJob } from '../helpers/pipeline.ts';
import { iso } from '../helpers/reference.ts';
import { DAY, FIRST_DAY, HOUR, messagesOfDay, Plant } from '../helpers/retention.ts';

const KILN = { site: 'north', device: 'kiln' };
const OVEN = { site: 'north', device: 'oven' };
const TIME = iso(FIRST_DAY);
const SECRETS = /7777\.25|secret text/;

/** The keys of the documents and parts that match. */
function holding({ lake, table }, pattern: RegExp) {
  const files = lake.keys('').map((key) => [key, lake.objects.get(key)]);
  const items = table.items().map(({ partition, sort, data }) => [`${partition} ${sort}`, data]);
  const textOf = (key, stored) => {
    const data = Buffer.from(stored.data ?? stored);
    return String(key.endsWith('.gz') ? gunzipSync(data) : data);
  };
  return [...files, ...items].flatMap(([key, stored]) => (pattern.test(textOf(key, stored)) ? key : []));
}

/** A plant whose edits need not wait, since its consumers take each record when they are asked to. */
function newPlant(config = {}, more = {}) {
  const plant = new Plant(config, {
    backlog: { allowance: 0, drain: () => loopBack(plant.ports).then(() => true) },
    ...more,
  });
  const call = async (method, path, body?) => {
    plant.ports.clock.now += 1_000;
    const answer = await plant.request(method, path, body);
    return answer.body;
  };
  return Object.assign(plant, {
    call,
    get: async (path, query = {}) => {
      const answer = await call('GET', `${path}?${new URLSearchParams(query)}`);
      return answer.items ?? answer;
    },
    sample: (id, lab) =>
      call(
        'POST',
        '/v1/readings',
        [id].flat().map((each) => ({ ...each, time: TIME, values: { lab } })),
      ),
    undo: (change, more = {}) => call('POST', '/v1/edits', { action: 'undo', change, ...more }),
  });
}

/** The kiln's value 7777.25 and its notes' text get into every place that keeps such things. */
async function plantWithSecrets(more = {}) {
  const plant = newPlant({}, more);
  await plant.call('POST', '/v1/readings', [
    { ...KILN, time: TIME, values: { lab: 7777.25 } },
    { ...OVEN, time: TIME, values: { lab: 5 } },
  ]);
  const note = await plant.call('POST', '/v1/notes', { ...KILN, from: TIME, text: 'secret text 1' });
  await plant.call('POST', '/v1/notes', { ...KILN, from: TIME, text: 'secret text 2' });
  await plant.call('POST', '/v1/notes', { ...OVEN, from: TIME, text: 'stays' });
  await plant.call('DELETE', `/v1/notes?${new URLSearchParams({ ...KILN, id: note.id })}`);
  const wrong = { action: 'correct', readings: [{ ...KILN, metric: 'lab', time: TIME, was: 1, value: 2 }] };
  expect((await plant.call('POST', '/v1/edits', wrong)).error).toMatch(SECRETS);
  const { change: deletion } = await plant.call('POST', '/v1/edits', { action: 'delete', ...KILN });
  const planned = await plant.undo(deletion, { dryRun: true });
  plant.ports.queued.length = 0;
  return { plant, deletion, planned };
}

describe('forgetting a device', () => {
  it('takes its notes and logged values out of the answers at once, and out of the stores with the job', async () => {
    const { plant, deletion, planned } = await plantWithSecrets();
    const [{ id: sample }] = await plant.get('/v1/changes', { action: 'sample' });
    await plant.call('POST', '/v1/forget', KILN);
    expect((await plant.undo(sample)).error).toMatch('is still being forgotten');

    const check = async () => {
      expect(await plant.get('/v1/notes', KILN)).toEqual([]);
      expect(await plant.get('/v1/notes', OVEN)).toMatchObject([{ text: 'stays' }]);
      expect((await plant.get('/v1/changes')).slice(0, 3)).toMatchObject([
        { action: 'forget', ...KILN, note: '' },
        { action: 'delete', count: 1, valuesGone: 'forgotten' },
        { action: 'note', note: '[values forgotten] removed a note' },
      ]);
      expect(await plant.get('/v1/changes/values', { id: sample })).toMatchObject([{ ...OVEN, after: 5 }]);
      expect((await plant.get('/v1/changes/values', { id: deletion })).error).toMatch('were forgotten');
      expect(await plant.get('/v1/changes/reading', { ...KILN, metric: 'lab', time: TIME })).toEqual([]);
      expect((await plant.undo(deletion)).error).toMatch(
        'were forgotten with their site or device, so it cannot be undone',
      );
    };
    await check();
    expect((await plant.get('/v1/edits/plan', { id: planned.id })).error).toMatch('has been forgotten');
    expect((await plant.call('POST', '/v1/edits/confirm', { id: planned.id })).error).toMatch('has been forgotten');
    expect(holding(plant.ports, SECRETS).length).toBeGreaterThan(8);

    await runJob(plant.ports);
    expect(holding(plant.ports, SECRETS)).toEqual([]);
    Object.assign(plant.ports, { table: new MemoryTable(), pages: new MemoryStore() });
    await plant.job('rebuild');
    await check();
    expect((await plant.undo(sample)).error).toMatch('were partly forgotten');
    expect(holding(plant.ports, SECRETS)).toEqual([]);
  });

  it('is finished by the next job, after whichever message the first one dies', async () => {
    for (let messages = 0, isCutShort = true; isCutShort; messages++) {
      const { plant } = await plantWithSecrets({ readingsPerTask: 2_000 });
      const { queued } = plant.ports;
      await plant.call('POST', '/v1/forget', KILN);
      for (let done = 0; done < messages && queued.length > 0; done++) await work(plant.ports, queued.shift());
      isCutShort = queued.splice(0).length > 0;
      await runJob(plant.ports);
      expect(holding(plant.ports, SECRETS), `after ${messages} messages`).toEqual([]);
    }
  });

  it('logs a new send as the first, keeps it through both passes, and can undo it', async () => {
    const plant = newPlant();
    await plant.sample(KILN, 7777.25);
    await plant.call('POST', '/v1/forget', KILN);
    await plant.sample(KILN, 6);
    await plant.call('POST', '/v1/notes', { ...KILN, from: TIME, text: 'new' });
    await runJob(plant.ports);
    plant.ports.clock.now += 2 * HOUR;
    await runJob(plant.ports);
    expect((await withSettings(plant.ports)).config.removals).toMatchObject({ scrubbed: 1, scrubbedAgain: 1 });
    const steps = await plant.get('/v1/changes/reading', { ...KILN, metric: 'lab', time: TIME });
    expect(steps).toMatchObject([{ before: null, after: 6 }]);
    expect(await plant.get('/v1/notes', KILN)).toMatchObject([{ text: 'new' }]);
    expect(await plant.undo(steps[0].id)).toMatchObject({ written: 1 });
    expect(await plant.get('/v1/readings')).toEqual([]);
  });

  it("takes its reading out of a token's example", async () => {
    const plant = newPlant();
    const { secret } = await plant.call('POST', '/v1/tokens', { role: 'send' });
    await createApp({ ...plant.ports, adminSecrets: [] }).request('/v1/readings', {
      method: 'POST',
      headers: { authorization: `Bearer ${secret}` },
      body: JSON.stringify({ ...KILN, time: TIME, values: { heat: 7777.25 } }),
    });
    expect(await plant.get('/v1/tokens')).toMatchObject([{ lastReading: { value: 7777.25 } }]);
    await plant.call('POST', '/v1/forget', KILN);
    expect((await plant.get('/v1/tokens'))[0]).not.toHaveProperty('lastReading');
    await runJob(plant.ports);
    expect(holding(plant.ports, SECRETS)).toEqual([]);
  });

  it.each([{ layout: 'table' }, { layout: 'pages' }])(
    "gives other devices' formulas the results that they would have had without it, in the $layout layout",
    async (state) => {
      const formulas = [
        {
          device: 'all',
          metric: 'total',
          formula: 'sum(x)',
          inputs: { x: { device: '*', metric: 'heat' } },
          hold: '2h',
        },
        {
          device: 'oven',
          metric: 'lead',
          formula: 'heat - k',
          inputs: { k: { device: 'kiln', metric: 'heat' } },
          hold: '2h',
        },
        { device: 'all', metric: 'twice', formula: '2 * total' },
      ];
      const late = (day) =>
        messagesOfDay(day, 'north', 'kiln').map((each) => ({ ...each, time: iso(Date.parse(each.time) + MINUTE) }));
      const [plant, twin] = [0, 1].map(() => newPlant({ state }, { readingsPerTask: 1_000 }));
      for (const each of [plant, twin])
        expect(await each.call('POST', '/v1/formulas', { formulas })).toHaveProperty('added');
      await plant.play(2, (day) => [...messagesOfDay(day, 'north'), ...late(day)]);
      await twin.play(2, (day) => messagesOfDay(day, 'north'));
      const answers = async (each: Plant) => {
        const ask = await each.ask();
        return [await ask.readings(), await ask.windows(), await ask.batches()];
      };
      expect(await (await plant.ask({ metric: 'lead' })).readings()).not.toEqual([]);
      await plant.call('POST', '/v1/forget', KILN);
      await runJob(plant.ports);
      expect(await answers(plant)).toEqual(await answers(twin));
    },
  );

  it('is refused while the clock is in doubt, for an unknown name, and under the id of another request', async () => {
    const plant = newPlant();
    await plant.sample([KILN, OVEN], 5);
    const forget = async (body) => (await plant.call('POST', '/v1/forget', body)).error;
    expect(await forget({ site: 'North' })).toBe(
      'Nothing was forgotten: there is no site "North". Did you mean "north"?',
    );
    expect(await forget({ ...KILN, id: 'the-same-id' })).toBeUndefined();
    expect(await forget({ ...OVEN, id: 'the-same-id' })).toMatch('belongs to another request');
    Object.assign(plant.ports, { failing: () => ['clock'] });
    expect(await forget(OVEN)).toMatch("the server's clock has jumped");
    expect(await plant.get('/v1/readings')).toMatchObject([OVEN]);
  });
});

describe("a forgotten device's alerts", () => {
  const rules = [{ name: 'hot', metric: 'heat', above: 100, notify: ['ops'] }];
  const forget = (plant) => plant.api.request('POST', '/v1/forget', { body: { site: 'mill', device: 'oven' } });
  const statuses = async (plant) =>
    (await plant.list({ all: true, withdrawn: true })).map(({ device, status, peak }) => `${device} ${status} ${peak}`);

  it('leave the answers at once and the stores with the job, and an open one is withdrawn', async () => {
    const plant = await plantWith(rules);
    await plant.heat({ 0: 7777.25, 1: 5 });
    await plant.until(120, 10 * MINUTE);
    await plant.heat({ 120: 7777.25 });
    await plant.heat({ 120: 101 }, 'kiln');
    await plant.until(121);
    expect(holding(plant.ports, SECRETS).join()).toMatch('alert-history');

    await forget(plant);
    expect(await statuses(plant)).toEqual(['kiln open 101']);
    await runJob(plant.ports);
    expect(holding(plant.ports, SECRETS)).toEqual([]);
    plant.notices.length = 0;
    await plant.until(600, 10 * MINUTE);
    const withdrawn = { device: 'oven', status: 'withdrawn', peak: null };
    expect(plant.notices).toMatchObject([{ alerts: [withdrawn] }]);
    expect(plant.ports.published.flatMap(({ alerts = [] }) => alerts).at(-1)).toMatchObject(withdrawn);
    expect(await statuses(plant)).toEqual(['kiln open 101']);
  });

  it('are withdrawn by the alerter before any job has run, and no silence follows', async () => {
    const plant = await plantWith([...rules, { name: 'quiet', silent: '5m', notify: ['ops'] }]);
    await plant.heat({ 0: 7777.25 });
    await plant.until(7);
    await forget(plant);
    await plant.until(70);
    expect(plant.told()).toEqual(['open', 'open', 'withdrawn', 'withdrawn']);
    expect(holding(plant.ports, /"(peak|isForgotten)"/)).toEqual([]);
  });

  it("leave the waiting notices, and a new send's alert stays although its reading is older than the mark", async () => {
    const plant = await plantWith(rules);
    const { send } = plant.ports.courier;
    plant.ports.courier.send = () => Promise.reject(new Error('down'));
    await plant.heat({ 0: 7777.25 });
    await plant.heat({ 0: 101 }, 'kiln');
    await plant.until(5);
    await forget(plant);
    plant.ports.clock.now += 1;
    await plant.heat({ 0: 102, 1: 5 });
    // A round that began before the mark.
    await attendToAlerts(plant.ports);
    await runJob(plant.ports);
    plant.ports.courier.send = send;
    await plant.until(180, 10 * MINUTE);
    await runJob(plant.ports);
    expect(plant.notices[0].alerts).toMatchObject([{ device: 'kiln' }]);
    expect(holding(plant.ports, SECRETS)).toEqual([]);
    expect(await statuses(plant)).toEqual(['kiln open 101', 'oven ended 102']);
    expect((await plant.list({ all: true, withdrawn: true }))[1]).not.toHaveProperty('life');
  });
});

describe('the retention of changes and rejected records', () => {
  const daysUnder = ({ ports }, prefix) => ports.lake.keys(prefix).map((key) => Number(/2030-01-(\d\d)/.exec(key)[1]));

  /** Each day has a lab sample and a rejected record. */
  async function play(plant, days: number) {
    for (let day = 0; day < days; day++) {
      await plant.sample(OVEN, plant.days);
      await feed(plant.ports, [{ bad: plant.days }]);
      await plant.play(1, () => []);
    }
  }

  it('waits for four jobs, and then deletes the old days, while the entries stay and say so', async () => {
    const plant = newPlant({ retention: { changes: '2d', rejected: '1d' } });
    await play(plant, 3);
    expect([daysUnder(plant, 'changes/values/'), daysUnder(plant, 'rejected/')]).toEqual([
      [1, 2, 3],
      [1, 2, 3],
    ]);
    await play(plant, 2);
    expect([daysUnder(plant, 'changes/values/'), daysUnder(plant, 'rejected/')]).toEqual([[4, 5], [5]]);

    // A longer retention brings nothing back.
    plant.configure({});
    const log = await plant.get('/v1/changes');
    expect(log.map(({ note }) => note)).toEqual(['', '', ...Array(3).fill('[values expired]')]);
    expect((await plant.undo(log[2].id)).error).toMatch('have expired, so it cannot be undone');
    expect(await plant.get('/v1/changes/values', { id: log[2].id })).toMatchObject({ code: 'expired' });
    const steps = await plant.get('/v1/changes/reading', { ...OVEN, metric: 'lab', time: TIME });
    expect(steps.map(({ after, valuesGone }) => valuesGone ?? after)).toEqual([4, 3, 'expired', 'expired', 'expired']);
    expect(await plant.undo(log[0].id)).toMatchObject({ written: 1 });
  });

  it('deletes nothing when the clock jumps, lists only the newly expired day, and finishes what a job left', async () => {
    const plant = newPlant({ retention: { changes: '2d', rejected: '2d' } });
    const { lake, clock } = plant.ports;
    await play(plant, 5);
    const [list, remove] = [lake.list.bind(lake), lake.delete.bind(lake)];
    const listed = [];
    lake.list = (prefix) => listed.push(prefix) && list(prefix);
    lake.delete = (keys) => (keys[0]?.startsWith('changes/values/') ? Promise.reject(new Error('down')) : remove(keys));
    await expect(play(plant, 1)).rejects.toThrow('down');
    expect(listed.filter((prefix) => prefix.startsWith('changes/values/'))).toEqual(['changes/values/2030-01-04/']);
    const ports = await withSettings(plant.ports);
    expect((await oldRecords(ports, await readSightings(ports))).changes.files).toHaveLength(1);

    lake.delete = remove;
    clock.now += 400 * DAY;
    await runJob(plant.ports);
    expect([daysUnder(plant, 'changes/values/'), daysUnder(plant, 'rejected/')]).toEqual([
      [5, 6],
      [5, 6],
    ]);
  });
});
