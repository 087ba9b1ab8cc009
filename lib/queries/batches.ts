import { type Config, zoneOf } from '../core/config/config.ts';
import { LIMITS } from '../core/limits.ts';
import type { ObjectStore } from '../core/ports.ts';
import type { DeviceId } from '../core/readings/names.ts';
import { ReadingSet } from '../core/readings/reading-set.ts';
import { cutoffsAt } from '../core/readings/removals.ts';
import { inScope, selects } from '../core/readings/selection.ts';
import { Batcher, batchLimit, batchReach } from '../core/summaries/batches.ts';
import { numericKindsOf, ONLY_GAUGES } from '../core/summaries/kinds.ts';
import { ALL_TIME, DAY, overlaps, spanOfDay } from '../core/time/time.ts';
import type { BatchSummary } from '../core/wire/rows.ts';
import { batchRow } from '../core/wire/to-rows.ts';
import { batchFolders, readBatches } from '../lake/index.ts';
import type { State } from '../state/index.ts';
import { type Filter, spanAt } from './filter.ts';
import { comparePositions, inOrder, type Listing, type Mark, type Position } from './paging.ts';

function markOf(row: BatchSummary): Mark<BatchSummary> {
  return { at: [Date.parse(row.sample_time), row.site, row.device, row.sample_metric, row.metric], row };
}

/** What the daily job has written, ordered by sample time, site, device, sample and metric. */
export function listBatches(lake: ObjectStore, config: Config, filter: Filter): Listing<BatchSummary> {
  const { site, device, from, to } = filter;
  const isWanted = (row: BatchSummary): boolean => {
    const time = Date.parse(row.sample_time);
    const span = spanAt(config, filter, row.site);
    return selects(filter, row) && inScope(filter.scope, row.site) && time >= span.from && time < span.to;
  };

  /** A day's rows from `start` on, up to one more than the largest page, which shows whether another page follows. */
  async function firstOfDay(folder: string, start: Position): Promise<Mark<BatchSummary>[]> {
    let first: Mark<BatchSummary>[] = [];
    const mayBeAmongThem = (time: number): boolean =>
      time >= Number(start[0] ?? time) && time <= Number(first[LIMITS.pageRows]?.at[0] ?? time);
    const only = site !== undefined && device !== undefined ? { site, device } : undefined;
    for await (const rows of readBatches(lake, folder, only, mayBeAmongThem)) {
      const marks = rows
        .filter(isWanted)
        .map(markOf)
        .filter(({ at }) => comparePositions(at, start) >= 0);
      first = inOrder([...first, ...marks]).slice(0, LIMITS.pageRows + 1);
    }
    return first;
  }

  return async function* (start) {
    // No zone is more than a day from UTC.
    const earliest = Math.max(from ? from.wall - DAY : ALL_TIME.from, Number(start[0] ?? ALL_TIME.from));
    const period = { from: earliest, to: to ? to.wall + DAY : ALL_TIME.to };
    for (const [day, folder] of await batchFolders(lake)) {
      if (!overlaps(spanOfDay(day), period)) continue;
      yield [{ at: [spanOfDay(day).from] }];
      yield await firstOfDay(folder, start);
    }
  };
}

/**
 * One device's batches worked out from the state table, which needs no daily job. Those of expired days are final, and
 * come from the lake. Ordered as `listBatches` is.
 */
export function listLiveBatches(state: State, lake: ObjectStore, id: DeviceId, filter: Filter): Listing<BatchSummary> {
  return async function* (start) {
    const [resumed] = start;
    const period = spanAt(state.config, filter, id.site);
    const wanted = { ...period, from: typeof resumed === 'number' ? Math.max(resumed, period.from) : period.from };
    if (await state.hasExpired(id, wanted)) {
      wanted.from = Math.min(cutoffsAt(state.config, id.site).expired, wanted.to);
      yield* listBatches(lake, state.config, { ...filter, ...id, to: { wall: wanted.from, offset: 0 } })(start);
    }
    const zone = zoneOf(state.config, id.site);
    const rows: BatchSummary[][] = [];
    const kinds = numericKindsOf(state.config, id);
    const metrics = kinds === ONLY_GAUGES ? [] : (await state.latest([id]))[0]!.latest.map(({ metric }) => metric);
    for (const rule of state.config.batches) {
      const span = { from: batchLimit(wanted.from, rule, zone), to: wanted.to };
      const found = new ReadingSet();
      for await (const { items } of state.readings(id, span, { metric: rule.sample }))
        found.addDevice({ ...id, series: items });
      const samples = found.devices()[0]?.series[0];
      if (!samples) continue;
      const batcher = new Batcher(samples, rule, zone, kinds, wanted);
      const from = batchReach(wanted.from, rule, zone);
      for (const [metric, { time, value }] of await state.readingsBefore(id, metrics, from)) {
        batcher.add([{ metric, times: [time], values: [value], orders: [] }]);
      }
      for await (const { items } of state.readings(id, { from, to: samples.times.at(-1)! + 1 })) batcher.add(items);
      rows.push(batcher.lines().map((line) => batchRow(id, line)));
    }
    yield inOrder(
      rows
        .flat()
        .filter((row) => selects(filter, row))
        .map(markOf),
    );
  };
}
