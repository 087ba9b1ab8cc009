import { describe, expect, it } from 'vitest';
import { pack } from '../../lib/input/packed.ts';
import { work } from '../../lib/jobs/worker.ts';
import { listRejected } from '../../lib/lake/rejected.ts';
import { BATCH_READINGS, BATCHES, COMPACTED_READINGS, DELETIONS, WINDOWS } from '../../lib/lake/tables.ts';
import { archive } from '../../lib/streams/archive.ts';
import { MemoryStore, MemoryTable } from '../helpers/memory.ts';
import { estimatesInLake, feed, filesOf, loopBack, recordOf, runJob, tableRows } from '../helpers/pipeline.ts';
import { iso } from '../helpers/reference.ts';
import { clockTime, DAY, FIRST_DAY, HOUR, messagesOfDay, Plant } from '../helpers/retention.ts';

const ZONES = { timeZone: 'Asia/Kolkata', shifts: { early: '06:00', late: '14:15' } };
const THREE_DAYS = { retention: { readings: '3d' } };

/** All that must outlast the readings. */
async function lasting(plant: Plant) {
  const ask = await plant.ask();
  const from = clockTime(FIRST_DAY + 2 * DAY + 5 * HOUR);
  return {
    series: await Promise.all([HOUR, 6 * HOUR, 'day', 'shift', 'week', 'all'].map((every) => ask.series({ every }))),
    fromMidway: await ask.series({ every: HOUR, from }),
    latest: await ask.latest(),
    labels: await (await plant.ask({ latest: true })).labels(),
    batches: await ask.batches(),
    estimates: await estimatesInLake(plant.ports),
  };
}

const earliestIn = async ({ ports }: Plant, table, column, site?) =>
  Math.min(
    ...(await tableRows(ports, table)).filter((row) => (site ?? row.site) === row.site).map((row) => row[column]),
  );

const readingsInLake = async ({ ports }: Plant) => (await tableRows(ports, COMPACTED_READINGS)).length;

/** The device `old` stops after two days, so its latest values expire. */
const twoSites = (day) => [
  ...['north', 'south'].flatMap((site) => messagesOfDay(day, site)),
  ...(day < 2 ? messagesOfDay(day, 'north', 'old') : []),
];

describe.each([{ layout: 'table' }, { layout: 'pages' }])('retention in the $layout layout', (state) => {
  const twins = async (retention) =>
    Promise.all([retention, {}].map((own) => new Plant({ state, ...ZONES, ...own }).play(11, twoSites)));

  it('frees old readings, and keeps what lasts to the last bit through a rebuild, a repair and a lost state', async () => {
    const [plant, twin] = await twins(THREE_DAYS);
    const { expired, deleted } = await plant.cutoffs();
    expect([expired, deleted]).toEqual([FIRST_DAY + 7 * DAY, FIRST_DAY + 5 * DAY]);
    for (const table of [COMPACTED_READINGS, DELETIONS])
      expect(await earliestIn(plant, table, 'ts')).toBeGreaterThanOrEqual(deleted);
    expect(await earliestIn(plant, WINDOWS, 'start_time')).toBeGreaterThanOrEqual(expired);
    expect(await earliestIn(plant, BATCH_READINGS, 'sample_time')).toBeGreaterThanOrEqual(expired);
    const stored = ({ ports }) => ports.table.items().length + ports.pages.keys().length;
    expect(stored(plant)).toBeLessThan(0.75 * stored(twin));

    const expected = await lasting(twin);
    const since = { from: clockTime(expired) };
    const recent = async (each) => [await (await each.ask(since)).readings(), await (await each.ask(since)).windows()];
    const check = async () => {
      expect(await lasting(plant)).toEqual(expected);
      expect(await recent(plant)).toEqual(await recent(twin));
    };
    await check();
    await plant.job('rebuild');
    await check();
    await plant.job('repair', { all: true });
    await check();
    await plant.ports.lake.delete(['manifest.json']);
    await plant.job('repair', { all: true });
    await check();
    Object.assign(plant.ports, { table: new MemoryTable(), pages: new MemoryStore() });
    await plant.job('rebuild');
    await check();
  });

  it('expires one site, and leaves the other whole', async () => {
    const [plant, twin] = await twins({ sites: { north: THREE_DAYS } });
    expect(await earliestIn(plant, COMPACTED_READINGS, 'ts', 'north')).toBeGreaterThan(FIRST_DAY + 5 * DAY);
    expect(await lasting(plant)).toEqual(await lasting(twin));
    const late = { site: 'south', device: 'oven', time: iso(FIRST_DAY + HOUR), values: { heat: 1 } };
    for (const each of [plant, twin]) {
      expect((await each.request('POST', '/v1/readings', late)).status).toBe(202);
      await runJob(each.ports);
    }
    expect(await lasting(plant)).toEqual(await lasting(twin));
    const south = async (each) => (await each.ask({ site: 'south' })).readings();
    expect(await south(plant)).toEqual(await south(twin));
  });

  it('falls back on an expired reading if the only later one is deleted', async () => {
    const [plant] = await twins(THREE_DAYS);
    const latest = async () => (await plant.ask({ site: 'north', device: 'old' })).latest();
    const before = await latest();
    const heading = { site: 'north', device: 'old', time: iso(plant.ports.clock.now) };
    await feed(plant.ports, [{ ...heading, values: { heat: 1 } }]);
    expect(await latest()).not.toEqual(before);
    await feed(plant.ports, [{ ...heading, delete: ['heat'] }]);
    expect(await latest()).toEqual(before);
  });
});

