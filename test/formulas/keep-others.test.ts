import { expect, test } from 'vitest';
import { embeddedForTest } from '../helpers/embedded.ts';
import { all } from '../helpers/waiting.ts';

test('with keepOthers, formulas that are saved at once all stay, and are checked against each other', async () => {
  const { api, client } = await embeddedForTest();
  await client.send([{ site: 'plant', device: 'oven', time: '2024-06-01T12:00Z', values: { heat: 1 } }]);
  const save = (formula) => api.request('POST', '/v1/formulas', { body: { formulas: [formula], keepOthers: true } });
  const stored = async () =>
    (await all(client.formulas())).map(({ metric, formula }) => `${metric} = ${formula}`).sort();

  await Promise.all([save({ metric: 'a', formula: '2 * heat' }), save({ metric: 'b', formula: '3 * heat' })]);
  expect(await save({ metric: 'a', formula: '4 * heat' })).toMatchObject({ changed: [{ metric: 'a' }], removed: [] });
  await expect(save({ device: 'oven', metric: 'b', formula: 'heat' })).rejects.toThrow('can give the same results');
  expect(await stored()).toEqual(['a = 4 * heat', 'b = 3 * heat']);
});
