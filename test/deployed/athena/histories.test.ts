import fc from 'fast-check';
import { expect, test } from 'vitest';
import { stepsSchema } from '../../../lib/core/wire/history-steps.ts';
import { AFTER_CLOCK_CHANGES, KINDED_CONFIG, kindedMessages, summaryCases } from '../../analytics/kinded.ts';
import { expectClose } from '../../analytics/naive.ts';
import { CONFIG, chains, follow, messages, OPERATIONS, operation, recipeOf } from '../../analytics/recipes.ts';
import { SPIKED, spikeCases } from '../../analytics/spikes.ts';
import { describeLake } from './lake.ts';

/** Set `SEED` in the environment to draw other readings and chains. */
const SEED = Number(process.env.SEED ?? 6);
const SUMMARIES = ['summarizeIncrease', 'summarizeTimeWeighted', 'summarizeQuantiles', 'summarizeCorrelation'];

async function expectAgreement(cases, floor = 1) {
  expect(cases).not.toEqual([]);
  for (const { history, rows } of cases) expectClose(await history.toArray(), rows, floor);
}

test('every operation is held to the reference below', () => {
  const known = stepsSchema.element.options.flatMap(({ shape }) => shape.op.options ?? shape.op.value);
  expect(known.sort()).toEqual(['read', 'merge', ...OPERATIONS, ...SUMMARIES].sort());
});

const sent = fc.sample(messages, { seed: SEED, numRuns: 3 }).flat();

describeLake(
  'with awkward names, zones and ties',
  CONFIG,
  ({ client }) => client.send(sent),
  (lake) => {
    /** Queries are slow, so none is spent on an empty answer. */
    const someOf = (recipes, count) =>
      fc
        .sample(recipes, { seed: SEED, numRuns: 4 * count })
        .map((recipe) => follow(recipe, lake.trino.client, sent))
        .filter(({ rows }) => rows.length > 0)
        .slice(0, count);

    test.for(OPERATIONS)('%s agrees with the reference', (op) =>
      expectAgreement(someOf(recipeOf(fc.tuple(operation(op))), op === 'summarizeIntervals' ? 6 : 3)),
    );

    test('chains of operations agree with the reference', () => expectAgreement(someOf(chains, 6)));
  },
);

const kinded = kindedMessages(AFTER_CLOCK_CHANGES);

describeLake(
  'with every kind, around changes of the clock',
  KINDED_CONFIG,
  async ({ client }) => {
    await client.send([...kinded.messages, ...SPIKED]);
    await client.send([...kinded.deletions, { site: 's', device: 'd', time: '2020-01-01T00:00Z', values: { fan: 1 } }]);
  },
  (lake) => {
    test.for(SUMMARIES)('%s agrees with the reference', (op) =>
      expectAgreement(summaryCases(lake.trino.client, kinded.sent).filter((each) => each.op === op)),
    );

    test('a huge value leaves no trace in the windows that do not hold it', () =>
      expectAgreement(spikeCases(lake.trino.client), 0));

    test('a value is held for more intervals than one sequence may have entries', async () => {
      const minutes = lake.trino.client.history({ metric: 'fan' }).summarizeTimeWeighted({ every: '1m' });
      const history = minutes.summarizeQuantiles({ by: 'all', percentiles: [] });
      expect(await history.toArray()).toEqual([{ count: 7 * 1440, median: 1 }]);
    });
  },
);
