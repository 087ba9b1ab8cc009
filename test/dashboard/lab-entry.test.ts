import { expect, test } from 'vitest';
import { DELETED } from '../../lib/core/readings/deletions.ts';
import { HOUR } from '../../lib/core/time/time.ts';
import { Zone } from '../../lib/core/time/zones.ts';
import { planEntry } from '../../lib/dashboard/batches/lab-entry.ts';
import { usualValueIfFar } from '../../lib/dashboard/batches/unusual.ts';
import { parseTypedNumber } from '../../lib/dashboard/common/format.ts';

const hourly = (values) => values.map((value, hour) => ({ time: hour * HOUR, value }));

test.for([
  ['none', [], [412, 0], []],
  ['one', [4], [2.5, 6], [41, 0.4, -4]],
  ['equal ones', [4, 4, 4, 4, 4, 4], [3.5, 4.8], [6, 412]],
  ['close ones', [4.1, 3.9, 4.3, 4, 4.2], [3.4, 4.9], [412, 41.2, 0.41]],
  ['scattered ones', [2, 9, 5, 14, 7], [0.5, 20], [70]],
  ['an earlier slip', [4.1, 412, 4, 4.2], [4.3], [398]],
  ['zeros', [0, 0, 0], [0, 0.2], [412]],
  ['mostly zeros', [0, 0, 0, 3, 5], [8], [412]],
  ['negative ones', [-18, -19, -18.5], [-21], [18, -185]],
  ['a level that changed long ago', [...Array(50).fill(400), ...Array(20).fill(4)], [4.1], [400]],
])('among samples (%s), only far values ask', ([_name, values, near, far]) => {
  const isFar = (value) => usualValueIfFar({ time: 100 * HOUR, value }, hourly(values)) !== undefined;
  expect([...near, ...far].filter(isFar)).toEqual(far);
});

test('a typed number may have a decimal comma, unless that could separate thousands', () => {
  expect([' 4,25 ', '-1e3', '0,125'].map(parseTypedNumber)).toEqual([4.25, -1000, 0.125]);
  expect(['1,234', '', 'wet', '1e999'].filter((text) => parseTypedNumber(text) !== undefined)).toEqual([]);
});

const plan = (entry) =>
  planEntry({ subject: 'fat on vat', now: 0, replaced: DELETED, known: [], ...entry }, Zone.named('Asia/Tokyo'));

test('a move says what it replaces, in site time', () => {
  const correcting = { time: 0, value: 4, stored: 4 };
  expect(plan({ sample: { time: HOUR, value: 4.5 }, replaced: 5, correcting })).toMatchObject({
    corrections: [
      { time: '1970-01-01T01:00:00.000Z', value: 4.5, was: 5 },
      { time: '1970-01-01T00:00:00.000Z', value: null, was: 4 },
    ],
    warnings: ['There is already a sample of 5 at 1 Jan 1970, 10:00. Saving replaces it.'],
    summary: 'Moved fat on vat, 4, from 1 Jan 1970, 09:00 to 1 Jan 1970, 10:00 as 4.5, replacing 5.',
  });
});

test('correcting a slip asks nothing, unless the sample has changed since it was shown', () => {
  const entry = (stored) => ({
    sample: { time: 0, value: 4.12 },
    known: hourly([412]),
    replaced: stored,
    correcting: { time: 0, value: 412, stored },
  });
  expect(plan(entry(412)).warnings).toEqual([]);
  expect(plan(entry(4.2)).warnings).toEqual([expect.stringContaining('changed to 4.2')]);
  expect(plan(entry(DELETED)).warnings).toEqual([expect.stringContaining('deleted')]);
});

test.for([
  ['yesterday', 1, [], 0],
  ['a year ago', 365, [1], 1],
  ['a month ago', 28, [], 1],
  ['a year ago, among the samples on the page', 365, [364], 0],
])('a sample of %s', ([_name, daysAgo, others, questions]) => {
  const now = 24_000 * HOUR;
  const sampleOf = (days) => ({ time: now - days * 24 * HOUR, value: 4 });
  expect(plan({ now, sample: sampleOf(daysAgo), known: others.map(sampleOf) }).warnings).toHaveLength(questions);
});
