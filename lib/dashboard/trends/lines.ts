// Loads what a trend draws, and sorts it into panels.

import type { Transport } from '../../client/transport.ts';
import { chunk, collect, groupBy, sum } from '../../core/collections.ts';
import type { Span } from '../../core/time/time.ts';
import type { SeriesRow } from '../../core/wire/series.ts';
import { unlessExpired } from '../answers/expiry.ts';
import { angleTrace, barTrace } from '../common/kind-traces.ts';
import { readingTrace, type Trace } from '../common/series.ts';
import { readingPages } from '../device/readings.ts';
import { askSeries } from './ask-series.ts';
import { isOnOff } from './figures.ts';
import { type Series, seriesKey } from './use-series.ts';

/** As many as there are colours that can be told apart. */
const COLOURS = 8;
const PIXELS_PER_BAR = 20;

/** A period of a line, or one reading, whose `to` is then its `from`. */
export interface Spot extends Span {
  readonly value: number;
  readonly min: number;
  readonly max: number;
}

export interface Line {
  readonly series: Series;
  readonly shape: 'line' | 'steps' | 'state' | 'bars' | 'angle';
  /** The name of a colour in the style sheet. */
  readonly colour: string;
  readonly spots: readonly Spot[];
  readonly trace: Trace;
}

export const middleOf = ({ from, to }: Span): number => (from + to) / 2;

export function spotOf({ start, end, mean, min, max, increase }: SeriesRow): Spot {
  const span = { from: Date.parse(start), to: Date.parse(end) };
  return increase === null
    ? { ...span, value: mean, min, max }
    : { ...span, value: increase, min: increase, max: increase };
}

/** By `seriesKey`, about one spot for each pixel, or the readings themselves where those are fewer and are kept. */
export async function loadSpots(
  api: Transport,
  series: readonly Series[],
  span: Span,
  pixels: number,
  signal: AbortSignal,
): Promise<Map<string, Pick<Line, 'shape' | 'spots'>>> {
  const pointsOf = ({ kind }: Series): number =>
    kind?.name === 'counter' ? Math.ceil(pixels / PIXELS_PER_BAR) : pixels;
  const load = async ([points, alike]: [number, Series[]]) => {
    const { rows, refusals, expiry } = await askSeries(api, alike, span, { points }, signal);
    if (refusals[0] ?? expiry) throw new Error(refusals[0] ?? expiry);
    const finish = async (each: Series) => {
      const own = rows.get(seriesKey(each)) ?? [];
      const shape = isOnOff(each, own) ? 'state' : SHAPES[each.kind?.name ?? 'gauge'];
      const count = sum(own.map((row) => row.count));
      // A step's rows hold the value that was carried in, and a counter's its increase, which readings do not.
      const isFew = !each.kind?.hold && count > 0 && count <= pixels;
      const { site, device, metric } = each;
      const readings =
        isFew && (await collect(readingPages(api, { site, device, metric }, span, signal)).catch(unlessExpired));
      if (!readings) return [seriesKey(each), { shape, spots: own.map(spotOf) }] as const;
      const spots = readings.map(({ time, value }): Spot => {
        const at = Date.parse(time);
        return { from: at, to: at, value, min: value, max: value };
      });
      return [seriesKey(each), { shape, spots }] as const;
    };
    return Promise.all(alike.map(finish));
  };
  return new Map((await Promise.all([...groupBy(series, pointsOf)].map(load))).flat());
}

const SHAPES = { gauge: 'line', step: 'steps', counter: 'bars', angle: 'angle' } as const;

function withBand(times: number[], spots: readonly (Spot | undefined)[]): Trace {
  const column = (name: 'value' | 'min' | 'max'): (number | null)[] => spots.map((spot) => spot?.[name] ?? null);
  return { times, values: column('value'), band: { low: column('min'), high: column('max') } };
}

/** Each value runs from its period's start to its end, and the line breaks where nothing was held. */
function heldTrace(spots: readonly Spot[]): Trace {
  const corners = spots.flatMap((spot, index): [number, Spot | undefined][] =>
    spots[index + 1]?.from === spot.to
      ? [[spot.from, spot]]
      : [
          [spot.from, spot],
          [spot.to, spot],
          [spot.to + 0.5, undefined],
        ],
  );
  return withBand(
    corners.map(([time]) => time),
    corners.map(([, spot]) => spot),
  );
}

export function traceOf({ kind }: Pick<Series, 'kind'>, spots: readonly Spot[]): Trace {
  if (kind?.name === 'counter') return barTrace(spots);
  if (kind?.name === 'step') return heldTrace(spots);
  const byTime = new Map(spots.map((spot) => [middleOf(spot), spot]));
  const plain = readingTrace([...byTime].map(([time, { value }]) => ({ time, value })));
  if (kind?.name === 'angle') return angleTrace(plain);
  return withBand(
    plain.times,
    plain.times.map((time) => byTime.get(time)),
  );
}

/**
 * Series share a panel if they have the same unit or, without one, the same metric. Bars and states would hide each other.
 * @param apart whether each gets a panel of its own
 */
export function panelsOf(
  series: readonly Series[],
  loaded: ReadonlyMap<string, Pick<Line, 'shape' | 'spots'>>,
  apart: boolean,
): Line[][] {
  const lines = series.flatMap((each) => {
    const drawn = loaded.get(seriesKey(each));
    return drawn ? { ...drawn, series: each, trace: traceOf(each, drawn.spots) } : [];
  });
  const groups = groupBy(lines, ({ series: each, shape }) =>
    apart || shape === 'bars' || shape === 'state'
      ? seriesKey(each)
      : JSON.stringify([shape, each.unit ?? [each.metric]]),
  );
  let count = 0;
  return [...groups.values()]
    .flatMap((group) => chunk(group, COLOURS))
    .map((panel) => panel.map((line) => ({ ...line, colour: `line-${(count++ % COLOURS) + 1}` })));
}

/** The spot that covers a time, or else the nearest that is within `reach` milliseconds. */
export function spotAt(spots: readonly Spot[], time: number, reach: number): Spot | undefined {
  const index = spots.findLastIndex(({ from }) => from <= time);
  const [before, after] = [spots[index], spots[index + 1]];
  const sinceBefore = before ? time - before.to : Number.POSITIVE_INFINITY;
  const untilAfter = after ? after.from - time : Number.POSITIVE_INFINITY;
  if (Math.min(sinceBefore, untilAfter) > reach) return undefined;
  return sinceBefore <= untilAfter ? before : after;
}
