// Summarises a metric across sites from the state. fleet-lake.ts answers the same question for long periods.

import { isDeepStrictEqual } from 'node:util';
import pMap, { pMapIterable } from 'p-map';
import { sum } from '../core/collections.ts';
import type { DeviceId } from '../core/readings/names.ts';
import { cutoffsAt, expiredError } from '../core/readings/removals.ts';
import { heldAtStart } from '../core/summaries/kind-sums.ts';
import { type Kind, numericKindsOf } from '../core/summaries/kinds.ts';
import { Summary } from '../core/summaries/summary.ts';
import { firstStartHolding } from '../core/summaries/windows.ts';
import { ONE_PERIOD, periodsOfLength } from '../core/time/periods.ts';
import { ceilTo, DAY, END_OF_TIME, floorTo, HOUR, SECOND, type Span } from '../core/time/time.ts';
import type { SiteSummary } from '../core/wire/fleet.ts';
import { CONCURRENT_DEVICES, type DeviceReader, type Latest, type State } from '../state/index.ts';
import { widened } from './expiry.ts';
import { type Filter, latestAt, sitesOf, spanAt } from './filter.ts';
import { summariesOf, type Tally } from './fleet-tallies.ts';

export type FleetFilter = Filter & { readonly metric: string; readonly by?: 'site' | 'device' };

/**
 * A longer period is left to one query of the lake. Roll-ups do not change that choice, since the last digits of the
 * answer would then depend on whether they had been made.
 */
const SHORT_PERIOD = 2 * DAY;

/** How long a request may go on reading a period that the lake cannot answer. API Gateway allows 30 seconds. */
const WORKING_TIME = 20 * SECOND;

interface Member extends DeviceId {
  readonly latest: Latest;
  readonly kind: Kind | undefined;
}

/** The devices that have a reading of the metric. It costs one small item for each device. */
async function membersOf(state: State, filter: FleetFilter): Promise<Member[]> {
  const { device, metric } = filter;
  return (await latestAt(state, await sitesOf(state, filter), device)).flatMap((id) =>
    id.latest
      .filter((each) => each.metric === metric)
      .map((latest) => ({ ...id, latest, kind: numericKindsOf(state.config, id)(metric) })),
  );
}

/** Whether a device can have a reading in a period that starts at `from`, or hold one into it. */
function reaches({ latest, kind }: Member, from: number): boolean {
  return latest.time >= from || heldAtStart(kind, { from, before: latest });
}

/** A device's tally over a period, in a list that is empty if it neither read nor held anything then. */
async function tallyOver(reader: DeviceReader, { site, device, kind, latest }: Member, span: Span): Promise<Tally[]> {
  const { metric } = latest;
  let total = new Summary(kind);
  for await (const { summaries } of reader.summarise([metric], span, ONE_PERIOD))
    total = summaries.get(metric)?.[0]?.summary ?? total;
  const before = (await reader.readingsBefore([metric], span.from)).get(metric);
  // A period without an end stops at the last reading, or a step's last value would outweigh all the others.
  const period = { from: span.from, to: span.to < END_OF_TIME ? span.to : (total.last?.time ?? span.from), before };
  if (total.count === 0 && !(period.from < period.to && heldAtStart(kind, period))) return [];
  // The summary's kind is not the series' if that has changed since some of these hours expired.
  return [{ ...total.statistics(period), site, device, kind: total.kind, devices: 1, last: total.last }];
}

async function withReaders<Result>(
  state: State,
  members: readonly Member[],
  read: (reader: DeviceReader, member: Member) => Promise<Result>,
): Promise<Result[]> {
  return pMap(await state.readers(members), (reader, index) => read(reader, members[index]!), { concurrency: 32 });
}

/** The running-average window of the newest reading that is not in the future, or of the present if all are. */
async function runningWindow(state: State, members: readonly Member[], now: number): Promise<Span> {
  const spec = state.config.windows[0]!;
  const endOfWindow = (time: number): number => firstStartHolding(time, spec) + spec.size;
  // Only a reading at or after `end` would choose a later window. It is 0 until a reading has been found.
  let end = members.reduce(
    (most, { latest }) => (latest.time > now ? most : Math.max(most, endOfWindow(latest.time))),
    0,
  );
  // If a device's latest reading is in the future, its newest past reading must be found in its panes. Those can only
  // be read forwards, so the search goes back from the present in spans that double in length.
  const panes = periodsOfLength(state.paneLength);
  const search = async (reader: DeviceReader, { site, latest: { metric } }: Member): Promise<void> => {
    const { expired } = cutoffsAt(state.config, site);
    for (let to = now + 1, length = state.paneLength; to > Math.max(end, expired); length *= 2) {
      const from = Math.max(ceilTo(to, state.paneLength) - length, end, expired);
      for await (const { summaries } of reader.summarise([metric], { from, to }, panes))
        for (const { start } of summaries.get(metric) ?? []) end = Math.max(end, endOfWindow(start));
      to = from;
    }
  };
  await withReaders(
    state,
    members.filter(({ latest }) => latest.time > now),
    search,
  );
  const to = end || endOfWindow(now);
  return { from: to - spec.size, to };
}

