import { randomUUID } from 'node:crypto';
import { expect, test } from 'vitest';
import { all, eventually } from '../helpers/waiting.ts';
import { clientOf, newSite, runDaily, type Target, withToken } from './target.ts';

export function forgettingTests(target: () => Target) {
  test('a forgotten site is in no answer, a retry of an old send stays forgotten, and a new send starts afresh', async () => {
    const client = clientOf(target());
    const site = newSite();
    const oven = { site, device: 'oven' };
    // No other test has this day, so its partitions go too.
    const old = [
      { ...oven, time: '2019-02-03T15:00Z', sentAt: '2019-02-04T00:00Z', values: { heat: 1 } },
      { ...oven, time: '2019-02-03T16:00Z', sentAt: '2019-02-04T00:00Z', values: { productHumidity: 5 } },
    ];
    const values = async () => (await all(client.readings({ site }))).map(({ value }) => value);
    await client.send(old);
    await eventually(async () => {
      await runDaily(target());
      expect(await all(client.batches({ site }))).toHaveLength(1);
      expect(await values()).toHaveLength(2);
    });
    await client.notes.add({ ...oven, from: '2019-02-03T15:00Z', text: 'burner replaced' });

    const writer = clientOf(await withToken(target(), { role: 'write' }));
    await expect(writer.forget({ site })).rejects.toMatchObject({ code: 'forbidden' });
    await expect(client.forget({ site, device: 'ovne' })).rejects.toThrow('has no device "ovne". Did you mean "oven"?');
    const request = { site, id: randomUUID(), note: 'sold' };
    const { upTo, ...counts } = await client.forget(request);
    expect(counts).toMatchObject({ devices: 1, series: 2 });
    expect([await values(), await all(client.batches({ site }))]).toEqual([[], []]);

    expect(await all(client.notes.list(oven))).toEqual([]);
    const [sample] = await all(client.changes({ site, action: 'sample' }));
    await expect(client.edit({ action: 'undo', change: sample.id })).rejects.toThrow('were forgotten');

    await client.send([...old, { ...oven, time: '2019-02-03T17:00Z', values: { heat: 3 } }]);
    await eventually(async () => expect(await values()).toEqual([3]));
    expect(await client.forget(request)).toMatchObject({ upTo });
    expect(await values()).toEqual([3]);
    expect(await all(client.changes({ site, action: 'forget' }))).toMatchObject([{ note: 'sold', state: 'done' }]);
  });
}
