import { expect, onTestFinished, test, vi } from 'vitest';
import { attendToEstimates } from '../../lib/alerts/estimates.ts';
import { tracks } from '../../lib/alerts/tracks.ts';
import { estimatesOverTime } from '../../lib/estimates/index.ts';
import { readState } from '../../lib/state/index.ts';
import { noiseOf } from '../estimates/plants.ts';
import { all } from '../helpers/waiting.ts';
import { at, MINUTE, plantWith, START } from './plant.ts';
import { asSpell } from './reference.ts';

const WET = { name: 'too wet', of: 'estimate', above: 6.5, for: '10m', notify: ['ops'] };
const ID = { site: 'mill', device: 'dryer', metric: 'lab' };
const message = (minute, values) => ({ site: ID.site, device: ID.device, time: at(minute), values });

/** A dryer whose lab finds each hour what its sensor reads, which is about 5. Its last sample is at minute 0. */
async function dryerWith(rules) {
  const plant = await plantWith([], { batches: [{ sample: 'lab', carryOver: '1d' }] });
  const noise = noiseOf(1);
  const hours = Array.from({ length: 40 }, (_, hour) => {
    const damp = 5 + noise();
    const readings = [10, 20, 30, 40, 50].map((minute) => message(-60 * hour - minute, { damp }));
    return [...readings, message(-60 * hour, { lab: damp + noise() / 20 })];
  });
  await plant.feed(hours.flat());
  plant.ports.clock.now += 1;
  await plant.apply(rules);
  const run = async (from, to, damp) => {
    for (let minute = from; minute < to; minute += 5) {
      plant.ports.clock.now = START + minute * MINUTE;
      await plant.feed([message(minute, { damp })]);
      await plant.round();
    }
  };
  return { plant, run };
}

test('a rule on the estimate fires before the lab has said anything, as its trial does, and ends with it', async () => {
  const { plant, run } = await dryerWith([WET]);
  await run(5, 50, 7.5);
  const [alert] = await plant.list();
  expect(alert).toMatchObject({ ...ID, condition: 'estimate above 6.5 for 10m', peak: expect.closeTo(7.5, 0) });
  const [present] = (await all(plant.api.pages('/v1/estimates/now'))).flat();
  expect(alert.peak).toBeCloseTo(present.estimate, 9);

  await run(50, 100, 4);
  expect(plant.told()).toEqual(['open', 'ended']);
  expect((await plant.list({ all: 'true' })).map(asSpell)).toEqual(await plant.trial([WET], { from: at(0) }));
});

test('neither a sample nor silence moves it, and corrected readings withdraw it', async () => {
  const { plant, run } = await dryerWith([WET, { ...WET, name: 'flooded', above: 50, for: '0s' }]);
  await run(5, 35, 7.5);
  await plant.until(50, 5 * MINUTE);
  expect(await plant.list()).toMatchObject([{ rule: WET.name }]);
  await plant.feed([
    ...[5, 10, 15, 20, 25, 30].map((minute) => message(minute, { damp: 5 })),
    message(50, { lab: 99 }),
  ]);
  await plant.until(52, MINUTE);
  expect(plant.told()).toEqual(['open', 'withdrawn']);
});

test('an estimate at a time is the same from wherever it is asked for, and whatever comes later', async () => {
  const { plant, run } = await dryerWith([]);
  const from = async (minute) => {
    const span = { from: START + minute * MINUTE, to: START + 1 };
    const parts = await readState(plant.ports, (state) => all(estimatesOverTime({ ...plant.ports, state }, ID, span)));
    return parts.flatMap(({ estimates }) => estimates);
  };
  const whole = await from(-1e6);
  expect(whole.length).toBeGreaterThan(100);
  await run(5, 20, 9);
  expect(await from(-247)).toEqual(whole.filter(({ time }) => time >= START - 247 * MINUTE));
});

test('a failure to judge one estimate is reported, and the others are still judged', async () => {
  const { plant } = await dryerWith([WET, { ...WET, name: 'flooded', above: 50 }]);
  const update = vi.spyOn(tracks, 'update').mockRejectedValueOnce(new Error('unreadable'));
  onTestFinished(() => update.mockRestore());
  await expect(attendToEstimates(plant.ports)).rejects.toThrow('unreadable');
  expect(update).toHaveBeenCalledTimes(2);
});

test('a rule on the estimate of a metric that is no sample is refused', async () => {
  const plant = await plantWith([]);
  await expect(plant.apply([{ ...WET, metric: 'heat' }])).rejects.toThrow(
    'Only samples have estimates: productHumidity',
  );
});
