import type { JSX } from 'preact';
import { useMemo } from 'preact/hooks';
import uPlot from 'uplot';
import type { Span } from '../../core/time/time.ts';
import { markHooks } from '../charts/chart-marks.ts';
import {
  brokenLine,
  colourOf,
  FIXED_TICKS,
  padded,
  periodPaths,
  plainAxis,
  valueAxis,
  widthOf,
} from '../charts/chart-options.ts';
import { type Marks, withLimits } from '../charts/marks.ts';
import { type PlotOptions, useCurrent, usePlot } from '../charts/use-plot.ts';
import type { Line } from './lines.ts';

interface PanelProps {
  /** They have one shape, and share a value axis. */
  readonly lines: readonly Line[];
  readonly marks: Marks;
  readonly span: Span;
  /** The times of the grid's lines. */
  readonly ticks: number[];
  /** The value axis's width in pixels. All of a trend's panels have the same, so that their times line up. */
  readonly gutter: number;
  /** Called if the value axis needs more room. */
  readonly onGutter: (width: number) => void;
}

/** The points to mark with a dot: all (null) if they are far apart, and else those with no line on either side. */
function dottedPoints({ data, bbox }: uPlot, series: number): number[] | null {
  const values = data[series]!;
  const own = Array.from(values.keys()).filter((at) => values[at] !== undefined);
  if (own.length * 14 * uPlot.pxRatio < bbox.width) return null;
  const isBlank = (index: number): boolean => values[own[index] ?? -1] == null;
  return own.filter((_, index) => !isBlank(index) && isBlank(index - 1) && isBlank(index + 1));
}

/** Each line is three of uPlot's series: its maximum, its minimum and itself. */
function optionsFor(host: HTMLElement, props: () => PanelProps): PlotOptions {
  const { lines, gutter } = props();
  const { shape } = lines[0]!;
  const tint = (colour: string, percent: number) => (): string =>
    `color-mix(in srgb, ${colourOf(host, colour)} ${percent}%, transparent)`;
  const isStepped = shape === 'steps' || shape === 'state';
  const paths = isStepped ? uPlot.paths.stepped!({ align: 1 }) : shape === 'angle' ? brokenLine : uPlot.paths.linear!();
  const seriesOf = ({ colour }: Line): uPlot.Series[] => {
    // The band has an edge, or a spike that is one pixel wide would be too faint to see.
    const edge = { stroke: tint(colour, 40), width: 1, paths, points: { show: false } };
    const dots = { show: !isStepped, size: 5, width: 0, fill: tint(colour, 100), filter: dottedPoints };
    const line = { stroke: tint(colour, 100), width: 1.5, paths, points: dots };
    const bars = {
      fill: tint(colour, 60),
      paths: periodPaths(() => props().lines[0]!.trace, true),
      points: edge.points,
    };
    return [edge, edge, shape === 'bars' ? bars : { ...line, ...(shape === 'state' && { fill: tint(colour, 14) }) }];
  };
  const range: uPlot.Range.Function = (_plot, min, max) => {
    if (FIXED_TICKS[shape] || min === null) return [0, FIXED_TICKS[shape]?.at(-1) ?? 1];
    if (shape === 'bars') return [1.08 * Math.min(min, 0), 1.08 * Math.max(max, 0) || (min < 0 ? 0 : 1)];
    return padded(withLimits(min, max, props().marks.limits));
  };
  const size = (_plot: uPlot, labels: string[] | null): number => {
    if (widthOf(labels ?? []) > gutter) props().onGutter(widthOf(labels!));
    return gutter;
  };
  return {
    ms: 1,
    legend: { show: false },
    padding: [7, 0, 7, 0],
    cursor: { show: false },
    hooks: markHooks(
      () => props().marks,
      (name) => colourOf(host, name),
    ),
    scales: { x: { time: false, range: () => [props().span.from, props().span.to] }, y: { range } },
    axes: [
      { ...plainAxis(host), size: 0, splits: () => props().ticks, values: () => [] },
      { ...valueAxis(host, { kind: shape, gutter }), size },
    ],
    series: [{}, ...lines.flatMap(seriesOf)],
    bands: lines.map(({ colour }, index) => ({ series: [3 * index + 1, 3 * index + 2], fill: tint(colour, 16) })),
  };
}

export function TrendPanel(props: PanelProps): JSX.Element {
  const { lines, marks, span, ticks, gutter } = props;
  const current = useCurrent(props);
  const data = useMemo(
    () =>
      uPlot.join(
        lines.map(({ trace: { times, values, band } }) => {
          const none = times.map(() => null);
          return [times, band?.high ?? none, band?.low ?? none, values];
        }),
      ),
    [lines],
  );
  const { element } = usePlot({
    options: (host) => optionsFor(host, current),
    looks: [gutter, lines.map(({ shape, colour }) => shape + colour).join()],
    data: () => data,
    contents: [data, span.from, span.to, ticks.join(), JSON.stringify(marks)],
  });
  return (
    <div class="chart">
      <div class="plot" ref={element} />
      {lines.every(({ spots }) => spots.length === 0) && <p class="blank">Nothing in this range</p>}
    </div>
  );
}
