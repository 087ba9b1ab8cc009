// How uPlot draws a trace. Colours come from the style sheet, so that they follow the theme.
import uPlot from 'uplot';
import { DAY, type Span } from '../../core/time/time.ts';
import type { Zone } from '../../core/time/zones.ts';
import { formatDay, formatNumber, formatState, formatWallClock } from '../common/format.ts';
import { timeTicks } from '../common/range.ts';
import { differ, type Trace } from '../common/series.ts';
import { markHooks } from './chart-marks.ts';
import { type Marks, withLimits } from './marks.ts';
import type { PlotOptions } from './use-plot.ts';

const FONT = '11px Inter, system-ui, sans-serif';
const CHARACTER_WIDTH = 6.4;

/** The kinds of chart whose value axis is fixed, and its ticks. */
export const FIXED_TICKS: Partial<Record<Look['kind'], number[]>> = {
  state: [0, 1],
  share: [0, 0.5, 1],
  angle: [0, 90, 180, 270, 360],
};

export interface Look {
  /**
   * `line` joins numbers, `steps` holds each until the next, and `angle` joins directions. `bars` and `levels` draw each
   * value across its period. `state` draws on or off, and `share` the fraction that was on.
   * `estimated` draws the values as dots, over the line of their estimates.
   */
  readonly kind: 'line' | 'steps' | 'angle' | 'bars' | 'levels' | 'share' | 'state' | 'estimated';
  readonly tone: 'sensor' | 'lab';
  readonly zone: Zone;
  /** The value axis's least width in pixels. Stacked charts need the same width for their times to line up. */
  readonly gutter: number;
}

/** The width in pixels of a value axis with these labels. */
export function widthOf(labels: readonly string[]): number {
  return Math.ceil(12 + CHARACTER_WIDTH * Math.max(0, ...labels.map(({ length }) => length)));
}

/** The width in pixels of a value axis whose labels are as long as any of these values. */
export function gutterFor(values: readonly number[]): number {
  return widthOf(['00.000', ...values.map((value) => `0${formatNumber(value)}`)]);
}

export function dataOf({ times, values, band, estimates }: Trace): uPlot.AlignedData {
  return [times, band?.high ?? [], band?.low ?? [], estimates ?? values, values];
}

function valueLabels(kind: Look['kind'], ticks: readonly number[], step: number): string[] {
  if (kind === 'state') return ticks.map(formatState);
  if (kind === 'share') return ticks.map((tick) => `${100 * tick}%`);
  if (kind === 'angle') return ticks.map((tick) => `${tick}°`);
  const [digits = '', exponent] = step.toExponential(1).split('e');
  return ticks.map((tick) => formatNumber(tick, Math.max(0, (digits.endsWith('0') ? 0 : 1) - Number(exponent))));
}

/**
 * Which points get a dot: all (null) if they are far enough apart, and otherwise the last of each stretch of line,
 * since a stretch may be too short to see.
 */
function visiblePoints(plot: uPlot, series: number, sparse: boolean): number[] | null {
  const values = plot.data[series]!;
  if (sparse) return null;
  return Array.from(values.keys()).filter(
    (at) => values[at] != null && (values[at + 1] === null || at === values.length - 1),
  );
}

/** Lifts the pen at each null. uPlot's own line is only clipped there, which leaves a steep jump showing. */
export function brokenLine(plot: uPlot, series: number): uPlot.Series.Paths {
  const values = plot.data[series]!;
  const stroke = new Path2D();
  let penIsDown = false;
  for (const [at, value] of values.entries()) {
    if (value === null) penIsDown = false;
    if (value == null) continue;
    const x = plot.valToPos(plot.data[0][at]!, 'x', true);
    stroke[penIsDown ? 'lineTo' : 'moveTo'](x, plot.valToPos(value, plot.series[series]!.scale!, true));
    penIsDown = true;
  }
  return { stroke, clip: clipOf(plot) };
}

/** Keeps a path of our own between the ends of the time axis. */
function clipOf({ bbox: { left, top, width, height } }: uPlot): Path2D {
  const clip = new Path2D();
  clip.rect(left, 0, width, top + height + uPlot.pxRatio);
  return clip;
}

/** Draws each value across its period: as a bar from zero, or as a level line. */
export function periodPaths(trace: () => Trace, asBars: boolean): uPlot.Series.PathBuilder {
  return (plot) => {
    const { periods = [], values } = trace();
    const path = new Path2D();
    for (const [index, { from, to }] of periods.entries()) {
      const left = plot.valToPos(from, 'x', true);
      const width = plot.valToPos(to, 'x', true) - left;
      const top = plot.valToPos(values[index]!, 'y', true);
      if (asBars) path.rect(left, top, Math.max(width > 3 ? width - 1 : width, 1), plot.valToPos(0, 'y', true) - top);
      else path.rect(left, top - uPlot.pxRatio, Math.max(width, 2), 2 * uPlot.pxRatio);
    }
    return { fill: path, stroke: null, clip: clipOf(plot) };
  };
}

/** A value axis's ends, with some room around the values. */
export function padded([min, max]: readonly [number, number]): [number, number] {
  const margin = differ(min, max) ? (max - min) * 0.08 : Math.abs(max) * 0.05 || 1;
  return [min >= 0 ? Math.max(0, min - margin) : min - margin, max + margin];
}

