import { describe, expect, test } from 'vitest';
import { createToken } from '../../lib/auth/tokens.ts';
import { parseConfig } from '../../lib/core/config/config.ts';
import { createApp } from '../../lib/server/app.ts';
import { memoryPorts } from '../helpers/memory.ts';
import { feed } from '../helpers/pipeline.ts';
import { iso } from '../helpers/reference.ts';

const [MINUTE, HOUR, DAY] = [60_000, 3_600_000, 86_400_000];
const START = Date.parse('2024-10-26T00:00Z');
const SHIFTS = { early: '06:00', late: '14:00', night: '22:00' };

const at = (time, values, device = 'oven', site = 'rome') => ({ site, device, time: iso(time), values });

async function serverWith(config, messages) {
  const ports = memoryPorts(config);
  await feed(ports, [messages]);
  const app = createApp({ ...ports, adminSecrets: ['secret'], onError: console.error });
  const get = async (query, secret = 'secret') =>
    (await app.request(`/v1/series?${query}`, { headers: { authorization: `Bearer ${secret}` } })).json();
  const pages = async (query) => {
    const all = [await get(query)];
    while (all.at(-1).next) all.push(await get(`${query}&cursor=${all.at(-1).next}`));
    return all;
  };
  return { ports, get, pages, rows: async (query) => (await pages(query)).flatMap(({ items }) => items) };
}

const namesOf = (rows) => rows.map(({ site, device, metric }) => `${site}/${device}/${metric}`);

test('a row has every column, in order, and each kind its own total', async () => {
  const metrics = [
    { match: 'fan', kind: 'step' },
    { match: 'meter', kind: 'counter' },
    { match: 'vane', kind: 'angle' },
  ];
  const { rows } = await serverWith({ metrics }, [
    at(START, { fan: 0, heat: 1, meter: 500, vane: 350 }),
    at(START + 15 * MINUTE, { fan: 1, heat: 3, meter: 503, vane: 10 }),
  ]);
  const answer = await rows(`from=${iso(START)}&to=${iso(START + HOUR)}`);
  expect(Object.keys(answer[0]).join()).toBe(
    'site,device,metric,start,end,label,count,mean,min,max,stddev,sum,increase,on_hours',
  );
  expect(answer.map(({ mean, sum, increase, on_hours }) => [mean, sum, increase, on_hours])).toEqual([
    [0.75, null, null, 0.75],
    [2, 4, null, null],
    [501.5, null, 3, null],
    [0, null, null, null],
  ]);
});

test('two readings of 1.7e308 have that mean, and a sum that is still a number', async () => {
  const { rows } = await serverWith({}, [at(START, { x: 1.7e308 }), at(START + 2 * HOUR, { x: 1.7e308 })]);
  expect(await rows('every=day')).toMatchObject([{ mean: 1.7e308, sum: Number.MAX_VALUE, stddev: 0 }]);
});

test('the night of a clock change has nine hours or seven, and a site may have its own shifts', async () => {
  const config = {
    timeZone: 'Europe/Rome',
    shifts: SHIFTS,
    sites: { oslo: { shifts: { whole: '07:30' } } },
    metrics: [{ match: 'fan', kind: 'step' }],
  };
  const spring = Date.parse('2024-03-30T00:00Z');
  const { rows } = await serverWith(config, [
    at(spring, { fan: 1 }),
    at(START, { fan: 1 }),
    at(START, { fan: 1 }, 'oven', 'oslo'),
  ]);
  const hours = async (query) => (await rows(`every=shift&${query}`)).map(({ label, on_hours }) => [label, on_hours]);
  expect(await hours('site=rome&from=2024-10-26T14:00&to=2024-10-27T07:00')).toEqual([
    ['late', 8],
    ['night', 9],
    ['early', 1],
  ]);
  expect(await hours('site=rome&from=2024-03-30T22:00&to=2024-03-31T06:00')).toEqual([['night', 7]]);
  expect(await hours('site=oslo&from=2024-10-26T07:30&to=2024-10-27T07:30')).toEqual([['whole', 25]]);
});

test('a step is held no further than now', async () => {
  const { ports, rows } = await serverWith({ metrics: [{ match: 'fan', kind: 'step' }] }, [at(START, { fan: 1 })]);
  ports.clock.now = START + DAY + 90 * MINUTE;
  expect(await rows('every=day&to=2025-01-01')).toMatchObject([
    { count: 1, on_hours: 24 },
    { count: 0, on_hours: 1.5, end: iso(START + 2 * DAY) },
  ]);
});

describe('names', () => {
  const messages = ['rome', 'rotterdam', 'oslo'].flatMap((site) =>
    ['oven 1', 'oven 2', 'mixer'].map((device) => at(START, { heat: 1, 'heat*': 2, humidity: 3 }, device, site)),
  );

  test('may hold *, and a series that fits two metrics comes once', async () => {
    const { rows } = await serverWith({}, messages);
    expect(namesOf(await rows('site=ro*&device=*2&metric=hu*&metric=heat&metric=*ity'))).toEqual([
      'rome/oven 2/heat',
      'rome/oven 2/humidity',
      'rotterdam/oven 2/heat',
      'rotterdam/oven 2/humidity',
    ]);
    expect(namesOf(await rows('site=oslo&device=oven*&metric=heat'))).toEqual(['oslo/oven 1/heat', 'oslo/oven 2/heat']);
    expect(await rows('device=oven')).toEqual([]);
  });

  test('reach only the sites of the token', async () => {
    const { ports, get } = await serverWith({}, messages);
    const { secret } = await createToken(ports, { name: 'rome', role: 'read', sites: ['rome'] });
    for (const query of ['site=ro*', 'site=*', ''])
      expect(new Set((await get(query, secret)).items.map(({ site }) => site))).toEqual(new Set(['rome']));
    expect(await get('site=oslo', secret)).toMatchObject({ code: 'forbidden' });
  });
});

