// Starts each database on a loopback port with the same readings, which it keeps for the next run.
import { type ChildProcess, spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, writeFileSync } from 'node:fs';
import { type AddressInfo, createServer } from 'node:net';
import { join } from 'node:path';
import { setTimeout } from 'node:timers/promises';
import { chunk, groupBy } from '../../lib/core/collections.ts';
import { formatDuration, formatTime, SECOND } from '../../lib/core/time/time.ts';
import type { SeriesRow } from '../../lib/core/wire/series.ts';
import { openPipeline } from '../../lib/embedded/pipeline.ts';
import { commitReadings, type StatePorts } from '../../lib/state/index.ts';
import { emptyFolder, WORK, windrow } from '../measure.ts';
import { type Means, type Question, readingsOf, SENDERS, type Sender, SITE, WEEKS } from './history.ts';

export interface Contender {
  readonly name: string;
  readonly headers?: Record<string, string>;
  urlOf(question: Question): string;
  meansOf(answer: string): Means;
  stop(): Promise<void>;
}

/** A folder for a database's files, and a function that fills it unless an earlier run has. */
function keptFolder(name: string): { folder: string; fillOnce(fill: () => Promise<void>): Promise<void> } {
  const done = join(WORK, `${name}.filled`);
  return {
    folder: existsSync(done) ? join(WORK, name) : emptyFolder(name),
    async fillOnce(fill): Promise<void> {
      if (!existsSync(done)) await fill();
      writeFileSync(done, '');
    },
  };
}

async function stop(child: ChildProcess): Promise<void> {
  child.kill();
  await once(child, 'close');
}

/** Straight into the state, which is far quicker than a message each. */
export async function storeReadings(ports: StatePorts, senders: readonly Sender[]): Promise<void> {
  for (const week of WEEKS) {
    const devices = senders.map((sender) => readingsOf(sender, week)).filter(({ series }) => series[0]!.times.length);
    const options = { repeats: { duplicates: 0, corrections: 0 }, newestPanes: 1 };
    for await (const _updates of commitReadings(ports, devices, options));
  }
}

export function seriesQuery({ senders, span, every }: Question): URLSearchParams {
  const { device, metrics } = senders[0]!;
  const names = { site: SITE, device: senders.length > 1 ? 'oven*' : device, metric: metrics[0]! };
  const period = { from: formatTime(span.from), to: formatTime(span.to), every: formatDuration(every) };
  return new URLSearchParams({ ...names, ...period });
}

export function meansOfRows(answer: string): Means {
  const byDevice = groupBy((JSON.parse(answer) as { items: SeriesRow[] }).items, ({ device }) => device);
  return new Map([...byDevice].map(([device, rows]) => [device, rows.map((row) => [Date.parse(row.start), row.mean])]));
}

/** Serves a folder that holds some senders' readings and their roll-ups. */
export async function serveReadings(
  command: string,
  name: string,
  senders: readonly Sender[],
): Promise<{ url: string; token: string; stop(): Promise<void> }> {
  const { folder, fillOnce } = keptFolder(name);
  await fillOnce(async () => {
    const told = { onError: console.error, onNotice: console.error };
    const pipeline = (await openPipeline({ folder, config: {}, use: 'derive', ...told }))!;
    await storeReadings(pipeline, senders);
    await pipeline.close();
    const { seconds } = await windrow('daily', '--data', folder);
    console.log(`The first daily job made the roll-ups in ${seconds.toFixed(1)} seconds.`);
  });
  const server = spawn(process.execPath, [command, 'serve', '--port', '0', '--data', folder]);
  const [, url, token] = /(http:\S+)\/#token=(\S+)/.exec(String(await once(server.stdout, 'data'))) ?? [];
  return { url: url!, token: token!, stop: () => stop(server) };
}

export async function startWindrow(command: string): Promise<Contender> {
  const { url, token, stop } = await serveReadings(command, 'reads-windrow', SENDERS);
  return {
    name: 'Windrow',
    headers: { authorization: `Bearer ${token}` },
    urlOf: (question) => `${url}/v1/series?${seriesQuery(question)}`,
    meansOf: meansOfRows,
    stop,
  };
}

async function freeAddress(): Promise<string> {
  const server = createServer().listen(0, '127.0.0.1');
  await once(server, 'listening');
  const { port } = server.address() as AddressInfo;
  await once(server.close(), 'close');
  return `127.0.0.1:${port}`;
}

async function startPeer(program: string, debianPackage: string, args: string[], ping: string): Promise<ChildProcess> {
  const child = spawn(program, args, { stdio: 'ignore' });
  await once(child, 'spawn').catch(() => {
    throw new Error(`${program} is missing. Install Debian's package ${debianPackage}, or add --no-peers.`);
  });
  while (!(await fetch(ping).catch(() => undefined))?.ok) {
    if (child.exitCode !== null) throw new Error(`${program} has stopped with the code ${child.exitCode}.`);
    await setTimeout(200);
  }
  return child;
}

