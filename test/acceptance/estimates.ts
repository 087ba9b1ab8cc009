import { expect, test } from 'vitest';
import { runningDryer } from '../estimates/plants.ts';
import { all, eventually } from '../helpers/waiting.ts';
import { clientOf, newSite, openSocket, runDaily, type Target, withToken } from './target.ts';

export function estimateTests(target: () => Target) {
  test('lab values are estimated at once, over HTTP and on a socket, and then in SQL', async () => {
    const dryer = { site: newSite(), device: 'dryer' };
    const { site } = dryer;
    const client = clientOf(target());
    const messages = runningDryer(dryer, 30);
    const { accepted } = await client.send(messages);
    await eventually(async () => expect(await all(client.readings({ site }))).toHaveLength(accepted));
    const rows = await all(client.estimates({ site }));
    expect(rows).toHaveLength(30);
    expect(rows[0]).toMatchObject({ estimate: null, verdict: 'too-few-samples' });
    expect(Math.abs(rows[29].estimate - rows[29].sample_value)).toBeLessThan(0.5);

    const present = await all(client.presentEstimates({ site }));
    expect(present).toMatchObject([{ last_sample_time: rows[29].sample_time, estimate: expect.any(Number) }]);
    const socket = await openSocket(target());
    const reply = await socket.ask({ action: 'estimate', ...dryer, cid: 'a' }, 'estimate');
    expect(reply).toEqual({ type: 'estimate', cid: 'a', estimates: present });
    await expect(all(client.estimates({ metric: 'heat' }))).rejects.toThrow('must be a lab sample');

    const stranger = await withToken(target(), { role: 'read', sites: [newSite()] });
    expect(await all(clientOf(stranger).estimates())).toEqual([]);
    expect(await all(clientOf(stranger).presentEstimates())).toEqual([]);
    await expect(all(clientOf(stranger).presentEstimates({ site }))).rejects.toMatchObject({ code: 'forbidden' });
    const refusal = await (await openSocket(stranger)).ask({ action: 'estimate', ...dryer }, 'error');
    expect(refusal.code).toBe('forbidden');

    await client.delete([{ ...dryer, time: rows[25].sample_time, delete: ['productHumidity'] }]);
    const after = await eventually(async () => {
      const found = await all(client.estimates({ site }));
      expect(found).toHaveLength(29);
      return found;
    });
    expect(after.slice(0, 25)).toEqual(rows.slice(0, 25));
    expect(after[28].estimate).not.toBe(rows[29].estimate);

    await eventually(async () => {
      await runDaily(target());
      if (!target().runsSql) return;
      const inSql = await all(client.sql(`SELECT * FROM estimates WHERE site = '${site}' ORDER BY sample_time`));
      expect(inSql).toMatchObject(after);
    });
  });
}
