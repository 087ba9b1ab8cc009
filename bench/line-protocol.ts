// The same readings written over HTTP: as JSON and as line protocol to Windrow, and as line protocol to InfluxDB 1.x.
import { type ChildProcess, spawn } from 'node:child_process';
import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout } from 'node:timers/promises';
import pMap from 'p-map';
import { WindrowClient } from '../lib/client/client.ts';
import { formatTime, MINUTE } from '../lib/core/time.ts';
import { freePort } from '../test/helpers/network.ts';
import { DEVICES, deviceId, METRICS, START } from './fleet.ts';
import { emptyFolder, type Figures, medians, type Settings, secondsFor, show } from './measure.ts';

/** The batch that InfluxDB's documentation recommends. */
const POINTS_PER_REQUEST = 5_000;
const CONNECTIONS = 4;

type Format = (point: { site: string; device: string; time: number; values: [string, number][] }) => string;

const asJson: Format = ({ time, values, ...id }) =>
  JSON.stringify({
    ...id,
    time: formatTime(time),
    values: Object.fromEntries(values.map(([name, value]) => [`m.${name}`, value])),
  });
const asLine: Format = ({ site, device, time, values }) =>
  `m,device=${device},site=${site} ${values.map(([name, value]) => `${name}=${value}`).join(',')} ${time}000000`;

/** Every device sends each minute. */
function bodiesOf(points: number, format: Format): Buffer[] {
  const pointAt = (index: number): string =>
    format({
      ...deviceId(index % DEVICES),
      time: START + Math.floor(index / DEVICES) * MINUTE,
      values: METRICS.map((metric, at) => [metric, ((index * (at + 7)) % 9_973) / 100]),
    });
  return Array.from({ length: Math.ceil(points / POINTS_PER_REQUEST) }, (_, request) => {
    const first = request * POINTS_PER_REQUEST;
    const length = Math.min(POINTS_PER_REQUEST, points - first);
    return Buffer.from(Array.from({ length }, (_, at) => pointAt(first + at)).join('\n'));
  });
}

async function post(url: string, body: Buffer | string, token = ''): Promise<string> {
  const response = await fetch(url, {
    method: 'POST',
    body,
    headers: token ? { Authorization: `Bearer ${token}` } : {},
  });
  const text = await response.text();
  if (!response.ok) throw new Error(`${url} answered ${response.status}: ${text.slice(0, 300)}`);
  return text;
}

const sendAll = (url: string, bodies: Buffer[], token?: string): Promise<number> =>
  secondsFor(() => pMap(bodies, (body) => post(url, body, token), { concurrency: CONNECTIONS }));

async function whileRunning(server: ChildProcess, measure: () => Promise<Figures>): Promise<Figures> {
  await once(server, 'spawn');
  const closed = once(server, 'close');
  try {
    return await measure();
  } finally {
    server.kill('SIGKILL');
    await closed;
  }
}

function checkCount(found: unknown, points: number): void {
  if (found !== points) throw new Error(`${points} points were sent, but ${found} are stored.`);
}

/** `durable` is the time until the last acknowledgement, and `answered` until the windows and the lake have it all. */
function toWindrow(command: string, path: string, bodies: Buffer[], points: number): Promise<Figures> {
  const server = spawn(process.execPath, [command, 'serve', '--port', '0', '--data', emptyFolder('line-protocol')]);
  return whileRunning(server, async () => {
    const [, url, token] = /(http:\S+)\/#token=(\S+)/.exec(String(await once(server.stdout, 'data'))) ?? [];
    const durable = await sendAll(`${url}${path}`, bodies, token);
    const answered = durable + (await secondsFor(() => post(`${url}/v1/drain`, '', token)));
    const query = `SELECT count(*) AS n FROM readings WHERE metric = 'm.${METRICS[0]}'`;
    for await (const { n } of new WindrowClient({ url: url!, token: token! }).sql(query)) checkCount(n, points);
    return { durable, answered };
  });
}

/** It syncs its log before each answer, as Windrow does. Its request log and its own monitoring are off. */
async function toInfluxDb(bodies: Buffer[], points: number): Promise<Figures> {
  const folder = emptyFolder('influxdb');
  const address = `127.0.0.1:${await freePort()}`;
  const inFolder = (name: string): string => JSON.stringify(join(folder, name));
  const settings = [
    `reporting-enabled = false\nreporting-disabled = true\nbind-address = "127.0.0.1:${await freePort()}"`,
    `[meta]\ndir = ${inFolder('meta')}`,
    `[data]\ndir = ${inFolder('data')}\nwal-dir = ${inFolder('wal')}\nquery-log-enabled = false`,
    '[monitor]\nstore-enabled = false',
    `[http]\nbind-address = "${address}"\nlog-enabled = false`,
  ];
  writeFileSync(join(folder, 'influxdb.conf'), settings.join('\n'));
  const server = spawn('influxd', ['-config', join(folder, 'influxdb.conf')], { stdio: 'ignore' });
  const ask = (query: string): Promise<string> =>
    post(`http://${address}/query?db=bench&q=${encodeURIComponent(query)}`, '');
  return whileRunning(server, async () => {
    for (let attempt = 0; attempt < 300 && !(await fetch(`http://${address}/ping`).catch(() => false)); attempt++) {
      await setTimeout(100);
    }
    await ask('CREATE DATABASE bench');
    const durable = await sendAll(`http://${address}/write?db=bench`, bodies);
    checkCount(JSON.parse(await ask(`SELECT count(${METRICS[0]}) FROM m`)).results[0].series[0].values[0][1], points);
    return { durable, answered: durable };
  });
}

export async function lineProtocol({ runs, readings, peers, command }: Settings): Promise<void> {
  const points = Math.ceil(readings / METRICS.length);
  const json = bodiesOf(points, asJson);
  const lines = bodiesOf(points, asLine);
  const cases = Object.entries({
    'JSON to Windrow': () => toWindrow(command, '/v1/readings', json, points),
    'Line protocol to Windrow': () => toWindrow(command, '/write?db=bench', lines, points),
    ...(peers && { 'Line protocol to InfluxDB': () => toInfluxDb(lines, points) }),
  }).map(([name, measure]) => ({ name, measure, figures: [] as Figures[] }));
  // The cases take turns, so that a change in the machine's load falls on all of them.
  for (let run = 0; run < runs; run++) for (const { measure, figures } of cases) figures.push(await measure());
  for (const { name, figures } of cases) {
    const { durable, answered } = medians(figures);
    const rate = (seconds: number | undefined): number => (points * METRICS.length) / seconds!;
    show(name, { 'readings a second made durable': rate(durable), 'and in every answer': rate(answered) });
  }
}
