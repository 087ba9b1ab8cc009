import { describe, expect, onTestFinished, test } from 'vitest';
import { runningDryer } from '../estimates/plants.ts';
import { all, eventually } from '../helpers/waiting.ts';
import { apiOf, clientOf, newSite, openSocket, type Target, withToken } from './target.ts';

/** Adds a rule for a new site, for the length of a test. */
async function siteWith(target: Target, condition) {
  const site = newSite();
  const rule = { name: site, site, notify: target.receiver ? ['ops'] : [], ...condition };
  await clientOf(target).applyAlertRules([rule], { keepOthers: true });
  onTestFinished(() => apiOf(target).request('DELETE', '/v1/alerts/rules', { query: { name: site } }));
  const send = (heat, time = new Date()) => clientOf(target).send([{ site, device: 'oven', time, values: { heat } }]);
  const isTold = (...statuses) =>
    target.receiver &&
    eventually(() => {
      const told = target.receiver.alerts().filter((alert) => alert.site === site);
      expect([...new Set(told.map(({ status }) => status))]).toEqual(statuses);
    });
  return { site, rule, send, isTold };
}

export function alertTests(target: () => Target) {
  describe('alerts', () => {
    test('a crossed limit reaches the list, the socket, the results stream and a webhook, and then ends', async () => {
      const { site, rule, send, isTold } = await siteWith(target(), { above: 65, clear: 62 });
      const client = clientOf(await withToken(target(), { role: 'write', sites: [site] }));
      const socket = await openSocket(target());
      await socket.ask({ action: 'subscribe', site, only: 'alerts' }, 'subscribed');
      const start = new Date(Date.now() - 60_000);
      await send(70, start);
      await isTold('open');
      const [alert] = await eventually(async () => {
        const open = await all(client.alerts());
        expect(open).toMatchObject([{ site, metric: 'heat', start: start.toISOString(), end: null, peak: 70 }]);
        expect(socket.ofType('alerts')[0].alerts).toEqual(open);
        return open;
      });
      expect(socket.windows()).toEqual([]);
      const results = (await all(apiOf(target()).pages('/v1/results', { site }))).flat();
      expect(results).toContainEqual({ type: 'alerts', alerts: [alert] });

      const seen = [];
      const stopper = new AbortController();
      const watching = client.watchAlerts({}, (each) => seen.push(each), stopper);
      await eventually(() => expect(seen).toEqual([alert]));
      await client.acknowledgeAlert(alert.id, { note: 'door is open' });
      await send(62);
      await eventually(() =>
        expect(seen.at(-1)).toMatchObject({ id: alert.id, status: 'ended', acknowledged: { note: 'door is open' } }),
      );
      stopper.abort();
      await watching;
      await isTold('open', 'ended');
      expect(await all(client.alerts({ all: true }))).toMatchObject(await all(client.testAlertRules([rule])));
    });

    test('a silence is noticed with no traffic, and ends at the next reading', async () => {
      const { site, send, isTold } = await siteWith(target(), { silent: '3s' });
      const client = clientOf(target());
      const last = new Date();
      await send(1, last);
      const start = new Date(last.getTime() + 3_000).toISOString();
      await eventually(async () => expect(await all(client.alerts({ site }))).toMatchObject([{ metric: '', start }]));
      await isTold('open');
      await send(1, new Date(Date.now() + 600_000));
      await eventually(async () => expect(await all(client.alerts({ site }))).toEqual([]));
      await isTold('open', 'ended');
      expect(JSON.stringify(await all(apiOf(target()).pages('/v1/rejected')))).not.toContain('windrowProbe');
    });

    test('a rule on the estimate fires, with no daily job', async () => {
      const { site, isTold } = await siteWith(target(), { of: 'estimate', above: -1e6 });
      const client = clientOf(target());
      await client.send(runningDryer({ site, device: 'dryer' }, 30));
      await eventually(async () =>
        expect(await all(client.alerts({ site }))).toMatchObject([{ metric: 'productHumidity', end: null }]),
      );
      await isTold('open');
    });

    test("a token neither sees nor touches another site's alerts, and only an admin changes rules", async () => {
      const { site, rule, send } = await siteWith(target(), { above: 0 });
      const stranger = await withToken(target(), { role: 'write', sites: [newSite()] });
      const client = clientOf(stranger);
      const socket = await openSocket(stranger);
      await socket.ask({ action: 'subscribe' }, 'subscribed');
      const own = await openSocket(target());
      await own.ask({ action: 'subscribe', site }, 'subscribed');
      await send(1);
      const { id } = await eventually(() => own.ofType('alerts')[0].alerts[0]);
      const until = new Date(Date.now() + 60_000);
      await clientOf(target()).muteAlerts({ site, until });

      await socket.ask({ action: 'subscribe' }, 'subscribed');
      expect(socket.ofType('alerts')).toEqual([]);
      const mutes = (await all(apiOf(stranger).pages('/v1/alerts/mutes'))).flat();
      const lists = [client.alerts({ all: true }), client.alertRules(), client.testAlertRules([rule])];
      expect([mutes, ...(await Promise.all(lists.map(all)))]).toEqual([[], [], [], []]);
      await expect(client.acknowledgeAlert(id)).rejects.toMatchObject({ code: 'not-found' });
      for (const mute of [{ site }, { rule: rule.name }])
        await expect(client.muteAlerts({ ...mute, until })).rejects.toMatchObject({ code: 'forbidden' });
      await expect(client.applyAlertRules([])).rejects.toMatchObject({ code: 'forbidden' });
    });
  });
}