describe('an expired day', () => {
  const expiredPlant = (more = {}) => new Plant({ ...THREE_DAYS, ...more }).play(8);

  it('keeps its batches, estimates and hours through a change of configuration', async () => {
    const plant = await expiredPlant();
    const to = clockTime((await plant.cutoffs()).expired);
    const old = async () => {
      const ask = await plant.ask({ to });
      const estimates = (await estimatesInLake(plant.ports)).filter((row) => Date.parse(row.sample_time) < to.wall);
      return [await ask.batches(), estimates, await ask.series({ every: HOUR, metrics: ['heat'] })];
    };
    const before = await old();
    expect(before.map((rows) => rows.length > 0)).toEqual([true, true, true]);
    plant.configure({
      timeZone: 'Asia/Tokyo',
      batches: [{ sample: 'other' }],
      metrics: [{ match: 'heat', kind: 'counter' }],
      windows: [{ size: '10m' }],
    });
    await plant.job('rebuild');
    await runJob(plant.ports, { do: 'daily', redo: {} });
    expect(await old()).toEqual(before);
    const [whole] = await (await plant.ask({ site: 'north' })).series({ every: 'all', metrics: ['heat'] });
    expect(whole).toMatchObject({ count: 8 * 28, increase: null });
  });

  it('rejects a reading or a deletion, and says why', async () => {
    const plant = await expiredPlant();
    const heading = { site: 'north', device: 'oven', time: iso(FIRST_DAY) };
    const fresh = { ...heading, time: iso(plant.ports.clock.now), values: { heat: 1 } };
    const sent = [{ ...heading, values: { heat: 1 } }, { ...heading, delete: ['heat'] }, fresh];
    const reason =
      'time is 2030-01-01T00:00:00.000Z, and the days before 2030-01-06 have expired, or are about to (retention)';
    const rejected = [1, 2].map((message) => ({ message, reason }));
    expect((await plant.request('POST', '/v1/readings', sent)).body).toMatchObject({ accepted: 1, rejected });

    plant.ports.clock.now += HOUR;
    await feed(plant.ports, [sent]);
    // As if the API had accepted it days ago.
    const series = [{ metric: 'heat', times: [FIRST_DAY], values: [2], orders: [{ sentAt: FIRST_DAY, sequence: '' }] }];
    plant.ports.looped.push(...pack({ site: 'north', device: 'oven', series }));
    await loopBack(plant.ports);
    const kept = (await listRejected(plant.ports.lake, {})).items.map(({ reasons }) =>
      reasons.map((each) => each.reason),
    );
    expect(kept.sort()).toEqual([[`a ${reason}`], [reason, reason]]);
  });

  it('gets no results from a new formula, and says so', async () => {
    const plant = await expiredPlant();
    const { body } = await plant.request('POST', '/v1/formulas', {
      formulas: [{ metric: 'twice', formula: '2 * heat' }],
    });
    expect(body.warnings).toEqual([expect.stringContaining('Expired hours, up to 2030-01-04,')]);
    await runJob(plant.ports);
    const [first] = await (await plant.ask()).series({ every: 'day', metrics: ['twice'] });
    expect(first).toMatchObject({ start: '2030-01-05T00:00:00.000Z', count: 28 });
  });

  it.each([
    ['before the daily job', false],
    ['when the daily job has planned its expiry', true],
  ])('waits for the results of a formula that is applied %s', async (_when, isLate) => {
    const plant = await expiredPlant();
    const { ports } = plant;
    const { expired } = await plant.cutoffs();
    const hasPlanned = () => ports.queued.some((message) => JSON.parse(message).stage?.step === 'expire');
    ports.clock.now += DAY;
    ports.queued.push('{"do": "daily"}');
    while (isLate && !hasPlanned()) await work(ports, ports.queued.shift());
    await plant.request('POST', '/v1/formulas', { formulas: [{ metric: 'twice', formula: '2 * heat' }] });
    // The results stay on the stream until both jobs have ended.
    await runJob(ports);
    expect((await plant.cutoffs()).expired).toBe(expired);
    expect((await plant.request('GET', '/v1/retention')).body.obstacle).toContain("formulas' results");

    ports.clock.now += DAY;
    await runJob(ports);
    expect((await plant.cutoffs()).expired).toBeGreaterThan(expired);
    const [first] = await (await plant.ask()).series({ every: 'day', metrics: ['twice'] });
    expect(first).toMatchObject({ start: iso(expired), count: 28 });
  });

  it('says that it cannot be cut finer than its hours', async () => {
    const ask = await (await expiredPlant()).ask();
    await expect(ask.series({ every: HOUR / 4 })).rejects.toMatchObject({ code: 'expired' });
  });

  it.each([
    ['a torn volume', 1, () => Buffer.from('torn')],
    ['an older copy of a volume', 1, (older) => older],
    ['a lost list of volumes', 2, () => undefined],
  ])('does not pass over %s in silence, and does not write over it', async (_name, index, spoil) => {
    // By then a second volume is being filled.
    const plant = await (await expiredPlant()).play(2);
    const { lake } = plant.ports;
    const key = lake.keys('roll-ups/')[index];
    const spoilt = spoil((await lake.get(key)).data);
    await plant.play(1);
    await (spoilt ? lake.put(key, spoilt) : lake.delete([key]));
    if (spoilt) await expect((await plant.ask()).series({ every: 'day' })).rejects.toThrow(key);
    await expect(plant.job('repair')).rejects.toThrow(`damaged or missing: ${key}.`);
    plant.ports.queued.length = 0;
    await expect(plant.play(1)).rejects.toThrow('restore its folder from a backup');
  });

  it('keeps a repair from setting its damaged batches aside', async () => {
    const plant = await expiredPlant();
    const key = filesOf(plant.ports, BATCHES)[0];
    await plant.ports.lake.put(key, Buffer.from('torn'));
    await expect(plant.job('repair')).rejects.toThrow(`damaged or missing: ${key}.`);
  });

  it('stops every job if the record of the removals is lost', async () => {
    const plant = await expiredPlant();
    await plant.ports.lake.delete(['setup/settings.json']);
    for (const job of ['daily', 'rebuild'])
      await expect(plant.job(job)).rejects.toThrow('setup/settings.json is missing');
  });
});

