// A change's reach sums up the readings that it touches, by site, so that most questions need not open its values.

import * as z from 'zod';
import { CHANGE_LIMITS } from '../core/limits.ts';
import type { Selection } from '../core/readings/selection.ts';
import { overlaps, type Span } from '../core/time/time.ts';
import type { SeriesTimes } from './swaps.ts';

const siteReachSchema = z.object({
  site: z.string(),
  /** Absent if there are several. So is `metric`. */
  device: z.string().optional(),
  metric: z.string().optional(),
  count: z.int(),
  from: z.number(),
  to: z.number(),
});
export type SiteReach = z.infer<typeof siteReachSchema>;

export const reachSchema = z.object({
  sites: z.array(siteReachSchema),
  /** How many readings are at sites for which the list has no room. */
  elsewhere: z.int(),
});
export type Reach = z.infer<typeof reachSchema>;

export const NO_REACH: Reach = { sites: [], elsewhere: 0 };

export function reachWith(reach: Reach, added: readonly SeriesTimes[]): Reach {
  const sites = new Map(reach.sites.map((each) => [each.site, each]));
  let { elsewhere } = reach;
  for (const { site, device, metric, times } of added) {
    const [from, to] = [times[0]!, times.at(-1)! + 1];
    const known = sites.get(site) ?? { site, device, metric, count: 0, from, to };
    if (!sites.has(site) && sites.size === CHANGE_LIMITS.namedSites) elsewhere += times.length;
    else
      sites.set(site, {
        site,
        device: known.device === device ? device : undefined,
        metric: known.metric === metric ? metric : undefined,
        count: known.count + times.length,
        from: Math.min(known.from, from),
        to: Math.max(known.to, to),
      });
  }
  return { sites: [...sites.values()], elsewhere };
}

/** False only if it is certain that none of the selected readings is touched. */
export function mayTouch({ sites, elsewhere }: Reach, wanted: Selection & Partial<Span>): boolean {
  const { from = Number.NEGATIVE_INFINITY, to = Number.POSITIVE_INFINITY } = wanted;
  const fits = (each: SiteReach): boolean =>
    overlaps(each, { from, to }) &&
    (['site', 'device', 'metric'] as const).every(
      (name) => !each[name] || !wanted[name] || each[name] === wanted[name],
    );
  return sites.some(fits) || (elsewhere > 0 && !sites.some(({ site }) => site === wanted.site));
}

export function mayOverlap(a: Reach, b: Reach): boolean {
  return a.elsewhere > 0 || a.sites.some((each) => mayTouch(b, each));
}
