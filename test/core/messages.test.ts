import fc from 'fast-check';
import { expect, test } from 'vitest';
import { groupBy } from '../../lib/core/collections.ts';
import { updateMessages } from '../../lib/core/wire/messages.ts';
import { rowsBySite } from '../../lib/streams/encoded-rows.ts';

const name = fc.oneof(fc.string({ unit: 'binary' }), fc.constantFrom('"', '\\', '水'.repeat(66)));
const short = fc.tuple(fc.integer(), fc.nat(6)).map(([digits, decimals]) => digits / 10 ** decimals);
const number = fc.oneof(short, fc.double({ noNaN: true, noDefaultInfinity: true })).map((value) => value + 0);
const time = fc.nat().map((seconds) => new Date(seconds * 1_000).toISOString());
const series = { site: name, device: name, metric: name, revision: fc.maxSafeNat() };
const always = {
  ...series,
  start: time,
  end: time,
  count: fc.nat(),
  mean: number,
  min: number,
  max: number,
  stddev: fc.option(number),
  running: fc.boolean(),
};
const window = fc.record(
  { ...always, increase: number, resumed: fc.constant(true) },
  { requiredKeys: Object.keys(always) },
);
const latest = fc.record({ ...series, time, value: number });
const many = (row) => fc.array(row, { maxLength: 150, size: 'max' });

test('messages hold every row as it is, whatever its names, and each fits a billing unit of Kinesis', () => {
  fc.assert(
    fc.property(many(window), many(latest), (windows, readings) => {
      const texts = updateMessages({ windows, latest: readings, changed: [] });
      const messages = texts.map((text) => JSON.parse(text));
      expect(messages.flatMap((message) => message.windows ?? [])).toEqual(windows);
      expect(messages.flatMap((message) => message.readings ?? [])).toEqual(readings);
      for (const text of texts) expect(Buffer.byteLength(text)).toBeLessThan(22_100);
    }),
    { seed: 1, numRuns: 30 },
  );
});

test("the broadcaster finds every row, whatever its names, also in version 0.1's messages", () => {
  const recordOf = (text) => ({ data: Buffer.from(text), arrivedAt: 0, sequence: '0' });
  const inOrder = ({ site, device, metric, ...rest }) => ({ site, device, metric, ...rest });
  const example = { site: '"},{"site":"', device: '\\', metric: '}]', time: '', value: 1, revision: 1 };
  fc.assert(
    fc.property(many(window), many(latest), (windows, readings) => {
      const texts = [
        ...updateMessages({ windows, latest: [], changed: [] }),
        '{"type":"windows","windows":[{"site":',
        'nonsense',
        JSON.stringify({ type: 'latest', readings: [...readings, example].map(inOrder) }),
      ];
      const found = [...rowsBySite(texts.map(recordOf)).values()].flat();
      const expected = [...groupBy([...windows, ...readings, example], ({ site }) => site).values()].flat();
      expect(found.map(({ json }) => JSON.parse(String(json)))).toEqual(expected);
      const seriesOf = ({ site, device, metric }) => [site, device, metric];
      expect(found.map(seriesOf)).toEqual(expected.map(seriesOf));
    }),
    { seed: 2, numRuns: 20 },
  );
});
