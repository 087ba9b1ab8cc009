// Forwarding between two servers on this machine: its speed and bytes beside `ingest --url`, and a week without a link.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { setTimeout } from 'node:timers/promises';
import { WindrowClient } from '../lib/client/client.ts';
import { Transport } from '../lib/client/transport.ts';
import { DAY, MINUTE } from '../lib/core/time/time.ts';
import { startProxy } from '../test/helpers/proxy.ts';
import { Random } from '../test/simulation/random.ts';
import { deviceId, fleetFiles, METRICS, START } from './fleet.ts';
import { emptyFolder, execute, medianOf, type Settings, secondsFor, show } from './measure.ts';

const TOKEN = 'forward-benchmark';
const ENV = { WINDROW_TOKEN: TOKEN, WINDROW_FORWARD_TOKEN: TOKEN };
const MOST_READINGS = 1_000_000;
const DEVICES_IN_OUTAGE = 50;

async function serve(command: string, folder: string, farEnd?: string) {
  const args = [command, 'serve', '--port', '0', '--data', folder, ...(farEnd ? ['--forward', farEnd] : [])];
  const child = spawn(process.execPath, args, { env: { ...process.env, ...ENV }, stdio: ['ignore', 'pipe', 'ignore'] });
  const url = /http:\S+(?=\/#)/.exec(String(await once(child.stdout, 'data')))![0];
  const client = new WindrowClient({ url, token: TOKEN });
  return {
    url,
    client,
    drain: () => new Transport({ url, token: TOKEN }).request('POST', '/v1/drain'),
    async metric(name: string): Promise<number> {
      const text = await (await fetch(`${url}/metrics`, { headers: { authorization: `Bearer ${TOKEN}` } })).text();
      return Number(
        text
          .split('\n')
          .find((line) => line.startsWith(name))!
          .split(' ')[1],
      );
    },
    async caughtUp(): Promise<void> {
      for (; ; await setTimeout(100)) {
        const { backlogBytes, comparison } = await client.forwarding.status();
        if (backlogBytes === 0 && comparison?.endedAt) return;
      }
    },
    stop: () => child.kill() && once(child, 'close'),
  };
}

/** A new server behind a proxy, which counts the bytes that it is sent, with their HTTP headers. */
async function farEndOf(command: string, name: string) {
  const server = await serve(command, emptyFolder(name));
  const proxy = await startProxy(server.url);
  /** Runs a transfer, and measures it until every answer of the far end has its readings. */
  const measure = async (transfer: () => Promise<unknown>) => {
    const seconds = await secondsFor(() => transfer().then(server.drain));
    const readings = await server.metric('windrow_readings_accepted_total');
    const cpuSeconds = await server.metric('process_cpu_seconds_total');
    return { readings, seconds, cpuSeconds, bytesAReading: proxy.counts.bytes / readings };
  };
  return { url: proxy.url, proxy, measure, stop: () => Promise.all([proxy.close(), server.stop()]) };
}

/** Each run measures all three ways in turn, so that a busy machine slows them alike. */
export async function forward({ runs, command, readings: wanted }: Settings): Promise<void> {
  const files = fleetFiles(Math.min(wanted, MOST_READINGS));
  const ingest = (url: string) => execute(process.execPath, [command, 'ingest', ...files, '--url', url], ENV);
  const figures = await medianOf(runs, async () => {
    const [direct, ofBacklog, ofHistory] = [
      await farEndOf(command, 'forward-direct'),
      await farEndOf(command, 'forward-backlog'),
      await farEndOf(command, 'forward-history'),
    ];
    const ingested = await direct.measure(() => ingest(direct.url));
    await direct.stop();
    const folder = emptyFolder('forward-plant');
    const serving = async (farEnd: string | undefined, use: (plant: Awaited<ReturnType<typeof serve>>) => unknown) => {
      const plant = await serve(command, folder, farEnd);
      await use(plant);
      await plant.stop();
    };
    await serving(ofBacklog.url, (plant) => plant.caughtUp());
    await serving(undefined, (plant) => ingest(plant.url));
    const backlog = await ofBacklog.measure(() => serving(ofBacklog.url, (plant) => plant.caughtUp()));
    await ofBacklog.stop();
    const history = await ofHistory.measure(() => serving(ofHistory.url, (plant) => plant.caughtUp()));
    await ofHistory.stop();
    return Object.fromEntries(
      Object.entries({ ingested, backlog, history }).flatMap(([way, each]) =>
        Object.entries(each).map(([name, value]) => [`${way}.${name}`, value]),
      ),
    );
  });
  show("ingest --url, a backlog and a history, with the far end's CPU", figures);
}

/** Devices send ten metrics a minute for a week, as fast as the plant takes them, while the link is down. */
export async function outage({ command }: Settings): Promise<void> {
  const farEnd = await farEndOf(command, 'outage-far-end');
  const plant = await serve(command, emptyFolder('outage-plant'), farEnd.url);
  const megabytes = async (name: string): Promise<number> => (await plant.metric(name)) / 1e6;
  await plant.caughtUp();
  farEnd.proxy.set('down');
  const random = new Random(1);
  const levels = Array.from({ length: DEVICES_IN_OUTAGE }, () => METRICS.map(() => 2_000 + random.below(6_000)));
  for (let elapsed = MINUTE; elapsed <= 7 * DAY; elapsed += MINUTE) {
    const messages = levels.map((level, index) => {
      for (const at of level.keys()) level[at]! += random.below(41) - 20;
      const values = Object.fromEntries(METRICS.map((metric, at) => [metric, level[at]! / 100]));
      return { ...deviceId(index), time: new Date(START + elapsed), values };
    });
    await plant.client.send(messages);
    if (elapsed % DAY > 0) continue;
    show(`day ${elapsed / DAY}`, {
      megabytes: await megabytes('process_resident_memory_bytes'),
      backlogMegabytes: await megabytes('windrow_forward_backlog_bytes'),
    });
  }
  farEnd.proxy.set('clear');
  const figures = await farEnd.measure(plant.caughtUp);
  show('catching up', { ...figures, megabytes: await megabytes('process_resident_memory_bytes') });
  const seconds = await secondsFor(async () => {
    if ((await plant.client.forwarding.check()).found.differing > 0) throw new Error('The two ends differ.');
  });
  show('a check', { seconds });
  await Promise.all([plant.stop(), farEnd.stop()]);
}
