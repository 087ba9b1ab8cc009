// Turns requests into edits: checks them, and stores the values that they name.

import { authorizeSite, type Caller } from '../auth/access.ts';
import { authorOf } from '../changes/entries.ts';
import { requireUndoable } from '../changes/gone.ts';
import { findChange } from '../changes/listings.ts';
import { NO_REACH } from '../changes/reach.ts';
import { type Swap, seriesKey } from '../changes/swaps.ts';
import { groupBy } from '../core/collections.ts';
import { type Config, zoneOf } from '../core/config/config.ts';
import { quote, WindrowError } from '../core/errors.ts';
import { DELETED } from '../core/readings/deletions.ts';
import type { Value } from '../core/readings/series.ts';
import { contentHash } from '../core/storage/hash.ts';
import { ALL_TIME, formatTime } from '../core/time/time.ts';
import type { CheckedEditRequest } from '../core/wire/edits.ts';
import { Problem, readTime } from '../input/fields.ts';
import { readText } from '../input/label-text.ts';
import { checkWrites, intakeConfig, refuseResults } from './checks.ts';
import { ANY_VALUE } from './compare.ts';
import { withDraft } from './drafts.ts';
import { type EditPorts, type EditRecord, edits, PLAN_LIFETIME } from './record.ts';
import { changeAndRun } from './run.ts';
import { EMPTY_TALLY } from './tally.ts';

type Request<Action> = Extract<CheckedEditRequest, { action: Action }>;
type Start = Pick<EditRecord, 'next' | 'position' | 'picking' | 'destination' | 'undoes'>;

const invalid = (cause: string): WindrowError => new WindrowError('invalid', `Nothing was changed: ${cause}.`);
const hashOf = (value: unknown): string => contentHash(Buffer.from(JSON.stringify(value)));

/** An edit belongs to the token that asked for it. */
const keyOf = ({ token }: Caller, id: string): string => hashOf([token, id]);

function startPicking(config: Config, caller: Caller, request: Request<'delete' | 'move'>): Start {
  const { site, device, metric: named, above, below } = request;
  const [metric, metrics] = Array.isArray(named) ? [undefined, named] : [named, undefined];
  authorizeSite(caller, site);
  const zone = zoneOf(config, site);
  const span = {
    from: Math.max(request.from ? zone.instantOf(request.from) : 0, 0),
    to: Math.min(request.to ? zone.instantOf(request.to) : ALL_TIME.to, ALL_TIME.to),
  };
  const picking = { site, device, metric, metrics, span, above, below };
  const start = { next: 'pick', position: span.from, picking } as const;
  if (request.action === 'delete') return start;
  const { newSite = site, newDevice = device, newMetric = metric, shift = 0 } = request;
  authorizeSite(caller, newSite);
  if (newMetric !== undefined && metric === undefined)
    throw invalid("newMetric needs a metric, or all of the device's metrics would become one");
  if (shift === 0 && newSite === site && newDevice === device && newMetric === metric)
    throw invalid('the readings would stay where they are. Give newSite, newDevice, newMetric or shift');
  return { ...start, destination: { site: newSite, device: newDevice, metric: newMetric, shift } };
}

async function startUndo(ports: EditPorts, caller: Caller, id: string): Promise<Start> {
  const [, entry] = await findChange(ports, caller, id);
  const { readings, state, action, isBlind } = entry;
  if (!readings) throw invalid(`only changes to readings can be undone, and ${id} is of the kind ${quote(action)}`);
  if (isBlind)
    throw invalid(`${id} came while the state needed a rebuild, so the values that it replaced are not known`);
  if (state === 'running')
    throw new WindrowError('conflict', `The change ${id} is still being made. Wait for its end.`);
  if (
    caller.sites &&
    (readings.reach.elsewhere > 0 || readings.reach.sites.some(({ site }) => !caller.sites!.includes(site)))
  )
    throw new WindrowError('forbidden', `The change ${id} also touched sites that the token is not for.`);
  requireUndoable(ports.config, entry);
  return { next: 'reverse', position: readings.parts.length - 1, undoes: id };
}

function storedForm(given: Value | null, subject: string): Value {
  // Adding zero turns negative zero into zero.
  const value = typeof given === 'string' ? readText(given) : (given ?? DELETED) + 0;
  if (value instanceof Problem) throw invalid(`${subject} ${value.text}`);
  return value;
}

