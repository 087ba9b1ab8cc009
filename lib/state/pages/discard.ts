// Takes the records of ended lives, and the hours that have expired, out of the pages' objects. Each object loses all
// its waste at once, also that of other tasks' devices, so that it is rewritten once and not once for each task.

import pMap from 'p-map';
import { chunk, groupBy } from '../../core/collections.ts';
import type { DeviceId } from '../../core/readings/names.ts';
import { untilCommitted } from '../../core/storage/optimistic.ts';
import { clipSpans, END_OF_TIME, type Span } from '../../core/time/time.ts';
import { storedIdsOfAllLives, type Waste } from '../lives.ts';
import { hourKey, latestKey, type PagedContext, pageOf } from './keys.ts';
import { hoursOfRecord, hoursWithin, withOnlyHours } from './latest-record.ts';
import { type DeviceRecord, PageObject } from './page-object.ts';

const CONCURRENT_HOURS = 8;
const HOURS_PER_CALL = 2_000;

function discardFromHour(context: PagedContext, page: number, hour: number, waste: Waste): Promise<void> {
  return untilCommitted(context.host, 'a page', async () => {
    const object = await PageObject.read(context.pages, hourKey(context, page, hour));
    const all = [...object.records()];
    const kept = all.filter((record) => hour >= waste(record));
    const isDone = kept.length === 0 ? object.delete() : kept.length === all.length || object.emptied().commit(kept);
    return (await isDone) && { value: undefined };
  });
}

/** Takes the hours before a time out of the lists, where they were waste. An ended life goes with its last hour. */
function discardFromLatest(context: PagedContext, page: number, until: number, waste: Waste): Promise<void> {
  return untilCommitted(context.host, "a page's latest values", async () => {
    const latest = await PageObject.read(context.pages, latestKey(context, page));
    let isChanged = false;
    const kept = [...latest.records()].flatMap((record): DeviceRecord | [] => {
      const from = Math.min(waste(record), until);
      const hours = hoursOfRecord(record.data);
      const left = clipSpans(hours, { from, to: END_OF_TIME });
      const isOver = left.length === 0 && waste(record) === END_OF_TIME;
      if (!isOver && (hours[0]?.from ?? from) >= from) return record;
      isChanged = true;
      return isOver ? [] : { ...record, data: withOnlyHours(record.data, left) };
    });
    return (!isChanged || (await latest.emptied().commit(kept))) && { value: undefined };
  });
}

export async function discardRecords(context: PagedContext, ids: readonly DeviceId[], waste: Waste): Promise<boolean> {
  let left = HOURS_PER_CALL;
  for (const [page, onPage] of groupBy(ids, (id) => pageOf(context, id))) {
    const latest = await PageObject.read(context.pages, latestKey(context, page));
    const wasteOf = (record: DeviceRecord): Span[] =>
      clipSpans(hoursOfRecord(record.data), { from: 0, to: waste(record) });
    const hasWaste = (stored: DeviceId): boolean => {
      const data = latest.recordOf(stored);
      return data !== undefined && (waste(stored) === END_OF_TIME || wasteOf({ ...stored, data }).length > 0);
    };
    if (!onPage.some((id) => storedIdsOfAllLives(context.config, id).some(hasWaste))) continue;
    const hours = new Set<number>();
    for (const record of latest.records())
      for (const hour of hoursWithin({ hours: wasteOf(record) }, { from: 0, to: END_OF_TIME }, false)) hours.add(hour);
    const [now = [], later] = chunk(
      [...hours].sort((a, b) => a - b),
      Math.max(left, 1),
    );
    await pMap(now, (hour) => discardFromHour(context, page, hour, waste), { concurrency: CONCURRENT_HOURS });
    await discardFromLatest(context, page, later?.[0] ?? END_OF_TIME, waste);
    if (later) return false;
    left -= now.length;
  }
  return true;
}