describe('expiry waits', () => {
  const idle = () => [];

  it('for four days after a retention is set or shortened, and not at all if it is taken back', async () => {
    const plant = await new Plant().play(9);
    const all = await readingsInLake(plant);
    plant.configure({ retention: { readings: '10d' } });
    await plant.play(4, idle);
    expect(await plant.cutoffs()).toMatchObject({ closed: FIRST_DAY + 3 * DAY, expired: 0 });
    plant.configure({});
    await plant.play(1, idle);
    expect(await plant.cutoffs()).toMatchObject({ closed: 0, expired: 0 });

    plant.configure({ retention: { readings: '15d' } });
    await plant.play(4, idle);
    expect(await readingsInLake(plant)).toBe(all);
    plant.configure({ retention: { readings: '1d' } });
    await plant.play(4, idle);
    expect((await plant.cutoffs()).expired).toBe(FIRST_DAY + 6 * DAY);
    await plant.play(1, idle);
    expect(await readingsInLake(plant)).toBe(0);
    expect(await (await plant.ask()).latest()).toHaveLength(8);
    await plant.job('rebuild');
    expect(await (await plant.ask()).latest()).toHaveLength(8);
  });

  it('however often the job runs in a day', async () => {
    const plant = await new Plant().play(6);
    plant.configure(THREE_DAYS);
    for (let hour = 0; hour < 72; hour += 2) {
      plant.ports.clock.now += 2 * HOUR;
      await runJob(plant.ports);
    }
    expect((await plant.cutoffs())?.expired ?? 0).toBe(0);
  });

  it('while the clock is ahead, for a week', async () => {
    const plant = await new Plant({ retention: { readings: '30d' } }).play(5);
    const before = await plant.cutoffs();
    const all = await readingsInLake(plant);
    plant.days += 3_650;
    await plant.play(1, idle);
    expect(await plant.cutoffs()).toEqual(before);
    await plant.play(6, idle);
    expect(await readingsInLake(plant)).toBe(all);

    plant.days -= 3_650;
    await plant.play(3, idle);
    expect(await readingsInLake(plant)).toBe(all);
    plant.days += 3_650;
    await plant.play(9, idle);
    expect(await readingsInLake(plant)).toBe(0);

    // Once the clock is right again, so is the intake.
    plant.days -= 3_650;
    await plant.play(1, idle);
    expect(await plant.cutoffs()).toMatchObject({ closed: FIRST_DAY + 5 * DAY, expired: FIRST_DAY + 5 * DAY });
  });

  it('until a rebuild, if the state lacks readings that the lake has', async () => {
    const plant = await new Plant(THREE_DAYS).play(4);
    await archive(plant.ports, [
      recordOf(plant.ports, { site: 'west', device: 'oven', time: iso(FIRST_DAY + 3 * DAY), values: { heat: 1 } }),
    ]);
    await expect(plant.play(4)).rejects.toThrow('The state lacks 1 reading that the lake has');
    await plant.job('rebuild');
    await plant.play(3);
    expect(await (await plant.ask({ site: 'west' })).series({ every: 'all' })).toMatchObject([{ count: 1 }]);
    expect((await plant.cutoffs()).expired).toBeGreaterThan(FIRST_DAY + 3 * DAY);
  });

  it('until the history has been forwarded', async () => {
    let isWaiting = true;
    const backlog = { allowance: 0, drain: async () => false, awaitsForwarding: async () => isWaiting };
    const plant = await new Plant(THREE_DAYS, { backlog }).play(8);
    expect((await plant.cutoffs()).expired).toBe(0);
    isWaiting = false;
    await plant.play(1);
    expect((await plant.cutoffs()).expired).toBe(FIRST_DAY + 5 * DAY);
  });
});

