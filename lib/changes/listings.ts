// Reads the log: its entries, the values of one entry, and the history of one reading.

import { isDeepStrictEqual } from 'node:util';
import * as z from 'zod';
import type { Caller } from '../auth/access.ts';
import { sum } from '../core/collections.ts';
import { quote, WindrowError } from '../core/errors.ts';
import type { Ports } from '../core/ports.ts';
import { forgottenUpTo, type WithRemovals } from '../core/readings/removals.ts';
import { inScope, type Selection } from '../core/readings/selection.ts';
import { indexAt } from '../core/readings/series.ts';
import { decodeCursor, encodeCursor } from '../core/text/cursors.ts';
import { formatTime, overlaps, type Span } from '../core/time/time.ts';
import { type Change, type ChangedValue, changeIdSchema, type ReadingChange } from '../core/wire/changes.ts';
import type { Page } from '../core/wire/page.ts';
import { type Entry, firstIdAt, type LogPorts, newestFirst, partKey, readEntry, timeOfChange } from './entries.ts';
import { isForgottenIn, keptNoteOf, valuesGoneError, valuesGoneFrom } from './gone.ts';
import { partSchema, readPart, settingPartSchema } from './parts.ts';
import { mayTouch } from './reach.ts';
import { pageOfSwaps } from './swap-pages.ts';
import { type Swap, seriesKey, valueOrNull } from './swaps.ts';

type ListingPorts = LogPorts & Pick<Ports, 'config'>;
type Viewer = Pick<Caller, 'role' | 'sites'>;

interface Paging {
  readonly cursor?: string | undefined;
  readonly limit: number;
}

/** These keep a request within API Gateway's 30 seconds, however little it finds. */
const PER_PAGE = { entries: 5_000, parts: 50 };
/** Only an admin can list these things, so only an admin sees them change. */
const ADMIN_ACTIONS = ['token', 'session'];

function sole(names: readonly (string | undefined)[]): string | null {
  return new Set(names).size === 1 ? (names[0] ?? null) : null;
}

function noteOf(config: WithRemovals, entry: Entry, gone: Change['valuesGone']): string {
  const marks = [gone && `[values ${gone}]`, entry.isBlind && '[old values unknown]'];
  return [...marks, keptNoteOf(config, entry)].filter(Boolean).join(' ');
}

/** An entry as far as it bears on a viewer's sites. Undefined if it is not for them to see. */
function shownTo(config: WithRemovals, { role, sites: scope }: Viewer, entry: Entry): Change | undefined {
  const { id, who, action, state, readings, setting, token = null, undoes = null } = entry;
  if (state === 'refused' || (ADMIN_ACTIONS.includes(action) && role !== 'admin')) return undefined;
  const valuesGone = valuesGoneFrom(config, entry);
  const shown = (subject: Pick<Change, 'site' | 'device' | 'metric' | 'count'>): Change => ({
    ...{ id, time: formatTime(timeOfChange(id)), who, action },
    ...subject,
    ...{ note: noteOf(config, entry, valuesGone), state, token, outranked: entry.outranked ?? 0, undoes },
    ...(valuesGone && { valuesGone }),
  });
  if (!readings) {
    const { sites, device = null, metric = null } = setting ?? {};
    if (scope && !sites?.every((site) => inScope(scope, site))) return undefined;
    return shown({ site: sole(sites ?? []), device, metric, count: null });
  }
  const own = readings.reach.sites.filter(({ site }) => inScope(scope, site));
  if (scope && own.length === 0) return undefined;
  const elsewhere = scope ? 0 : readings.reach.elsewhere;
  const only = (name: keyof Selection): string | null => (elsewhere > 0 ? null : sole(own.map((each) => each[name])));
  const isWhole = own.length === readings.reach.sites.length;
  const count = (isWhole && state === 'done' && entry.moved) || sum(own.map((each) => each.count)) + elsewhere;
  return shown({ site: only('site'), device: only('device'), metric: only('metric'), count });
}

/** @throws WindrowError `not-found`, also if the change is at none of the viewer's sites */
export async function findChange(ports: ListingPorts, viewer: Viewer, id: string): Promise<[Change, Entry]> {
  const entry = await readEntry(ports, id);
  const change = entry && shownTo(ports.config, viewer, entry);
  if (!change) throw new WindrowError('not-found', `There is no change with the id ${quote(id)}.`);
  return [change, entry];
}

function bearsOn({ sites: scope }: Viewer, entry: Entry, { site, device, metric }: Selection): boolean {
  const { readings, setting = {}, action } = entry;
  if (readings) {
    const { sites, elsewhere } = readings.reach;
    const own = { sites: sites.filter((each) => inScope(scope, each.site)), elsewhere: scope ? 0 : elsewhere };
    return mayTouch(own, { site, device, metric }) || (site ?? device ?? metric) === undefined;
  }
  // A rule without a site applies to every site, but a token without one is no news of any.
  const isAtSite = site === undefined || (setting.sites?.includes(site) ?? !ADMIN_ACTIONS.includes(action));
  return isAtSite && (device ?? setting.device) === setting.device && (metric ?? setting.metric) === setting.metric;
}

export interface ChangeFilter extends Selection {
  readonly who?: string | undefined;
  readonly action?: string | undefined;
  /** When the changes were made. */
  readonly made: Span;
}