function corrections(config: Config, { readings }: Request<'correct'>): Swap[] {
  const timed = readings.map((reading) => {
    const time = readTime(reading.time, config, reading.site);
    if (time instanceof Problem) throw invalid(`the time ${time.text}`);
    return { ...reading, time };
  });
  return [...groupBy(timed, seriesKey).values()].map((all) => {
    const { site, device, metric } = all.sort((a, b) => a.time - b.time)[0]!;
    const repeated = all.find(({ time }, index) => time === all[index - 1]?.time);
    if (repeated) throw invalid(`${quote(metric)} at ${formatTime(repeated.time)} is named twice`);
    return {
      ...{ site, device, metric, times: all.map(({ time }) => time) },
      before: all.map(({ was }) => (was === undefined ? ANY_VALUE : storedForm(was, metric))),
      after: all.map(({ value }) => storedForm(value, metric)),
    };
  });
}

/** The values that a request names one by one. */
async function namedIn(ports: EditPorts, caller: Caller, request: Request<'correct' | 'retract'>): Promise<Swap[]> {
  const config = await intakeConfig(ports);
  const swaps =
    request.action === 'correct'
      ? corrections(config, request)
      : request.series.map(({ values, ...series }) => ({
          ...series,
          before: values.map((value) => storedForm(value, series.metric)),
          after: values.map(() => DELETED),
        }));
  for (const { site } of swaps) authorizeSite(caller, site);
  if (request.action === 'correct') refuseResults(config, swaps);
  checkWrites(config, ports.host.now(), swaps);
  return swaps;
}

async function received(ports: EditPorts, edit: EditRecord, swaps: Swap[], hasMore: boolean): Promise<EditRecord> {
  const drafted = await withDraft(ports, edit, 'inputs', { swaps, tally: edit.tally, position: edit.position + 1 });
  const next = { ...drafted, steps: edit.steps + 1 };
  return hasMore ? next : { ...next, next: next.inputs.length > 0 ? 'compare' : 'await consent', position: 0 };
}

/** Begins an edit or, if its id is known, carries it on. It returns when the edit has ended or a request's time is up. */
export async function requestEdit(ports: EditPorts, caller: Caller, request: CheckedEditRequest): Promise<EditRecord> {
  const { id = ports.host.uniqueNumber().toString(36).padStart(10, '0'), dryRun, note = '', action } = request;
  const key = keyOf(caller, id);
  const hash = hashOf(action === 'retract' ? [action, dryRun] : request);
  const isNamed = request.action === 'correct' || request.action === 'retract';
  const { part = 0, more = false } = request.action === 'retract' ? request : {};
  const swaps = isNamed ? await namedIn(ports, caller, request) : [];

  async function created(): Promise<EditRecord> {
    const now = ports.host.now();
    const start: Start = isNamed
      ? { next: 'receive', position: 0 }
      : request.action === 'undo'
        ? await startUndo(ports, caller, request.change)
        : startPicking(ports.config, caller, request);
    return {
      ...{ id, key, author: authorOf(caller), note, hash, action, createdAt: now, activeAt: now, ...start },
      ...{ confirmedAt: dryRun ? undefined : now, queued: 0, carrier: 0, steps: 0, written: 0, left: 0, beaten: 0 },
      ...{ inputs: [], plan: [], reach: NO_REACH, tally: EMPTY_TALLY },
    };
  }

  return changeAndRun(ports, key, async (stored) => {
    if (stored && stored.hash !== hash) throw new WindrowError('conflict', `The id ${id} belongs to another edit.`);
    const edit = stored ?? (await created());
    if (edit.next !== 'receive' || part < edit.position) return edit;
    if (part > edit.position) throw invalid(`part ${edit.position} of the edit must come before part ${part}`);
    return received(ports, edit, swaps, more);
  });
}

function noSuchEdit(id: string): WindrowError {
  return new WindrowError('not-found', `This token has asked for no edit with the id ${quote(id)} in the last week.`);
}

export async function findEdit(ports: EditPorts, caller: Caller, id: string): Promise<EditRecord> {
  const edit = await edits.get(ports, keyOf(caller, id));
  if (!edit) throw noSuchEdit(id);
  return edit;
}

/** Makes an edit that was only planned. To confirm it again does nothing more. */
export function confirmEdit(ports: EditPorts, caller: Caller, id: string, note?: string): Promise<EditRecord> {
  return changeAndRun(ports, keyOf(caller, id), (edit) => {
    if (!edit) throw noSuchEdit(id);
    if (edit.confirmedAt !== undefined || edit.next === 'nothing') return edit;
    const now = ports.host.now();
    if (edit.next !== 'await consent') throw new WindrowError('conflict', `The edit ${id} is still being planned.`);
    if (now > edit.createdAt + PLAN_LIFETIME)
      throw new WindrowError('conflict', 'Nothing was changed: the plan is over a day old. Ask for it again.');
    return {
      ...edit,
      note: note ?? edit.note,
      confirmedAt: now,
      activeAt: now,
      caughtUp: undefined,
      steps: edit.steps + 1,
    };
  });
}
