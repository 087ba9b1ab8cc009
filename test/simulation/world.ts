// A deployment in miniature: the real handlers, with senders, an operator and AWS itself played by a seed.

import { work } from '../../lib/jobs/worker.ts';
import { DamagedFile } from '../../lib/lake/files.ts';
import { FORMULAS_FILE } from '../../lib/lake/keys.ts';
import { DAILY_TABLES, INCOMING_READINGS } from '../../lib/lake/tables.ts';
import { createApp } from '../../lib/server/app.ts';
import { SETTINGS_FILE } from '../../lib/setup/settings.ts';
import { Memory } from '../../lib/state/memory.ts';
import { aggregate } from '../../lib/streams/aggregate.ts';
import { archive } from '../../lib/streams/archive.ts';
import { broadcast } from '../../lib/streams/broadcast.ts';
import { memoryPorts } from '../helpers/memory.ts';
import { filesOf, messageOf } from '../helpers/pipeline.ts';
import type { Sent } from '../helpers/reference.ts';
import { Alerting } from './alerting.ts';
import { clockJumps, hasClockJumps, recoverFromJumps, watchPulse } from './clock-jumps.ts';
import { Editing } from './editing.ts';
import { faultyPorts } from './faulty-ports.ts';
import {
  conditionalAlertRules,
  finishBackfill,
  formulaEvents,
  formulaRules,
  formulaSends,
  steadyInputs,
} from './formulas.ts';
import { Mapping, ShardedStream } from './kinesis.ts';
import { labRun } from './lab-run.ts';
import { labelRules, labelSends, labelsOverNumbers, steadyLabels } from './labels.ts';
import { Random } from './random.ts';
import { hasRangeChanges, rangeChanges } from './range-changes.ts';
import { checkSeries, rollUps } from './roll-ups.ts';
import { Fault, type Invocation, Scheduler } from './scheduler.ts';
import { Viewer } from './viewer.ts';
import { randomConfig, randomCrowd, randomDoor, randomPages, randomSends, steadyRun } from './workload.ts';
import { unsetZone, zoneChanges } from './zone-changes.ts';

const HOUR = 3_600_000;
const MAX_STEPS = 300_000;

const isSameReading = (a, b) => ['site', 'device', 'metric', 'time'].every((name) => a[name] === b[name]);

export type Layout = 'table' | 'pages';

export class World {
  readonly random: Random;
  readonly scheduler: Scheduler;
  /** The stores themselves, which never fail. */
  readonly ports;
  readonly config;
  readonly readings: ShardedStream;
  readonly results: ShardedStream;
  readonly viewer = new Viewer(this);
  readonly alerting: Alerting;
  readonly editing: Editing;
  readonly archiver: Mapping;
  readonly aggregator: Mapping;
  /** How far the pipeline's clock is ahead of the true time, which `ports.clock` keeps. */
  clockError = 0;
  /** The files of invocations that, through a jump of the clock, seemed to outlast the grace period. */
  readonly writtenAfterGrace = new Set<string>();
  readonly #seed: number;
  readonly #damaged = new Set<string>();
  /** Whether the archiver does nothing until the faults end. */
  #archiverStalls: boolean;
  /** How many daily jobs run to their end among the sends, so that later ones find estimates to renew. */
  readonly #wholeDailyJobs: number;
  readonly #movesState: boolean;
  readonly #startedAt: number;
  readonly #mappings: Mapping[];
  readonly #stamped: Sent[] = [];
  readonly #sends: (() => void)[];
  readonly #queue = [];
  #holdsJobs = false;

