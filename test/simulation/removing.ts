// One schedule in seven plays some days under a short retention, in which sites and devices are also forgotten. Late
// readings race the closing of their days, and jobs die, or wait in the queue for days.
import { deepStrictEqual, ok } from 'node:assert';
import { parseConfig } from '../../lib/core/config/config.ts';
import { isCalculated } from '../../lib/core/readings/calculated.ts';
import { DELETED } from '../../lib/core/readings/deletions.ts';
import { isPacked, unpack } from '../../lib/input/packed.ts';
import { addMark } from '../../lib/jobs/removal/forget.ts';
import { noteSighting } from '../../lib/jobs/removal/sightings.ts';
import { listRejected } from '../../lib/lake/rejected.ts';
import { WINDOWS } from '../../lib/lake/tables.ts';
import { createApp } from '../../lib/server/app.ts';
import { withSettings } from '../../lib/setup/settings.ts';
import { answers, asApiWindows, estimatesInLake, messageOf, tableRows } from '../helpers/pipeline.ts';
import {
  expectedBatches,
  expectedLabels,
  expectedLatest,
  expectedReadings,
  expectedWindows,
  expectRows,
  kindsIn,
  type Sent,
  slackFor,
  sortedBy,
  winners,
} from '../helpers/reference.ts';
import { clockTime, DAY, HOUR } from '../helpers/retention.ts';
import { expectedSeries, expectSeries } from '../helpers/series-reference.ts';
import { finishBackfill } from './formulas.ts';
import { Fault } from './scheduler.ts';
import { readingsView } from './sql-view.ts';
import { LastSeen, seriesKey } from './viewer.ts';
import type { World } from './world.ts';

export const hasRemovals = (seed: number) => seed % 7 === 4;

const SITES = ['north', 'south'];
const DAYS = 4;
const STEP = 50 * 60_000;
const many = (count, make) => Array.from({ length: count }, (_, index) => make(index));

export class Removing {
  readonly #world: World;
  readonly #config;
  readonly #planned: Sent[] = [];
  #hasFormula = false;

  constructor(world: World) {
    const { random, config } = world;
    const short = { retention: { readings: '1d' } };
    this.#world = world;
    this.#config = {
      ...config,
      timeZone: random.pick(['UTC', 'America/New_York', 'Asia/Kolkata']),
      metrics: [
        ...config.metrics
          .filter(({ match }) => match === 'heat' || match === 'fan')
          .map((rule) => ({ ...rule, hold: '5h' })),
        { match: 'lot', kind: 'label', hold: '5h' },
      ],
      ...random.pick([
        short,
        short,
        { sites: { north: short } },
        { ...short, sites: { south: { retention: { readings: 'forever' } } } },
      ]),
    };
    world.ports.config = parseConfig(this.#config);
    world.scheduler.isExpected = (error) => error instanceof Fault || /still being forgotten/.test(error.message);
  }

