// Series by period, beside two time-series databases, and as AWS would serve them. Every answer is checked.
import { once } from 'node:events';
import { Agent, get, type IncomingMessage } from 'node:http';
import { buffer } from 'node:stream/consumers';
import pMap from 'p-map';
import { parseConfig } from '../../lib/core/config/config.ts';
import { systemHost } from '../../lib/core/host.ts';
import type { ObjectStore } from '../../lib/core/ports.ts';
import { DAY, HOUR, MINUTE } from '../../lib/core/time/time.ts';
import { MeteredPages, MeteredTable } from '../../lib/cost/meters.ts';
import { createApp } from '../../lib/server/app.ts';
import type { ApiPorts } from '../../lib/server/route.ts';
import { rollUpDevices } from '../../lib/state/index.ts';
import { MapTable } from '../map-table.ts';
import { medianOf, percentile, type Settings, secondsFor, show } from '../measure.ts';
import { withS3 } from '../with-s3.ts';
import {
  type Contender,
  meansOfRows,
  seriesQuery,
  startInfluxDb,
  startVictoriaMetrics,
  startWindrow,
  storeReadings,
} from './contenders.ts';
import { checkMeans, FAST, lastDays, OVENS, type Question, SITE, YEAR } from './history.ts';

const ONE = OVENS.slice(0, 1);
const A_YEAR: Question = { name: "One series' year by 8 hours", senders: ONE, span: YEAR, every: 8 * HOUR };
const QUESTIONS: Question[] = [
  A_YEAR,
  { name: 'Its last day by 5 minutes', senders: ONE, span: lastDays(1), every: 5 * MINUTE },
  { name: "Ten devices' year by day", senders: OVENS, span: YEAR, every: DAY },
  { name: '90 days of a reading a second, by 2 hours', senders: [FAST], span: FAST.span, every: 2 * HOUR },
];

/** Each contender is asked this often, unless that would take longer than this. The same again comes first, to warm up. */
const ASKED = { times: 200, seconds: 3 };

/** The median milliseconds from sending the request to having the answer's last byte. */
async function timeAnswer(contender: Contender, question: Question, agent: Agent): Promise<number> {
  const url = contender.urlOf(question);
  const ask = async (): Promise<Buffer> => {
    const [response] = await once(get(url, { agent, headers: contender.headers }), 'response');
    return buffer(response as IncomingMessage);
  };
  checkMeans(contender.name, question, contender.meansOf(String(await ask())));
  const askOften = async (): Promise<number[]> => {
    const times: number[] = [];
    for (
      let total = 0;
      times.length < ASKED.times && (total < ASKED.seconds || times.length < 3);
      total += times.at(-1)!
    )
      times.push(await secondsFor(ask));
    return times;
  };
  await askOften();
  return 1_000 * percentile(await askOften(), 0.5);
}

async function sideBySide({ command, peers, runs }: Settings): Promise<void> {
  const starts = [() => startWindrow(command), ...(peers ? [startVictoriaMetrics, startInfluxDb] : [])];
  for (const start of starts) {
    const contender = await start();
    const agent = new Agent({ keepAlive: true });
    try {
      for (const question of QUESTIONS) {
        const figures = await medianOf(runs, async () => ({ ms: await timeAnswer(contender, question, agent) }));
        show(`${question.name}, ${contender.name}`, figures);
      }
    } finally {
      agent.destroy();
      await contender.stop();
    }
  }
}

/**
 * Through the API's handlers and the SDK, with 100 ms added to each request to S3. The roll-ups are as far behind as they
 * get: the next daily job would renew them.
 */
async function onAws(s3: ObjectStore, layout: 'table' | 'pages', daysBehind: number, runs: number): Promise<void> {
  const table = new MeteredTable(new MapTable());
  const ports = {
    config: parseConfig({ state: { layout } }),
    host: systemHost,
    table,
    pages: new MeteredPages().unmetered,
    lake: new MeteredPages().unmetered,
  };
  await storeReadings(ports, ONE);
  const earlier = { ...ports, host: { ...systemHost, now: () => lastDays(daysBehind).from } };
  await rollUpDevices(earlier, [{ site: SITE, device: ONE[0]!.device }], { from: 0, panes: 1e6 });
  const copy = async ({ key }: { key: string }): Promise<void> => s3.put(key, (await ports.pages.get(key))!.data);
  await pMap(await ports.pages.list(''), copy, { concurrency: 16 });

  // This route uses no other port.
  const app = createApp({
    ...ports,
    pages: s3,
    adminSecrets: ['secret'],
    onError: console.error,
  } as unknown as ApiPorts);
  const figures = await medianOf(runs, async () => {
    const before = table.counts.readUnits;
    let answer = '';
    const seconds = await secondsFor(async () => {
      const headers = { authorization: 'Bearer secret' };
      answer = await (await app.request(`/v1/series?${seriesQuery(A_YEAR)}`, { headers })).text();
    });
    checkMeans('Windrow', A_YEAR, meansOfRows(answer));
    return { seconds, 'read units': table.counts.readUnits - before };
  });
  show(`${A_YEAR.name} with a slow S3, ${layout}`, figures);
}

export async function reads(settings: Settings): Promise<void> {
  await sideBySide(settings);
  await withS3(100, (s3) => onAws(s3, 'table', 1, settings.runs));
  await withS3(100, (s3) => onAws(s3, 'pages', 3, settings.runs));
}
