import fc from 'fast-check';
import { expect, test } from 'vitest';
import { estimateSchema } from '../../lib/core/wire/estimates.ts';
import { effectsOf } from '../../lib/estimates/effects.ts';
import { Estimator } from '../../lib/estimates/estimator.ts';
import { plant, rowsOf, scoreOf } from './plants.ts';

const small = () => plant('three of the sensors', { samples: 80, sensors: 4 });
const changed = (change) => small().map((each, at) => ({ ...each, ...change(each, at) }));
const withSensors = (change) =>
  changed(({ sensors }, at) => {
    const figures = { ...Object.fromEntries([...sensors].map(([name, { figure }]) => [name, figure])), ...change(at) };
    const kept = Object.entries(figures).filter(([, figure]) => figure !== undefined);
    return { sensors: new Map(kept.map(([name, figure]) => [name, { figure, count: 12 }])) };
  });
const usual = rowsOf(small());
const errorFrom = (rows, first) => scoreOf(rows.slice(first)).error;

test('the first estimate is of the 21st sample, and its grade is that of the predictions before it', () => {
  expect(usual.findIndex(({ estimate }) => estimate !== null)).toBe(20);
  expect(usual[19]).toMatchObject({ low: null, high: null, error: null, verdict: 'too-few-samples' });
  const [before, after] = [usual[40], usual[41]];
  const squares = (name, miss) => expect(33 * after[name] ** 2).toBeCloseTo(32 * before[name] ** 2 + miss ** 2, 9);
  squares('error', before.sample_value - before.estimate);
  squares('last_sample_error', before.sample_value - usual[39].sample_value);
  expect(usual.at(-1).verdict).toBe('sensors-help');
});

test('changing a sample changes later estimates, and neither its own nor an earlier one', () => {
  const rows = rowsOf(changed(({ value }, at) => at === 50 && { value: value + 0.5 }));
  expect(rows.slice(0, 50)).toEqual(usual.slice(0, 50));
  expect({ ...rows[50], sample_value: 0 }).toEqual({ ...usual[50], sample_value: 0 });
  expect(rows[51].estimate).not.toBe(usual[51].estimate);
});

test('an estimate is the same wherever its history begins, once that is 300 samples back', () => {
  const all = plant('a drifting level', { samples: 320, sensors: 3 });
  const lastOf = (some) => new Estimator(some).estimateAt(some.length - 1);
  expect(lastOf(all.slice(-301))).toEqual(lastOf(all));
  expect(lastOf(all.slice(-299))).not.toEqual(lastOf(all));
});

test.each([72, 0.72, -1e300])('a sample mistyped as %d harms neither later estimates nor their grade', (typed) => {
  const rows = rowsOf(changed((_, at) => at === 50 && { value: typed }));
  expect(errorFrom(rows, 51)).toBeLessThan(1.1 * errorFrom(usual, 51));
  expect(rows.at(-1).error).toBeLessThan(1.1 * usual.at(-1).error);
  expect(rows.at(-1).last_sample_error).toBeLessThan(1.1 * usual.at(-1).last_sample_error);
});

test('a jump of level that lasts is followed', () => {
  const rows = rowsOf(changed(({ value }, at) => at >= 50 && { value: value + 6 }));
  expect(errorFrom(rows, 60)).toBeLessThan(1);
});

test('a constant sensor changes nothing, and a new one little', () => {
  expect(rowsOf(withSensors(() => ({ setting: 3 })))).toEqual(usual);
  const rows = rowsOf(withSensors((at) => ({ late: at >= 45 ? Math.sin(at) : undefined })));
  expect(errorFrom(rows, 45)).toBeLessThan(1.1 * errorFrom(usual, 45));
});

test('without its chief sensor the range widens at once, and without most sensors there is no estimate', () => {
  const rows = rowsOf(withSensors((at) => at >= 60 && { s0: undefined }));
  expect(rows[60].high - rows[60].low).toBeGreaterThan(1.5 * (usual[60].high - usual[60].low));
  const blind = rowsOf(withSensors((at) => at === 60 && { s0: undefined, s1: undefined, s2: undefined }));
  expect(blind[60]).toMatchObject({ estimate: null, error: usual[60].error, verdict: 'stale-sensors' });
});

test.each([0, -9999])('sensors at %d, as on a stopped line, get no estimate and do not spoil later ones', (figure) => {
  const rows = rowsOf(withSensors((at) => at === 50 && { s0: figure, s1: figure }));
  expect(rows[50]).toMatchObject({ estimate: null, low: null, verdict: 'unfamiliar-sensors' });
  expect(errorFrom(rows, 51)).toBeLessThan(1.3 * errorFrom(usual, 51));
});

test('samples that never vary are estimated exactly, with no claim of a gain', () => {
  const row = rowsOf(changed(() => ({ value: 7 }))).at(-1);
  expect(row).toMatchObject({ estimate: 7, low: 7, high: 7, error: 0, verdict: 'no-better-than-last-sample' });
});

test('samples that come every second get no estimate', () => {
  const all = plant('no sensor', { samples: 301, sensors: 1 }).map((each, at) => ({ ...each, time: at * 1_000 }));
  expect(new Estimator(all).estimateAt(300).verdict).toBe('too-frequent-samples');
});

test('among 200 sensors, the effects name the three that matter', () => {
  const effects = effectsOf(plant('three of the sensors', { sensors: 200 }));
  expect(effects.slice(0, 3).map(({ metric, slope }) => [metric, Math.sign(slope)])).toEqual([
    ['s0', 1],
    ['s1', -1],
    ['s2', 1],
  ]);
});

test('any finite numbers give rows of finite numbers', () => {
  const number = fc.oneof(
    fc.double({ noNaN: true, noDefaultInfinity: true }),
    fc.constantFrom(0, 1, 1.7e308, -1.7e308),
  );
  const schema = estimateSchema.omit({ site: true, device: true, sample_metric: true, sample_time: true });
  fc.assert(
    fc.property(fc.array(fc.tuple(number, number), { minLength: 30, maxLength: 30 }), fc.boolean(), (pairs, wild) => {
      const all = small().slice(0, 30);
      for (const [at, [value, figure]] of pairs.entries()) {
        all[at].value = value;
        if (wild) all[at].sensors.set('s0', { figure, count: 1 });
      }
      for (const row of rowsOf(all)) schema.parse(row);
      expect(effectsOf(all).filter(({ slope, swing }) => !Number.isFinite(slope + swing / 2))).toEqual([]);
    }),
    { numRuns: 25 },
  );
});
