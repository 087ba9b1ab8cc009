import type { WindowSpec } from '../core/summaries/windows.ts';
import type { WindowSummary } from '../core/wire/rows.ts';
import type { State } from '../state/index.ts';
import { keptSpanAt } from './expiry.ts';
import { byDevice, type Filter } from './filter.ts';
import type { Listing } from './paging.ts';
import { inOrder } from './paging.ts';

/** Ordered by site, device, start and metric. The filter's period applies to `start`. */
export function listWindows(state: State, filter: Filter, spec: WindowSpec): Listing<WindowSummary> {
  return byDevice(state, filter, keptSpanAt, async function* (id, span) {
    await state.requireReadings(id, { ...span, to: span.to + spec.size });
    for await (const { items, until } of state.windows(id, span, spec, filter.metric)) {
      yield inOrder(items.map((row) => ({ at: [id.site, id.device, Date.parse(row.start), row.metric], row })));
      if (until < span.to) yield [{ at: [id.site, id.device, until] }];
    }
  });
}
