import { randomUUID } from 'node:crypto';
import { describe, expect, test } from 'vitest';
import { postMessages } from '../../lib/client/sending.ts';
import { iso } from '../helpers/reference.ts';
import { all, eventually } from '../helpers/waiting.ts';
import { apiOf, clientOf, newSite, type Target, withToken } from './target.ts';

const START = Date.parse('2024-06-01T12:00:00Z');
const at = (minute) => iso(START + minute * 60_000);

const storedAt = async (target, site) =>
  (await all(clientOf(target).readings({ site }))).map(
    ({ device, metric, time, value }) => `${device} ${metric} ${(Date.parse(time) - START) / 60_000}: ${value}`,
  );

// No test here waits for a send to show before it edits. On a deployment, the edit must do that.
export function changeTests(target: () => Target) {
  describe('edits and the log of changes', () => {
    test('a sample that three tokens enter, change and delete shows three names and both values', async () => {
      const site = newSite();
      const holder = async (name) => clientOf(await withToken(target(), { role: 'write', sites: [site], name }));
      const [ada, bo, gateway] = [await holder('Ada'), await holder('Bo'), await holder('gateway')];
      const sample = { site, device: 'oven', metric: 'productHumidity', time: at(0) };
      await ada.send([{ site, device: 'oven', time: at(0), values: { productHumidity: 7.9, heat: 180 } }]);
      await bo.send([{ site, device: 'oven', time: at(0), values: { productHumidity: 6.1 } }]);
      await gateway.delete([sample]);
      await gateway.send([{ site, device: 'oven', time: at(1), values: { heat: 181 } }]);

      expect(await all(ada.changesTo(sample))).toMatchObject([
        { who: 'gateway', action: 'delete', before: 6.1, after: null, state: 'done' },
        { who: 'Bo', action: 'sample', before: 7.9, after: 6.1 },
        { who: 'Ada', action: 'sample', before: null, after: 7.9 },
      ]);
      const changes = await all(ada.changes());
      const subject = { site, device: 'oven', metric: 'productHumidity', count: 1 };
      expect(changes).toMatchObject(['gateway', 'Bo', 'Ada'].map((who) => ({ who, ...subject })));
      expect(await all(ada.changedValues(changes[1].id))).toEqual([
        { ...sample, before: 7.9, after: 6.1, outranked: false },
      ]);

      await ada.edit({ action: 'undo', change: changes[0].id, note: 'deleted by mistake' });
      expect(await storedAt(target(), site)).toEqual([
        'oven heat 0: 180',
        'oven productHumidity 0: 6.1',
        'oven heat 1: 181',
      ]);
      expect((await all(ada.changes()))[0]).toMatchObject({
        who: 'Ada',
        action: 'undo',
        undoes: changes[0].id,
        note: 'deleted by mistake',
      });
    });

    test('a correction beats a value from a clock that is ahead, which a send cannot', async () => {
      const site = newSite();
      const client = clientOf(target());
      const sample = { site, device: 'oven', metric: 'productHumidity', time: at(0) };
      const message = (value) => ({ site, device: 'oven', time: at(0), values: { productHumidity: value } });
      await client.send([{ ...message(7.9), sentAt: new Date(Date.now() + 240_000) }]);
      await client.send([message(7)]);
      await expect(client.edit({ action: 'correct', readings: [{ ...sample, value: 6.1, was: 7 }] })).rejects.toThrow(
        'There is 7.9 where 7 was expected',
      );
      const edit = await client.edit({ action: 'correct', readings: [{ ...sample, value: 6.1, was: 7.9 }] });
      expect(edit).toMatchObject({ state: 'done', written: 1, beaten: 0 });
      expect(await storedAt(target(), site)).toEqual(['oven productHumidity 0: 6.1']);
      expect(await all(client.changesTo(sample))).toMatchObject([
        { id: edit.change, before: 7.9, after: 6.1, outranked: false },
        { before: 7.9, after: 7, outranked: true },
        { before: null, after: 7.9 },
      ]);
    });

    test('a move is planned, made once however often it is confirmed, and undone but for what has changed since', async () => {
      const site = newSite();
      const client = clientOf(target());
      const heat = (minute, value) => ({ site, device: 'oven', time: at(minute), values: { heat: value } });
      await client.send([heat(0, 1), heat(1, 2), heat(2, 3), heat(3, 4)]);
      const planned = await client.edit({
        action: 'move',
        site,
        device: 'oven',
        to: at(3),
        shift: 60_000,
        dryRun: true,
      });
      expect(planned).toMatchObject({
        state: 'planned',
        plan: { count: 3, overwritten: 1, first: at(0), last: at(2) },
      });
      expect(await all(client.changes({ site, action: 'move' }))).toEqual([]);

      const [moved] = await Promise.all([client.confirmEdit(planned.id), client.confirmEdit(planned.id)]);
      expect(await storedAt(target(), site)).toEqual(['oven heat 1: 1', 'oven heat 2: 2', 'oven heat 3: 3']);
      expect(await all(client.changes({ site, action: 'move' }))).toMatchObject([{ id: moved.change, state: 'done' }]);

      await client.send([heat(2, 20)]);
      expect(await client.edit({ action: 'undo', change: moved.change })).toMatchObject({ written: 3, left: 1 });
      expect(await storedAt(target(), site)).toEqual([
        'oven heat 0: 1',
        'oven heat 1: 2',
        'oven heat 2: 20',
        'oven heat 3: 4',
      ]);
    });

    test('of two moves of the same readings, one is made and the other is refused whole', async () => {
      const site = newSite();
      const client = clientOf(target());
      await client.send([{ site, device: 'oven', time: at(0), values: { heat: 1, lot: 'A7' } }]);
      const plan = (newDevice) => client.edit({ action: 'move', site, device: 'oven', newDevice, dryRun: true });
      const plans = await Promise.all([plan('east'), plan('west')]);
      const outcomes = await Promise.allSettled(plans.map(({ id }) => client.confirmEdit(id)));
      const winner = outcomes.findIndex(({ status }) => status === 'fulfilled');
      expect(outcomes[1 - winner].reason).toMatchObject({ code: 'conflict' });
      const device = ['east', 'west'][winner];
      expect(await storedAt(target(), site)).toEqual([`${device} heat 0: 1`]);
      expect(await all(client.labels({ site }))).toMatchObject([{ device, text: 'A7' }]);
      expect(await all(client.changes({ site, action: 'move' }))).toHaveLength(1);
    });

    test('an upload of several requests has one entry, and its undo restores what was there before the first', async () => {
      const site = newSite();
      const client = clientOf(target());
      const heat = (minute, value) =>
        JSON.stringify({ site, device: 'oven', time: at(minute), values: { heat: value } });
      await postMessages(apiOf(target()), [heat(0, 1)]);
      await eventually(async () => expect(await storedAt(target(), site)).toHaveLength(1));
      const options = { upload: randomUUID(), note: 'oven.csv' };
      const first = [[heat(0, 10), heat(1, 11)], { ...options, sentAt: Date.now() + 1 }];
      const forecast = await postMessages(apiOf(target()), first[0], { ...options, dryRun: true });
      expect(forecast).toMatchObject({ accepted: 2, replaced: 1, outranked: 0 });
      const receipt = await postMessages(apiOf(target()), ...first);
      expect(receipt).toEqual({ ...forecast, change: expect.any(String) });
      expect(await postMessages(apiOf(target()), ...first)).toEqual(receipt);
      await eventually(async () => expect(await storedAt(target(), site)).toHaveLength(2));
      await postMessages(apiOf(target()), [heat(0, 20), heat(1, 21), heat(2, 22)], options);
      const uploads = await all(client.changes({ site, action: 'upload' }));
      expect(uploads).toMatchObject([{ note: 'oven.csv', count: 5, state: 'done' }]);

      expect(await client.edit({ action: 'undo', change: uploads[0].id })).toMatchObject({ left: 0, beaten: 0 });
      expect(await storedAt(target(), site)).toEqual(['oven heat 0: 1']);
    });
  });
}
