import fc from 'fast-check';
import { expect, test } from 'vitest';
import { messageOf } from '../helpers/pipeline.ts';
import { expectRows, kindsIn, slackFor } from '../helpers/reference.ts';
import { MINUTE, plantWith, START } from './plant.ts';
import { asSpell, expectedSpells, inOrder } from './reference.ts';

const RUNS = { numRuns: Number(process.env.RUNS ?? 60) };
const NOW = START + 59 * MINUTE;

const patterns = fc.constantFrom({}, { device: 'a' }, { metric: 'h*' }, { site: 'm*', metric: '*' });
// Whole limits meet whole values exactly. An average never lands on its limit, where rounding would decide.
const limits = fc
  .tuple(fc.boolean(), fc.integer({ min: 2, max: 7 }), fc.nat(2), fc.constantFrom('0s', '3m', '10m'), fc.boolean())
  .map(([isHigh, whole, band, lasting, isAverage]) => {
    const limit = whole + (isAverage ? 0.01234 : 0);
    return {
      ...(isHigh ? { above: limit, clear: limit - band } : { below: limit, clear: limit + band }),
      for: lasting,
      of: isAverage ? 'average' : 'value',
    };
  });
const rules = fc
  .array(fc.tuple(patterns, fc.oneof(limits, limits, fc.constantFrom({ silent: '4m' }, { silent: '9m' }))), {
    minLength: 1,
    maxLength: 3,
  })
  .map((all) => all.map(([pattern, condition], index) => ({ name: `rule ${index}`, ...pattern, ...condition })));

/** Deliveries in any order, with corrections, deletions and repeats. All are within the late limit. */
const deliveries = fc
  .array(
    fc.array(
      fc.record({
        site: fc.constant('mill'),
        device: fc.constantFrom('a', 'a', 'b'),
        metric: fc.constantFrom('heat', 'heat', 'fan'),
        time: fc.nat(45).map((minute) => START + minute * MINUTE),
        value: fc.option(fc.nat(9), { freq: 7 }),
        order: fc.nat(50).map((second) => [START + second * 1_000, 0n, 0]),
      }),
      { minLength: 1, maxLength: 6 },
    ),
    { minLength: 3, maxLength: 25, size: 'max' },
  )
  .map((all) => {
    let count = 0;
    // No two sends tie, so that the position within a delivery never decides.
    const unique = all.map((some) => some.map((each) => ({ ...each, order: [each.order[0] + count++, 0n, 0] })));
    return [...unique, unique[0]];
  });

const configs = fc.record({
  windows: fc.constantFrom([{ size: '10m', every: '5m' }], [{ size: '1h', every: '30m' }]),
  metrics: fc.constantFrom([], [], [{ match: 'heat', kind: 'step', hold: '8m' }], [{ match: 'heat', kind: 'counter' }]),
  state: fc.constantFrom({ layout: 'table' }, { layout: 'pages' }),
});

test('a trial equals the reference, in pages of any size, and live alerts equal the trial', () =>
  fc.assert(
    fc.asyncProperty(rules, deliveries, configs, fc.constantFrom(1, 2, 5_000), async (some, sends, config, limit) => {
      const plant = await plantWith(some, config);
      const { ports } = plant;
      ports.clock.now = NOW;
      for (const [index, send] of sends.entries()) {
        await plant.feed(send.map((each) => messageOf(each)));
        if (index % 3 === 0) await plant.round();
      }
      ports.clock.now += 2_000;
      await plant.round();

      const tried = inOrder(await plant.trial(some, { limit }));
      const settings = { now: ports.clock.now, window: ports.config.windows[0], kindOf: kindsIn(config.metrics) };
      expectRows(tried, expectedSpells(some, sends.flat(), settings), slackFor(config));
      expect(inOrder((await plant.list({ all: 'true', limit })).map(asSpell))).toEqual(tried);
    }),
    RUNS,
  ));

test('a trial that runs out of time goes on where it stopped, also within an open alert', async () => {
  const some = [
    { name: 'hot', above: 7, clear: 0, for: '1h' },
    { name: 'warm', of: 'average', above: 6.01, clear: 1.01 },
    { name: 'silent', silent: '25m' },
  ];
  const plant = await plantWith([]);
  const sent = Array.from({ length: 900 }, (_, index) => ({
    site: 'mill',
    device: 'oven',
    metric: 'heat',
    time: START - (index * 20 + (index % 7) ** 2 / 2) * MINUTE,
    value: index % 200 < 10 ? 0 : 8 + ((index * 37) % 101) / 100,
    order: [START, 0n, 0],
  }));
  await plant.feed(sent.map(messageOf));
  const { ports } = plant;
  const whole = await plant.trial(some, { to: new Date(START + 1) });
  expectRows(inOrder(whole), expectedSpells(some, sent, { now: START, window: ports.config.windows[0] }));

  ports.host.now = () => (ports.clock.now += 6_000);
  const body = { rules: some, to: new Date(START + 1) };
  expect(await plant.api.request('POST', '/v1/alerts/test', { body })).toHaveProperty('next');
  expect(await plant.trial(some, body)).toEqual(whole);
});
