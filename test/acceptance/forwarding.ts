import { describe, expect, test } from 'vitest';
import { embeddedForTest } from '../helpers/embedded.ts';
import { eventually } from '../helpers/waiting.ts';
import { ACCEPTANCE_CONFIG, apiOf, clientOf, newSite, type Target, withToken } from './target.ts';

export function forwardingTests(target: () => Target) {
  describe('as a far end,', () => {
    test("it takes a server's history for the token's sites, and then has the same digests", async () => {
      const [site, other] = [newSite(), newSite()];
      const plant = await embeddedForTest(ACCEPTANCE_CONFIG);
      const row = { site, device: 'oven', time: '2024-06-01T12:00:00Z' };
      await plant.client.send([
        { ...row, values: { heat: 0.1, lot: 'A' } },
        { ...row, site: other, values: { heat: 2 } },
      ]);
      await plant.client.delete([{ ...row, time: '2024-06-02T12:00:00Z', delete: ['heat'] }]);
      const farEnd = await withToken(target(), { role: 'write', sites: [site] });
      await plant.pipeline.forwarder.start({ url: farEnd.url, token: farEnd.token });

      const digestsAt = (end) => apiOf(end).request('GET', '/v1/digests', { query: { site } });
      await eventually(async () => {
        expect(await plant.client.forwarding.status()).toMatchObject({ refused: [{ site: other, count: 1 }] });
        expect(await digestsAt(farEnd)).toMatchObject({ items: [{ count: 2 }, { count: 0, deletions: 1 }] });
      });
      expect(await digestsAt(farEnd)).toEqual(await digestsAt(plant));
      expect(await clientOf(target()).forwarding.status()).toMatchObject({ state: 'off' });
    });
  });
}
