import type { Config } from '../core/config/config.ts';
import { isPattern } from '../core/config/metric-rules.ts';
import { cutoffsAt } from '../core/readings/removals.ts';
import { dayOf } from '../core/time/time.ts';
import { tell } from './terminal.ts';

/** Says where a question without a start begins, since its answer would otherwise pass for that of all time. */
export function noteCutoff(config: Config, { site, from }: { site?: string | undefined; from?: unknown }): void {
  const cutoffs = site === undefined || isPattern(site) ? (config.removals?.cutoffs ?? []) : [cutoffsAt(config, site)];
  const latest = Math.max(0, ...cutoffs.map(({ expired }) => expired));
  if (from !== undefined || latest === 0) return;
  const where = cutoffs.every(({ expired }) => expired === latest) ? '' : ' at some sites';
  tell(`Retention keeps no readings from before ${dayOf(latest)} (UTC)${where}, so the answer begins there.`);
}