  async play() {
    const world = this.#world;
    const { random, scheduler, ports } = world;
    // The retention has been seen on earlier days, so that the first job closes days.
    const start = ports.clock.now;
    for (const back of [3, 2, 1])
      await noteSighting({ ...ports, host: { ...ports.host, now: () => start - back * DAY } });
    this.#hasFormula = random.chance(0.3);
    if (this.#hasFormula)
      await this.#post(ports, '/v1/formulas', { formulas: [{ metric: 'twice', formula: '2 * load' }] });
    await world.settle();
    scheduler.faultRate = random.pick([0.001, 0.005, 0.01]);
    const pace = random.pick([10, 60, 200]);
    for (let day = 0; day < DAYS; day++) {
      const events = [
        ...many(day === 0 ? 8 : 4, () => () => this.#send()),
        ...many(1 + random.below(2), () => () => world.startDaily()),
        ...many(random.chance(0.35) ? 1 : 0, () => () => this.#forget()),
        ...many(random.chance(0.25) ? 1 : 0, () => () => world.startRebuild()),
        ...many(random.chance(0.1) ? 1 : 0, () => () => world.startJob('repair', [], { all: true })),
        ...many(random.below(2), () => () => this.#sendAgain()),
      ];
      while (events.length > 0) {
        random.take(events)();
        await scheduler.quiet();
        await world.advance(random.below(2 * pace));
      }
      if (random.chance(0.7)) await world.settle();
      // The promise ends if a consumer is half a day behind. A job's messages may wait for any time.
      await world.settleConsumers();
      ports.clock.now += DAY;
      // Or a day whose job dies would look like a jump of the clock, and few schedules would expire anything.
      await noteSighting(ports);
    }
    scheduler.faultRate = 0;
    await world.settle();
    await finishBackfill(world);
    for (const hours of [0, 2]) {
      ports.clock.now += hours * HOUR;
      await world.daily();
    }
  }

  async #post(ports, path, body) {
    const app = createApp({ ...ports, adminSecrets: ['secret'], onError: () => undefined });
    const request = { method: 'POST', headers: { authorization: 'Bearer secret' }, body: JSON.stringify(body) };
    const response = await app.request(path, request);
    const text = await response.text();
    if (text.includes('(retention)')) return this.#world.scheduler.note('late reading rejected');
    if (!response.ok) throw response.status >= 500 ? new Fault() : new Error(text);
  }

  #untilDone(name, handler) {
    const { scheduler } = this.#world;
    const run = (invocation) => handler(this.#world.portsOf(invocation));
    scheduler.invoke(name, run, (succeeded) => succeeded || this.#untilDone(name, handler));
  }

  #reading(): Sent {
    const { random, ports } = this.#world;
    if (this.#planned.length > 0 && random.chance(0.15)) return { ...random.pick(this.#planned), value: null };
    const metric = random.pick(['heat', 'heat', 'fan', 'load', 'lab', 'lot']);
    const reading = {
      site: random.pick(SITES),
      device: random.pick(['a', 'a', 'b']),
      metric,
      time: (Math.floor(ports.clock.now / STEP) - random.below(random.pick([20, 60, 120]))) * STEP,
      value: metric === 'lot' ? `lot ${random.below(9)}` : random.below(2_000) / 10 - 50,
    };
    this.#planned.push(reading);
    return reading;
  }

  /** Through the API, perhaps from a clock that is ahead, or else straight on to the stream. */
  #send() {
    const { random, ports, readings } = this.#world;
    ports.clock.now += 11_000;
    const all = many(3 + random.below(6), () => this.#reading());
    if (random.chance(0.7)) {
      const order = [ports.clock.now + random.pick([0, 0, 600_000])];
      return this.#untilDone('sender', (own) =>
        this.#post(
          own,
          '/v1/readings',
          all.map((each) => messageOf({ ...each, order })),
        ),
      );
    }
    readings.append(
      all.map((each) => ({ key: each.device, data: Buffer.from(JSON.stringify(messageOf(each))), unstamped: [each] })),
    );
  }

  /** A retry of a record that may since have been forgotten, or whose day may have expired. */
  #sendAgain() {
    const { random, readings } = this.#world;
    const record = random.pick(readings.all.filter(({ data }) => isPacked(data)));
    if (record) readings.append([{ key: record.key, data: record.data }]);
  }

  #forget() {
    const { random, scheduler } = this.#world;
    const mark = { site: random.pick(SITES), device: random.pick([undefined, 'a']) };
    scheduler.note(mark.device ? 'device forgotten' : 'site forgotten');
    this.#untilDone('forget', async (ports) => {
      await addMark(ports, mark);
      await ports.queue.send(['{"do": "daily"}']);
    });
  }

  /** Every version that reached the stream, but for those that were rejected there, and those that a mark covers. */
  async #kept({ marks = [] } = {}): Promise<Sent[]> {
    const { readings, ports } = this.#world;
    const rejected = new Set((await listRejected(ports.lake, {})).items.map(({ sequence }) => sequence));
    const packed = readings.all
      .filter(({ data }) => isPacked(data))
      .map((record) => unpack(record.data, record))
      .flatMap(({ site, device, series }) =>
        series.flatMap(({ metric, times, values, texts, orders }) =>
          times.flatMap((time, index) => {
            const value = texts?.[index] ?? (values[index] === DELETED ? null : values[index]);
            const order = [orders[index].sentAt, BigInt(orders[index].sequence || 0), 0];
            return isCalculated(orders[index]) ? [] : { site, device, metric, time, value, order };
          }),
        ),
      );
    const raw = this.#world.received(readings.all.filter(({ sequence }) => !rejected.has(sequence)));
    const isForgotten = ({ site, device, order }) =>
      marks.some((mark) => mark.site === site && (mark.device ?? device) === device && order[0] <= mark.upTo);
    const kept = [...packed, ...raw].filter((each) => !isForgotten(each));
    const loads = this.#hasFormula ? winners(kept).filter(({ metric }) => metric === 'load') : [];
    return [...kept, ...loads.map((each) => ({ ...each, metric: 'twice', value: 2 * each.value }))];
  }

  async check() {
    const world = this.#world;
    const ports = await withSettings(world.ports);
    const { config } = ports;
    const { cutoffs = [], marks = [], untidySince } = config.removals ?? {};
    const cutoffsAt = (site) => cutoffs.find((each) => each.site === site) ?? cutoffs[0] ?? { expired: 0, deleted: 0 };
    const from = (cutoff, column) => (row) => Date.parse(row[column]) >= cutoffsAt(row.site)[cutoff];
    const sent = await this.#kept(config.removals);
    const ask = answers(ports);
    const ofEachSite = async (question) =>
      (
        await Promise.all(
          SITES.map((site) => question(answers(ports, { site, from: clockTime(cutoffsAt(site).expired) }))),
        )
      ).flat();
    const [kindOf, slack] = [kindsIn(config.metrics), slackFor(config)];

    const readings = expectedReadings(sent);
    if (!readings.every(from('deleted', 'time'))) world.scheduler.note('readings expired');
    deepStrictEqual(await ofEachSite((own) => own.readings()), readings.filter(from('expired', 'time')));
    deepStrictEqual(await ofEachSite((own) => own.labels()), expectedLabels(sent).filter(from('expired', 'time')));
    deepStrictEqual(await readingsView(ports), readings.filter(from('deleted', 'time')));
    const latest = expectedLatest(sent);
    deepStrictEqual(await ask.latest(), latest);
    for (const every of [3 * HOUR, 'day', 'all'])
      expectSeries(await ask.series({ every }), expectedSeries(sent, this.#config, { every, now: ports.host.now() }));

    const { size, every } = config.windows[0];
    const windows = await ofEachSite((own) => own.windows());
    expectRows(windows, expectedWindows(sent, size, every, kindOf).filter(from('expired', 'start')), slack);
    deepStrictEqual(asApiWindows(await tableRows(ports, WINDOWS), size), windows);
    expectRows(
      await ask.batches(),
      expectedBatches(sent, { zoneOf: () => config.timeZone, kindOf, ...config.batches[0] }),
      slack,
    );
    const samples = (rows, time, value) =>
      sortedBy(rows, 'site', 'device', time).map((row) => [row.site, row.device, row[time], row[value]]);
    deepStrictEqual(
      samples(await estimatesInLake(ports), 'sample_time', 'sample_value'),
      samples(
        readings.filter(({ metric }) => metric === 'lab'),
        'time',
        'value',
      ),
    );

    const stream = new LastSeen();
    for (const { data } of world.results.all) stream.take(JSON.parse(String(data)));
    // A rebuild that overtakes the job leaves it no series to take back, and subscribers must then ask again.
    if (!world.generations().builtBy || marks.length === 0)
      deepStrictEqual(stream.latest, new Map(latest.map((row) => [seriesKey(row), row])));

    ok(untidySince === undefined);
    const lives = (key) =>
      marks.filter((mark) => key.includes(`:${mark.site}/${mark.device ?? ''}`)).map(({ upTo }) => upTo);
    const isEnded = (key) => lives(key).length > 0 && !key.endsWith(` ${Math.max(...lives(key))} `);
    const serving = `${world.generations().generation}/panes/`;
    const left = ports.table.items().filter(({ partition }) => partition.startsWith(serving) && isEnded(partition));
    deepStrictEqual(
      left.map(({ partition }) => partition),
      [],
    );
  }
}