async function post(url: string, body = ''): Promise<void> {
  const response = await fetch(url, { method: 'POST', body });
  const answer = await response.text();
  if (!response.ok) throw new Error(`${url} answered ${response.status}: ${answer}`);
}

async function writeLines(url: string): Promise<void> {
  for (const week of WEEKS) {
    for (const sender of SENDERS) {
      const { series } = readingsOf(sender, week);
      const fieldsAt = (index: number): string =>
        series.map(({ metric, values }) => `${metric}=${values[index]}`).join();
      const lines = series[0]!.times.map((time, index) => `sensors,device=${sender.device} ${fieldsAt(index)} ${time}`);
      for (const some of chunk(lines, 20_000)) await post(`${url}/write?db=plant&precision=ms`, some.join('\n'));
    }
  }
}

const devicesOf = ({ senders }: Question): string => senders.map(({ device }) => device).join('|');

/** With its default cache of answers off, and its files merged. */
export async function startVictoriaMetrics(): Promise<Contender> {
  const { folder, fillOnce } = keptFolder('reads-victoria');
  const url = `http://${await freeAddress()}`;
  const flags = [`-storageDataPath=${folder}`, `-httpListenAddr=${url.slice(7)}`, '-retentionPeriod=100y'];
  const child = await startPeer(
    'victoria-metrics',
    'victoria-metrics',
    [...flags, '-search.disableCache'],
    `${url}/health`,
  );
  await fillOnce(async () => {
    await writeLines(url);
    await post(`${url}/internal/force_flush`);
    await post(`${url}/internal/force_merge`);
    const isMerging = async (): Promise<boolean> =>
      /^vm_active_(force_)?merges\S* [1-9]/m.test(await (await fetch(`${url}/metrics`)).text());
    do await setTimeout(2 * SECOND);
    while (await isMerging());
  });
  // Its periods hold their end and not their start, so they are asked for a millisecond early.
  let every = 0;
  return {
    name: 'VictoriaMetrics',
    urlOf(question): string {
      const { senders, span } = question;
      ({ every } = question);
      const series = `sensors_${senders[0]!.metrics[0]}{device=~"${devicesOf(question)}"}`;
      const range = { start: `${(span.from + every) / SECOND}`, end: `${span.to / SECOND}`, step: `${every / SECOND}` };
      const query = `avg_over_time(${series}[${every / SECOND}s] offset 1ms)`;
      return `${url}/api/v1/query_range?${new URLSearchParams({ query, ...range, nocache: '1' })}`;
    },
    meansOf(answer): Means {
      type Result = { metric: { device: string }; values: [number, string][] };
      const { result } = (JSON.parse(answer) as { data: { result: Result[] } }).data;
      const rowOf = ([end, mean]: Result['values'][number]): [number, number] => [end * SECOND - every, Number(mean)];
      return new Map(result.map(({ metric, values }) => [metric.device, values.map(rowOf)]));
    },
    stop: () => stop(child),
  };
}

/** With shards of a year, which suit long questions better than its default of a week, and its files compacted. */
export async function startInfluxDb(): Promise<Contender> {
  const { folder, fillOnce } = keptFolder('reads-influx');
  const url = `http://${await freeAddress()}`;
  const settings = `reporting-enabled = false
reporting-disabled = true
bind-address = "${await freeAddress()}"
[meta]
dir = "${folder}/meta"
[data]
dir = "${folder}/data"
wal-dir = "${folder}/wal"
query-log-enabled = false
cache-snapshot-write-cold-duration = "5s"
compact-full-write-cold-duration = "10s"
[monitor]
store-enabled = false
[http]
bind-address = "${url.slice(7)}"
log-enabled = false
`;
  writeFileSync(join(folder, 'influxdb.conf'), settings);
  const child = await startPeer('influxd', 'influxdb', ['-config', join(folder, 'influxdb.conf')], `${url}/ping`);
  await fillOnce(async () => {
    await post(`${url}/query?${new URLSearchParams({ q: 'CREATE DATABASE plant WITH SHARD DURATION 52w' })}`);
    await writeLines(url);
    await setTimeout(45 * SECOND);
  });
  return {
    name: 'InfluxDB',
    urlOf({ senders, span, every }): string {
      const devices = senders.map(({ device }) => `device = '${device}'`).join(' OR ');
      const q = `SELECT mean(${senders[0]!.metrics[0]}) FROM sensors WHERE (${devices})
        AND time >= ${span.from}ms AND time < ${span.to}ms GROUP BY time(${every}ms), device`;
      return `${url}/query?${new URLSearchParams({ db: 'plant', epoch: 'ms', q })}`;
    },
    meansOf(answer): Means {
      type Result = { series: { tags: { device: string }; values: [number, number][] }[] };
      const [result] = (JSON.parse(answer) as { results: Result[] }).results;
      return new Map(result!.series.map(({ tags, values }) => [tags.device, values]));
    },
    stop: () => stop(child),
  };
}