it('a job that has waited for a day makes no batch final before it has compacted what came meanwhile', async () => {
  const plant = await new Plant(THREE_DAYS).play(3);
  await feed(plant.ports, [{ site: 'north', device: 'oven', time: iso(FIRST_DAY - DAY), values: { lab: 1 } }]);
  for (const _job of ['closes', 'expires']) {
    plant.ports.clock.now += DAY;
    await plant.job('derive');
  }
  expect((await plant.cutoffs()).expired).toBe(FIRST_DAY + DAY);
  await runJob(plant.ports);
  expect((await (await plant.ask()).batches())[0]).toMatchObject({ sample_value: 1 });
  expect(await earliestIn(plant, WINDOWS, 'start_time')).toBe(FIRST_DAY + DAY);
});

it('the outlook counts the rejected records that are due', async () => {
  const plant = await new Plant().play(3, () => [{ site: 'north', device: 'oven', time: 'soon', values: { heat: 1 } }]);
  plant.configure({ retention: { rejected: '1d' } });
  expect((await plant.request('GET', '/v1/retention')).body.records).toEqual([
    { of: 'rejected', dueBefore: '2030-01-03', files: 1, nextFiles: 0 },
  ]);
});

it('the outlook says which days go, and when', async () => {
  const plant = await new Plant().play(6);
  plant.configure({ ...THREE_DAYS, sites: { south: { retention: { readings: 'forever' } } } });
  plant.ports.clock.now += DAY;
  const outlook = async () => (await plant.request('GET', '/v1/retention')).body.sites;
  const none = { closedBefore: null, expiredBefore: null, nextBefore: null };
  expect(await outlook()).toEqual([
    { ...none, site: null, keptFor: '3d', dueBefore: '2030-01-05', daysToWait: 4 },
    { ...none, site: 'south', keptFor: 'forever', dueBefore: null, daysToWait: null },
  ]);
  await plant.play(4);
  plant.ports.clock.now += DAY;
  const [{ nextBefore, expiredBefore }] = await outlook();
  expect([expiredBefore, nextBefore]).toEqual([null, '2030-01-08']);
  await plant.play(1);
  expect((await outlook())[0].expiredBefore).toBe(nextBefore);
});
