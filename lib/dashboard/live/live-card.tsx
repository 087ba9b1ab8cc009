import type { JSX } from 'preact';
import { useMemo, useRef } from 'preact/hooks';
import { isAhead } from '../../core/readings/stale.ts';
import { firstStartHolding, type WindowSpec } from '../../core/summaries/windows.ts';
import { END_OF_TIME, formatDuration, SECOND } from '../../core/time/time.ts';
import type { Zone } from '../../core/time/zones.ts';
import type { Note } from '../../core/wire/notes.ts';
import type { SeriesRow } from '../../core/wire/series.ts';
import type { Label } from '../answers/labels.ts';
import { EstimateNote } from '../batches/estimate-views.tsx';
import { Chart } from '../charts/chart.tsx';
import type { Look } from '../charts/chart-options.ts';
import type { Marks } from '../charts/marks.ts';
import {
  formatAge,
  formatAngle,
  formatMoment,
  formatNumber,
  formatShare,
  formatSpan,
  formatState,
} from '../common/format.ts';
import { angleTrace } from '../common/kind-traces.ts';
import { type Evidence, evidenceOfExtremes, evidenceOfPeriods, isBit } from '../common/on-off.ts';
import type { Range } from '../common/range.ts';
import { mergeWindows, runningTrace, type Trace } from '../common/series.ts';
import { IconButton } from '../controls/icon.tsx';
import type { DeviceView } from '../device/device-view.tsx';
import { afterHours, type History } from './load-history.ts';
import { isDrawnFromSeries, useKindChart } from './use-kind-chart.ts';
import type { IsStale } from './use-staleness.ts';

const CHART_NAMES = { gauge: 'running average', angle: 'running average', step: 'value', counter: 'increase' };

interface CardProps {
  readonly view: DeviceView;
  readonly label: Label;
  readonly range: Range;
  readonly now: number;
  readonly spec: WindowSpec;
  readonly history: History | undefined;
  readonly notes: readonly Note[];
  readonly marks: Marks;
  readonly isStale: IsStale;
  readonly onSettings: () => void;
}

export function Card({
  view,
  label,
  range,
  now,
  spec,
  history,
  notes,
  marks,
  isStale,
  onSettings,
}: CardProps): JSX.Element {
  const { account, feed, latest: all, zone } = view;
  const { metric, name, unit, kind } = label;
  const latest = all.get(metric)!;
  const pushed = feed.pushed.get(metric);
  const isSample = account.samples.includes(metric);
  // It is remembered across ranges, so that a card keeps its look in a range where little happened.
  const evidence = useRef<Evidence>(isSample ? 'graded' : 'unclear');
  const { value: chart, error } = useKindChart(view, label, range, now);

  const ahead = isAhead(latest.time, now);
  const { running, onOff, trace, look } = useMemo(() => {
    const loaded = history?.byMetric.get(metric) ?? [];
    const ofSize = pushed?.filter(({ start, end }) => end - start === spec.size) ?? [];
    const windows = mergeWindows(loaded, history?.request ?? { askedAt: 0, from: 0, to: 0 }, ofSize);
    const seen = isDrawnFromSeries(label)
      ? evidenceOfExtremes(chart?.rows ?? [])
      : evidenceOfPeriods(windows, spec.size / spec.every);
    if (!isBit(latest.value)) evidence.current = 'graded';
    if (evidence.current !== 'graded' && seen !== 'unclear') evidence.current = seen;
    const onOff = label.onOff ?? evidence.current === 'onOff';

    const drawing = (): [Look['kind'], Trace | undefined] => {
      if (kind?.name === 'step') return [onOff ? 'state' : 'steps', chart?.trace];
      if (kind?.name === 'counter') return ['bars', chart?.trace];
      if (!history) return ['line', undefined];
      // If the latest reading is in the future, the line ends with the window that is running at the end of the range.
      const last = ahead ? { ...latest, time: Math.min(latest.time, range.to - 1) } : latest;
      const line = afterHours(history.hours.get(metric) ?? [], runningTrace(windows, spec, last, range.to));
      if (kind?.name === 'angle') return ['angle', angleTrace(line)];
      return onOff ? ['share', { times: line.times, values: line.values }] : ['line', line];
    };
    const [look, trace] = drawing();
    return {
      running: windows.find(({ start }) => start === firstStartHolding(latest.time, spec)),
      onOff,
      trace,
      look,
    };
  }, [history, pushed, chart, latest.time, latest.value, label.onOff, kind?.name, range.to, ahead]);
  const stale = isStale(metric, latest.time, now);
  const isCounter = kind?.name === 'counter';
  const format = onOff ? formatShare : kind?.name === 'angle' ? formatAngle : formatNumber;
  const figure = isCounter ? running?.increase : running?.mean;
  const total = chart?.total;
  return (
    <section class={stale ? 'panel card stale' : 'panel card'} aria-label={name}>
      <div class="line">
        <h2 title={metric}>{name}</h2>
        {isSample && <span class="tag lab">Lab</span>}
        <span class="age" title={formatMoment(latest.time, zone, SECOND)}>
          {marks.alerts.some(({ to }) => to === END_OF_TIME) && <span class="tag alert">Alert</span>}{' '}
          {stale && <span class="tag warn">Stale</span>}{' '}
          <span class={ahead ? 'tag warn' : undefined}>{formatAge(now - latest.time)}</span>
        </span>
        {account.role === 'admin' && <IconButton icon="settings" label="Settings" onClick={onSettings} />}
      </div>
      <div class="line">
        {onOff ? (
          <p class={latest.value ? 'value state on' : 'value state'}>{formatState(latest.value)}</p>
        ) : (
          <p class="value" title={String(latest.value)}>
            {formatNumber(latest.value)} {unit && <span class="unit">{unit}</span>}
          </p>
        )}
        <p class="average">
          {formatDuration(spec.size)} {isCounter ? 'increase' : 'avg'}{' '}
          <b>{figure === undefined ? '–' : format(figure)}</b>
        </p>
      </div>
      {trace ? (
        <Chart
          label={`${name}, ${CHART_NAMES[kind?.name ?? 'gauge']}`}
          trace={trace}
          span={range}
          zone={zone}
          kind={look}
          marks={marks}
          notes={notes}
          tone={isSample ? 'lab' : 'sensor'}
        />
      ) : (
        <div class="chart" />
      )}
      {total && <Total row={total} unit={unit} now={now} zone={zone} />}
      {isSample && <EstimateNote view={view} label={label} />}
      {error && !chart && <p class="footnote">The chart could not be loaded. {error}</p>}
    </section>
  );
}

function Total({
  row,
  unit,
  now,
  zone,
}: {
  row: SeriesRow;
  unit: Label['unit'];
  now: number;
  zone: Zone;
}): JSX.Element {
  const [from, to] = [Date.parse(row.start), Date.parse(row.end)];
  return (
    <p class="footnote">
      Total <b>{row.increase === null ? '–' : formatNumber(row.increase)}</b> {unit}{' '}
      {to > now ? `since ${formatMoment(from, zone)}` : `for ${formatSpan(from, to, zone)}`}
    </p>
  );
}