  /** @param layout with `pages`, rebuilds also move between the layouts and between numbers of pages */
  constructor(seed: number, layout: Layout) {
    this.#seed = seed;
    this.#movesState = layout === 'pages';
    this.random = new Random(seed);
    this.scheduler = new Scheduler(this.random);
    this.config = { ...randomConfig(this.random), ...(layout === 'pages' && { state: randomPages(this.random) }) };
    const sends = [...randomSends(this.random), ...(layout === 'pages' ? randomCrowd(this.random) : [])];
    this.config.metrics.push(...labelRules(seed), ...formulaRules(seed));
    const lab = labRun(seed);
    sends.push(...lab, ...labelSends(seed));
    this.#wholeDailyJobs = lab.length > 0 ? 2 : 0;
    const readingsPerTask = Math.ceil(sends.flat().length * this.random.pick([0.15, 0.5, 10]));
    const backlog = { allowance: 1, drain: async () => false };
    this.ports = memoryPorts(this.config, { readingsPerTask, readingsPerPart: 3, readsWorthRollingUp: 0, backlog });
    this.ports.host.now = () => this.ports.clock.now + this.clockError;
    this.#startedAt = this.ports.clock.now;
    this.#archiverStalls = this.random.chance(0.15);
    this.readings = new ShardedStream(this);
    this.results = new ShardedStream(this);
    const consumer = (name, stream, handler) =>
      new Mapping(this, name, stream, (invocation, records) => handler(this.portsOf(invocation), records));
    // Each invocation lands on one of two warm functions, or on a cold one.
    const memories = [new Memory(), new Memory(), undefined];
    this.archiver = consumer('archiver', this.readings, archive);
    this.aggregator = consumer('aggregator', this.readings, (ports, records) =>
      aggregate({ ...ports, memory: this.random.pick(memories) }, records),
    );
    this.#mappings = [this.archiver, this.aggregator, consumer('broadcaster', this.results, broadcast)];
    this.alerting = new Alerting(this, lab.length > 0, conditionalAlertRules(seed));
    this.editing = new Editing(this, seed);
    if (hasClockJumps(seed)) watchPulse(this);
    if (this.alerting.rules.length > 0) sends.push(...randomDoor(this.random));
    const steady = [...steadyRun(seed, this.random), ...steadyLabels(seed)].map((readings) => this.#sender(readings));
    this.#sends = [...sends.map((readings) => this.#sender(readings)), ...steady.map(() => () => steady.shift()())];
    this.#sends.push(...labelsOverNumbers(this, seed, sends));
    const inputs = steadyInputs(seed).map((readings) => this.#sender(readings));
    this.#sends.push(
      ...formulaSends(seed).map((each) => this.#sender(each)),
      ...inputs.map(() => () => inputs.shift()()),
    );
  }

  portsOf(invocation: Invocation) {
    return faultyPorts(this, invocation);
  }

  /** The readings and deletions that were sent through the API, each with its order. */
  get stamped(): readonly Sent[] {
    return this.#stamped;
  }

  /** Every version of every reading that reached the stream, with its order. */
  received(records = this.readings.all): Sent[] {
    const unstamped = records.flatMap(({ unstamped = [], arrivedAt, sequence }) =>
      unstamped.map((reading, position) => ({ ...reading, order: [arrivedAt, BigInt(sequence), position] })),
    );
    return [
      ...this.#stamped,
      ...this.editing.versionsIn(records),
      ...unstamped,
      ...records.flatMap(({ packed = [] }) => packed),
    ];
  }

  /**
   * Queries may be reading a file, and duplicates of a task may be too, so a key must never change its content.
   * A repair's check is apart: what it finds depends on when it looks, and either finding will do.
   */
  putObject(key, data) {
    const before = this.ports.lake.objects.get(key);
    const mayChange =
      this.#damaged.has(key) ||
      key.includes('/check/') ||
      [FORMULAS_FILE, SETTINGS_FILE].includes(key) ||
      key.startsWith('changes/entries/');
    if (before && !mayChange && Buffer.compare(before.data, data) !== 0)
      this.scheduler.findings.push(new Error(`${key} was rewritten`));
    return this.ports.lake.put(key, data);
  }

  /** @param awaits records that the aggregator must have handled before the messages are delivered */
  enqueue(messages, awaits = []) {
    for (const message of messages) this.#queue.push({ message, awaits, attempts: 0 });
  }

  generations() {
    return JSON.parse(String(this.ports.table.partitions.get('layout')?.get('current')?.data ?? '{}')).content ?? {};
  }

  /**
   * Plays all the sends among faults, with `look` called now and then, and goes on without faults until all is done.
   * @param lateRebuild forces what few schedules meet: the archiver stops halfway, and a whole rebuild runs without it
   */
  async play(look: () => Promise<void>, lateRebuild: boolean) {
    const { random, scheduler, ports } = this;
    const later = (count, event) => Array.from({ length: count }, () => event);
    const events = [
      ...this.#sends,
      ...later(random.below(4), () => this.startDaily()),
      ...later(random.below(2), () => this.readings.split()),
      ...later(random.below(2), () => this.viewer.lose()),
      ...later(random.pick([0, 0, 0, 0, 1, 1, 2]), () => this.startRebuild()),
      ...later(random.chance(0.15) ? 1 : 0, () => this.#damageFile()),
      ...later(random.below(4), async () => {
        // No invocation lasts for hours, but messages can wait that long.
        while (!scheduler.idle) await scheduler.step();
        const hours = random.pick([2, 2, 7 * 24]);
        scheduler.note(hours > 2 ? 'a week passes' : 'hours pass');
        ports.clock.now += hours * HOUR;
        if (random.chance(0.7)) this.startDaily();
      }),
      ...later(this.#wholeDailyJobs, () => this.settle().then(() => this.daily())),
      ...later(2, look),
      ...this.editing.events(),
      ...rollUps(this, this.#seed),
      ...(hasClockJumps(this.#seed) ? clockJumps(this) : []),
      ...(hasRangeChanges(this.#seed) ? rangeChanges(this) : []),
      ...zoneChanges(this, this.#seed),
    ];
    await this.alerting.start();
    events.push(...(await formulaEvents(this, this.#seed)));
    scheduler.faultRate = random.pick([0.001, 0.005, 0.02]);
    const pace = random.pick([3, 30, 120]);
    const halfway = events.length / 2;
    while (events.length > 0) {
      if (lateRebuild) this.#archiverStalls = events.length < halfway;
      await random.take(events)();
      await scheduler.quiet();
      await this.advance(random.below(2 * pace));
    }
    await this.advance(random.below(400));
    if (lateRebuild) {
      await this.settle();
      this.startRebuild();
      await this.settle();
    }
    scheduler.faultRate = 0;
    this.clockError = 0;
    await this.settle();
    if (hasClockJumps(this.#seed)) await recoverFromJumps(this);
    await unsetZone(this, this.#seed);
    await finishBackfill(this);
    await this.editing.finish();
    // Before the daily job makes the spoilt hours again.
    if (scheduler.findings.length === 0) await checkSeries(this);
    // What the error tells an operator to do.
    if (this.#damaged.size > 0) {
      this.startJob('repair');
      await this.settle();
    }
    await this.daily();
    await this.alerting.finish();
    await this.viewer.pingAfterFailedClose();
    if (this.generations().builtBy) scheduler.note('rebuild finished');
  }

  async daily() {
    this.enqueue(['{"do": "daily"}']);
    await this.settle();
  }

  async settle() {
    const { scheduler } = this;
    const { faultRate } = scheduler;
    if (!(await this.advance(MAX_STEPS))) return;
    if (faultRate === 0) throw new Error('The pipeline never came to rest.');
    // A delivery of hundreds of calls almost never gets through without a fault, so the faults pause for it.
    scheduler.note('faults paused');
    scheduler.faultRate = 0;
    await this.settle();
    scheduler.faultRate = faultRate;
  }

  /** Lets every invocation end and the consumers catch up, and leaves the jobs' messages in their queue. */
  async settleConsumers() {
    this.#holdsJobs = true;
    do {
      for (const mapping of this.#mappings) if (mapping.setAside.length > 0) mapping.redrive();
      await this.scheduler.quiet();
      await this.settle();
    } while (this.scheduler.findings.length === 0 && this.#mappings.some(({ setAside }) => setAside.length > 0));
    this.#holdsJobs = false;
  }

  /** False if nothing is left to happen. */
  async advance(steps: number) {
    const { random, scheduler, ports } = this;
    for (let step = 0; step < steps && scheduler.findings.length === 0; step++) {
      ports.clock.now += random.below(2);
      const moves = scheduler.idle || random.chance(0.15) ? this.#moves() : [];
      if (moves.length > 0) {
        random.pick(moves)();
        await scheduler.quiet();
      } else if (scheduler.idle) return false;
      else await scheduler.step();
    }
    return scheduler.findings.length === 0;
  }

  #moves() {
    const redrives = this.scheduler.faultRate === 0 || this.random.chance(0.02);
    return [
      ...this.#mappings.flatMap((mapping) => [
        ...(mapping === this.archiver && this.#archiverStalls && !this.#holdsJobs && this.scheduler.faultRate > 0
          ? []
          : mapping.moves()),
        ...(redrives && mapping.setAside.length > 0 ? [() => mapping.redrive()] : []),
      ]),
      ...this.readings.releases(this.aggregator),
      ...this.viewer.moves(),
      ...this.alerting.moves(),
      ...this.#queue
        .filter(({ awaits }) => !this.#holdsJobs && awaits.every((record) => this.aggregator.handled.has(record)))
        .map((entry) => () => this.#work(entry)),
    ];
  }

  startDaily() {
    const twice = this.random.chance(0.3);
    if (twice) this.scheduler.note('two daily jobs at once');
    this.enqueue(Array(twice ? 2 : 1).fill('{"do": "daily"}'));
  }

  startJob(action, awaits = [], more = {}) {
    const job = { id: `${action} ${this.ports.host.uniqueNumber()}`, restarts: 0, ...more };
    this.enqueue([JSON.stringify({ do: action, job })], awaits);
  }

  startRebuild() {
    this.scheduler.note('rebuild');
    if (this.#movesState) {
      const state = this.random.chance(0.35) ? { layout: 'table' } : randomPages(this.random);
      this.scheduler.note(`rebuild from ${this.ports.config.state.layout} to ${state.layout}`);
      this.ports.config = { ...this.ports.config, state };
    }
    if (this.readings.all.some((record) => this.aggregator.handled.has(record) && !this.archiver.handled.has(record)))
      this.scheduler.note('rebuild while the archiver lags');
    this.startJob('rebuild');
  }

  get lakeIsDamaged() {
    return this.#damaged.size > 0;
  }

  /** Cuts a file of the lake short. A rebuild may then run into it, and an operator may repair it among the faults. */
  async #damageFile() {
    const { random, scheduler, ports } = this;
    const key = random.pick([INCOMING_READINGS, ...DAILY_TABLES].flatMap((table) => filesOf(ports, table)));
    if (!key) return;
    scheduler.note('damaged file');
    this.#damaged.add(key);
    scheduler.isExpected = (error) => error instanceof Fault || error instanceof DamagedFile;
    await ports.lake.put(key, ports.lake.objects.get(key).data.subarray(0, 40));
    if (random.chance(0.7)) this.startRebuild();
    // The runbook asks for the aggregator to have caught up, since the repair copies from the state.
    if (random.chance(0.7)) this.startJob('repair', [...this.readings.all]);
  }

  #work(entry) {
    const { scheduler } = this;
    if (!scheduler.injects('work delivered twice', 5)) this.#queue.splice(this.#queue.indexOf(entry), 1);
    const { do: action, stage } = JSON.parse(entry.message);
    const name = stage ? `${stage.step} ${action}` : action;
    const attempt = {
      isFirst: entry.attempts++ === 0,
      isLast: entry.attempts >= 5 || scheduler.injects('last attempt', 10),
    };
    scheduler.invoke(
      name,
      (invocation) => work(this.portsOf(invocation), entry.message, attempt),
      (succeeded) => {
        if (succeeded) return;
        scheduler.note(`job killed at ${name}`);
        if (attempt.isLast) scheduler.note(stage?.step === 'replay' ? 'rebuild failed' : 'work dead-lettered');
        else this.#queue.push(entry);
      },
    );
  }

  /** A sender keeps trying until it is told that its readings are safe. */
  #sender(readings: Sent[]) {
    const untilSafe = (send) => this.scheduler.invoke('sender', send, (succeeded) => succeeded || untilSafe(send));
    // Two sends with one `tie` get the same stamp.
    const { tie } = readings[0];
    if (readings[0].value === null) this.scheduler.note(tie === undefined ? 'deletion' : 'tied deletion');
    if (tie === undefined && this.random.chance(0.5)) {
      const record = {
        key: readings[0].device,
        data: Buffer.from(JSON.stringify(readings.map(messageOf))),
        unstamped: readings,
      };
      return () => untilSafe((invocation) => this.portsOf(invocation).readings.put([record]));
    }
    return () => {
      this.ports.clock.now += 5;
      // Only a request's last value for a reading meets other sends, and its place in the request breaks no tie with them.
      const laterVersions = (position) =>
        readings.slice(position + 1).filter((other) => isSameReading(other, readings[position])).length;
      const stamped = readings.map((reading, position) => ({
        ...reading,
        order: [
          tie === undefined ? this.ports.clock.now : this.#startedAt + HOUR / 2 + tie,
          0n,
          -laterVersions(position),
        ],
      }));
      this.#stamped.push(...stamped);
      const request = {
        method: 'POST',
        headers: { authorization: 'Bearer secret' },
        body: JSON.stringify(stamped.map(messageOf)),
      };
      untilSafe(async (invocation) => {
        const app = createApp({ ...this.portsOf(invocation), adminSecrets: ['secret'], onError: () => undefined });
        const { status } = await app.request('/v1/readings', request);
        if (status !== 202) throw status === 503 ? new Fault() : new Error(`The API answered ${status}.`);
      });
    };
  }
}
