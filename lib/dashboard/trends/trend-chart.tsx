import type { JSX } from 'preact';
import { useLayoutEffect, useMemo, useRef, useState } from 'preact/hooks';
import { ceilTo, formatDuration, type Span } from '../../core/time/time.ts';
import type { Zone } from '../../core/time/zones.ts';
import { across, percentOf } from '../charts/across.ts';
import { tickLabel } from '../charts/chart-options.ts';
import { describeMarks, type Marks } from '../charts/marks.ts';
import { formatSpan } from '../common/format.ts';
import { useLastOf } from '../common/hooks.ts';
import { timeTicks } from '../common/range.ts';
import { distinctDevices } from '../common/series.ts';
import { Pending } from '../controls/states.tsx';
import type { View } from '../frame/frame.tsx';
import { useMarks } from '../frame/use-alerts.ts';
import { NoteList } from '../notes/note-list.tsx';
import { NotePins } from '../notes/note-pins.tsx';
import { useNotes } from '../notes/use-notes.ts';
import { pointAt, spanAfterKey, timeAfterKey } from './cursor.ts';
import { type Line, loadSpots, panelsOf } from './lines.ts';
import { headingOf } from './period-table.tsx';
import { type Strip, useStrips } from './strips.ts';
import { TrendPanel } from './trend-panel.tsx';
import { usePointer } from './use-pointer.ts';
import type { ChosenRange } from './use-range.ts';
import { useRangeAnswer } from './use-range-answer.ts';
import { type Catalogue, type Series, seriesKey } from './use-series.ts';

const LEAST_GUTTER = 52;
const PIXELS_PER_TICK = 90;
/** Widths are rounded up to this, so that resizing the window does not ask the server at every pixel. */
const WIDTH_STEP = 200;
/** A wider chart would cost more to load and to draw, and show nothing more. */
const MOST_PIXELS = 2_000;

interface TrendProps {
  readonly view: View;
  readonly catalogue: Catalogue;
  /** Those that have readings. */
  readonly series: readonly Series[];
  readonly range: ChosenRange;
  readonly zone: Zone;
  /** Whether each series gets a panel of its own. */
  readonly apart?: boolean;
  /** An expression whose periods get a strip. */
  readonly per?: string | undefined;
  readonly onZoom: (span: Span) => void;
  /** Called on a double click or Enter, with the time that is pointed at. */
  readonly onNote?: ((time: number) => void) | undefined;
}

/** Series in stacked panels, with one time axis and one cursor. */
export function TrendChart(props: TrendProps): JSX.Element {
  const element = useRef<HTMLDivElement>(null);
  const [width, setWidth] = useState(0);
  useLayoutEffect(() => {
    const measure = (): void => setWidth(element.current!.clientWidth);
    measure();
    const observer = new ResizeObserver(measure);
    observer.observe(element.current!);
    return () => observer.disconnect();
  }, []);
  return (
    <div class="trend" ref={element}>
      {width > 0 && <Stack {...props} width={width} />}
    </div>
  );
}

