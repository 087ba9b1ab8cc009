// A real server forwards through a proxy that cuts and stalls, and is killed meanwhile.
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished } from 'vitest';
import { ACCEPTANCE_CONFIG, apiOf, clientOf, newSite, runDaily, type Target, withToken } from '../acceptance/target.ts';
import { serve, windrow } from '../helpers/cli.ts';
import { temporaryFolder } from '../helpers/embedded.ts';
import { startProxy } from '../helpers/proxy.ts';
import { all, eventually } from '../helpers/waiting.ts';

const START = Date.parse('2024-06-01T22:00:00Z');
const MINUTES = 40;

/** Each round has later readings, of every kind, and a lab sample. */
function roundOf(site: string, round: number) {
  return Array.from({ length: MINUTES }, (_, index) => {
    const minute = round * MINUTES + index;
    const values = { heat: 180 + Math.sin(minute) / 3, meter: 1e9 + minute * 0.1, valve: (minute >> 3) % 2 };
    const rare = index === MINUTES - 1 ? { productHumidity: 5 + Math.cos(minute), lot: `lot ${round}` } : {};
    return { site, device: 'oven', time: new Date(START + minute * 60_000), values: { ...values, ...rare } };
  });
}

/** @param killFarEnd kills it, and resolves once it runs again */
export async function forwardOverRoughLink(farEnd: Target, killFarEnd?: () => Promise<void>) {
  const site = newSite();
  const cwd = temporaryFolder();
  writeFileSync(join(cwd, 'windrow.config.json'), JSON.stringify(ACCEPTANCE_CONFIG));
  const proxy = await startProxy(farEnd.url);
  onTestFinished(proxy.close);
  const env = { WINDROW_FORWARD_TOKEN: (await withToken(farEnd, { role: 'write', sites: [site] })).token };
  let plant = await serve({ cwd });
  const restart = async () => {
    await plant.stop('SIGKILL');
    plant = await serve({ cwd, env }, ['--forward', proxy.url]);
  };
  const send = (round: number) => clientOf(plant).send(roundOf(site, round));
  const meet = async (weather: 'down' | 'stalled' | 'deaf' | 'torn', round: number) => {
    const before = proxy.counts[weather];
    proxy.set(weather);
    await send(round);
    await eventually(() => expect(proxy.counts[weather]).toBeGreaterThan(before));
  };
  const caughtUp = async () => {
    proxy.set('clear');
    const done = { backlogBytes: 0, refusedCount: 0, comparison: { endedAt: expect.any(String) } };
    await eventually(async () => expect(await clientOf(plant).forwarding.status()).toMatchObject(done));
  };
  const heatAt = (minute: number) => ({ site, device: 'oven', metric: 'heat', time: roundOf(site, 0)[minute].time });
  const correct = (end: Pick<Target, 'url' | 'token'>, minute: number, heat: number) =>
    clientOf(end).send([{ site, device: 'oven', time: heatAt(minute).time, values: { heat } }]);

  await send(0);
  proxy.set('down');
  await restart();
  await meet('down', 1);
  proxy.set('clear');
  await restart();
  await caughtUp();
  await meet('deaf', 2);
  await correct(plant, 1, 111);
  await clientOf(plant).delete([heatAt(2)]);
  await caughtUp();
  await meet('stalled', 3);
  await restart();
  await meet('torn', 4);
  // The far end's correction is the later one, but arrives first. The plant gets it too, so that the ends can be equal.
  await correct(plant, 3, 333);
  const later = { site, device: 'oven', time: heatAt(3).time, values: { heat: 222 }, sentAt: Date.now() + 1 };
  await clientOf(farEnd).send([later]);
  proxy.set('clear');
  await Promise.all([killFarEnd?.(), send(5)]);
  await caughtUp();
  await clientOf(plant).send([later]);
  await apiOf(plant).request('POST', '/v1/drain');
  await runDaily(plant);

  const answersOf = async (end: Pick<Target, 'url' | 'token'>) => {
    const client = clientOf(end);
    return {
      readings: await all(client.readings({ site })),
      labels: await all(client.labels({ site })),
      windows: await all(client.windows({ site })),
      batches: await all(client.batches({ site })),
    };
  };
  const expected = await answersOf(plant);
  expect(expected.readings).toHaveLength(6 * (3 * MINUTES + 1) - 1);
  expect(Math.min(expected.windows.length, expected.batches.length, expected.labels.length)).toBeGreaterThan(5);
  await eventually(async () => {
    await runDaily(farEnd);
    expect(await answersOf(farEnd)).toEqual(expected);
  });
  const { code, stderr } = await windrow(['forward', 'check'], { cwd });
  expect({ code, stderr }).toEqual({ code: 0, stderr: expect.stringContaining('of which 0 differed') });
  expect(JSON.stringify(plant.output)).not.toContain(env.WINDROW_FORWARD_TOKEN);
}
