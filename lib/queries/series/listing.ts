// Lists any series by period, ordered by site, device, metric and start. Short series are read side by side, and those
// of one device together. A long one is read alone, so that a page can end in the middle of it.

import pMap from 'p-map';
import { chunk, groupBy } from '../../core/collections.ts';
import { fitsPattern, isPattern } from '../../core/config/metric-rules.ts';
import { LIMITS } from '../../core/limits.ts';
import { type DeviceId, deviceKey } from '../../core/readings/names.ts';
import type { SeriesRow } from '../../core/wire/series.ts';
import { checkCondition, KnownSeries } from '../../formulas/names.ts';
import { devicesFitting, type PeriodsRead, type State } from '../../state/index.ts';
import { sitesOf } from '../filter.ts';
import { type Listing, MAX_READS_PER_PAGE, type Mark, type Position } from '../paging.ts';
import { listCalculated } from './calculated.ts';
import { planSeries, positionOf, type SeriesPlan, type SeriesQuestion } from './plan.ts';
import { readTogether } from './rows.ts';

const DEVICES_AT_ONCE = 32;
/** Bounds the volumes that are held at once. */
const SERIES_AT_ONCE = 128;

class SeriesListing {
  readonly #state: State;
  /** The reads since the last checkpoint. */
  #reads = 0;

  constructor(state: State) {
    this.#state = state;
  }

  /** A place at which the page may end. */
  checkpoint(at: Position, otherReads = 0): Mark<SeriesRow>[] {
    const reads = this.#reads + otherReads;
    this.#reads = 0;
    return [{ at, reads }];
  }

  /** Cuts devices' plans into groups that can be read at once: they come to a page of rows, and a request's panes. */
  groupsOf(devices: readonly (readonly SeriesPlan[])[]): SeriesPlan[][] {
    const shares = new Map<SeriesPlan, number>();
    for (const plans of devices) {
      for (const plan of plans) {
        const panes = plan.reader.panesFor(plan.metric, plan.span, plan.periods) / this.#state.affordablePanes;
        const ownPanes = panes > 1 ? panes : panes / plans.length;
        shares.set(plan, Math.max(plan.rows / LIMITS.pageRows, ownPanes, 1 / SERIES_AT_ONCE));
      }
    }
    return chunk(shares.keys(), 1, (plan) => shares.get(plan)!);
  }

  async *readAlone(plan: SeriesPlan): AsyncGenerator<Iterable<Mark<SeriesRow>>> {
    for await (const [read, [rows]] of readTogether([plan])) {
      this.#count(read);
      yield rows!.completedBy(read);
      const { from } = plan.periods.at(read.until);
      if (read.until < plan.span.to && from > plan.span.from) yield this.checkpoint(positionOf(plan, from));
    }
  }

  async readAtOnce(plans: readonly SeriesPlan[]): Promise<Mark<SeriesRow>[][]> {
    const marks = new Map(plans.map((plan) => [plan, [] as Mark<SeriesRow>[]]));
    const alike = groupBy(plans, ({ reader, every, span }) => `${every} ${span.from} ${deviceKey(reader)}`);
    const read = async (together: readonly SeriesPlan[]): Promise<void> => {
      for await (const [read, makers] of readTogether(together)) {
        this.#count(read);
        for (const [index, plan] of together.entries()) marks.get(plan)!.push(...makers[index]!.completedBy(read));
      }
    };
    await pMap(alike.values(), read, { concurrency: DEVICES_AT_ONCE });
    return [...marks.values()];
  }

  #count({ panes }: PeriodsRead): void {
    this.#reads += (panes / this.#state.affordablePanes) * MAX_READS_PER_PAGE;
  }
}

export function listSeries(state: State, question: SeriesQuestion): Listing<SeriesRow> {
  return async function* (start) {
    const listing = new SeriesListing(state);
    const expressions = [question.while, question.per, question.summary].filter((each) => each !== undefined);
    const known = new KnownSeries(state, question.scope);
    for (const expression of start.length === 0 ? expressions : [])
      await checkCondition(known, expression, question, { mayGiveText: expression === question.per });
    async function* listDevices(ids: readonly DeviceId[]): AsyncGenerator<Iterable<Mark<SeriesRow>>> {
      const readers = await state.readers(ids);
      if (expressions.length > 0) {
        for (const reader of readers) yield* listCalculated(state, reader, question, start);
        return;
      }
      // Taken after the read, so that a reading which arrived during it does not seem to be in the future.
      const now = state.host.now();
      const plans = await pMap(readers, (reader) => planSeries(state, reader, question, now, start));
      for (const group of listing.groupsOf(plans)) {
        const { reader, metric } = group[0]!;
        yield listing.checkpoint([reader.site, reader.device, metric]);
        yield* group.length === 1 ? listing.readAlone(group[0]!) : await listing.readAtOnce(group);
      }
    }
    const ids: DeviceId[] = [];
    // Sites count too, so that a search of many in which no device fits still ends its page in time.
    let visited = 0;
    async function* flush(next: Position): AsyncGenerator<Iterable<Mark<SeriesRow>>> {
      yield* listDevices(ids.splice(0));
      yield listing.checkpoint(next, visited);
      visited = 0;
    }
    const { site: sites, device: devices, scope } = question;
    for (const site of await sitesOf(state, { site: isPattern(sites) ? undefined : sites, scope }, start)) {
      if (!fitsPattern(site, sites)) continue;
      if (visited++ >= DEVICES_AT_ONCE) yield* flush([site]);
      const first = site === start[0] ? String(start[1] ?? '') : '';
      for await (const device of devicesFitting(state, site, devices, { first })) {
        if (visited++ >= DEVICES_AT_ONCE) yield* flush([site, device]);
        ids.push({ site, device });
      }
    }
    yield* listDevices(ids);
  };
}