function Stack(props: TrendProps & { readonly width: number }): JSX.Element {
  const { view, catalogue, series, range, zone, apart = false, per, width, onZoom, onNote } = props;
  const { account } = view;
  const pixels = Math.min(ceilTo(width, WIDTH_STEP), MOST_PIXELS);
  const answer = useRangeAnswer(['spots', pixels], series, range, async (signal) => ({
    span: range,
    spots: await loadSpots(account.api, series, range, pixels, signal),
  }));
  const drawn = useLastOf(answer.value, answer.loading);
  const span = drawn?.span ?? range;
  const strips = useStrips(account, catalogue, series, range, per);
  const marksOf = useMarks(account, view.alerts, series, span);
  const notes = useNotes(account, series, span);
  const panels = useMemo(
    () => panelsOf(series, drawn?.spots ?? new Map(), apart),
    [drawn, apart, JSON.stringify(series.map((each) => [seriesKey(each), each.name, each.unit]))],
  );
  const [gutter, setGutter] = useState(LEAST_GUTTER);
  const [time, setTime] = useState<number>();
  const pointer = usePointer(span, setTime, onZoom);
  if (!drawn) return <Pending {...answer} />;

  const lines = panels.flat();
  const { ticks, step } = timeTicks(span, (width - gutter) / PIXELS_PER_TICK, zone);
  const isPointing = time !== undefined && time >= span.from && time <= span.to;
  const pointed = isPointing ? pointAt(lines, time, span, zone) : undefined;
  const nameOf = (named: Series | Strip): string => headingOf(named, series);
  const marksOn = (some: readonly Line[]): Marks => ({
    // A limit is on a counter's value, and not on its increase.
    limits: some.flatMap((line) => (line.shape === 'bars' ? [] : marksOf(line.series).limits)),
    alerts: some.flatMap((line) => marksOf(line.series).alerts),
  });
  const stretchAt = ({ stretches }: Strip) =>
    pointed && stretches.find(({ from, to }) => from <= pointed.time && pointed.time < to);
  const said = pointed && [
    ...lines.map((line) => `${nameOf(line.series)} ${pointed.valueOn(line) ?? 'none'}`),
    ...strips.flatMap((strip) => (stretchAt(strip) ? `${nameOf(strip)} ${stretchAt(strip)!.label ?? 'running'}` : [])),
  ];
  const pinNote = (): void => pointed && onNote?.(pointed.period?.from ?? pointed.time);
  const onKeyDown = (event: KeyboardEvent): void => {
    if (event.ctrlKey || event.metaKey || event.altKey) return;
    if (event.key === 'Enter') {
      // The same keystroke would otherwise submit the form that it opens.
      event.preventDefault();
      pinNote();
    }
    const next = timeAfterKey(event.key, lines, pointed?.time, span);
    const zoomed = spanAfterKey(event.key, span, pointed?.time);
    if (next === undefined && !zoomed) return;
    event.preventDefault();
    setTime(next ?? pointed?.time);
    if (zoomed) onZoom(zoomed);
  };

  return (
    <>
      <div
        class="trend-stack"
        style={{ '--gutter': `${gutter}px` }}
        role="slider"
        tabIndex={0}
        aria-busy={answer.loading}
        aria-label={`Trend, ${formatSpan(span.from, span.to, zone)}`}
        aria-description={describeMarks(marksOn(lines), span)}
        aria-valuenow={pointed?.time ?? 0}
        aria-valuetext={
          said ? `${pointed.when}: ${said.join(', ')}` : 'Arrow keys read values, and plus and minus zoom'
        }
        onKeyDown={onKeyDown}
        onDblClick={pinNote}
        onBlur={() => setTime(undefined)}
        {...pointer.handlers}
      >
        {notes.length > 0 && <div class="pins" />}
        {strips.map((strip) => (
          <div class="strip" key={JSON.stringify([strip.site, strip.device, strip.per])}>
            <span class="strip-name" title={nameOf(strip)}>
              {strip.name}
            </span>
            <div class="along">
              {strip.problem && <span class="problem">{strip.problem}</span>}
              {strip.expiry && !strip.problem && (
                <span class="quiet" title={strip.expiry}>
                  Expired
                </span>
              )}
              {strip.stretches.map((stretch) => (
                <span
                  key={stretch.from}
                  class={stretch.label === null ? 'stretch run' : 'stretch'}
                  style={across(stretch, span)}
                  title={`${nameOf(strip)} ${stretch.label ?? 'running'}, ${formatSpan(stretch.from, stretch.to, zone)}`}
                >
                  <bdi>{stretch.label}</bdi>
                </span>
              ))}
            </div>
          </div>
        ))}
        {panels.map((panel) => (
          <div class="trend-panel" data-shape={panel[0]!.shape} key={seriesKey(panel[0]!.series)}>
            <p class="trend-legend">
              {panel.map((line) => (
                <span
                  key={seriesKey(line.series)}
                  title={`${line.series.metric} of ${line.series.device} at ${line.series.site}`}
                >
                  <i class="key line" style={{ background: `var(--${line.colour})` }} /> {nameOf(line.series)}{' '}
                  {pointed ? <b>{pointed.valueOn(line) ?? '–'}</b> : <span class="unit">{unitOf(line)}</span>}
                </span>
              ))}
            </p>
            <TrendPanel
              lines={panel}
              marks={marksOn(panel)}
              span={span}
              ticks={ticks}
              gutter={gutter}
              onGutter={(needed) => setGutter((present) => Math.max(present, needed))}
            />
          </div>
        ))}
        <div class="trend-over" ref={pointer.axis}>
          {pointer.brush && <i class="brush" style={across(pointer.brush, span)} />}
          <NotePins notes={notes} span={span} />
          {pointed && <i class="cursor" style={{ left: `${percentOf(pointed.time, span)}%` }} />}
        </div>
        <div class="time-axis">
          <div class="along">
            {ticks.map((tick) => (
              <span key={tick} style={{ '--at': `${percentOf(tick, span)}%` }}>
                {tickLabel(tick, step, zone)}
              </span>
            ))}
            {pointed && <b style={{ '--at': `${percentOf(pointed.time, span)}%` }}>{pointed.when}</b>}
          </div>
        </div>
      </div>
      <NoteList account={account} notes={notes} zone={zone} devices={distinctDevices(series)} />
    </>
  );
}

/** A counter's bars are increases, as in `kWh per 15m`. Only its first and last bar can be shorter than the others. */
function unitOf({ shape, spots, series: { unit } }: Line): string | undefined {
  if (shape !== 'bars' || spots.length === 0) return unit;
  return `${unit ?? 'increase'} per ${formatDuration(Math.max(...spots.map(({ from, to }) => to - from)))}`;
}
