// What becomes of a question's period where readings have expired. A question that needs them begins at the cutoff if it
// has no start, and is otherwise refused. One that the hours can answer is widened to whole ones.

import pMap from 'p-map';
import type { Config } from '../core/config/config.ts';
import { shiftsOf } from '../core/config/shifts.ts';
import { cutoffsAt } from '../core/readings/removals.ts';
import { periodsAt } from '../core/time/periods.ts';
import { HOUR, type Span } from '../core/time/time.ts';
import { CONCURRENT_DEVICES, type State } from '../state/index.ts';
import { devicesOf, type Filter, sitesOf, spanAt } from './filter.ts';

/** Gives a span without a start the cutoff as one. If that would leave nothing, it stays whole, to be refused. */
export function fromCutoff(config: Config, site: string, span: Span): Span {
  const { expired } = cutoffsAt(config, site);
  return expired > 0 && span.to > expired ? { from: expired, to: span.to } : span;
}

/** As `spanAt`, for a question that needs the readings. */
export function keptSpanAt(config: Config, filter: Pick<Filter, 'from' | 'to'>, site: string): Span {
  const span = spanAt(config, filter, site);
  return filter.from ? span : fromCutoff(config, site, span);
}

/** As `State.requireReadings`, for every device that a filter picks. */
export async function requireAllReadings(state: State, filter: Filter, spanOf: (site: string) => Span): Promise<void> {
  if (!state.config.removals) return;
  for (const site of await sitesOf(state, filter)) {
    const span = spanOf(site);
    if (span.from >= cutoffsAt(state.config, site).expired) continue;
    await pMap(devicesOf(state, { ...filter, site }), (id) => state.requireReadings(id, span), {
      concurrency: CONCURRENT_DEVICES,
    });
  }
}

/** Moves each end that lies in expired time outwards, to where an hour, or a day or shift of the site, begins. */
export function widened(config: Config, site: string, { from, to }: Span): Span {
  const { expired } = cutoffsAt(config, site);
  const units = [HOUR, 'day', ...(shiftsOf(config, site).length > 0 ? (['shift'] as const) : [])] as const;
  const around = (time: number): Span[] => units.map((unit) => periodsAt(config, site, unit).at(time));
  return {
    from: from > 0 && from < expired ? Math.max(...around(from).map((period) => period.from)) : from,
    to: to < expired ? Math.min(...around(to - 1).map((period) => period.to)) : to,
  };
}
