import fc from 'fast-check';
import { expect, test } from 'vitest';
import { formatTime } from '../../lib/core/time/time.ts';
import { Zone } from '../../lib/core/time/zones.ts';
import { withLimits } from '../../lib/dashboard/charts/marks.ts';
import { timeTicks } from '../../lib/dashboard/common/range.ts';
import { spotAt } from '../../lib/dashboard/trends/lines.ts';
import { readSeries, writeSeries } from '../../lib/dashboard/trends/series-address.ts';

test('any names come back from the address as they were', () => {
  const name = fc.string({ unit: fc.constantFrom('a', '/', ',', '~', '%', ' ', '\n', '🔥'), minLength: 1 });
  const series = fc.record({ site: name, device: name, metric: name }, { noNullPrototype: true });
  fc.assert(
    fc.property(fc.uniqueArray(series, { selector: (each) => JSON.stringify(each) }), (all) => {
      expect(readSeries(writeSeries(all))).toEqual({ series: all, unreadable: [] });
    }),
  );
});

test('an entry that names no series is reported, and one that is repeated counts once', () => {
  expect(readSeries('a/b/c,a/b,a/b/c,a/b/c/d')).toEqual({
    series: [{ site: 'a', device: 'b', metric: 'c' }],
    unreadable: ['a/b', 'a/b/c/d'],
  });
});

test('a line is read in the period that holds a time, or at a near reading, and in a gap not at all', () => {
  const spots = [
    { from: 0, to: 100, value: 1 },
    { from: 100, to: 200, value: 2 },
    { from: 500, to: 500, value: 3 },
  ];
  const values = [-50, 99, 100, 205, 300, 495].map((time) => spotAt(spots, time, 10)?.value);
  expect(values).toEqual([undefined, 1, 2, 2, undefined, 3]);
});

test("a year's ticks fall on the first of a month, by the site's clocks", () => {
  const span = { from: Date.parse('2024-01-15T00:00Z'), to: Date.parse('2025-01-15T00:00Z') };
  const { ticks } = timeTicks(span, 5, Zone.named('America/New_York'));
  expect(ticks.map(formatTime)).toEqual(
    ['2024-04-01T04', '2024-07-01T04', '2024-10-01T04', '2025-01-01T05'].map((hour) => `${hour}:00:00.000Z`),
  );
});

test('an axis reaches a limit that is near, and not one that would flatten the values', () => {
  const limits = [65, -500].map((value) => ({ rule: 'r', side: 'above', value }));
  expect(withLimits(50, 60, limits)).toEqual([50, 65]);
});
