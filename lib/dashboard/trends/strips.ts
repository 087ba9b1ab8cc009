// The runs and lots that a trend shows as strips above its panels.

import { collect } from '../../core/collections.ts';
import { type DeviceId, deviceKey } from '../../core/readings/names.ts';
import { nameInFormula } from '../../core/text/formula-words.ts';
import { DAY, MINUTE, type Span } from '../../core/time/time.ts';
import type { Label } from '../../core/wire/rows.ts';
import type { Account } from '../answers/account.ts';
import { useAnswer } from '../answers/use-answer.ts';
import { distinctDevices } from '../common/series.ts';
import { askSeries, type SeriesRows } from './ask-series.ts';
import type { Word } from './expression-input.tsx';
import type { ChosenRange } from './use-range.ts';
import { useRangeAnswer } from './use-range-answer.ts';
import type { Catalogue, Series } from './use-series.ts';

/** Periods are worked out from every reading, so a longer range shows only those that were asked for. */
const LONGEST_UNASKED = 32 * DAY;
const MOST_UNASKED = 4;
const MOST_PERIODS = 1_000;

/** A way to cut a device's time into runs or lots. */
export interface Cut extends DeviceId {
  readonly name: string;
  /** The `per` of `GET /v1/series`. */
  readonly per: string;
  /** The label whose texts name the periods. Undefined for runs. */
  readonly label?: Word;
}

export interface Stretch extends Span {
  readonly label: string | null;
}

export interface Strip extends Cut {
  readonly stretches: readonly Stretch[];
  readonly problem: string | undefined;
  /** The server's sentence, if the strip lacks the start of its range because that has expired. */
  readonly expiry?: string | undefined;
}

/** The cuts that some series' devices offer: one for each label, such as the lot, and for each on/off point. */
export function useCuts({ api, hasLabels }: Account, catalogue: Catalogue, series: readonly Series[]): Cut[] {
  const ids = distinctDevices(series);
  const { value: labels = [] } = useAnswer({
    key: ['label metrics', hasLabels && ids],
    ifMissing: 'The lots could not be loaded.',
    load: async (signal) => {
      const load = (id: DeviceId) => collect(api.pages<Label>('/v1/labels', { ...id, latest: 'true' }, signal));
      return hasLabels ? (await Promise.all(ids.map(load))).flat() : [];
    },
    refresh: () => MINUTE,
  });
  const states = ids.flatMap(catalogue.seriesOf).filter(({ onOff }) => onOff);
  return [
    ...labels.map(({ site, device, metric }) => ({
      site,
      device,
      name: metric,
      per: nameInFormula(metric),
      label: { metric, name: metric },
    })),
    ...states.map(({ site, device, metric, name }) => ({ site, device, name, per: `${nameInFormula(metric)} == 1` })),
  ];
}

/** @param per an expression whose periods are shown whatever the range, for each device that has its metrics */
export function useStrips(
  account: Account,
  catalogue: Catalogue,
  series: readonly Series[],
  range: ChosenRange,
  per: string | undefined,
): readonly Strip[] {
  const offered = useCuts(account, catalogue, series);
  const isOffered = offered.some((cut) => cut.per === per);
  const typed = per === undefined || isOffered ? [] : distinctDevices(series).map((id) => ({ ...id, name: per, per }));
  const isShort = range.to - range.from <= LONGEST_UNASKED;
  const cuts = [...typed, ...offered.filter((cut, index) => cut.per === per || (isShort && index < MOST_UNASKED))];

  async function load(cut: Cut, signal: AbortSignal): Promise<Strip> {
    // A period has a row only for a series with a reading in it, so the liveliest series is asked about too.
    const liveliest = catalogue.seriesOf(cut).reduce((a, b) => (b.latest!.time > a.latest!.time ? b : a));
    const asked = [liveliest, series.find((each) => deviceKey(each) === deviceKey(cut))!];
    const ask = (start: { from?: undefined }): Promise<SeriesRows> =>
      askSeries(account.api, asked, range, { per: cut.per, ...start }, signal, 2 * MOST_PERIODS);
    const whole = await ask({});
    const answer = whole.expiry ? await ask({ from: undefined }) : whole;
    const rows = new Map([...answer.rows.values()].flat().map((row) => [row.start, row]));
    const isTooMany = !answer.complete || rows.size > MOST_PERIODS;
    const stretches = [...rows.values()]
      .map(({ start, end, label }) => ({ from: Date.parse(start), to: Date.parse(end), label }))
      .sort((a, b) => a.from - b.from);
    const problem = isTooMany ? 'There are too many to draw. Zoom in.' : answer.refusals[0];
    return { ...cut, stretches: isTooMany ? [] : stretches, problem, expiry: whole.expiry };
  }
  const { value, error } = useRangeAnswer(['strips', cuts], series, range, (signal) =>
    Promise.all(cuts.map((cut) => load(cut, signal))),
  );
  // The strips keep their room while they load, so that the panels do not jump.
  return value ?? cuts.map((cut) => ({ ...cut, stretches: [], problem: error }));
}