describe('points', () => {
  const minutes = Array.from({ length: 3_000 }, (_, minute) => at(START + minute * MINUTE, { heat: minute }));

  test.each([
    [1, 1, undefined],
    [3, 3, DAY],
    [50, 50, HOUR],
    [49, 25, 2 * HOUR],
    [100_000, 3_000, 2_000],
  ])('%i gives %i rows', async (points, count, length) => {
    const rows = await (await serverWith({}, minutes)).rows(`points=${points}`);
    expect(rows).toHaveLength(count);
    expect(rows.reduce((total, row) => total + row.count, 0)).toBe(3_000);
    if (length) expect(Date.parse(rows[1].end) - Date.parse(rows[1].start)).toBe(length);
  });

  test('take no account of deleted readings', async () => {
    const { ports, rows } = await serverWith({}, [at(START - 900 * DAY, { heat: 1 }), ...minutes]);
    await feed(ports, [{ site: 'rome', device: 'oven', time: iso(START - 900 * DAY), delete: ['heat'] }]);
    expect(await rows('points=50')).toHaveLength(50);
  });

  test('keep their duration from page to page, though the series grows', async () => {
    const { ports, get } = await serverWith({}, minutes);
    const { next } = await get('points=50&limit=10');
    await feed(ports, [at(START + 90 * DAY, { heat: 1 })]);
    const { items } = await get(`points=50&limit=1&cursor=${next}`);
    expect(items).toMatchObject([{ start: iso(START + 10 * HOUR), end: iso(START + 11 * HOUR) }]);
  });
});

describe('a page ends in time', () => {
  test('while a step holds its value for millions of rows', async () => {
    const { get } = await serverWith({ metrics: [{ match: 'fan', kind: 'step', hold: '31d' }] }, [
      at(START, { fan: 1 }),
    ]);
    const { items, next } = await get('every=1s');
    expect([items.length, typeof next]).toEqual([5_000, 'string']);
  });

  test('in a long series without roll-ups, and the next goes on from there', async () => {
    const halfHours = Array.from({ length: 6_000 }, (_, index) => at(START + index * 30 * MINUTE, { heat: 1 }));
    const { pages } = await serverWith({ state: { layout: 'pages' } }, halfHours);
    const all = await pages('every=day');
    expect(all.length).toBeGreaterThan(1);
    expect(all.flatMap(({ items }) => items.map(({ count }) => count))).toEqual(Array(125).fill(48));
  });

  test('among many devices that lack the metric', async () => {
    const devices = Array.from({ length: 1_200 }, (_, index) => at(START, { heat: 1 }, `device ${1_000 + index}`));
    const { pages } = await serverWith({}, [...devices, at(START, { rare: 1 }, 'last')]);
    const all = await pages('metric=rare');
    expect(all.length).toBeGreaterThan(1);
    expect(namesOf(all.flatMap(({ items }) => items))).toEqual(['rome/last/rare']);
  });
});

test.each([
  ['every=fortnight', /every: "fortnight" is not a duration .* nor one of day, week, month, year, shift, all/],
  ['every=0s', /every: must be from 1s to 36600d/],
  ['every=1h&points=5', /give `every` or `points`, but not both/],
  ['points=0', /points: must be a whole number from 1 to 100000/],
  ['every=shift', /The site "rome" has no shifts. .* add them to the configuration/],
  ['metric=', /metric.*is empty/],
  [Array(101).fill('metric=a').join('&'), /metric: may be given up to 100 times/],
  ['every=1h&every=2h', /every: may be given only once/],
  ['device=oven&device=kiln', /device: may be given only once/],
])('refuses %s', async (query, reason) => {
  const { get } = await serverWith({}, [at(START, { heat: 1 })]);
  expect(await get(query)).toEqual({ code: 'invalid', error: expect.stringMatching(reason) });
});

test('a row over all time begins no earlier than 1970', async () => {
  const { rows } = await serverWith({}, [at(START, { heat: 1 })]);
  expect(await rows('from=1960-01-01')).toMatchObject([{ start: iso(0), count: 1 }]);
});

test.each([
  [{ early: '6:00' }, /shifts.early: must be a time of day/],
  [{ early: { from: '06:00', to: '14:00' } }, /shifts.early: must be a time of day/],
  [{ a: '06:00', b: '06:00' }, /two shifts begin at the same time/],
  [{ a: '06:00', 'a ': '14:00' }, /must not begin or end with a space/],
  [{}, /must name a shift/],
  [['06:00'], /must be an object such as/],
])('the configuration refuses the shifts %j', (shifts, reason) => {
  expect(() => parseConfig({ shifts })).toThrow(reason);
});