export function colourOf(element: Element, name: string): string {
  return getComputedStyle(element).getPropertyValue(`--${name}`);
}

export function plainAxis(element: Element): uPlot.Axis {
  return {
    font: FONT,
    gap: 6,
    stroke: () => colourOf(element, 'quiet'),
    grid: { stroke: () => colourOf(element, 'grid'), width: 1 },
    ticks: { show: false },
  };
}

export function valueAxis(element: Element, { kind, gutter }: Pick<Look, 'kind' | 'gutter'>): uPlot.Axis {
  const fixed = FIXED_TICKS[kind];
  return {
    ...plainAxis(element),
    space: (_plot, _axis, _min, _max, height) => Math.max(15, Math.min(height / 6, 48)),
    ...(fixed && { splits: fixed }),
    values: (_plot, values, _axis, _space, step) => valueLabels(kind, values, step),
    size: (_plot, labels) => Math.max(gutter, widthOf(labels ?? [])),
  };
}

export function tickLabel(time: number, step: number, zone: Zone): string {
  return zone.startOfDay(time) === time ? formatDay(time, zone, step >= 90 * DAY) : formatWallClock(time, zone, step);
}

/** What all charts share: the time axis, and a cursor that moves on all of a page's charts together. */
function overTime(element: Element, zone: Zone, span: () => Span, own: PlotOptions): PlotOptions {
  const ticks = (plot: uPlot): ReturnType<typeof timeTicks> => timeTicks(span(), plot.width / 75, zone);
  const timeAxis: uPlot.Axis = {
    ...plainAxis(element),
    size: 24,
    splits: (plot) => ticks(plot).ticks,
    values: (plot, times) => {
      const { step } = ticks(plot);
      return times.map((time) => tickLabel(time, step, zone));
    },
  };
  return {
    ms: 1,
    legend: { show: false },
    padding: [8, 16, 0, 0],
    cursor: {
      y: false,
      sync: { key: 'page', filters: { pub: (type) => type.match(/move|leave/) !== null } },
      drag: { setScale: false, dist: 6 },
      points: { show: false },
    },
    ...own,
    scales: { x: { time: false, range: () => [span().from, span().to] }, ...own.scales },
    axes: [timeAxis, ...(own.axes ?? [])],
    series: [{}, ...own.series],
  };
}

export function optionsFor(
  look: Look,
  element: Element,
  span: () => Span,
  trace: () => Trace,
  marks: () => Marks,
): PlotOptions {
  const { kind, tone, zone } = look;
  const colour = (name: string) => (): string => colourOf(element, name);
  // Bars show increases, to which a limit on the value does not apply.
  const limits = (): Marks['limits'] => (kind === 'bars' ? [] : marks().limits);
  const hidden = { stroke: 'transparent', points: { show: false } };
  const fixed = FIXED_TICKS[kind];
  const stepped = (align: 1 | -1): uPlot.Series => ({
    fill: colour(`${tone}-band`),
    paths: uPlot.paths.stepped!({ align }),
  });
  const overPeriods = (asBars: boolean): uPlot.Series => ({
    fill: colour(asBars ? `${tone}-faint` : tone),
    paths: periodPaths(trace, asBars),
    points: { show: false },
  });
  const shapes: Record<Look['kind'], uPlot.Series> = {
    line: {},
    angle: { paths: brokenLine },
    // A step's points are the starts of periods, and not readings.
    steps: { ...stepped(1), points: { show: false } },
    state: { ...stepped(1), points: { show: false } },
    share: stepped(-1),
    bars: overPeriods(true),
    levels: overPeriods(false),
    estimated: { paths: () => null, points: { show: true, size: 5, width: 0, fill: colour(tone) } },
  };
  const underlays: Partial<Record<Look['kind'], uPlot.Series>> = {
    // A faint dashed line bridges the gaps in the main line, so that a slow sensor's readings are easy to follow.
    line: { ...hidden, stroke: colour(`${tone}-faint`), dash: [3, 4], spanGaps: true },
    estimated: { ...hidden, stroke: colour(`${tone}-faint`), width: 1.5 },
  };
  // A step's line is each period's mean, so its extremes are drawn too, or a short spike would be lost.
  const isHeld = kind === 'steps' || kind === 'state';
  const extreme = isHeld ? { ...hidden, stroke: colour(`${tone}-faint`), paths: stepped(1).paths! } : hidden;
  return overTime(element, zone, span, {
    hooks: markHooks(
      () => ({ alerts: marks().alerts, limits: limits() }),
      (name) => colourOf(element, name),
    ),
    scales: {
      y: {
        range: (_plot, min, max) => {
          if (fixed || min === null) return [0, fixed?.at(-1) ?? 1];
          if (kind === 'bars') return [1.08 * Math.min(min, 0), 1.08 * Math.max(max, 0) || (min < 0 ? 0 : 1)];
          return padded(withLimits(min, max, limits()));
        },
      },
    },
    axes: [valueAxis(element, look)],
    series: [
      { ...extreme },
      { ...extreme },
      underlays[kind] ?? hidden,
      {
        stroke: colour(tone),
        width: 1.5,
        points: { size: 4, width: 0, space: tone === 'lab' ? 4.5 : 9, fill: colour(tone), filter: visiblePoints },
        ...shapes[kind],
      },
    ],
    bands: underlays[kind] || isHeld ? [{ series: [1, 2], fill: colour(`${tone}-band`) }] : [],
  });
}
