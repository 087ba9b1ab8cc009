import { expect, test } from 'vitest';
import { decode } from './helpers.ts';
import { published, T } from './vendors.ts';

const lines = (length, line) => Array.from({ length }, (_, index) => line(index)).join('\n');
const fields = (line) => Array.from({ length: 1_000 }, (_, index) => `f${line}_${index}="text",g${line}_${index}=1`);

test.each([
  ['100000 parts', () => published('windrow/s/d', '{}'.repeat(100_001))],
  ['1000000 elements', () => lines(2, () => `{"a":[${'1,'.repeat(600_000)}1]}`)],
  ['100000 parts', () => `[{"bn":"a"}${',{"vs":""}'.repeat(100_000)}]`],
  ['50000 different sets of tags', () => lines(50_001, (index) => `m,a=${index} v="text"`)],
  ['250000 series', () => lines(251, (line) => `m ${fields(line).join(',')}`)],
  ['1000 characters', () => published(`zigbee2mqtt/${'/'.repeat(1_000)}`, '{}')],
])('a send is read no further than %s (%#)', (limit, send) => {
  expect(decode(send()).rejected[0]).toContain(`the limit of ${limit}`);
});

test('a series counts once, however often and in whatever order it comes', () => {
  expect(decode(lines(260, (line) => `m ${fields(line % 2).join(',')}`)).rejected).toEqual([]);
});

test('too many nested values cost a message none of its flat ones', () => {
  const mappings = [{ device: 'id', time: 'at' }];
  const message = (wave) => JSON.stringify({ id: 'd', at: T, battery: 90, wave });
  const readings = [['default', 'd', 'battery', T, 90]];
  expect(decode(message(Array(20_000).fill(1)), { mappings })).toMatchObject({
    readings,
    rejected: [expect.stringContaining('more than 10000 metrics')],
  });
  expect(
    decode(
      lines(2, () => message(Array(300_000).fill(1))),
      { mappings },
    ),
  ).toMatchObject({
    readings,
    rejected: [expect.stringContaining('10000 metrics'), expect.stringContaining('limit of 500000')],
  });
});

test('many messages of no form cost a good one nothing', () => {
  const bad = lines(10_000, () => '{"a":1,"b":1,"c":1,"d":1,"e":1,"f":1,"g":1,"h":1}');
  const good = JSON.stringify({ site: 's', device: 'd', time: T, values: { a: 1 } });
  expect(decode(`${bad}\n${good}`).readings).toEqual([['s', 'd', 'a', T, 1]]);
});
