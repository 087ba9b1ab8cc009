import { expect, test, vi } from 'vitest';
import { attendToSilences } from '../../lib/alerts/alerter.ts';
import { at, MINUTE, plantWith } from './plant.ts';

const SILENT = { name: 'silent', silent: '10m', notify: ['ops'] };
const fleetAt = (minute, count) =>
  Array.from({ length: count }, (_, n) => ({ site: 'mill', device: `d${n}`, time: at(minute), values: { heat: 1 } }));

test('a silence starts with no traffic at all, and ends at the next reading', async () => {
  const plant = await plantWith([SILENT]);
  await plant.heat({ 0: 1 });
  await plant.until(10);
  expect(await plant.list()).toEqual([]);
  await plant.until(11);
  expect(await plant.list()).toMatchObject([{ device: 'oven', metric: '', start: at(10), peak: null }]);
  await plant.heat({ 11: 1 });
  await plant.round();
  expect(plant.notices.at(-1).alerts).toMatchObject([{ status: 'ended', end: at(11) }]);
});

test('with a metric, one series can be silent while its device sends', async () => {
  const plant = await plantWith([SILENT, { ...SILENT, name: 'no fan', metric: 'fan' }]);
  await plant.feed([{ site: 'mill', device: 'oven', time: at(0), values: { fan: 1 } }]);
  await plant.until(8);
  await plant.heat({ 8: 1 });
  await plant.until(12);
  expect(await plant.list()).toMatchObject([{ rule: 'no fan', metric: 'fan', start: at(10) }]);
});

test("a device's buffer withdraws its silence", async () => {
  const plant = await plantWith([SILENT]);
  await plant.heat({ 0: 1 });
  await plant.until(20);
  await plant.heat({ 7: 1, 14: 1, 20: 1 });
  await plant.until(21);
  expect(plant.told()).toEqual(['open', 'withdrawn']);
});

test('a device that is known only from a backfill is not silent, and a backfill leaves a silence open', async () => {
  const plant = await plantWith([SILENT]);
  await plant.heat({ [-600]: 1 }, 'retired');
  await plant.heat({ 0: 1 });
  await plant.until(120);
  const [{ id }] = await plant.list();
  await plant.heat({ [-300]: 1, 15: 1, 40: 1 });
  await plant.until(122);
  expect(await plant.list({ all: 'true' })).toMatchObject([{ id, device: 'oven', start: at(50), status: 'open' }]);
  expect(plant.told()).toEqual(['open']);
});

test('a pipeline that is behind is one alert, and a device that has really stopped is found afterwards', async () => {
  const plant = await plantWith([SILENT]);
  await plant.feed(fleetAt(0, 50));
  plant.isStalled = true;
  for (let minute = 5; minute <= 40; minute += 5) {
    await plant.until(minute);
    await plant.feed(fleetAt(minute, 49));
  }
  expect(await plant.list()).toMatchObject([{ rule: 'pipeline behind', site: '' }]);
  plant.isStalled = false;
  await plant.until(41);
  expect(await plant.list({ all: 'true', withdrawn: 'true' })).toMatchObject([
    { device: 'd49', start: at(10), status: 'open' },
    { rule: 'pipeline behind', status: 'ended' },
  ]);
  expect(plant.told().sort()).toEqual(['ended', 'open', 'open']);
});

test('a probe that meets its reading deleted is not waited for, when that reading is sent again', async () => {
  const plant = await plantWith([SILENT]);
  await plant.heat({ 0: 1 });
  await plant.until(10);
  plant.isStalled = true;
  await plant.heat({ 0: null });
  await plant.until(11);
  plant.isStalled = false;
  await plant.feed([]);
  plant.ports.clock.now += 1;
  await plant.heat({ 0: 2 });
  await plant.until(15);
  expect(await plant.list({ all: 'true' })).toMatchObject([{ rule: 'silent', start: at(10), status: 'open' }]);
});

test('time in which Windrow was not running does not count against devices', async () => {
  const plant = await plantWith([SILENT]);
  await plant.feed(fleetAt(0, 3));
  await plant.until(1);
  plant.ports.clock.now += 99 * MINUTE;
  await plant.until(105);
  expect(await plant.list()).toEqual([]);
  await plant.feed(fleetAt(105, 2));
  await plant.until(111);
  expect(await plant.list({ all: 'true' })).toMatchObject([{ device: 'd2', start: at(10) }]);
});

test('nor does an earlier stop, when a second one follows', async () => {
  const plant = await plantWith([SILENT]);
  await plant.feed(fleetAt(0, 3));
  await plant.until(1);
  for (const minutes of [99, 3]) {
    plant.ports.clock.now += minutes * MINUTE;
    await plant.round();
  }
  await plant.until(110);
  expect(await plant.list()).toEqual([]);
  await plant.until(113);
  expect(await plant.list()).toHaveLength(3);
});

test.each([180, -180])('a clock that was off by %i minutes for a while delays no later silence', async (minutes) => {
  const plant = await plantWith([SILENT]);
  await plant.until(1);
  plant.ports.clock.now += minutes * MINUTE;
  await plant.round();
  await plant.heat({ [Math.min(1, minutes)]: 1 }, 'stamped wrongly');
  plant.ports.clock.now -= minutes * MINUTE;
  await plant.until(2);
  await plant.heat({ 2: 1 });
  await plant.until(13);
  expect((await plant.list()).map(({ device }) => device).sort()).toEqual(['oven', 'stamped wrongly']);
});

test('a silence that was judged while the clock was ahead is withdrawn, and the next one starts on time', async () => {
  const plant = await plantWith([SILENT]);
  await plant.heat({ 0: 1 });
  await plant.round();
  plant.ports.clock.now += 180 * MINUTE;
  await plant.until(195);
  plant.ports.clock.now -= 190 * MINUTE;
  await plant.heat({ 5: 1 });
  await plant.until(14);
  expect([await plant.list(), plant.told()]).toEqual([[], ['open', 'withdrawn']]);
  await plant.until(16);
  expect(await plant.list()).toMatchObject([{ start: at(15), status: 'open' }]);
});

test('a clock that jumps ahead in the middle of a look does not put off the next one', async () => {
  const plant = await plantWith([SILENT]);
  const { ports } = plant;
  await plant.heat({ 0: 1 });
  const { now } = ports.clock;
  const clock = vi
    .spyOn(ports.host, 'now')
    .mockReturnValueOnce(now)
    .mockReturnValue(now + 180 * MINUTE);
  await attendToSilences(ports);
  clock.mockRestore();
  await plant.until(11);
  expect(await plant.list()).toMatchObject([{ start: at(10), status: 'open' }]);
});
