// Three years of a plant under a retention of 30 days, in a real data folder with a clock that is moved day by day.
import { mkdirSync } from 'node:fs';
import { join } from 'node:path';
import { sum } from '../lib/core/collections.ts';
import { parseConfig } from '../lib/core/config/config.ts';
import { systemHost } from '../lib/core/host.ts';
import type { StreamRecord } from '../lib/core/ports.ts';
import { DAY, HOUR, MINUTE } from '../lib/core/time/time.ts';
import { pathsIn } from '../lib/embedded/data-folder.ts';
import { bytesUnder, measureFolder } from '../lib/embedded/disk-use/measure.ts';
import { Database } from '../lib/embedded/stores/database.ts';
import { FileStore } from '../lib/embedded/stores/objects.ts';
import { PageFiles } from '../lib/embedded/stores/page-files.ts';
import { LevelTable } from '../lib/embedded/stores/table.ts';
import { work } from '../lib/jobs/worker.ts';
import { BATCHES, ESTIMATES, MANIFEST } from '../lib/lake/index.ts';
import { REMAINS } from '../lib/state/index.ts';
import { aggregate } from '../lib/streams/aggregate.ts';
import { archive } from '../lib/streams/archive.ts';
import { messagesOf } from './disk.ts';
import { emptyFolder, medians, show } from './measure.ts';

const PLANT = { devices: 2, metrics: 10, interval: MINUTE, days: 3 * 365, sampleEvery: 4 * HOUR };

async function play(layout: string): Promise<void> {
  const folder = emptyFolder('years');
  const paths = pathsIn(folder);
  for (const path of [paths.scratch, paths.lake, paths.pages]) mkdirSync(path, { recursive: true });
  const database = (await Database.open(paths.state))!;
  const queued: string[] = [];
  const nowhere = { put: async () => undefined, read: async () => ({ records: [] }) };
  let now = 0;
  const ports = {
    config: parseConfig({ state: { layout }, retention: { readings: '30d' } }),
    host: { ...systemHost, now: () => now },
    table: new LevelTable(database),
    pages: new PageFiles(paths.pages, paths.scratch, database),
    lake: new FileStore(paths.lake, paths.scratch),
    readings: nowhere,
    results: nowhere,
    queue: { send: async (messages: readonly string[]) => void queued.push(...messages) },
    alerter: { lookEvery: MINUTE, wake: async () => undefined },
    catalog: undefined,
    backlog: { allowance: 0, drain: async () => true },
  };
  const jobs: { seconds: number; cpu: number }[] = [];
  for (let day = 0; day < PLANT.days; day++) {
    const messages = messagesOf(PLANT, day);
    now = messages[0]!.time.getTime() + DAY;
    const records: StreamRecord[] = [{ data: Buffer.from(JSON.stringify(messages)), arrivedAt: now, sequence: '1' }];
    await Promise.all([archive(ports, records), aggregate(ports, records)]);
    now += 4 * HOUR;
    const [started, used] = [performance.now(), process.cpuUsage()];
    for (queued.push('{"do": "daily"}'); queued.length > 0; ) await work(ports, queued.shift()!);
    jobs.push({ seconds: (performance.now() - started) / 1e3, cpu: sum(Object.values(process.cpuUsage(used))) / 1e6 });
    await ports.table.dropExpired(now);
    if ((day + 1) % 365 > 0) continue;
    const { state, pages, lake } = await measureFolder(folder);
    const lasting = [REMAINS, BATCHES.prefix, ESTIMATES.prefix].map((prefix) => bytesUnder(join(paths.lake, prefix)));
    const forGood = sum(await Promise.all(lasting)) + (await ports.lake.get(MANIFEST))!.data.length;
    const usual = medians(jobs.slice(-180));
    show(`Year ${(day + 1) / 365}, ${layout}`, {
      'MB that stay for good': forGood / 1e6,
      'other MB': (state + pages + lake - forGood) / 1e6,
      'daily job, median s of the last 180': usual.seconds,
      'its CPU s': usual.cpu,
    });
  }
  await database.close();
}

export async function years(): Promise<void> {
  for (const layout of ['table', 'pages']) await play(layout);
}
