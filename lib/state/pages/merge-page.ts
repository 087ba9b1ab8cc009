// Commits a delivery's readings to one page. These are the table layout's steps, taken for all its devices at once:
//
//   1. Merge the readings into the object of each hour, and write it if it has not changed since it was read.
//   2. Work out the windows and the latest values.
//   3. Write the `latest` object, if it has not changed since before the hours were read. Otherwise go back to 2.
//
// Each object is retried on its own, so a rival's write never makes a long backfill repeat the hours that it has written.

import pMap from 'p-map';
import { groupBy } from '../../core/collections.ts';
import { deviceKey } from '../../core/readings/names.ts';
import type { DeviceReadings } from '../../core/readings/reading-set.ts';
import { addRepeats, cutEvery, noRepeats, type Repeats, type Series } from '../../core/readings/series.ts';
import { untilCommitted } from '../../core/storage/optimistic.ts';
import { floorTo, HOUR } from '../../core/time/time.ts';
import type { Updates } from '../../core/wire/messages.ts';
import { deviceWith } from '../device/items.ts';
import { settleDevice } from '../device/settle.ts';
import { writePanes } from '../device/write-panes.ts';
import { CONCURRENT_DEVICES } from '../layout.ts';
import { storedId } from '../lives.ts';
import type { MergeOptions } from '../state.ts';
import { HourReader, type HourRecords } from './hour-reader.ts';
import { HourRecord } from './hour-record.ts';
import { PagedItems } from './items.ts';
import { hourKey, latestKey, type PagedContext } from './keys.ts';
import { decodeLatestRecord, encodeLatestRecord, type WrittenHour, withHours } from './latest-record.ts';
import { type DeviceRecord, PageObject } from './page-object.ts';

const CONCURRENT_HOURS = 8;

/** The work on one device. */
interface Visit {
  readonly readings: DeviceReadings;
  /** The same readings, by the start of their pane. */
  readonly panes: Map<number, Series[]>;
  readonly written: WrittenHour[];
  hadRepeats?: boolean;
}

/** The readings that one device has in one hour. */
interface Portion {
  readonly visit: Visit;
  readonly hour: number;
  readonly panes: Map<number, Series[]>;
}

function portionsOf(visit: Visit): Portion[] {
  const byHour = groupBy(visit.panes, ([start]) => floorTo(start, HOUR));
  return Array.from(byHour, ([hour, panes]) => ({ visit, hour, panes: new Map(panes) }));
}

function commitHour(
  context: PagedContext,
  key: string,
  portions: readonly Portion[],
  repeats: Repeats,
): Promise<{ before: PageObject; records: HourRecords }> {
  return untilCommitted(context.host, 'a page', async () => {
    const before = await PageObject.read(context.pages, key);
    const seen = noRepeats();
    const records: HourRecords = new Map();
    const changed: DeviceRecord[] = [];
    for (const { visit, hour, panes } of portions) {
      const { site, device } = storedId(context.config, visit.readings);
      const record = new HourRecord(hour, before.recordOf({ site, device }));
      const own = noRepeats();
      await writePanes(deviceWith(context, visit.readings, record), panes, own);
      if (addRepeats(seen, own)) visit.hadRepeats = true;
      records.set(deviceKey(visit.readings), record);
      if (record.isChanged) changed.push({ site, device, data: record.encode() });
    }
    if (changed.length > 0 && !(await before.commit(changed))) return false;
    addRepeats(repeats, seen);
    for (const { visit, hour } of portions)
      visit.written.push({ hour, size: records.get(deviceKey(visit.readings))!.size });
    return { value: { before, records } };
  });
}

/** Returns each device's updates, once they are committed. */
export async function mergePage(
  context: PagedContext,
  page: number,
  devices: readonly DeviceReadings[],
  { repeats, newestPanes, appended }: MergeOptions,
): Promise<Updates[]> {
  const { config, host, pages } = context;
  const visits = devices.map(
    (readings): Visit => ({ readings, panes: cutEvery(readings.series, context.pane), written: [] }),
  );
  const portions = visits.flatMap(portionsOf);
  const interests = portions.map(({ visit, hour }) => ({ id: visit.readings, hour }));
  const open = async (): Promise<{ latest: PageObject; reader: HourReader }> => ({
    latest: await PageObject.read(pages, latestKey(context, page)),
    reader: new HourReader(context, page, interests),
  });

  const first = await open();
  await pMap(
    groupBy(portions, ({ hour }) => hour),
    async ([hour, inHour]) => {
      const { before, records } = await commitHour(context, hourKey(context, page, hour), inHour, repeats);
      first.reader.keep(hour, before, records);
    },
    { concurrency: CONCURRENT_HOURS },
  );

  return untilCommitted(host, "a page's latest values", async (isFirst) => {
    const { latest, reader } = isFirst ? first : await open();
    const settled = await pMap(
      visits,
      async ({ readings, panes, written }) => {
        const { site, device } = storedId(config, readings);
        const record = withHours(decodeLatestRecord(config, readings, latest.recordOf({ site, device })), written);
        const items = new PagedItems(context, readings, record, reader);
        const { updates, followed } = await settleDevice(
          deviceWith(context, readings, items),
          readings.series,
          panes,
          newestPanes,
        );
        return { site, device, data: encodeLatestRecord(config, record), updates, followed };
      },
      { concurrency: CONCURRENT_DEVICES },
    );
    if (!(await latest.commit(settled))) return false;
    for (const [index, { readings, hadRepeats }] of visits.entries()) {
      const { followed } = settled[index]!;
      if (followed && !hadRepeats) appended?.set(readings, followed);
    }
    return { value: settled.map(({ updates }) => updates) };
  });
}
