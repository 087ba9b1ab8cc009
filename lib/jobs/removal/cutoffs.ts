// Where each site's cutoffs move next. A day is closed by one day's job and expires with the next, so that what was
// accepted just before it closed has long reached the state and the lake.

import type { Config } from '../../core/config/config.ts';
import type { Ports } from '../../core/ports.ts';
import { type Cutoffs, cutoffsIn, NO_REMOVALS } from '../../core/readings/removals.ts';
import { kindsOfLabels } from '../../core/summaries/kinds.ts';
import { DAY, dayOf, floorTo, HOUR, isRecent } from '../../core/time/time.ts';
import { Calculation } from '../../formulas/calculation.ts';
import { holdOf } from '../../formulas/inputs/evaluator.ts';
import { isPending, readFormulas } from '../../formulas/stored.ts';
import { canRollUp, readGenerations } from '../../state/index.ts';
import { reachOfDay } from '../daily/derive.ts';
import { agreedCutoff, hasTimePassed, type Sighting } from './sightings.ts';

/** The least time for which a day is closed before it expires. */
export const CLOSED_FOR = 12 * HOUR;

type CutoffPorts = Pick<Ports, 'config' | 'table' | 'host' | 'backlog'>;

/** Why no day may expire now, if that is so. */
export async function obstacleToExpiry(ports: CutoffPorts): Promise<string | undefined> {
  const { marks, carried } = ports.config.removals ?? NO_REMOVALS;
  if (!canRollUp(ports, await readGenerations(ports))) return 'the state needs a rebuild';
  if (carried < marks.length) return 'a site is still being forgotten';
  // A backfill erases results and sends them again, in any order, so for a while the state may lack some.
  const formulas = await readFormulas(ports);
  if (isPending(formulas) || isRecent(formulas.lastSentAt ?? Number.NEGATIVE_INFINITY, ports.host.now(), CLOSED_FOR))
    return "formulas' results for the past may be on their way";
  return (await ports.backlog.awaitsForwarding?.()) ? 'some history has yet to be forwarded' : undefined;
}

/** The start of the first day whose readings can bear on the batches, windows and formulas from a day on. */
async function firstDayInReach({ config, table }: CutoffPorts, start: number): Promise<number> {
  const { applied } = await readFormulas({ table });
  const holds = [
    ...applied.map((each) => holdOf(undefined, new Calculation(each).hold)),
    ...kindsOfLabels(config).map(({ hold }) => hold),
  ];
  return floorTo(Math.min(reachOfDay(dayOf(start), config).from, start - Math.max(0, ...holds)), DAY);
}

/** The sites that have, or may need, cutoffs of their own, after undefined for all others. */
export function sitesWithRetention(config: Config, sightings: readonly Sighting[]): (string | undefined)[] {
  const named = [config, ...sightings].flatMap(({ sites }) =>
    Object.entries(sites).flatMap(([site, { retention }]) => (retention ? site : [])),
  );
  const stored = config.removals?.cutoffs.flatMap(({ site }) => site ?? []) ?? [];
  return [undefined, ...[...new Set([...named, ...stored])].sort()];
}

const isAlike = (a: Cutoffs, b: Cutoffs): boolean =>
  a.closed === b.closed && a.expired === b.expired && a.deleted === b.deleted;

interface Occasion {
  readonly sightings: readonly Sighting[];
  readonly now: number;
  /** Whether there is an obstacle to expiry. */
  readonly isHeldUp: boolean;
  /** The end of the last day that has readings. Later days stay closed at most, so a wrong clock cannot take them for good. */
  readonly end: number;
}

/** Undefined if they stay. A longer retention opens closed days again at once. */
export async function nextCutoffs(
  ports: CutoffPorts,
  { sightings, now, isHeldUp, end }: Occasion,
): Promise<Cutoffs[] | undefined> {
  const { config } = ports;
  const { cutoffs, advancedAt = Number.NEGATIVE_INFINITY } = config.removals ?? NO_REMOVALS;
  const mayClose = hasTimePassed(sightings) && !isRecent(advancedAt, now, CLOSED_FOR);
  const mayExpire = mayClose && !isHeldUp;
  const all: Cutoffs[] = [];
  for (const site of sitesWithRetention(config, sightings)) {
    const present = cutoffsIn(cutoffs, site);
    const wanted = agreedCutoff(sightings, config, 'readings', site);
    const stillClosed = Math.min(present.closed, wanted);
    const due = mayExpire ? stillClosed : 0;
    const expired = Math.max(present.expired, Math.min(due, end));
    const isDue = due > present.expired && present.deleted < expired;
    const deleted = Math.max(present.deleted, isDue ? Math.min(expired, await firstDayInReach(ports, due)) : 0);
    all.push({ site, closed: Math.max(expired, mayClose ? wanted : stillClosed), expired, deleted });
  }
  if (all.every((each) => isAlike(each, cutoffsIn(cutoffs, each.site)))) return undefined;
  return all.filter((each, index) => index === 0 || !isAlike(each, all[0]!));
}
