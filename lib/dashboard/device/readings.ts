// Loads the readings that steps and counters are drawn from.

import { useMemo } from 'preact/hooks';
import type { Transport } from '../../client/transport.ts';
import { ceilTo, floorTo, HOUR, MINUTE, type Span } from '../../core/time/time.ts';
import type { Reading } from '../../core/wire/rows.ts';
import { useAnswer } from '../answers/use-answer.ts';
import { choiceOf, type Range } from '../common/range.ts';
import { takeRows } from '../common/rows.ts';
import type { SeriesId, TimedValue } from '../common/series.ts';
import type { DeviceView } from './device-view.tsx';

export function readingPages(
  api: Transport,
  id: SeriesId,
  { from, to }: Span,
  signal: AbortSignal | undefined,
): AsyncIterable<Reading[]> {
  return api.pages<Reading>('/v1/readings', { ...id, from: new Date(from), to: new Date(to) }, signal);
}

export function timedValueOf({ time, value }: Reading): TimedValue {
  return { time: Date.parse(time), value };
}

/**
 * A series' last reading before a time, if that is within `hold`, as a list of one or none. The API lists only forwards,
 * so the search goes back in spans that grow.
 */
async function loadCarried(
  api: Transport,
  id: SeriesId,
  time: number,
  hold: number,
  signal: AbortSignal,
): Promise<TimedValue[]> {
  const earliest = Math.max(time - hold, 0);
  for (let to = time, length = 30 * MINUTE; to > earliest; to -= length, length *= 6) {
    let last: Reading | undefined;
    for await (const page of readingPages(api, id, { from: Math.max(to - length, earliest), to }, signal)) {
      last = page.at(-1) ?? last;
    }
    if (last) return [timedValueOf(last)];
  }
  return [];
}

interface LiveReadings {
  /** In time order, from the one carried in. Undefined until they have loaded. */
  readonly readings: TimedValue[] | undefined;
  /** If there were too many to load, the time of the last one loaded. */
  readonly cutAt: number | undefined;
  readonly error: string | undefined;
}

/**
 * A series' readings over a range, kept current. The socket sends only the latest reading, so each update reloads the
 * range's last two hours. Without a `hold`, nothing is loaded.
 */
export function useReadings(view: DeviceView, metric: string, hold: number | undefined, range: Range): LiveReadings {
  const { account } = view;
  const id = { ...view.id, metric };
  const latest = view.latest.get(metric)!;
  const from = floorTo(range.from, HOUR);
  const to = ceilTo(range.to, HOUR);
  const recentFrom = Math.max(from, to - 2 * HOUR);
  const load = async (span: Span, reach: number, signal: AbortSignal) => {
    if (hold === undefined) return undefined;
    const [carried, { rows, complete }] = await Promise.all([
      loadCarried(account.api, id, span.from, reach, signal),
      takeRows(span.from < span.to ? readingPages(account.api, id, span, signal) : []),
    ]);
    const readings = [...carried, ...rows.map(timedValueOf)];
    return { readings, cutAt: complete ? undefined : readings.at(-1)!.time };
  };
  // The key is the range as it was chosen, so that a moving one stays on the page as it moves.
  const key = [id, hold, choiceOf(range)];
  const past = useAnswer({
    key: ['earlier readings', ...key],
    load: (signal) => load({ from, to: recentFrom }, hold ?? 0, signal),
    readings: [{ ...id, from: from - (hold ?? 0), to: recentFrom }],
    renewOn: [from, to],
  });
  const recent = useAnswer({
    key: ['recent readings', ...key],
    load: (signal) => load({ from: recentFrom, to }, 0, signal),
    readings: [{ ...id, from: recentFrom, to }],
    renewOn: [from, to],
  });

  const cutAt = past.value?.cutAt ?? recent.value?.cutAt;
  const readings = useMemo(() => {
    if (!past.value || !recent.value) return undefined;
    // When the range moves on, one part is renewed before the other, and the two overlap for a moment.
    const earlier = past.value.readings;
    const loaded = [...earlier, ...recent.value.readings.filter(({ time }) => time > (earlier.at(-1)?.time ?? -1))];
    return [...loaded.filter(({ time }) => time < latest.time), latest];
  }, [past.value, recent.value, latest.time, latest.value]);
  return { readings, cutAt, error: past.error ?? recent.error };
}
