import type { JSX } from 'preact';
import { useState } from 'preact/hooks';
import type { DeviceId } from '../../core/readings/names.ts';
import type { Zone } from '../../core/time/zones.ts';
import { BoardButtons } from '../boards/from-trend.tsx';
import { amend, showSpan } from '../common/place.ts';
import { distinctDevices, type SeriesId } from '../common/series.ts';
import { Choices } from '../controls/controls.tsx';
import { Icon } from '../controls/icon.tsx';
import type { View } from '../frame/frame.tsx';
import { NoteDialog } from '../notes/note-dialog.tsx';
import { FormulaDialog } from './formula-dialog.tsx';
import { middleOf } from './lines.ts';
import { TrendChart } from './trend-chart.tsx';
import type { ChosenRange } from './use-range.ts';
import type { Catalogue, Series } from './use-series.ts';

interface SectionProps {
  readonly view: View;
  readonly catalogue: Catalogue;
  /** Those that have readings. */
  readonly series: readonly Series[];
  readonly range: ChosenRange;
  readonly zone: Zone;
  /** The device that a formula would be for. */
  readonly source: DeviceId | undefined;
  /** Called with a saved formula's result. */
  readonly onFormula: (result: SeriesId) => void;
  /** Undefined if the range cannot be deleted as a whole. */
  readonly onDelete: (() => void) | undefined;
}

/** The chart of the Trends page, under the buttons that act on it. */
export function TrendSection({ source, onFormula, onDelete, ...chart }: SectionProps): JSX.Element {
  const { view, series, range, zone } = chart;
  const { account, place } = view;
  const mayWrite = account.role !== 'read';
  const apart = place.scale === 'own';
  const [isTyping, setTyping] = useState(false);
  const [noteTime, setNoteTime] = useState<number>();
  const noteNow = (): void => setNoteTime(range.moving ? Math.min(Date.now(), range.to - 1) : middleOf(range));
  const onSaved = (result: SeriesId): void => {
    setTyping(false);
    onFormula(result);
  };
  return (
    <section class="panel" aria-label="Trend">
      <header class="trend-header">
        <h2>
          {range.shift && <bdi class="tag">{range.shift}</bdi>}{' '}
          <span class="hint quiet">{`Drag to zoom${mayWrite ? ', and double-click to pin a note' : ''}`}</span>
        </h2>
        {series.length > 1 && (
          <Choices
            label="Panels"
            choices={[
              ['unit', 'By unit'],
              ['own', 'By series'],
            ]}
            value={apart ? 'own' : 'unit'}
            onPick={(picked) => amend({ scale: picked === 'own' ? picked : undefined })}
          />
        )}
        {source && (
          <button type="button" onClick={() => setTyping(true)}>
            <Icon name="plus" />
            Formula
          </button>
        )}
        {mayWrite && (
          <button type="button" onClick={noteNow}>
            <Icon name="pin" />
            Note
          </button>
        )}
        {onDelete && (
          <button type="button" onClick={onDelete}>
            <Icon name="trash" />
            Delete range
          </button>
        )}
        {mayWrite && <BoardButtons view={view} series={series} range={range} />}
      </header>
      <TrendChart
        {...chart}
        apart={apart}
        per={place.per}
        onZoom={showSpan}
        onNote={mayWrite ? setNoteTime : undefined}
      />
      {isTyping && source && (
        <FormulaDialog
          account={account}
          id={source}
          range={range}
          zone={zone}
          onSaved={onSaved}
          onClose={() => setTyping(false)}
        />
      )}
      {noteTime !== undefined && (
        <NoteDialog
          account={account}
          devices={distinctDevices(series)}
          time={noteTime}
          range={range}
          zone={zone}
          onClose={() => setNoteTime(undefined)}
        />
      )}
    </section>
  );
}
