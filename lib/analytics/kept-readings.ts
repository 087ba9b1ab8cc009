// Keeps generated SQL to the readings that have not expired. The lake still holds a few days of those that have.

import { zoneOf } from '../core/config/config.ts';
import type { DeviceId } from '../core/readings/names.ts';
import { cutoffsAt, cutoffsIn } from '../core/readings/removals.ts';
import type { Scope } from '../core/readings/selection.ts';
import { sqlText } from '../core/text/sql-dialects.ts';
import { ALL_TIME, dayOf, type Span } from '../core/time/time.ts';
import type { Zone } from '../core/time/zones.ts';
import { sqlBySite } from '../lake/index.ts';
import { fromCutoff, requireAllReadings } from '../queries/expiry.ts';
import { type Filter, latestAt, sitesOf } from '../queries/filter.ts';
import { readState, type State } from '../state/index.ts';
import type { PointPorts } from './points.ts';

/**
 * The conditions that make a period without a start begin at each site's cutoff.
 * @throws WindrowError `expired` if the period has a start, and reaches readings that have expired
 */
export async function keptConditions(
  ports: PointPorts,
  { sites, device }: { sites: Scope; device?: string | undefined },
  spanIn: (zone: Zone) => Span,
): Promise<string[]> {
  const { config } = ports;
  const { cutoffs = [] } = config.removals ?? {};
  const named = sites ?? cutoffs.flatMap(({ site }) => site ?? []);
  const spanAt = (site: string): Span => spanIn(zoneOf(config, site));
  if (cutoffs.every(({ expired }) => expired === 0)) return [];

  const hasStart = spanAt('').from !== ALL_TIME.from;
  const keptAt = (site: string): Span => (hasStart ? spanAt(site) : fromCutoff(config, site, spanAt(site)));
  await readState(ports, (state) => requireAllReadings(state, { scope: sites, device }, keptAt));
  const firstDay = (site?: string): string => sqlText(dayOf(cutoffsIn(cutoffs, site).expired));
  return hasStart ? [] : [`day >= ${sqlBySite(named, firstDay, firstDay())}`];
}

export interface LastHeard extends DeviceId {
  readonly time: number;
}

/** For each device, the newest of the latest values that a filter picks and that have expired. The lake lacks them. */
export async function lastExpiredOf(state: State, filter: Filter): Promise<LastHeard[]> {
  return (await latestAt(state, await sitesOf(state, filter), filter.device)).flatMap(({ site, device, latest }) => {
    const { expired } = cutoffsAt(state.config, site);
    const times = latest.flatMap(({ metric, time }) =>
      time < expired && (filter.metric ?? metric) === metric ? time : [],
    );
    return times.length > 0 ? { site, device, time: Math.max(...times) } : [];
  });
}
