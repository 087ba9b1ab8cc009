import { expect, test } from 'vitest';
import { MINUTE, plantWith } from './plant.ts';

test.each([
  ['a silence', { silent: '10m' }, {}],
  ['a limit that must last', { above: 65, for: '10m' }, {}],
  ["a step's average", { of: 'average', above: 65 }, { metrics: [{ match: 'heat', kind: 'step' }] }],
])('an earlier hour that is damaged does not stop the aggregator from judging %s', async (_kind, rule, config) => {
  const plant = await plantWith([{ name: 'rule', ...rule }], { ...config, state: { layout: 'pages', pages: 1 } });
  const { clock, pages } = plant.ports;
  await plant.heat({ [-30]: 1 });
  clock.now += 60 * MINUTE;
  await plant.heat({ 60: 70 });
  const key = pages.keys().find((each) => each.endsWith('2029-12-31T23'));
  await pages.put(key, pages.objects.get(key).data.subarray(0, -1));

  await plant.heat({ 61: 70 });
  await plant.until(72);
  await plant.heat({ 72: 70 });
  expect(await plant.list({ all: 'true' })).toMatchObject([{ rule: 'rule' }]);
});
