import type { JSX } from 'preact';
import { useMemo, useState } from 'preact/hooks';
import uPlot from 'uplot';
import { MINUTE, SECOND, type Span } from '../../core/time/time.ts';
import type { Note } from '../../core/wire/notes.ts';
import { formatAngle, formatClock, formatDay, formatNumber, formatShare, formatState } from '../common/format.ts';
import { showSpan } from '../common/place.ts';
import type { Trace } from '../common/series.ts';
import { NotePins } from '../notes/note-pins.tsx';
import { dataOf, type Look, optionsFor } from './chart-options.ts';
import { describeMarks, type Marks, NO_MARKS } from './marks.ts';
import { useCurrent, usePlot } from './use-plot.ts';

/** How near the pointer a point must be for its value to be shown, in pixels. */
const REACH = 40;

interface ChartProps extends Pick<Look, 'zone'>, Partial<Omit<Look, 'zone'>> {
  readonly label: string;
  readonly trace: Trace;
  readonly span: Span;
  readonly marks?: Marks;
  readonly notes?: readonly Note[];
  /** By default, zooming changes the page's range. */
  readonly onZoom?: (span: Span) => void;
}

function readoutOf(
  { times, values, band, periods, estimates }: Trace,
  at: number,
  { kind, zone }: Look,
  { from, to }: Span,
): [string, string] {
  const time = times[at]!;
  const value = values[at]!;
  const low = band?.low[at];
  const high = band?.high[at];
  const clock = (instant: number): string => formatClock(instant, zone, to - from > 120 * MINUTE ? MINUTE : SECOND);
  const start = periods?.[at]?.from ?? time;
  const end = periods?.[at]?.to;
  const endDay = end && formatDay(end, zone) !== formatDay(start, zone) ? `${formatDay(end, zone)} ` : '';
  const when = `${formatDay(start, zone)} ${clock(start)}${end ? ` – ${endDay}${clock(end)}` : ''}`;
  // A state that changed within a period was on for a share of it.
  if (kind === 'share' || (kind === 'state' && low !== high)) return [when, formatShare(value)];
  if (kind === 'state') return [when, formatState(value)];
  if (kind === 'angle') return [when, `${formatAngle(value)}°`];
  const spread = low === high ? '' : ` (${formatNumber(low!)} to ${formatNumber(high!)})`;
  const estimate = estimates?.[at] == null ? '' : `, estimated ${formatNumber(estimates[at])}`;
  return [when, formatNumber(value) + estimate + spread];
}

/** Pointing shows the value at that time on every chart, arrow keys step through the values, and dragging zooms. */
export function Chart({
  label,
  trace,
  span,
  zone,
  kind = 'line',
  tone = 'sensor',
  gutter = 40,
  marks = NO_MARKS,
  notes = [],
  onZoom = showSpan,
}: ChartProps): JSX.Element {
  const [shown, drawn, marked] = [useCurrent(span), useCurrent(trace), useCurrent(marks)];
  const [pointed, setPointed] = useState<number>();
  // The value axis grows with its labels, and the pins must begin where it ends.
  const [axisWidth, setAxisWidth] = useState(gutter);
  const look = { kind, tone, zone, gutter };
  const onCursor = (self: uPlot): void => {
    const { idx, left = 0 } = self.cursor;
    if (idx != null && left >= 0 && (kind === 'steps' || kind === 'state')) {
      // The value in force is the last one before the pointer, however far back that is.
      const { times, values } = drawn();
      const at = self.valToPos(times[idx]!, 'x') > left + 0.5 ? idx - 1 : idx;
      if (values[at] != null && values[at + 1] != null) {
        setPointed(at);
        return;
      }
    }
    const near = idx != null && Math.abs(self.valToPos(self.data[0][idx]!, 'x') - left) < REACH;
    setPointed(near ? idx : undefined);
  };
  const { element, plot } = usePlot({
    options: (host) => optionsFor(look, host, shown, drawn, marked),
    looks: Object.values(look),
    data: () => dataOf(trace),
    contents: [trace, span.from, span.to, JSON.stringify(marks)],
    onCursor,
    onResize: ({ bbox }) => setAxisWidth(bbox.left / uPlot.pxRatio),
    onZoom,
  });

  const inView = useMemo(
    () =>
      trace.times.flatMap((time, at) => (trace.values[at] != null && time >= span.from && time <= span.to ? at : [])),
    [trace, span.from, span.to],
  );
  const point = (at: number | undefined): void => {
    const self = plot.current!;
    const left = at === undefined ? -10 : self.valToPos(trace.times[at]!, 'x');
    self.setCursor({ left, top: at === undefined ? -10 : 1 });
    setPointed(at);
  };
  const onKeyDown = (event: KeyboardEvent): void => {
    const step = { ArrowLeft: -1, ArrowRight: 1, PageDown: -20, PageUp: 20 }[event.key];
    if (!step) return;
    event.preventDefault();
    const next = pointed === undefined ? inView.length : inView.indexOf(pointed) + step;
    point(inView[Math.max(0, Math.min(next, inView.length - 1))]);
  };
  const beyond = trace.times.findLastIndex((time) => time < span.from) + 1;
  const blank = inView.length === 0 && (trace.values[beyond - 1] == null || trace.values[beyond] == null);
  const readout = pointed !== undefined && trace.values[pointed] != null && readoutOf(trace, pointed, look, span);
  return (
    <div class="chart">
      <div
        class="plot"
        ref={element}
        role="slider"
        tabIndex={0}
        aria-label={label}
        aria-description={describeMarks(marks, span)}
        aria-valuenow={readout ? trace.values[pointed]! : 0}
        aria-valuetext={readout ? readout.join(': ') : 'Use the arrow keys to read values'}
        onKeyDown={onKeyDown}
        onBlur={() => point(undefined)}
      />
      {blank && <p class="blank">Nothing in this range</p>}
      {notes.length > 0 && (
        <div class="chart-notes" style={{ left: `${axisWidth}px` }}>
          <NotePins notes={notes} span={span} />
        </div>
      )}
      {readout && (
        <p class="readout" style={{ left: `${plot.current!.over.offsetLeft + 6}px` }}>
          {readout[0]} <b>{readout[1]}</b>
        </p>
      )}
    </div>
  );
}
