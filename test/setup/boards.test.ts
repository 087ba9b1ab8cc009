import { afterAll, beforeAll, expect, test } from 'vitest';
import { startEmbedded } from '../helpers/embedded.ts';

let server: Awaited<ReturnType<typeof startEmbedded>>;
beforeAll(async () => {
  server = await startEmbedded();
});
afterAll(() => server.close());

const HEAT = { site: 'mill', device: 'oven', metric: 'heat' };
const table = (fields) => ({ panels: [{ type: 'table', series: [HEAT], ...fields }] });

test.each([
  [{ id: '../up' }, 'id: must be up to 64'],
  [{ revision: undefined }, 'revision: must be the revision'],
  [{ range: 'last 99999d' }, 'up to 3,660 days'],
  [{ range: 'last shift' }, '"last shift" is not'],
  [{ range: { from: '2024-02-01', to: '2024-01-01' } }, '`to` must be after `from`'],
  [{ panels: [] }, 'must have a panel'],
  [{ panels: [{ type: 'pie' }] }, 'must have the `type`'],
  [table({ every: 'fortnight' }), '"fortnight" is not a duration'],
  [table({ every: 'day', per: 'lot' }), '`per` takes the place'],
  [table({ while: 'heat >' }), '"while" of panel 1'],
  [table({ series: [{ ...HEAT, summary: 'mean(heat)' }] }), 'give `metric` or `summary`'],
  [table({ series: Array(25).fill(HEAT) }), 'up to 24 series'],
  [table({ width: 'wide' }), 'must be "full", "two-thirds", "half" or "third"'],
  [
    { panels: Array(4).fill({ type: 'value', series: Array(24).fill({ ...HEAT, metric: 'x'.repeat(200) }) }) },
    'up to 20000 bytes',
  ],
])('refuses a board, and names the cause (%#)', async (fields, cause) => {
  const board = { id: 'ovens', name: 'Ovens', range: 'today', revision: 0, ...table({}), ...fields };
  await expect(server.client.boards.save(board)).rejects.toThrow(cause);
});
