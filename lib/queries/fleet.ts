// Summarises a metric across sites from the state. fleet-lake.ts answers the same question for long periods.

import pMap from 'p-map';
import { sum } from '../core/collections.ts';
import { heldAtStart } from '../core/kind-sums.ts';
import { type Kind, kindsOf } from '../core/kinds.ts';
import type { DeviceId } from '../core/names.ts';
import type { TimedValue } from '../core/series.ts';
import { Summary } from '../core/summary.ts';
import { ceilTo, DAY, END_OF_TIME, type Span } from '../core/time.ts';
import { firstStartHolding } from '../core/windows.ts';
import type { SiteSummary } from '../core/wire/fleet.ts';
import type { Latest, State } from '../state/index.ts';
import { type Filter, latestAt, sitesOf, spanAt } from './filter.ts';
import { summariesOf, type Tally } from './fleet-tallies.ts';

export type FleetFilter = Filter & { readonly metric: string; readonly by?: 'site' | 'device' };

/** For a longer period, one query of the lake is quicker and cheaper than reading panes. */
const SHORT_PERIOD = 2 * DAY;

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
      .map((latest) => ({ ...id, latest, kind: kindsOf(state.config, id)(metric) })),
  );
}

/** Whether a device can have a reading in a period that starts at `from`, or hold one into it. */
function reaches({ latest, kind }: Member, from: number): boolean {
  return latest.time >= from || heldAtStart(kind, { from, before: latest });
}

/** A device's tally over a period, in a list that is empty if it neither read nor held anything then. */
async function tallyPanes(state: State, member: Member, span: Span): Promise<Tally[]> {
  const { site, device, kind, latest } = member;
  const total = new Summary(kind);
  let before: TimedValue | undefined = latest;
  if (latest.time >= span.from) {
    const stored = { from: span.from, to: Math.min(span.to, ceilTo(latest.time + 1, state.paneLength)) };
    for await (const { summary } of state.summaries(member, latest.metric, stored)) total.merge(summary);
    before = (await state.readingsBefore(member, [latest.metric], span.from)).get(latest.metric);
  }
  // A period without an end stops at the last reading, or a step's last value would outweigh all the others.
  const period = { from: span.from, to: span.to < END_OF_TIME ? span.to : (total.last?.time ?? span.from), before };
  if (total.count === 0 && !(period.from < period.to && heldAtStart(kind, period))) return [];
  return [{ ...total.statistics(period), site, device, kind: kind?.name, devices: 1, last: total.last }];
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
  const search = async (member: Member): Promise<void> => {
    for (let to = now + 1, length = state.paneLength; to > end; length *= 2) {
      const from = Math.max(ceilTo(to, state.paneLength) - length, end);
      for await (const { start } of state.summaries(member, member.latest.metric, { from, to }))
        end = Math.max(end, endOfWindow(start));
      to = from;
    }
  };
  await pMap(
    members.filter(({ latest }) => latest.time > now),
    search,
    { concurrency: 32 },
  );
  const to = end || endOfWindow(now);
  return { from: to - spec.size, to };
}

/**
 * Summarises the running window, `span`, which is absent if the metric has no reading. Every reading in the window
 * counts, even a future one. `ahead` is the number of devices whose latest reading is in the future, if there are any.
 */
export async function runningFleet(
  state: State,
  filter: FleetFilter,
): Promise<{ sites: SiteSummary[]; span?: Span | undefined; ahead?: number | undefined }> {
  const members = await membersOf(state, filter);
  if (members.length === 0) return { sites: [] };
  // Taken after the read, so that a reading which arrived during it does not seem to be in the future.
  const now = state.host.now();
  const span = await runningWindow(state, members, now);
  const { from } = span;
  const tallies = await pMap(
    members.filter((member) => reaches(member, from)),
    (member) => {
      // Only windows that hold the latest reading are stored with it, so a device that is ahead may need its panes.
      const { site, device, kind, latest } = member;
      const window = latest.windows.find(({ start }) => start === from);
      return window
        ? [{ ...window, site, device, kind: kind?.name, devices: 1, last: latest }]
        : tallyPanes(state, member, span);
    },
    { concurrency: 32 },
  );
  const ahead = members.filter(({ latest }) => latest.time > now).length;
  return { sites: summariesOf(tallies.flat(), filter.by), span, ahead: ahead || undefined };
}

/** Summarises the filter's period from the state. Undefined if the period is too long, and the lake must answer. */
export async function shortFleet(state: State, filter: FleetFilter): Promise<SiteSummary[] | undefined> {
  const wanted = (await membersOf(state, filter))
    .map((member) => ({ member, span: spanAt(state.config, filter, member.site) }))
    .filter(({ member, span }) => span.from < span.to && reaches(member, span.from));
  const lengths = wanted.map(({ member, span }) => {
    const to = Math.min(span.to, ceilTo(member.latest.time + 1, state.paneLength));
    return Math.max(to - span.from, 0);
  });
  const panes = sum(lengths.map((length) => Math.ceil(length / state.paneLength)));
  if (panes > state.affordablePanes || lengths.some((length) => length > SHORT_PERIOD)) return undefined;
  const tallies = await pMap(wanted, ({ member, span }) => tallyPanes(state, member, span), { concurrency: 32 });
  return summariesOf(tallies.flat(), filter.by);
}
