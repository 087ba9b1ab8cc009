import { once } from 'node:events';
import { describe, expect, test } from 'vitest';
import { requestFleet } from '../../lib/client/fleet-request.ts';
import { all, eventually } from '../helpers/waiting.ts';
import { apiOf, clientOf, newSite, openSocket, type Target, withToken } from './target.ts';

const at = (clock) => `2024-03-05T${clock}:00.000Z`;
const message = (site, device, clock, values) => ({ site, device, time: at(clock), values });

export function liveAnswerTests(target: () => Target) {
  /** Sends, and waits until the site of the last message has as many series as given. */
  async function store(messages, series) {
    const client = clientOf(target());
    await client.send(messages);
    await eventually(async () => expect(await all(client.report({ site: messages.at(-1).site }))).toHaveLength(series));
  }
  const retained = async (caller, query = {}) => (await all(apiOf(caller).pages('/v1/results', query))).flat();

  /** Two sites that read a metric of their own, so that other tests' sites stay out of its summary. */
  async function twoSites() {
    const low = newSite();
    const high = newSite();
    const metric = `dust ${newSite()}`;
    await store(
      [
        message(low, 'a', '08:00', { [metric]: 100 }),
        message(low, 'a', '10:05', { [metric]: 1 }),
        message(low, 'a', '10:20', { [metric]: 2 }),
        message(low, 'b', '10:25', { [metric]: 6 }),
      ],
      2,
    );
    await store([message(high, 'a', '10:40', { [metric]: 50 })], 1);
    return { low, high, metric };
  }

  describe('the report', () => {
    test('holds the latest of each series however old, by HTTP and by socket', async () => {
      const site = newSite();
      await store(
        [
          { site, device: 'door', time: '2001-01-01T00:00:00.000Z', values: { open: true } },
          message(site, 'hall', '10:00', { heat: 21 }),
          message(site, 'hall', '09:00', { heat: 5 }),
        ],
        2,
      );
      const readings = [
        { site, device: 'door', metric: 'open', time: '2001-01-01T00:00:00.000Z', value: 1 },
        { site, device: 'hall', metric: 'heat', time: at('10:00'), value: 21 },
      ];
      expect(await all(clientOf(target()).report({ site }))).toEqual(readings);
      const { ask } = await openSocket(target());
      const answer = await ask({ action: 'report', site, cid: 'abc' }, 'report');
      expect(answer).toEqual({ type: 'report', cid: 'abc', site, part: 1, parts: 1, readings });
    });

    test('a command right after a reading is answered with that reading, and no further traffic', async () => {
      const site = newSite();
      const unknown = newSite();
      await target().putOnStream([
        JSON.stringify(message(site, 'hall', '10:00', { heat: 21 })),
        JSON.stringify({ command: 'report', environmentName: site, cid: 'first' }),
        JSON.stringify({ command: 'report', site: unknown, cid: 'second' }),
      ]);
      const heading = { type: 'report', part: 1, parts: 1 };
      const readings = [{ site, device: 'hall', metric: 'heat', time: at('10:00'), value: 21 }];
      await eventually(async () => {
        const results = await retained(target());
        expect(results).toContainEqual({ ...heading, cid: 'first', site, readings });
        expect(results).toContainEqual({ ...heading, cid: 'second', site: unknown, readings: [] });
      }, 60_000);
    });
  });

  test("the overview lists a site's devices, with their status and latest values", async () => {
    const { low, metric } = await twoSites();
    const query = { site: low, metric, sort: 'value' };
    await eventually(async () =>
      expect((await apiOf(target()).request('GET', '/v1/overview', { query })).items).toMatchObject([
        { device: 'b', status: 'stale', time: at('10:25'), latest: [{ metric, value: 6 }] },
        { device: 'a', status: 'stale', time: at('10:20'), latest: [{ metric, value: 2 }] },
      ]),
    );
  });

  describe('the fleet summary', () => {
    test("ranks sites over the newest reading's window, or over any short period", async () => {
      const { low, high, metric } = await twoSites();
      expect(await requestFleet(apiOf(target()), { metric, period: 'running' })).toEqual({
        items: [
          { site: high, mean: 50, readings: 1, devices: 1 },
          { site: low, mean: 3, readings: 3, devices: 2 },
        ],
        totals: { readings: 4, devices: 3 },
        source: 'state',
        window: { start: at('10:00'), end: at('11:00') },
      });
      // In New York time, with both ends inside a pane.
      const period = { from: '2024-03-05T05:20', to: '2024-03-05T05:40' };
      expect((await requestFleet(apiOf(target()), { metric, ...period })).items).toEqual([
        { site: low, mean: 4, readings: 2, devices: 2 },
      ]);
    });

    test("covers all time from the lake, within a token's sites", async ({ skip }) => {
      skip(!target().runsSql, "the emulator's Athena does not run real queries");
      const { low, high, metric } = await twoSites();
      const rows = [
        { site: high, mean: 50, readings: 1, devices: 1 },
        { site: low, mean: 27.25, readings: 4, devices: 2 },
      ];
      await eventually(async () => expect((await requestFleet(apiOf(target()), { metric })).items).toEqual(rows));
      const reader = await withToken(target(), { role: 'read', sites: [low] });
      expect(await requestFleet(apiOf(reader), { metric })).toEqual({
        items: [rows[1]],
        totals: { readings: 4, devices: 2 },
        source: 'lake',
      });
    });
  });

  describe('access to live answers', () => {
    test('a token for one site sees nothing of another', async () => {
      const { low: mine, high: theirs, metric } = await twoSites();
      const reader = await withToken(target(), { role: 'read', sites: [mine] });
      const api = apiOf(reader);
      // The result that an admin has just left behind is not the reader's.
      await requestFleet(apiOf(target()), { metric, period: 'running' });
      expect(await requestFleet(api, { metric, period: 'running' })).toMatchObject({
        items: [{ site: mine }],
        totals: { readings: 3, devices: 2 },
        window: { start: at('09:30') },
      });
      expect((await requestFleet(api, { metric, from: at('00:00') })).totals).toEqual({ readings: 4, devices: 2 });
      for (const path of ['/v1/report', '/v1/fleet', '/v1/results']) {
        const asked = api.request('GET', path, { query: { site: theirs, metric } });
        await expect(asked).rejects.toMatchObject({ code: 'forbidden' });
      }

      const { ask, received, windows } = await openSocket(reader);
      await ask({ action: 'subscribe' }, 'subscribed');
      await target().putOnStream([
        JSON.stringify(message(theirs, 'a', '12:00', { [metric]: 7 })),
        JSON.stringify({ command: 'report', site: theirs }),
        JSON.stringify(message(mine, 'a', '12:00', { [metric]: 8 })),
      ]);
      await eventually(() => expect(windows()).toContainEqual(expect.objectContaining({ mean: 8 })));
      const lists = await Promise.all(['/v1/sites', '/v1/devices', '/v1/report'].map((path) => all(api.pages(path))));
      for (const seen of [received, await retained(reader), ...lists]) {
        expect(JSON.stringify(seen)).toContain(mine);
        expect(JSON.stringify(seen)).not.toContain(theirs);
      }
      for (const action of ['subscribe', 'report']) {
        expect(await ask({ action, site: theirs }, 'error')).toMatchObject({ code: 'forbidden' });
      }
    });

    test("a revoked token's socket is closed, and gets nothing more", async () => {
      const site = newSite();
      const reader = await withToken(target(), { role: 'read' });
      const revoked = await openSocket(reader);
      const other = await openSocket(target());
      for (const { ask } of [revoked, other]) await ask({ action: 'subscribe', site }, 'subscribed');
      const closed = once(revoked.socket, 'close');
      await apiOf(target()).request('DELETE', '/v1/tokens', { query: { id: reader.id } });
      await clientOf(target()).send([message(site, 'hall', '10:00', { heat: 21 })]);
      await eventually(() => expect(other.windows()).not.toEqual([]));
      await closed;
      expect(revoked.windows()).toEqual([]);
    });

    test('the dashboard is served without a token, and may reach its socket', async () => {
      const page = await fetch(`${target().url}/`);
      expect(await page.text()).toContain('<title>Windrow</title>');
      const { url } = await apiOf(target()).request('POST', '/v1/tickets');
      expect(page.headers.get('content-security-policy')).toContain(`connect-src 'self' ${new URL(url).origin};`);
    });
  });
}