/** The newest first. A change to several devices or metrics is listed for any of its site's. */
export async function listChanges(
  ports: ListingPorts,
  viewer: Viewer,
  filter: ChangeFilter,
  { cursor, limit }: Paging,
): Promise<Page<Change>> {
  const first = firstIdAt(filter.made.from);
  // The greatest id has nine digits, which last until the year 5188.
  const last = cursor ? decodeCursor(cursor, changeIdSchema) : firstIdAt(Math.min(filter.made.to, 36 ** 9 - 1));
  const items: Change[] = [];
  let looked = 0;
  if (first > last) return { items };
  for await (const entry of newestFirst(ports, { first, last })) {
    if (items.length === limit || looked++ === PER_PAGE.entries) return { items, next: encodeCursor(entry.id) };
    const { who = entry.who, action = entry.action } = filter;
    const change =
      who === entry.who &&
      action === entry.action &&
      bearsOn(viewer, entry, filter) &&
      shownTo(ports.config, viewer, entry);
    if (change) items.push(change);
  }
  return { items };
}

/** Of two lists, such as all the formulas, only the items that differ are of interest. */
function settingText(value: unknown, other: unknown): string | null {
  if (value === undefined) return null;
  if (!Array.isArray(value) || !Array.isArray(other)) return JSON.stringify(value);
  return JSON.stringify(value.filter((item) => !other.some((each) => isDeepStrictEqual(each, item))));
}

function valuesOf(swap: Swap, index: number): Pick<ChangedValue, 'before' | 'after' | 'outranked'> {
  const [before, after] = [valueOrNull(swap.before[index]!), valueOrNull(swap.after[index]!)];
  return { before, after, outranked: swap.outranked?.[index] ?? false };
}

/** A part is missing if its writer stopped before it. None of its readings was sent then. */
export async function swapsIn(ports: ListingPorts, { id, unconfirmed = [] }: Entry, part: number): Promise<Swap[]> {
  const key = partKey(id, part);
  const found = await readPart(ports, key, partSchema);
  if (!found && !unconfirmed.includes(part)) throw new WindrowError('conflict', `The lake has lost the file ${key}.`);
  return found?.swaps.filter((swap) => !isForgottenIn(ports.config, id, swap)) ?? [];
}

export async function listValues(
  ports: ListingPorts,
  viewer: Viewer,
  id: string,
  paging: Paging,
): Promise<Page<ChangedValue>> {
  const [{ site, device, metric, valuesGone }, entry] = await findChange(ports, viewer, id);
  if (valuesGone && valuesGone !== 'partly forgotten') throw valuesGoneError(id, valuesGone, 'they cannot be shown');
  if (!entry.readings) {
    const part = await readPart(ports, partKey(id, 0), settingPartSchema);
    if (!part) throw new WindrowError('conflict', `The lake has lost the file ${partKey(id, 0)}.`);
    const [before, after] = [settingText(part.before, part.after), settingText(part.after, part.before)];
    return { items: [{ site, device, metric, time: null, before, after, outranked: false }] };
  }
  const read = async (part: number): Promise<Swap[]> =>
    (await swapsIn(ports, entry, part)).filter((swap) => inScope(viewer.sites, swap.site));
  const { items, next } = await pageOfSwaps(entry.readings.parts.length, read, paging);
  const rowsOf = (swap: Swap): ChangedValue[] =>
    swap.times.map((time, index) => ({
      ...{ site: swap.site, device: swap.device, metric: swap.metric, time: formatTime(time) },
      ...valuesOf(swap, index),
    }));
  return { items: items.flatMap(rowsOf), next };
}

/**
 * The changes to one reading, the newest first. The viewer must have its site.
 * @param since no change to it can have been made earlier
 */
export async function listHistory(
  ports: ListingPorts,
  reading: Required<Selection> & { site: string; device: string; metric: string; time: number },
  since: number,
  cursor: string | undefined,
): Promise<Page<ReadingChange>> {
  const span = { from: reading.time, to: reading.time + 1 };
  const [last, lastPart] = cursor ? decodeCursor(cursor, z.tuple([changeIdSchema, z.int()])) : [];
  const items: ReadingChange[] = [];
  const used = { entries: 0, parts: 0 };
  const first = firstIdAt(Math.max(since, forgottenUpTo(ports.config, reading) + 1));
  if (last !== undefined && first > last) return { items };
  for await (const entry of newestFirst(ports, { first, last })) {
    const { id, who, action, state, readings } = entry;
    const valuesGone = valuesGoneFrom(ports.config, entry) === 'expired' ? 'expired' : undefined;
    const step = { id, time: formatTime(timeOfChange(id)), who, action, note: noteOf(ports.config, entry, valuesGone) };
    const parts = readings && mayTouch(readings.reach, { ...reading, ...span }) ? readings.parts : [];
    const start = id === last ? Math.min(lastPart!, parts.length - 1) : parts.length - 1;
    if (used.entries++ === PER_PAGE.entries) return { items, next: encodeCursor([id, start]) };
    for (let part = start; part >= 0 && state !== 'refused'; part--) {
      if (!overlaps(parts[part]!, span)) continue;
      if (valuesGone) {
        items.push({ ...step, state, before: null, after: null, outranked: false, valuesGone });
        break;
      }
      if (used.parts++ === PER_PAGE.parts) return { items, next: encodeCursor([id, part]) };
      for (const swap of await swapsIn(ports, entry, part)) {
        const index = indexAt(swap, reading.time);
        if (swap.times[index] !== reading.time || seriesKey(swap) !== seriesKey(reading)) continue;
        items.push({ ...step, state, ...valuesOf(swap, index) });
      }
    }
  }
  return { items };
}
