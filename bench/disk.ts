// What a data folder takes on the disk once the daily job and its sweep are through, in both layouts.
import { deepStrictEqual } from 'node:assert';
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { ClassicLevel } from 'classic-level';
import { WindrowClient } from '../lib/client/client.ts';
import { sum } from '../lib/core/collections.ts';
import { deviceHash } from '../lib/core/readings/names.ts';
import { encodeDocument } from '../lib/core/storage/documents.ts';
import { DAY, floorTo, HOUR, MINUTE, SECOND } from '../lib/core/time/time.ts';
import { pathsIn } from '../lib/embedded/data-folder.ts';
import { bytesUnder, measureFolder } from '../lib/embedded/disk-use/measure.ts';
import { FileStore } from '../lib/embedded/stores/objects.ts';
import { BATCHES, ESTIMATES, INCOMING, MANIFEST, readManifest } from '../lib/lake/index.ts';
import { VOLUME_LENGTH } from '../lib/state/index.ts';
import { emptyFolder, runCommand, type Settings, show } from './measure.ts';
import { idOf, upTo } from './minute-fleet.ts';

interface Plant {
  readonly devices: number;
  readonly metrics: number;
  readonly interval: number;
  readonly days: number;
  /** The time between a device's lab samples. */
  readonly sampleEvery?: number;
}

/** Each runs for long enough to be rolled up in both layouts. */
const PLANTS: Record<string, Plant> = {
  '10 metrics a second': { devices: 1, metrics: 10, interval: SECOND, days: 4 },
  '10 metrics a minute': { devices: 5, metrics: 10, interval: MINUTE, days: 32 },
  'the same with a sample every 4 h': { devices: 5, metrics: 10, interval: MINUTE, days: 32, sampleEvery: 4 * HOUR },
  '10 metrics in 15 min': { devices: 50, metrics: 10, interval: 15 * MINUTE, days: 32 },
  '1 metric in 15 min': { devices: 200, metrics: 1, interval: 15 * MINUTE, days: 32 },
};
const START = floorTo(Date.parse('2024-01-01T00:00:00Z'), VOLUME_LENGTH);

/** Values have two decimals and are noise. Each message has an order of its own, as when it is sent live. */
export function messagesOf({ devices, metrics, interval, sampleEvery }: Plant, day: number) {
  return upTo(DAY / interval).flatMap((step) =>
    upTo(devices).map((device) => {
      const time = START + day * DAY + step * interval;
      const noise = (salt: number): number => deviceHash({ site: `${time} ${salt}`, device: String(device) }) % 500;
      const values = Object.fromEntries(upTo(metrics).map((at) => [`processSensor${at}`, (5_000 + noise(at)) / 100]));
      if (sampleEvery && (time + interval) % sampleEvery === 0) values.productHumidity = noise(-2) / 100;
      return { ...idOf(device), time: new Date(time), sentAt: time + noise(-1), values };
    }),
  );
}

/** Sends the plant's readings to a server, and returns their number. */
async function fill(command: string, folder: string, plant: Plant): Promise<number> {
  const config = join(folder, 'config.json');
  const server = spawn(process.execPath, [command, 'serve', '--port', '0', '--data', folder, '--config', config]);
  try {
    const [, url, token] = /(http:\S+)\/#token=(\S+)/.exec(String(await once(server.stdout, 'data'))) ?? [];
    if (!url || !token) throw new Error('The server printed no link.');
    const client = new WindrowClient({ url, token });
    let readings = 0;
    for (const day of upTo(plant.days)) {
      const { accepted, rejected } = await client.send(messagesOf(plant, day));
      deepStrictEqual(rejected, []);
      readings += accepted;
    }
    return readings;
  } finally {
    server.kill();
    await once(server, 'close');
  }
}

/** Runs the daily job, and again as if the hour before a sweep had passed. */
async function compactAndSweep(command: string, folder: string): Promise<void> {
  const lake = new FileStore(pathsIn(folder).lake, emptyFolder('scratch'));
  await runCommand(command, ['daily', '--data', folder]);
  const manifest = await readManifest(lake);
  await lake.put(MANIFEST, encodeDocument({ ...manifest, ended: manifest.ended.map((run) => ({ ...run, at: 0 })) }));
  await runCommand(command, ['daily', '--data', folder]);
  deepStrictEqual(await lake.list(INCOMING), []);
}

/** LevelDB drops overwritten values when it sees fit, and in so small a folder they would be much of the whole. */
async function compactState(folder: string): Promise<void> {
  const level = new ClassicLevel(pathsIn(folder).state);
  await level.compactRange('', '\u{10FFFF}');
  await level.close();
}

async function measurePlant(command: string, layout: string, name: string, plant: Plant): Promise<void> {
  const folder = emptyFolder('disk');
  writeFileSync(join(folder, 'config.json'), JSON.stringify({ state: { layout } }));
  const readings = await fill(command, folder, plant);
  await compactAndSweep(command, folder);
  const asFound = await measureFolder(folder);
  await compactState(folder);
  const { state, pages, lake, results } = await measureFolder(folder);

  const paths = pathsIn(folder);
  const rollUps = await bytesUnder(join(paths.pages, 'roll-ups'));
  const batchTables = await Promise.all([BATCHES, ESTIMATES].map(({ prefix }) => bytesUnder(join(paths.lake, prefix))));
  const deviceTime = plant.devices * plant.days * DAY;
  show(`${name}, ${layout}`, {
    readings,
    'bytes a reading': (state + pages + lake) / readings,
    'in the state': (state + pages - rollUps) / readings,
    'in the lake': lake / readings,
    'bytes of roll-ups a series-hour': rollUps / ((plant.metrics * deviceTime) / HOUR),
    ...(plant.sampleEvery && { 'bytes a batch': sum(batchTables) / (deviceTime / plant.sampleEvery) }),
    'further MB in LevelDB': (asFound.state - state) / 1e6,
    'MB of results': results / 1e6,
  });
}

export async function disk({ command }: Settings): Promise<void> {
  for (const [name, plant] of Object.entries(PLANTS))
    for (const layout of ['table', 'pages']) await measurePlant(command, layout, name, plant);
}
