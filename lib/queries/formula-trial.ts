import { fitsPattern } from '../core/config/metric-rules.ts';
import { compareNames } from '../core/readings/names.ts';
import type { Reading } from '../core/wire/rows.ts';
import { readingRow } from '../core/wire/to-rows.ts';
import type { Calculation } from '../formulas/calculation.ts';
import { readSideBySide } from '../formulas/inputs/read.ts';
import { TrialSources } from '../formulas/trial.ts';
import type { State } from '../state/index.ts';
import { keptSpanAt, requireAllReadings } from './expiry.ts';
import { type Filter, sitesOf } from './filter.ts';
import { inOrder, type Listing } from './paging.ts';

/** The readings that formulas would give, in the order of `listReadings`. */
export function listTrialResults(state: State, calculations: readonly Calculation[], filter: Filter): Listing<Reading> {
  return async function* (start) {
    const [firstSite, firstDevice = '', firstTime] = start;
    for (const site of await sitesOf(state, filter, start)) {
      if (!calculations.some(({ formula }) => fitsPattern(site, formula.site))) continue;
      const sources = new TrialSources(state, calculations);
      const { from, to } = keptSpanAt(state.config, filter, site);
      // A formula's inputs may be those of any device of its site.
      await requireAllReadings(state, { site, scope: filter.scope }, () => ({ from, to }));
      for (const device of await sources.devices(site, undefined)) {
        const place = site === firstSite ? compareNames(device, String(firstDevice)) : 1;
        const results = place < 0 ? [] : sources.resultsOf({ site, device });
        if (results.length === 0) continue;
        yield [{ at: [site, device] }];
        const span = { from: place === 0 && typeof firstTime === 'number' ? Math.max(from, firstTime) : from, to };
        for await (const { items, until } of readSideBySide(results, span)) {
          const marks = items.flatMap(({ metric, times, values }) =>
            times.map((time, index) => ({
              at: [site, device, time, metric],
              row: readingRow({ site, device }, metric, time, Number(values[index])),
            })),
          );
          yield inOrder(marks);
          if (until < to) yield [{ at: [site, device, until] }];
        }
      }
    }
  };
}
