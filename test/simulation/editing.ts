// People who edit one site at once: they move, delete, correct and undo, among late readings, and may close their laptops.
// Every value there is sent once and differs from all others, so the log can be held to account for each.
import { deepStrictEqual, ok, strictEqual } from 'node:assert';
import { newestFirst } from '../../lib/changes/entries.ts';
import { swapsIn } from '../../lib/changes/listings.ts';
import { DELETED } from '../../lib/core/readings/deletions.ts';
import { edits } from '../../lib/edits/record.ts';
import { resumeEdits } from '../../lib/edits/run.ts';
import { isPacked, unpack } from '../../lib/input/packed.ts';
import { createApp } from '../../lib/server/app.ts';
import { answers, messageOf } from '../helpers/pipeline.ts';
import { iso } from '../helpers/reference.ts';
import { all } from '../helpers/waiting.ts';
import { hasClockJumps } from './clock-jumps.ts';
import { Random } from './random.ts';
import { Fault } from './scheduler.ts';
import type { World } from './world.ts';

const SITE = 'edited';
const METRIC = 'tally';
const DEVICES = ['left', 'right'];
const STEP = 20 * 60_000;
const SLOTS = 8;

const identityOf = ({ site, device, metric, time }) => `${site} ${device} ${metric} ${time}`;
const versionOf = (reading, value, sentAt) => `${identityOf(reading)} ${value === DELETED ? null : value} ${sentAt}`;

export class Editing {
  readonly #world: World;
  readonly #random: Random;
  readonly #isOn: boolean;
  readonly #start: number;
  readonly #sent = [];
  /** The ids of the edits whose callers were told that they were under way or done. */
  readonly #accepted = new Set<string>();
  #count = 0;

  constructor(world: World, seed: number) {
    this.#world = world;
    this.#random = new Random(seed + 32_000);
    this.#isOn = seed % 3 === 1 && !hasClockJumps(seed);
    this.#start = Math.floor(world.ports.clock.now / STEP) * STEP - 3 * SLOTS * STEP;
  }

