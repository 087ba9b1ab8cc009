import fc from 'fast-check';
import { expect, test } from 'vitest';
import { parseConfig } from '../../lib/core/config/config.ts';
import { numericKindsOf } from '../../lib/core/summaries/kinds.ts';
import { HOUR } from '../../lib/core/time/time.ts';
import { Zone } from '../../lib/core/time/zones.ts';
import { studyOf } from '../../lib/dashboard/batches/batches.ts';
import { formatAngle } from '../../lib/dashboard/common/format.ts';
import { angleTrace } from '../../lib/dashboard/common/kind-traces.ts';
import { kindOf } from '../../lib/dashboard/common/kinds.ts';
import { evidenceOfExtremes, evidenceOfPeriods } from '../../lib/dashboard/common/on-off.ts';
import { FeedState } from '../../lib/dashboard/device/feed-state.ts';
import { ranked } from '../../lib/dashboard/fleet/fleet.ts';

test('the page gives a series the kind that the server does', () => {
  const text = (...units) => fc.string({ unit: fc.constantFrom(...units), minLength: 1, maxLength: 4 });
  const [name, pattern] = [text('a', 'b'), text('a', 'b', '*', '*')];
  const kind = fc.constantFrom(
    {},
    { kind: 'gauge' },
    { kind: 'angle' },
    { kind: 'counter' },
    { kind: 'counter', resets: false },
    { kind: 'counter', resets: true },
    { kind: 'step', hold: '2h' },
  );
  const names = fc.record({ match: pattern, site: pattern, device: pattern }, { requiredKeys: ['match'] });
  const rules = fc.array(fc.tuple(names, kind).map(([a, b]) => ({ ...a, ...b })));
  fc.assert(
    fc.property(rules, name, name, name, (metrics, site, device, metric) => {
      expect(kindOf(metrics, { site, device }, metric)).toEqual(
        numericKindsOf(
          { metrics: metrics.flatMap((rule) => parseConfig({ metrics: [rule] }).metrics) },
          { site, device },
        )(metric),
      );
    }),
    { numRuns: 500 },
  );
});

test('an angle breaks at north only, and is never shown as 360', () => {
  expect(angleTrace({ times: [1, 2, 3, 4], values: [340, -1, 2, 90] }).values).toEqual([340, 359, null, 2, 90]);
  expect([359.97, -10].map(formatAngle)).toEqual(['0.0', '350.0']);
});

test('on/off needs a long run of both 0 and 1', () => {
  const run = (length, valueAt) =>
    evidenceOfExtremes(Array.from({ length }, (_, n) => ({ count: 1, min: valueAt(n), max: valueAt(n) })));
  expect([run(19, (n) => n % 2), run(99, () => 1), run(20, (n) => n % 2), run(99, (n) => n % 3)]).toEqual([
    'unclear',
    'unclear',
    'onOff',
    'graded',
  ]);
  const windows = [0, 1].map((bit) => ({ count: 10, mean: bit, min: bit, max: bit, stddev: 0 }));
  expect([1, 2].map((overlap) => evidenceOfPeriods(windows, overlap))).toEqual(['onOff', 'unclear']);
});

test('batches correlate increases and directions, and lie a lag before their samples', () => {
  const rows = [1, 2, 3].flatMap((n) => {
    const at = (hour) => new Date(hour * HOUR).toISOString();
    const batch = { sample_time: at(2 * n + 2), sample_value: n, start: at(2 * n), count: 1 };
    return [
      { ...batch, metric: 'counter', mean: 100 * n, increase: 9 - n },
      { ...batch, metric: 'angle', mean: (340 + 10 * n) % 360 },
    ];
  });
  const setting = { zone: Zone.named('UTC'), carryOver: 0, lag: HOUR, kindOf: (name) => ({ name }) };
  const { batches, sensors } = studyOf(rows, true, setting);
  expect(Object.fromEntries(sensors.map(({ metric, fit }) => [metric, fit.r]))).toEqual({
    counter: expect.closeTo(-1),
    angle: expect.closeTo(1),
  });
  expect(batches[1].period).toEqual({ from: 3 * HOUR, to: 5 * HOUR });
});

test('sites are ranked by increase, with those that have none last', () => {
  const items = [
    { site: 'a', mean: 9 },
    { site: 'b', mean: 8, increase: -1 },
    { site: 'c', mean: 1, increase: 4 },
  ];
  expect(ranked(items, false).sites.map(({ site }) => site)).toEqual(['c', 'b', 'a']);
});

test('a report replaces what a lost socket said, but not what a live one says', () => {
  const state = new FeedState();
  const valueAfterReport = (connected) => {
    state.setLink(connected ? 'live' : 'lost');
    state.noteReport();
    return state.latestOver([['a', { time: 0, value: 1 }]]).get('a').value;
  };
  state.take({ type: 'latest', readings: [{ metric: 'a', time: '2024-01-01T00:00Z', value: 2 }] }, 0);
  expect([true, false].map(valueAfterReport)).toEqual([2, 1]);
});
