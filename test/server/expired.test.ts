// Each question is put to a plant whose old readings have expired, and to its twin, which keeps them.

import { beforeAll, describe, expect, it } from 'vitest';
import { DAY, FIRST_DAY, HOUR, messagesOfDay, Plant } from '../helpers/retention.ts';

const ZONES = { timeZone: 'Asia/Kolkata', shifts: { early: '06:00', late: '14:15' } };
const RETENTION = { retention: { readings: '3d' } };
/** SQL is only written here. The consumers have always caught up, so an edit ends within its request. */
const PORTS = { sql: { dialect: 'duckdb' }, backlog: { allowance: 0, drain: async () => true } };
const at = (days: number, hours = 0) => new Date(FIRST_DAY + days * DAY + hours * HOUR).toISOString();
const CUTOFF = at(12);
const OVEN = 'site=north&device=oven';

/** The device `old` stops after ten days, so all that it has sent expires. */
const messages = (day) => [...messagesOfDay(day, 'north'), ...(day < 10 ? messagesOfDay(day, 'south', 'old') : [])];

let plant: Plant;
let twin: Plant;
beforeAll(async () => {
  [plant, twin] = await Promise.all(
    [RETENTION, {}].map((own) => new Plant({ ...ZONES, ...own }, PORTS).play(16, messages)),
  );
  for (const each of [plant, twin])
    await each.request('POST', '/v1/settings/series', { site: 'north', device: 'oven', metric: 'lab', low: 5 });
});

/** A GET, or with a body a POST whose query is put in that. */
async function ask(of: Plant, path: string, body?: object) {
  const [route, query] = path.split('?');
  return body
    ? of.request('POST', route, { ...body, ...Object.fromEntries(new URLSearchParams(query)) })
    : of.request('GET', path);
}

async function rows(of: Plant, path: string, body?: object) {
  const found = [];
  for (let cursor = ''; cursor !== undefined; ) {
    const answer = await ask(of, cursor ? `${path}&cursor=${cursor}` : path, body);
    expect(answer).toMatchObject({ status: 200 });
    found.push(...(answer.body.items ?? [answer.body]));
    cursor = answer.body.next;
  }
  expect(found).not.toEqual([]);
  return found;
}

const refusal = (day = CUTOFF) => ({
  status: 410,
  body: { code: 'expired', error: expect.stringContaining(`before ${day.slice(0, 10)}`) },
});

describe.each([
  ['/v1/readings?'],
  ['/v1/labels?'],
  ['/v1/windows?'],
  [`/v1/spec?${OVEN}&metric=lab`],
  ['/v1/series?metric=heat&every=day&while=fan == 1'],
  ['/v1/series?metric=heat&per=lot'],
  ['/v1/formulas/test?', { formulas: [{ metric: 'twice', formula: 'heat * 2' }] }],
  ['/v1/alerts/test?', { rules: [{ name: 'hot', site: 'north', metric: 'heat', above: 109 }] }],
])('%s, which needs the readings,', (path, body?) => {
  it('is refused for a range that reaches expired ones, also those that are still stored', async () => {
    expect(await ask(plant, `${path}&from=${at(11, 23)}`, body)).toMatchObject(refusal());
    expect(await ask(plant, `${path}&to=${at(3)}`, body)).toMatchObject(refusal());
  });

  it('answers from the cutoff on, and begins there without a start', async () => {
    const expected = await rows(twin, `${path}&from=${CUTOFF}`, body);
    expect(await rows(plant, `${path}&from=${CUTOFF}`, body)).toEqual(expected);
    expect(await rows(plant, path, body)).toEqual(expected);
  });
});

describe('what stays for good', () => {
  it.each([
    '/v1/series?every=shift&summary=increase(energy) / mean(heat)',
    '/v1/series?every=day&from=2030-01-03T00:00&to=2030-01-05T14:15',
    `/v1/batches?source=live&${OVEN}&from=${at(2, 9.5)}&to=${at(15)}&limit=7`,
    `/v1/batches?source=live&${OVEN}&from=${at(2)}&to=${at(4)}`,
    '/v1/estimates?limit=9',
    `/v1/estimates?from=${at(9, 9)}&to=${at(14, 9)}`,
    '/v1/estimates/now?',
    '/v1/points?',
  ])('answers %s as before', async (path) => {
    expect(await rows(plant, path)).toEqual(await rows(twin, path));
  });

  it('has estimates that depend on expired batches', async () => {
    expect((await rows(plant, `/v1/estimates?${OVEN}`)).at(-1).estimate).toBeTypeOf('number');
  });

  it.each([
    ['hours', 'every=all', [at(2, 3.2), at(4, 5.1)], [at(2, 3), at(4, 6)]],
    ['the start of a day or a shift', 'every=day', [at(2, 18.7), at(4, 8.2)], [at(2, 18.5), at(4, 8.75)]],
    ['an hour, but not at an end that is kept', 'every=1h', [at(2, 3.2), at(14, 5.1)], [at(2, 3), at(14, 5.1)]],
  ])('widens a series to %s', async (_, every, given, widened) => {
    const path = ([from, to]) => `/v1/series?${every}&from=${from}&to=${to}`;
    expect(await rows(plant, path(given))).toEqual(await rows(twin, path(widened)));
  });

  it('gives no points finer than an hour', async () => {
    const range = `/v1/series?from=${at(11)}&to=${at(13)}`;
    expect(await rows(plant, `${range}&points=1000`)).toEqual(await rows(twin, `${range}&every=1h`));
  });

  it('knows since when a device has been silent', async () => {
    const trial = { rules: [{ name: 'quiet', site: 'south', silent: '6h' }], from: at(14) };
    expect(await rows(plant, '/v1/alerts/test?', trial)).toEqual(await rows(twin, '/v1/alerts/test?', trial));
  });
});