  /** What was put on the stream for the site, by senders and by edits. */
  versionsIn(records) {
    return records
      .filter(({ data }) => this.#isOn && isPacked(data))
      .map((record) => unpack(record.data, record))
      .filter(({ site }) => site === SITE)
      .flatMap(({ site, device, series }) =>
        series.flatMap(({ metric, times, values, orders }) =>
          times.map((time, index) => ({
            ...{ site, device, metric, time, value: values[index] === DELETED ? null : values[index] },
            order: [orders[index].sentAt, 0n, 0],
          })),
        ),
      );
  }

  events() {
    if (!this.#isOn) return [];
    const repeated = (count, event) => Array.from({ length: count }, () => event);
    this.#send(6);
    // Edits often come in pairs, so that they overlap.
    const edit = () => [this.#edit(), this.#random.chance(0.6) && this.#edit()];
    return [...repeated(3, () => this.#send(2)), ...repeated(3, edit)];
  }

  /** What the daily job begins with. An edit whose message was lost would otherwise end after that job has read the lake. */
  async finish() {
    if (!this.#isOn) return;
    const world = this.#world;
    world.scheduler.invoke('resume', (invocation) => resumeEdits(world.portsOf(invocation)));
    await world.scheduler.quiet();
    await world.settle();
  }

  #place() {
    const time = this.#start + this.#random.below(SLOTS) * STEP;
    return { site: SITE, device: this.#random.pick(DEVICES), metric: METRIC, time };
  }

  /** Repeats a request until it has an answer, which goes to `onAnswer`, or until its caller loses patience. */
  #request(path, body, onAnswer, staysFor = Number.POSITIVE_INFINITY) {
    const world = this.#world;
    const request = { method: 'POST', headers: { authorization: 'Bearer secret' }, body: JSON.stringify(body) };
    const call = async (invocation) => {
      const app = createApp({ ...world.portsOf(invocation), adminSecrets: ['secret'], onError: () => undefined });
      const response = await app.request(path, request);
      const answer = await response.json();
      if (response.status === 503) throw new Fault();
      if (!response.ok && response.status !== 409) throw new Error(`${path} answered: ${answer.error}`);
      onAnswer(answer);
    };
    world.scheduler.invoke('editor', call, (succeeded) => {
      if (succeeded) return;
      if (staysFor > 0) this.#request(path, body, onAnswer, staysFor - 1);
      else world.scheduler.note('laptop closed during an edit');
    });
  }

  #send(count) {
    const { clock } = this.#world.ports;
    clock.now += 5;
    // A clock that is ahead, or a gateway that has held its readings back.
    const sentAt = clock.now + this.#random.pick([0, 0, 240_000, -240_000]);
    const places = new Map(Array.from({ length: count }, () => this.#place()).map((each) => [identityOf(each), each]));
    const readings = [...places.values()].map((place) => ({ ...place, value: ++this.#count, order: [sentAt, 0n, 0] }));
    this.#sent.push(...readings);
    const query = this.#random.chance(0.5) ? `?upload=upload-${this.#count}-of-files` : '';
    this.#request(`/v1/readings${query}`, readings.map(messageOf), () => undefined);
  }

  #wish() {
    const random = this.#random;
    const { site, device, metric, time } = this.#place();
    const picking = { site, device, ...(random.chance(0.4) && { [random.pick(['from', 'to'])]: iso(time) }) };
    const stored = [...(this.#world.ports.table.partitions.get('changes')?.values() ?? [])];
    const undoable = stored
      .map(({ data }) => JSON.parse(String(data)).content)
      .filter(({ readings }) => readings?.reach.sites[0]?.site === SITE);
    const sent = random.pick(this.#sent);
    const series = [{ site, device: sent.device, metric, times: [sent.time], values: [sent.value] }];
    return random.pick([
      { action: 'move', ...picking, newDevice: DEVICES.find((other) => other !== device) },
      { action: 'move', ...picking, shift: random.pick([-STEP, STEP, 3 * STEP]) },
      { action: 'move', ...picking, shift: STEP },
      { action: 'delete', ...picking },
      { action: 'retract', series },
      { action: 'correct', readings: [{ site, device, metric, time: iso(time), value: ++this.#count }] },
      ...Array(undoable.length > 0 ? 3 : 0).fill({ action: 'undo', change: random.pick(undoable)?.id }),
    ]);
  }

  #edit() {
    const id = `edit-number-${++this.#count}`;
    const dryRun = this.#random.chance(0.4);
    const staysFor = this.#random.pick([0, 100]);
    const onAnswer = ({ state }) => {
      if (state === 'planned') this.#request('/v1/edits/confirm', { id }, onAnswer, staysFor);
      if (state === 'running' || state === 'done') this.#accepted.add(id);
    };
    this.#request('/v1/edits', { ...this.#wish(), id, note: id, dryRun }, onAnswer, staysFor);
  }

  /** Each entry with its values, one object for each reading. */
  async #log() {
    const { ports } = this.#world;
    const entries = (await all(newestFirst(ports))).filter(({ readings }) => readings);
    return Promise.all(
      entries.map(async (entry) => {
        const parts = await Promise.all(entry.readings.parts.map((_, part) => swapsIn(ports, entry, part)));
        const values = parts
          .flat()
          .flatMap(({ times, before, after, sentAt, ...names }) =>
            times.map((time, at) => ({ ...names, time, before: before[at], after: after[at], sentAt: sentAt[at] })),
          );
        return { ...entry, values };
      }),
    );
  }

  async check() {
    const world = this.#world;
    const log = await this.#log();
    deepStrictEqual(
      log.filter(({ state }) => state !== 'done'),
      [],
    );
    const logged = new Set(log.flatMap(({ values }) => values.map((each) => versionOf(each, each.after, each.sentAt))));
    const samples = world.ports.config.batches.map(({ sample }) => sample);
    const loggedPlaces = new Set([...logged].map((version) => version.replace(/ \S+ (\d+)$/, ' $1')));
    for (const reading of world.stamped.filter(({ metric }) => samples.includes(metric)))
      ok(loggedPlaces.has(`${identityOf(reading)} ${reading.order[0]}`), `${identityOf(reading)} has no entry`);
    if (!this.#isOn) return;

    const ofEdits = log.filter(({ note }) => note.startsWith('edit-'));
    const written = ofEdits.flatMap(({ values }) => values);
    deepStrictEqual(
      new Set(this.versionsIn(world.readings.all).map((each) => versionOf(each, each.value, each.order[0]))),
      new Set([
        ...this.#sent.map((each) => versionOf(each, each.value, each.order[0])),
        ...written.map((each) => versionOf(each, each.after, each.sentAt)),
      ]),
      'The stream and the log differ',
    );
    const records = [...(await edits.all(world.ports)).values()];
    for (const id of this.#accepted)
      ok(
        records.some((edit) => edit.id === id && edit.next === 'nothing'),
        `${id} never ended`,
      );
    for (const edit of records) this.#checkEdit(edit, log);
    this.#checkSequences(written);
    if (!ofEdits.some(({ action }) => action === 'undo')) {
      const values = (await answers(world.ports).readings())
        .filter(({ site }) => site === SITE)
        .map(({ value }) => value);
      strictEqual(new Set(values).size, values.length, 'A reading is in two places');
    }
  }

  #checkEdit(edit, log) {
    const { scheduler } = this.#world;
    const entries = log.filter(({ note }) => note === edit.id);
    deepStrictEqual(
      entries.map(({ id }) => id),
      edit.change ? [edit.change] : [],
      `${edit.id} has not one entry`,
    );
    if (edit.failure) scheduler.note('edit refused whole');
    if (entries.length === 0) return strictEqual(edit.written, 0);
    const [{ values }] = entries;
    scheduler.note(`edit made: ${edit.action}`);
    if (edit.plan.length > 1) scheduler.note('edit of several parts');
    if (edit.left > 0) scheduler.note('edit met a later change');
    deepStrictEqual([edit.next, edit.failure, values.length], ['nothing', undefined, edit.written]);
    if (edit.action === 'move' && edit.left === 0) {
      const arrived = values.filter(({ after }) => after !== DELETED).map(({ after }) => after);
      // An undo can leave one value in two places, and a move then finds it at its destination.
      if (!log.some(({ action }) => action === 'undo'))
        strictEqual(arrived.length, edit.tally.all.count, `${edit.id} is not whole`);
    }
    const undone = log.find(({ id }) => id === edit.undoes)?.values;
    for (const value of undone ? values : []) {
      const isReversed = (other) =>
        identityOf(other) === identityOf(value) && other.before === value.after && other.after === value.before;
      ok(undone.some(isReversed), `${edit.id} restored what had not been replaced`);
    }
  }

  /** Each value that an edit wrote replaced the one that its entry says, and beats it: no edit overwrote another unseen. */
  #checkSequences(written) {
    for (const value of written) {
      const isSamePlace = (other) => identityOf(other) === identityOf(value);
      const earlier = written.filter((other) => other !== value && isSamePlace(other) && other.sentAt <= value.sentAt);
      const last = earlier.sort((a, b) => a.sentAt - b.sentAt).at(-1);
      const replacesSend = this.#sent.some(
        (sent) =>
          isSamePlace(sent) &&
          sent.value === value.before &&
          sent.order[0] < value.sentAt &&
          sent.order[0] >= (last?.sentAt ?? 0),
      );
      ok(replacesSend || value.before === (last?.after ?? DELETED), `${identityOf(value)} was not ${value.before}`);
    }
  }
}
