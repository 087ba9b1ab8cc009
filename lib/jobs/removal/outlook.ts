// Says what retention is going to remove, by playing the next days' jobs without storing anything.

import { retentionOf } from '../../core/config/retention.ts';
import type { Ports } from '../../core/ports.ts';
import { type Cutoffs, cutoffsIn, NO_REMOVALS } from '../../core/readings/removals.ts';
import { DAY, dayOf, END_OF_TIME, floorTo, formatDuration } from '../../core/time/time.ts';
import type { Outlook, SiteOutlook } from '../../core/wire/retention.ts';
import { nextCutoffs, obstacleToExpiry, sitesWithRetention } from './cutoffs.ts';
import { oldRecords } from './old-records.ts';
import { readSightings, SIGHTINGS_KEPT, type Sighting, withSighting } from './sightings.ts';

type OutlookPorts = Pick<Ports, 'config' | 'table' | 'host' | 'lake' | 'backlog'>;

/** The cutoffs after a job now, and after one on each further day, until no wait can be left. */
async function forecast(ports: OutlookPorts, stored: readonly Sighting[]): Promise<Cutoffs[][]> {
  const start = ports.host.now();
  const days: Cutoffs[][] = [];
  let { removals = NO_REMOVALS } = ports.config;
  let sightings = stored;
  while (days.length < SIGHTINGS_KEPT + 2) {
    const now = start + days.length * DAY;
    const config = { ...ports.config, removals };
    sightings = withSighting(sightings, config, now);
    const cutoffs = await nextCutoffs({ ...ports, config }, { sightings, now, isHeldUp: false, end: END_OF_TIME });
    if (cutoffs) removals = { ...removals, cutoffs, advancedAt: now };
    days.push(removals.cutoffs);
  }
  return days;
}

async function recordsOutlook(ports: OutlookPorts, stored: readonly Sighting[]): Promise<Outlook['records']> {
  const { config, host } = ports;
  const now = host.now();
  // As if the configuration had been the same for days.
  let settled: readonly Sighting[] = [];
  for (let back = SIGHTINGS_KEPT - 1; back >= 0; back--) settled = withSighting(settled, config, now - back * DAY);
  const [due, next] = [await oldRecords(ports, settled), await oldRecords(ports, withSighting(stored, config, now))];
  return (['changes', 'rejected'] as const)
    .filter((of) => Number.isFinite(retentionOf(config, of)))
    .map((of) => ({
      of,
      dueBefore: dayOf(due[of].before),
      files: due[of].files.length,
      nextFiles: next[of].files.length,
    }));
}

const dayOrNull = (cutoff: number): string | null => (cutoff > 0 ? dayOf(cutoff) : null);

export async function outlookOf(ports: OutlookPorts): Promise<Outlook> {
  const { config, host } = ports;
  const sightings = await readSightings(ports);
  const obstacle = await obstacleToExpiry(ports);
  const days = await forecast(ports, sightings);
  const last = withSighting(sightings, config, host.now()).at(-1);
  const unbelievedDays = last ? Math.round((last.at - last.believed) / DAY) : 0;
  const sites = sitesWithRetention(config, sightings).map((site): SiteOutlook => {
    const keptFor = retentionOf(config, 'readings', site);
    const due = floorTo(Math.max(host.now() - keptFor, 0), DAY);
    const { closed, expired } = cutoffsIn(config.removals?.cutoffs, site);
    const wait = days.findIndex((cutoffs) => cutoffsIn(cutoffs, site).expired >= due);
    return {
      site: site ?? null,
      keptFor: Number.isFinite(keptFor) ? formatDuration(keptFor) : 'forever',
      closedBefore: dayOrNull(closed),
      expiredBefore: dayOrNull(expired),
      nextBefore: dayOrNull(obstacle ? expired : cutoffsIn(days[0], site).expired),
      dueBefore: dayOrNull(due),
      daysToWait: expired < due && wait >= 0 ? wait : null,
    };
  });
  return { sites, records: await recordsOutlook(ports, sightings), obstacle, unbelievedDays };
}
