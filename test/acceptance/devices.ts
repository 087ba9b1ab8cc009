import { describe, expect, test } from 'vitest';
import { relayedRecord } from '../../lib/input/relayed.ts';
import { all, eventually } from '../helpers/waiting.ts';
import { apiOf, clientOf, newSite, type Target, withToken } from './target.ts';

const TIME = '2024-06-01T00:00:00.000Z';
const SECONDS = Date.parse(TIME) / 1000;

const write = ({ url }, path, query, authorization, body) =>
  fetch(`${url}${path}?${new URLSearchParams(query)}`, {
    method: 'POST',
    headers: { Authorization: authorization, 'Content-Type': 'text/plain; charset=utf-8' },
    body,
  });

const comesBack = (target, site, expected) =>
  eventually(async () => {
    const readings = await all(clientOf(target).readings({ site }));
    expect(readings.map(({ device, metric, time, value }) => [device, metric, time, value])).toEqual(expected);
  });

export function deviceTests(target: () => Target) {
  describe('devices and agents', () => {
    test("line protocol is taken by each of InfluxDB's APIs, and on the stream", async () => {
      const site = newSite();
      const { token } = await withToken(target(), { role: 'write', sites: [site] });
      const answers = [
        await write(
          target(),
          '/write',
          { db: site, precision: 's' },
          `Basic ${btoa(`any:${token}`)}`,
          `air,host=a v=0.1 ${SECONDS}`,
        ),
        await write(
          target(),
          '/api/v2/write',
          { org: 'o', bucket: site },
          `Token ${token}`,
          `air,host=b,n=1 v=2i,s="x" ${SECONDS}000000001`,
        ),
        await write(target(), '/api/v3/write_lp', { db: site }, `Bearer ${token}`, `air,host=c v=t ${SECONDS}000`),
        await write(target(), '/api/v2/write', { bucket: site }, `Token ${token}`, ''),
        await fetch(`${target().url}/ping`),
      ];
      expect(answers.map(({ status }) => status)).toEqual([204, 204, 204, 204, 204]);
      expect(answers[1].headers.get('windrow-skipped')).toBe('1');
      await target().putOnStream([`air,site=${site.replace(' ', '\\ ')} v=4 ${SECONDS}`]);
      await comesBack(target(), site, [
        ['a', 'air.v', TIME, 0.1],
        ['air', 'air.v', TIME, 4],
        ['b', 'air.v,n=1', TIME, 2],
        ['c', 'air.v', TIME, 1],
      ]);
    });

    test("a write keeps to its token's sites, and the token shows its use until it is revoked", async () => {
      const site = newSite();
      const { token, id } = await withToken(target(), { role: 'write', sites: [site] });
      const status = async (body) =>
        (await write(target(), '/api/v2/write', { bucket: site }, `Token ${token}`, body)).status;
      expect([await status('air v=1\nair,site=other v=1'), await status('air v=7\nair oops')]).toEqual([403, 422]);
      expect((await all(apiOf(target()).pages('/v1/tokens'))).flat()).toContainEqual(
        expect.objectContaining({
          id,
          lastUsedAt: expect.any(String),
          lastReading: expect.objectContaining({ site, value: 7 }),
        }),
      );
      await apiOf(target()).request('DELETE', '/v1/tokens', { query: { id } });
      expect(await status('air v=1')).toBe(401);
    });

    test("a bare number from IoT Core's rule is named by its topic", async () => {
      const site = newSite();
      const origin = { topic: `windrow/${site}/kiln/heat`, device: 'thing', arrivedAt: SECONDS * 1000 };
      await target().putOnStream([relayedRecord({ payload: Buffer.from('21.5'), origin })]);
      await comesBack(target(), site, [['kiln', 'heat', TIME, 21.5]]);
    });

    test('its health needs no token', async () => {
      expect(await (await fetch(`${target().url}/healthz`)).json()).toEqual({ ok: true });
    });
  });
}
