import { Fragment, type JSX } from 'preact';
import { useMemo } from 'preact/hooks';
import { formatDuration } from '../../core/time/time.ts';
import { seriesSettingsOf } from '../answers/account.ts';
import { type Label, matches } from '../answers/labels.ts';
import { Chart } from '../charts/chart.tsx';
import { gutterFor, type Look } from '../charts/chart-options.ts';
import {
  counted,
  decimalsFor,
  decimalsOf,
  formatAngle,
  formatClock,
  formatDay,
  formatMoment,
  formatNumber,
  formatShare,
  largestOf,
} from '../common/format.ts';
import type { Range } from '../common/range.ts';
import { useSome } from '../controls/controls.tsx';
import { type Column, metricColumn, Table } from '../controls/table.tsx';
import { type DeviceView, FEW_METRICS, MetricName } from '../device/device-view.tsx';
import { NoteList } from '../notes/note-list.tsx';
import { useNotes } from '../notes/use-notes.ts';
import type { Batch, Study } from './batches.ts';
import { EstimatePanel } from './estimate-views.tsx';
import { estimatedTrace } from './estimates.ts';
import { Scatter } from './scatter.tsx';
import { SpecShare, specMarks } from './spec.tsx';
import { MOST_ESTIMATES, useEstimates } from './use-estimates.ts';

interface ResultsProps {
  readonly view: DeviceView;
  readonly label: Label;
  readonly study: Study;
  readonly span: Range;
  readonly lag: number;
  readonly onCorrect: (batch: Batch) => void;
  readonly onDelete: (batch: Batch) => void;
  readonly onHistory: (batch: Batch) => void;
}

/** What a sensor's figure for a batch is, and how it is drawn. */
function figureOf({ kind, onOff, increases }: Label & { increases: boolean }): [string, Look['kind']] {
  if (increases) return ['Increase in the batch', 'bars'];
  if (kind?.name === 'angle') return ['Mean direction', 'angle'];
  if (kind?.name === 'step') return [onOff ? 'Share of the time that it was on' : 'Batch average, by time', 'levels'];
  return onOff ? ['Share of readings that were on', 'share'] : ['Batch average', 'line'];
}

export function Results({ view, label, study, span, lag, onCorrect, onDelete, onHistory }: ResultsProps): JSX.Element {
  const { account, place, zone, labelOf } = view;
  const { batches } = study;
  const notes = useNotes(account, [view.id], span);
  const estimates = useEstimates(view, label.metric, study, span);
  const estimated = useMemo(
    () => (batches.length > MOST_ESTIMATES ? undefined : estimatedTrace(study.trace, estimates.value ?? [])),
    [study, estimates.value],
  );
  const series = seriesSettingsOf(account, view.id, label.metric);
  const marks = useMemo(() => specMarks(series), [series?.low, series?.high]);
  const isPast = (view.latest.get(label.metric)?.time ?? 0) >= span.to;
  const found = study.sensors.flatMap((sensor) => {
    const own = labelOf(sensor.metric);
    return matches(place.find, own.metric, own.name) ? { ...sensor, ...own, onOff: own.onOff ?? sensor.onOff } : [];
  });
  const sampleDecimals = decimalsOf(batches.map(({ value }) => value));
  const [sensors, more] = useSome(found, FEW_METRICS);
  const gutter = gutterFor([batches[0]!.value, ...sensors.map(({ pairs }) => pairs[0]!.mean)]);
  const offers = { ...(account.role !== 'read' && { Edit: onCorrect, Delete: onDelete }), 'History of': onHistory };
  const actions: Column<Batch> = {
    heading: '',
    cell: (batch) =>
      Object.entries(offers).map(([words, act]) => (
        <Fragment key={words}>
          <button
            type="button"
            class="inline"
            aria-label={`${words} the sample of ${formatMoment(batch.time, zone)}`}
            onClick={() => act(batch)}
          >
            {words.split(' ')[0]}
          </button>{' '}
        </Fragment>
      )),
  };
  const clockBeside = (time: number, sampled: number): string =>
    `${zone.startOfDay(time) === zone.startOfDay(sampled) ? '' : formatDay(time, zone)} ${formatClock(time, zone)}`;
  const ending: Column<Batch> = { heading: 'Batch to', cell: ({ period, time }) => clockBeside(period.to, time) };
  const columns: Column<Batch>[] = [
    { heading: 'Sampled', cell: ({ time }) => formatMoment(time, zone) },
    metricColumn(
      label,
      ({ value }) => value,
      (value) => formatNumber(value, sampleDecimals),
    ),
    actions,
    {
      heading: 'Batch from',
      cell: ({ start, time }) => (start === undefined ? 'No readings' : clockBeside(start, time)),
    },
    ...(lag > 0 ? [ending] : []),
    ...sensors.map((sensor): Column<Batch> => {
      const decimals = decimalsFor(largestOf(sensor.pairs.map(({ mean }) => mean)));
      const format = sensor.kind?.name === 'angle' ? formatAngle : (figure: number) => formatNumber(figure, decimals);
      const { cell, unit } = metricColumn<Batch>(
        sensor,
        ({ figures }) => figures.get(sensor.metric),
        sensor.onOff ? formatShare : format,
      );
      return {
        heading: sensor.increases ? `${sensor.name} increase` : sensor.name,
        unit,
        cell: (batch) => (
          <>
            {batch.held.has(sensor.metric) && <span class="quiet">held </span>}
            {cell(batch)}
          </>
        ),
      };
    }),
  ];
  return (
    <>
      <EstimatePanel view={view} label={label} study={study} estimates={estimates} isPast={isPast} />
      <section class="panel stack with-relations">
        <div class="row lead">
          <div class="about">
            <MetricName label={label} />
            <p class="value">{formatNumber(batches.at(-1)!.value)}</p>
            <p>{`The last of ${counted(batches.length, 'lab sample')}`}</p>
            {series && marks && <SpecShare account={account} series={series} study={study} />}
          </div>
          <Chart
            label={`${label.name}, lab samples`}
            tone="lab"
            marks={marks}
            trace={estimated ?? study.trace}
            kind={estimated ? 'estimated' : 'line'}
            span={span}
            zone={zone}
            gutter={gutter}
            notes={notes}
          />
          <p class="relation explained">
            {estimated && 'Dots are samples. The line and its band are what was estimated before each result. '}
            Below: the lab's value (up) against each sensor's figure (across), strongest correlation first.
            {lag > 0 && ` Each batch ends ${formatDuration(lag)} before its sample.`}
          </p>
        </div>
        {sensors.map((sensor) => {
          const { name } = sensor;
          const [figure, look] = figureOf(sensor);
          return (
            <div class="row" key={sensor.metric}>
              <div class="about">
                <MetricName label={sensor} /> <p>{figure}</p>
              </div>
              <Chart
                label={`${name}, batch ${sensor.increases ? 'increases' : 'averages'}`}
                trace={sensor.trace}
                kind={look}
                span={span}
                zone={zone}
                gutter={gutter}
                notes={notes}
              />
              <Scatter
                relation={sensor}
                label={`${label.name} against ${name}`}
                zone={zone}
                format={look === 'angle' ? formatAngle : formatNumber}
              />
            </div>
          );
        })}
        <NoteList account={account} notes={notes} zone={zone} devices={[view.id]} />
      </section>
      {more}
      <Table title="Batches" rows={batches.toReversed()} columns={columns} />
    </>
  );
}
