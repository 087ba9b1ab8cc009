// What is known of some series before any range is chosen: their names, kinds and latest readings.

import { collect } from '../../core/collections.ts';
import { messageOf } from '../../core/errors.ts';
import { type DeviceId, deviceKey } from '../../core/readings/names.ts';
import { MINUTE } from '../../core/time/time.ts';
import type { Reading } from '../../core/wire/rows.ts';
import type { Account } from '../answers/account.ts';
import { isRefusal } from '../answers/cache.ts';
import { type Label, labelOf, loadPoints } from '../answers/labels.ts';
import { type Answer, useAnswer } from '../answers/use-answer.ts';
import { byName } from '../common/format.ts';
import { distinctDevices, type SeriesId, type TimedValue } from '../common/series.ts';
import { timedValueOf } from '../device/readings.ts';

export interface Series extends SeriesId, Label {
  /** Undefined if it has no readings, or the token may not see them. `problem` then says which. */
  readonly latest: TimedValue | undefined;
  readonly problem: string | undefined;
  /** Whether `metric` is a formula on each period's summaries, as a board's table can have. */
  readonly isSummary?: boolean;
}

export interface Catalogue {
  readonly describe: (id: SeriesId) => Series;
  /** All that a device has, by name, with lab samples last. */
  readonly seriesOf: (id: DeviceId) => Series[];
  /** Why a device's series could not be listed. */
  readonly refusalOf: (id: DeviceId) => string | undefined;
}

export const seriesKey = (id: SeriesId): string => JSON.stringify([id.site, id.device, id.metric]);

export const withReadings = (series: readonly Series[]): Series[] => series.filter(({ latest }) => latest);

/** A link may name a device that its reader may not see. That is said beside its series, and the others still show. */
async function byDevice<Value>(
  ids: readonly DeviceId[],
  load: (id: DeviceId) => Promise<Value>,
): Promise<Map<string, { value?: Value; refusal?: string }>> {
  const loadOne = async (id: DeviceId): Promise<[string, { value?: Value; refusal?: string }]> => {
    try {
      return [deviceKey(id), { value: await load(id) }];
    } catch (error) {
      if (!isRefusal(error)) throw error;
      return [deviceKey(id), { refusal: messageOf(error) }];
    }
  };
  return new Map(await Promise.all(ids.map(loadOne)));
}

/** @param refresh the milliseconds after which the latest readings are read again without any news */
export function useCatalogue(account: Account, devices: readonly DeviceId[], refresh = MINUTE): Answer<Catalogue> {
  const ids = distinctDevices(devices).sort((a, b) => byName(deviceKey(a), deviceKey(b)));
  const points = useAnswer({
    key: ['points', ids],
    ifMissing: "The metrics' names and units could not be loaded.",
    load: (signal) => byDevice(ids, (id) => loadPoints(account, id, signal)),
    // The socket says nothing of points.
    refresh: () => MINUTE,
  });
  const reports = useAnswer({
    key: ['reports', ids],
    load: (signal) =>
      byDevice(ids, async (id) => {
        const readings = await collect(account.api.pages<Reading>('/v1/report', { ...id }, signal));
        return new Map(readings.map((reading) => [reading.metric, timedValueOf(reading)]));
      }),
    readings: ids,
    refresh: () => refresh,
  });
  const reportOf = (id: DeviceId) => reports.value?.get(deviceKey(id));
  const describe = ({ site, device, metric }: SeriesId): Series => {
    const id = { site, device };
    const latest = reportOf(id)?.value?.get(metric);
    const problem = latest ? undefined : (reportOf(id)?.refusal ?? 'It has no readings.');
    return { ...id, ...labelOf(account, id, points.value?.get(deviceKey(id))?.value, metric), latest, problem };
  };
  const rank = ({ metric }: Series): number => (account.samples.includes(metric) ? 1 : 0);
  const catalogue: Catalogue = {
    describe,
    seriesOf: (id) =>
      [...(reportOf(id)?.value?.keys() ?? [])]
        .map((metric) => describe({ ...id, metric }))
        .sort((a, b) => rank(a) - rank(b) || byName(a.name, b.name)),
    refusalOf: (id) => reportOf(id)?.refusal,
  };
  const loading = reports.loading || points.loading;
  return { ...reports, loading, value: reports.value && !loading ? catalogue : undefined };
}
