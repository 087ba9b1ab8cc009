import { describe, expect, test } from 'vitest';
import {
  expectedBatches,
  expectedLatest,
  expectedReadings,
  expectedWindows,
  expectRows,
  iso,
  readingsOf,
} from '../helpers/reference.ts';
import { all, eventually } from '../helpers/waiting.ts';
import { ACCEPTANCE_CONFIG, apiOf, clientOf, newSite, openSocket, runDaily, type Target, withToken } from './target.ts';

const START = Date.parse('2024-06-01T12:00:00Z');

function messagesAt(site) {
  const heading = (minute) => ({ site, device: 'oven', time: iso(START + minute * 60_000) });
  return {
    at: (minute, values) => ({ ...heading(minute), values }),
    deleting: (minute, ...metrics) => ({ ...heading(minute), delete: metrics }),
  };
}

export function deletionTests(target: () => Target) {
  describe('deletions', () => {
    test('every answer is as if the reading had never come, also when an older version comes late', async () => {
      const site = newSite();
      const { at, deleting } = messagesAt(site);
      const client = clientOf(target());
      const zoneOf = () => ACCEPTANCE_CONFIG.timeZone;
      const expectBatches = (sent) =>
        eventually(async () => {
          await runDaily(target());
          expectRows(await all(client.batches({ site })), expectedBatches(readingsOf(sent), { zoneOf }));
        });
      const messages = [
        at(0, { heat: 20 }),
        at(1, { heat: -127, productHumidity: 7 }),
        at(2, { heat: 22, productHumidity: 8 }),
        at(3_000, { heat: 5 }),
      ];
      await client.send(messages);
      await expectBatches(messages);

      const overHttp = deleting(1, 'heat', 'productHumidity');
      const onStream = deleting(3_000, 'heat');
      expect(await client.delete([overHttp])).toMatchObject({ accepted: 2 });
      await target().putOnStream([JSON.stringify(onStream)]);
      const sent = [...messages, overHttp, onStream];
      await expectBatches(sent);
      const last = at(-1, { heat: 21 });
      await target().putOnStream([JSON.stringify([{ ...messages[1], sentAt: iso(START) }, last])]);

      const expected = readingsOf([...sent, last]);
      await eventually(async () => {
        expect(await all(client.readings({ site }))).toEqual(expectedReadings(expected));
        expect(await all(client.report({ site }))).toEqual(expectedLatest(expected));
      });
      expectRows(await all(client.windows({ site })), expectedWindows(expected));
      if (target().runsSql) {
        const query = `select site, device, metric, ts as "time", value from readings where site = '${site}' order by ts, metric`;
        expect(await all(client.sql(query))).toEqual(expectedReadings(expected));
      }
      await expectBatches([...sent, last]);
    });

    test('a subscriber is told, also one that connects later, and an emptied site leaves the lists', async () => {
      const site = newSite();
      const { at } = messagesAt(site);
      const client = clientOf(target());
      const goneFor = ({ ofType }) => ofType('changed').flatMap(({ ranges }) => ranges.map(({ gone }) => gone));
      const sites = async () => (await all(apiOf(target()).pages('/v1/sites'))).flat().map((row) => row.site);
      const early = await openSocket(target());
      await early.ask({ action: 'subscribe', site }, 'subscribed');
      await client.send([at(0, { heat: 1 })]);
      // A site is listed a moment before its first reading can be read.
      await eventually(async () => expect(await all(client.readings({ site }))).toHaveLength(1));
      expect(await sites()).toContain(site);

      await client.delete(await all(client.readings({ site })));
      await eventually(() => expect(goneFor(early)).toEqual(expect.arrayContaining(['series', 'window'])));
      const late = await openSocket(target());
      await late.ask({ action: 'subscribe', site }, 'subscribed');
      expect(goneFor(late)).toContain('series');
      expect(await sites()).not.toContain(site);
      expect(await all(client.points({ site }))).toEqual([]);
    });

    test('a write token deletes only in its own sites, and a read token nowhere', async () => {
      const site = newSite();
      const deletion = messagesAt(site).deleting(0, 'heat');
      const send = async (grant) => clientOf(await withToken(target(), grant)).delete([deletion]);
      await expect(send({ role: 'write', sites: [newSite()] })).rejects.toMatchObject({ code: 'forbidden' });
      await expect(send({ role: 'read' })).rejects.toMatchObject({ code: 'forbidden' });
      expect(await send({ role: 'write', sites: [site] })).toMatchObject({ accepted: 1 });
    });
  });
}