describe('the fleet summary', () => {
  const fleet = async (of: Plant, query: string) => (await ask(of, `/v1/fleet?${query}`)).body;

  it.each(['heat', 'fan', 'energy'])('of %s comes from the hours, and shows a widened period', async (metric) => {
    expect(await fleet(plant, `metric=${metric}&from=${at(3, 2.5)}&to=${at(4, 2.5)}`)).toEqual({
      ...(await fleet(twin, `metric=${metric}&from=${at(3, 2)}&to=${at(4, 3)}`)),
      window: { start: at(3, 2), end: at(4, 3) },
    });
  });

  it('counts every reading of all time', async () => {
    expect(await fleet(plant, 'metric=heat')).toMatchObject({ source: 'state', totals: { readings: 26 * 28 } });
  });

  it('is refused if its hours take longer than a request may', async () => {
    const slow = await new Plant(RETENTION).play(6);
    slow.ports.host.now = () => (slow.ports.clock.now += HOUR);
    expect(await ask(slow, '/v1/fleet?metric=heat')).toMatchObject(refusal(at(2)));
  });

  it('widens a running window that has expired, and takes the hours of another kind for a gauge', async () => {
    const own = await new Plant(RETENTION).play(8, (day) => (day < 2 ? messagesOfDay(day, 'north') : []));
    const running = { totals: { readings: 1 }, window: { start: at(1, 22), end: at(1, 23) } };
    const before = await fleet(own, 'metric=heat&period=running');
    const whole = await fleet(own, 'metric=heat');
    expect(before).toMatchObject(running);
    own.configure({ ...RETENTION, metrics: [{ match: 'heat', kind: 'angle' }] });
    await own.job('rebuild');
    expect(await fleet(own, 'metric=heat&period=running')).toEqual(before);
    expect(await fleet(own, 'metric=heat')).toEqual(whole);
  });
});

describe('generated SQL', () => {
  const history = (step: object) => ask(plant, '/v1/history/explain', { steps: [{ op: 'read', ...step }] });
  const named = (name: string, more = {}) => ask(plant, '/v1/sql/named/explain', { name, ...more });
  const fromCutoff = { body: { sql: expect.stringContaining(`day >= '${CUTOFF.slice(0, 10)}'`) } };

  it('of a history is refused, or begins at the cutoff', async () => {
    expect(await history({ from: at(11) })).toMatchObject(refusal());
    expect(await history({ to: at(11) })).toMatchObject(refusal());
    expect(await history({ to: at(14) })).toMatchObject(fromCutoff);
    expect(await history({ site: 'new', from: at(1) })).toMatchObject({ status: 200 });
  });

  it.each(['metric-hour', 'energy-by-building', 'fleet-by-site', 'silent-devices'])('of %s is too', async (name) => {
    expect(await named(name, { from: at(11) })).toMatchObject(refusal());
    expect(await named(name, { to: at(14) })).toMatchObject(fromCutoff);
  });

  it('finds a silent device whose readings have all expired', async () => {
    const [{ time }] = await rows(plant, '/v1/report?device=old&metric=heat');
    expect((await named('silent-devices')).body.sql).toContain(`VALUES ('south', 'old', ${Date.parse(time)})`);
  });

  it('still reads old batches', async () => {
    expect(await named('batch-averages', { from: at(1) })).toEqual(
      await ask(twin, '/v1/sql/named/explain', { name: 'batch-averages', from: at(1) }),
    );
  });
});

describe('an edit', () => {
  const oven = { site: 'north', device: 'oven' };
  const CLOSED = at(13);

  it.each([
    { action: 'delete', ...oven },
    { action: 'delete', ...oven, from: at(1), to: at(2) },
    { action: 'delete', ...oven, from: at(12, 5), to: at(14) },
    { action: 'move', ...oven, from: at(12, 5), newDevice: 'kiln' },
    { action: 'move', ...oven, from: at(14), shift: -3 * DAY },
    { action: 'correct', readings: [{ ...oven, metric: 'heat', time: at(1), value: 1 }] },
  ])('is refused if it reaches a closed day: %j', async (edit) => {
    expect(await ask(plant, '/v1/edits', edit)).toMatchObject(refusal(CLOSED));
  });

  it('cannot be undone once its day has closed', async () => {
    const own = await new Plant(RETENTION, PORTS).play(1);
    const { body } = await ask(own, '/v1/edits', { action: 'delete', ...oven, metric: 'heat' });
    await own.play(6, () => []);
    expect(await ask(own, '/v1/edits', { action: 'undo', change: body.change })).toMatchObject(refusal(at(4)));
  });
});
