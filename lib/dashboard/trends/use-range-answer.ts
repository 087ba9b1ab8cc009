import { type Answer, useAnswer } from '../answers/use-answer.ts';
import { distinctDevices } from '../common/series.ts';
import type { ChosenRange } from './use-range.ts';
import { type Series, seriesKey } from './use-series.ts';

/**
 * An answer about some series over a range. It follows their devices' readings, and stays on the page as the range moves.
 * @param key a name, then whatever else selects the answer
 */
export function useRangeAnswer<Value>(
  key: readonly [name: string, ...inputs: unknown[]],
  series: readonly Series[],
  range: ChosenRange,
  load: (signal: AbortSignal) => Promise<Value>,
): Answer<Value> {
  return useAnswer({
    key: [...key, series.map((each) => [seriesKey(each), each.kind]), range.choice],
    load,
    // A held value and a condition also depend on other metrics, and on readings before the range.
    readings: distinctDevices(series).map((id) => ({ ...id, to: range.to })),
    renewOn: [range.from, range.to, range.renewal],
  });
}
