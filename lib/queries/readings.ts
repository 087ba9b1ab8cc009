import type { DeviceId } from '../core/readings/names.ts';
import { selects } from '../core/readings/selection.ts';
import type { Series } from '../core/readings/series.ts';
import { formatTime } from '../core/time/time.ts';
import type { Label, Reading } from '../core/wire/rows.ts';
import { latestRows, readingRow } from '../core/wire/to-rows.ts';
import type { State } from '../state/index.ts';
import { keptSpanAt } from './expiry.ts';
import { byDevice, devicesOf, type Filter, spanAt } from './filter.ts';
import { inOrder, type Listing, type Mark } from './paging.ts';

const DEVICES_PER_READ = 200;

/** Ordered by site, device, time and metric. */
function listStored<Row>(
  state: State,
  filter: Filter,
  what: 'readings' | 'labels',
  rowOf: (id: DeviceId, series: Series, index: number) => Row,
): Listing<Row> {
  return byDevice(state, filter, keptSpanAt, async function* (id, span) {
    await state.requireReadings(id, span);
    for await (const { items, until } of state[what](id, span, { metric: filter.metric })) {
      const marks: Mark<Row>[] = [];
      for (const series of items) {
        for (const [index, time] of series.times.entries()) {
          marks.push({ at: [id.site, id.device, time, series.metric], row: rowOf(id, series, index) });
        }
      }
      yield inOrder(marks);
      if (until < span.to) yield [{ at: [id.site, id.device, until] }];
    }
  });
}

export function listReadings(state: State, filter: Filter): Listing<Reading> {
  return listStored(state, filter, 'readings', (id, { metric, times, values }, index) =>
    readingRow(id, metric, times[index]!, values[index]!),
  );
}

function labelRow({ site, device }: DeviceId, metric: string, time: number, text: string): Label {
  return { site, device, metric, time: formatTime(time), text };
}

/** Like `listLatest`, for labels. */
function listLatestLabels(state: State, filter: Filter): Listing<Label> {
  return byDevice(state, filter, spanAt, async function* (id, { from, to }) {
    yield Array.from(await state.latestLabels(id)).flatMap(([metric, last]) => {
      const row = last && last.time >= from && last.time < to && labelRow(id, metric, last.time, last.text);
      return row && selects(filter, row) ? { at: [id.site, id.device, metric], row } : [];
    });
  });
}

export function listLabels(state: State, filter: Filter & { readonly latest?: boolean }): Listing<Label> {
  // To the directory, a device that has only labels is one whose readings are all deleted.
  const everywhere = { ...filter, withDeletions: true };
  if (filter.latest) return listLatestLabels(state, everywhere);
  return listStored(state, everywhere, 'labels', (id, { metric, times, texts }, index) =>
    labelRow(id, metric, times[index]!, texts![index]!),
  );
}

/** The latest reading of each series, if it lies in the period. Ordered by site, device and metric. */
export function listLatest(state: State, filter: Filter): Listing<Reading> {
  const marksOf = async (ids: readonly DeviceId[]): Promise<Mark<Reading>[]> => {
    const inPeriod = (await state.latest(ids)).map((each) => {
      const { from, to } = spanAt(state.config, filter, each.site);
      return { ...each, latest: each.latest.filter(({ time }) => time >= from && time < to) };
    });
    return latestRows(inPeriod)
      .filter((row) => selects(filter, row))
      .map((row) => ({ at: [row.site, row.device, row.metric], row }));
  };
  return async function* (start) {
    const ids: DeviceId[] = [];
    for await (const id of devicesOf(state, filter, start)) {
      if (ids.length === DEVICES_PER_READ) yield [...(await marksOf(ids.splice(0))), { at: [id.site, id.device] }];
      ids.push(id);
    }
    yield await marksOf(ids);
  };
}
