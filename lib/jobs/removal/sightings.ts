// Expiry cannot be undone, so it trusts neither the clock nor the configuration of the moment. Each day's job notes both,
// and retention goes by what the last days' sightings agree on.

import * as z from 'zod';
import type { Config } from '../../core/config/config.ts';
import {
  hasRetention,
  type Retention,
  retentionOf,
  retentionSchema,
  siteRetentionSchema,
} from '../../core/config/retention.ts';
import { recordSchema } from '../../core/config/schemas.ts';
import type { Ports } from '../../core/ports.ts';
import { DAY, floorTo, HOUR } from '../../core/time/time.ts';
import { LakeDocument } from '../../setup/lake-document.ts';

/** A job sooner than this after the last sighting makes none. It allows for a day of 23 hours, and a slow job. */
const SHORTEST_GAP = 20 * HOUR;
/** Daily jobs leave no longer gap. After one, the machine was off or its clock has jumped, and nothing tells which. */
const LONGEST_GAP = SHORTEST_GAP + 25 * HOUR;
/** So a jump of the clock is believed once it has lasted for a week's jobs. */
export const SIGHTINGS_KEPT = 8;
/** The last of these closes the old days, and the next day's job expires them: over three days in all. */
const SIGHTINGS_TO_AGREE = 4;

const sightingSchema = z.object({
  at: z.number(),
  /** The time that was believed then. */
  believed: z.number(),
  retention: retentionSchema.optional(),
  sites: recordSchema(z.string(), z.object({ retention: siteRetentionSchema.optional() }), 'must be an object'),
});
export type Sighting = z.infer<typeof sightingSchema>;

const file = new LakeDocument('retention', z.array(sightingSchema), []);

/** The oldest sighting's time, and the gaps since then that look like days. */
function believedAfter(times: readonly number[]): number {
  const gaps = times.slice(1).map((time, index) => time - times[index]!);
  return gaps.reduce((believed, gap) => believed + (gap <= LONGEST_GAP ? gap : 0), times[0]!);
}

/** The sightings as a job would leave them now. It gives the same list if that job would add none. */
export function withSighting(stored: readonly Sighting[], config: Config, now: number): readonly Sighting[] {
  const own = Object.entries(config.sites).flatMap(([site, { retention }]) =>
    retention ? [[site, { retention }]] : [],
  );
  if (stored.length === 0 && !hasRetention(config)) return stored;
  if (stored.length > 0 && Math.abs(now - stored.at(-1)!.at) < SHORTEST_GAP) return stored;
  // Those in the future were made under a wrong clock, or this one is.
  const earlier = stored.filter(({ at }) => at <= now - SHORTEST_GAP).slice(1 - SIGHTINGS_KEPT);
  const believed = believedAfter([...earlier.map(({ at }) => at), now]);
  return [...earlier, { at: now, believed, retention: config.retention, sites: Object.fromEntries(own) }];
}

export function readSightings(ports: Pick<Ports, 'lake'>): Promise<Sighting[]> {
  return file.read(ports);
}

export function noteSighting(ports: Pick<Ports, 'lake' | 'host' | 'config'>): Promise<Sighting[]> {
  const now = ports.host.now();
  return file.update(ports, (stored) => {
    const next = withSighting(stored, ports.config, now);
    return next === stored ? undefined : [...next];
  });
}

/** False for the job that first meets a jump of the clock. */
export function hasTimePassed(sightings: readonly Sighting[]): boolean {
  const [before, last] = sightings.slice(-2);
  return last !== undefined && last.believed > before!.believed;
}

/** The start of the first UTC day that is to be kept, or 0 if nothing is to go. */
export function agreedCutoff(
  sightings: readonly Sighting[],
  config: Config,
  what: keyof Retention,
  site?: string,
): number {
  if (sightings.length < SIGHTINGS_TO_AGREE) return 0;
  const longest = Math.max(
    ...[...sightings.slice(-SIGHTINGS_TO_AGREE), config].map((each) => retentionOf(each, what, site)),
  );
  return floorTo(Math.max(sightings.at(-1)!.believed - longest, 0), DAY);
}
