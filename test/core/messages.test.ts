import fc from 'fast-check';
import { expect, test } from 'vitest';
import { updateMessages } from '../../lib/core/wire/messages.ts';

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
