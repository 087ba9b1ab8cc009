// In one schedule of eight, an admin changes a site's zone through the API, amid faults, while a producer sends times
// without an offset. Such a reading may be read in either zone, but alike in every store.
import { createApp } from '../../lib/server/app.ts';
import { Random } from './random.ts';
import { CONTESTED } from './range-changes.ts';
import { Fault } from './scheduler.ts';
import type { World } from './world.ts';

const SITE = 'rezoned';

const hasZoneChanges = (seed: number) => seed % 8 === 5;

async function setZone(ports, timeZone: string | null) {
  const app = createApp({ ...ports, sql: { dialect: 'athena' }, adminSecrets: ['secret'], onError: () => undefined });
  const response = await app.request('/v1/settings/site', {
    method: 'POST',
    headers: { authorization: 'Bearer secret' },
    body: JSON.stringify({ site: SITE, timeZone }),
  });
  if (!response.ok) throw response.status >= 500 ? new Fault() : new Error(await response.text());
}

export function zoneChanges(world: World, seed: number) {
  if (!hasZoneChanges(seed)) return [];
  const { ports, scheduler } = world;
  const random = new Random(seed + 5);
  const change = (timeZone) => () => {
    const post = async (invocation) => {
      await setZone(world.portsOf(invocation), timeZone);
      scheduler.note('zone changed');
    };
    // An admin may also give up after an error.
    const start = () => scheduler.invoke('set a zone', post, (succeeded) => succeeded || random.chance(0.3) || start());
    start();
  };
  const send = (minute) => () => {
    ports.clock.now += 11_000;
    const message = { site: SITE, device: 'c', time: `2024-11-02T12:0${minute}`, values: { [CONTESTED]: 5 } };
    world.readings.append([{ key: 'c', data: Buffer.from(JSON.stringify(message)) }]);
  };
  return [...['Europe/Rome', 'Asia/Tokyo', null, 'UTC'].map(change), ...[0, 1, 2, 3, 4, 5].map(send)];
}

/** The final answers are held against the configuration alone. */
export async function unsetZone(world: World, seed: number) {
  if (!hasZoneChanges(seed)) return;
  world.scheduler.invoke(
    'unset the zone',
    (invocation) => setZone(world.portsOf(invocation), null),
    () => undefined,
  );
  await world.settle();
}