/**
 * Summarises the running window, `span`, which is absent if the metric has no reading. Every reading in the window
 * counts, even a future one. `ahead` is the number of devices whose latest reading is in the future, if there are any.
 * A window whose readings have expired is widened to whole hours.
 */
export async function runningFleet(
  state: State,
  filter: FleetFilter,
): Promise<{ sites: SiteSummary[]; span?: Span | undefined; ahead?: number | undefined }> {
  const members = await membersOf(state, filter);
  if (members.length === 0) return { sites: [] };
  // Taken after the read, so that a reading which arrived during it does not seem to be in the future.
  const now = state.host.now();
  const window = await runningWindow(state, members, now);
  const hasExpired = members.some(
    (member) => reaches(member, window.from) && window.from < cutoffsAt(state.config, member.site).expired,
  );
  const span = hasExpired ? { from: floorTo(window.from, HOUR), to: ceilTo(window.to, HOUR) } : window;
  const { from } = span;
  const present = members.filter((member) => reaches(member, from));
  const stored = present.map(({ site, device, kind, latest }): Tally[] => {
    const mean = !hasExpired && latest.windows.find(({ start }) => start === from);
    return mean ? [{ ...mean, site, device, kind, devices: 1, last: latest }] : [];
  });
  // Only windows that hold the latest reading are stored with it, so a device that is ahead may need its panes.
  const others = [...present.keys()].filter((index) => stored[index]!.length === 0);
  const read = await withReaders(
    state,
    others.map((index) => present[index]!),
    (reader, member) => tallyOver(reader, member, span),
  );
  for (const [at, index] of others.entries()) stored[index] = read[at]!;
  const ahead = members.filter(({ latest }) => latest.time > now).length;
  return { sites: summariesOf(stored.flat(), filter.by), span, ahead: ahead || undefined };
}

/** Summarises the filter's period from the state. Undefined if the period is too long, and the lake must answer. */
export async function shortFleet(state: State, filter: FleetFilter): Promise<SiteSummary[] | undefined> {
  const spanOf = ({ site }: Member): Span => spanAt(state.config, filter, site);
  const wanted = (await membersOf(state, filter)).filter((member) => {
    const { from, to } = spanOf(member);
    return from < to && reaches(member, from);
  });
  const lengths = wanted.map((member) => {
    const { from, to } = spanOf(member);
    return Math.max(Math.min(to, ceilTo(member.latest.time + 1, state.paneLength)) - from, 0);
  });
  const panes = sum(lengths.map((length) => Math.ceil(length / state.paneLength)));
  if (panes > state.affordablePanes || lengths.some((length) => length > SHORT_PERIOD)) return undefined;
  const tallies = await withReaders(state, wanted, (reader, member) => tallyOver(reader, member, spanOf(member)));
  return summariesOf(tallies.flat(), filter.by);
}

/**
 * Summarises a period from the hours, if some of its readings have expired, since the lake then lacks them. `span` is
 * present if the period had to be widened.
 * @throws WindrowError `expired` if that takes longer than a request may
 */
export async function expiredFleet(
  state: State,
  filter: FleetFilter,
): Promise<{ sites: SiteSummary[]; span: Span | undefined } | undefined> {
  const { config, host } = state;
  const deadline = host.now() + WORKING_TIME;
  const askedAt = (site: string): Span => spanAt(config, filter, site);
  const isPast = (site: string): boolean => Math.max(askedAt(site).from, 0) < cutoffsAt(config, site).expired;
  if (!(await sitesOf(state, filter)).some(isPast)) return undefined;
  const spanOf = ({ site }: Member): Span => widened(config, site, askedAt(site));
  const members = (await membersOf(state, filter)).filter((member) => reaches(member, spanOf(member).from));
  const expired = await findExpired(state, members, askedAt);
  if (!expired) return undefined;

  const tallies = await withReaders(state, members, (reader, member) => {
    if (host.now() <= deadline) return tallyOver(reader, member, spanOf(member));
    const advice = 'Their hours are too many to read at once: choose a range from that day on, or fewer sites.';
    throw expiredError(expired.site, cutoffsAt(config, expired.site).expired, advice);
  });
  const span = spanOf(expired);
  const isWidened = !isDeepStrictEqual(span, askedAt(expired.site));
  return { sites: summariesOf(tallies.flat(), filter.by), span: isWidened ? span : undefined };
}

async function findExpired(
  state: State,
  members: readonly Member[],
  spanOf: (site: string) => Span,
): Promise<Member | undefined> {
  const ask = async (member: Member): Promise<Member | undefined> =>
    (await state.hasExpired(member, spanOf(member.site))) ? member : undefined;
  for await (const found of pMapIterable(members, ask, { concurrency: CONCURRENT_DEVICES })) if (found) return found;
  return undefined;
}
