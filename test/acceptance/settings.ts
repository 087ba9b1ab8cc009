import { randomUUID } from 'node:crypto';
import { expect, onTestFinished, test } from 'vitest';
import { all, eventually } from '../helpers/waiting.ts';
import { clientOf, newSite, openSocket, runDaily, type Target } from './target.ts';

export function settingTests(target: () => Target) {
  test('a kind, a zone, shifts and a lab result that are set apply to history, sockets and the daily job', async () => {
    const oven = { site: newSite(), device: 'oven' };
    const lab = `moisture ${randomUUID().slice(0, 8)}`;
    const client = clientOf(target());
    const { settings } = client;
    onTestFinished(async () => {
      await settings.setSeries({ ...oven, metric: 'damper', kind: null });
      await settings.setSite({ site: oven.site, timeZone: null, shifts: null });
      await settings.setMetric({ metric: lab, lab: null });
    });
    const at = (clock, values) => ({ ...oven, time: `2024-06-01T${clock}Z`, values });
    const hour = { ...oven, metric: 'damper', from: '2024-06-01T08:00Z', to: '2024-06-01T08:01Z' };
    const meanOfHour = async () => (await all(client.windows(hour)))[0]?.mean;
    await client.send([at('08:00', { damper: 0 }), at('08:03', { damper: 100 })]);
    await eventually(async () => expect(await meanOfHour()).toBe(50));

    await settings.setSeries({ ...oven, metric: 'damper', kind: 'step' });
    await settings.setSite({ site: oven.site, timeZone: 'Europe/Rome', shifts: { day: '10:30', night: '22:00' } });
    await settings.setMetric({ metric: lab, lab: true });
    // 100 for 57 of the 60 minutes.
    expect(await meanOfHour()).toBeCloseTo(95);
    const shifts = await all(client.series({ ...hour, to: '2024-06-01T09:00Z', every: 'shift' }));
    expect(shifts.map(({ label, start }) => `${label} ${start.slice(11, 16)}`)).toEqual(['night 08:00', 'day 08:30']);

    const socket = await openSocket(target());
    await socket.ask({ action: 'subscribe', site: oven.site }, 'subscribed');
    await client.send([at('08:57', { damper: 0 }), at('09:00', { [lab]: 5 })]);
    await eventually(() =>
      expect(socket.windows()).toContainEqual(
        expect.objectContaining({ start: '2024-06-01T08:00:00.000Z', mean: expect.closeTo(90), count: 3 }),
      ),
    );
    await eventually(async () => {
      await runDaily(target());
      expect(await all(client.batches(oven))).toMatchObject([{ sample_metric: lab, mean: expect.closeTo(90) }]);
    });

    await settings.setSeries({ ...oven, metric: 'damper', kind: null });
    expect(await meanOfHour()).toBeCloseTo(100 / 3);
  });
}
