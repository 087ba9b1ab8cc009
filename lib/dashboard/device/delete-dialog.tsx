import type { JSX } from 'preact';
import { useState } from 'preact/hooks';
import { confirmEdit } from '../../client/edits.ts';
import { pause } from '../../client/transport.ts';
import type { DeviceId } from '../../core/readings/names.ts';
import type { Span } from '../../core/time/time.ts';
import type { Edit } from '../../core/wire/edits.ts';
import { useAction } from '../answers/use-action.ts';
import { useAnswer } from '../answers/use-answer.ts';
import { counted, formatPeriod } from '../common/format.ts';
import { Dialog } from '../controls/dialog.tsx';
import { NoteField } from '../edits/note-field.tsx';
import { metricsOf, type PlannedMetric, planDeletion } from './deletion-plan.ts';
import type { DeviceView } from './device-view.tsx';

/** The milliseconds to wait for another tick before the server is asked for a new plan. */
const TICKING_PAUSE = 250;

/** One series, or without `metric` all of a device's. */
export interface Scope extends DeviceId {
  readonly metric?: string | undefined;
}

export interface Deletion extends Scope {
  readonly span: Span;
}

type DeletingView = Pick<DeviceView, 'account' | 'editor' | 'id' | 'zone' | 'labelOf'>;

interface DeleteDialogProps {
  readonly view: DeletingView;
  /** Undefined for all of the device's metrics. */
  readonly metric: string | undefined;
  readonly span: Span;
  readonly noun: 'reading' | 'sample';
  readonly onClose: () => void;
}

/** As in `2 readings of fan, heat on oven at plant, at 5 Mar 2024, 08:30`. */
function describe({ count, series, seriesCount, first, last }: Edit['plan'], view: DeletingView, noun: string): string {
  const { id, zone, labelOf } = view;
  const names = seriesCount > 3 ? [counted(seriesCount, 'metric')] : series.map(({ metric }) => labelOf(metric).name);
  const period = formatPeriod(Date.parse(first!), Date.parse(last!), zone);
  return `${counted(count, noun)} of ${names.join(', ')} on ${id.device} at ${id.site}, ${period}`;
}

/** A single reading's value, or else how many there are. */
function contentsOf({ count, firstValue }: PlannedMetric, noun: string): string {
  return count === 1 && firstValue !== undefined ? `value ${firstValue}` : counted(count, noun);
}

/** Shows the server's plan for deleting a span, and confirms that very plan. Readings that come meanwhile stay. */
export function DeleteDialog({ view, metric, span, noun, onClose }: DeleteDialogProps): JSX.Element {
  const { account, editor, id, labelOf } = view;
  const { api } = account;
  const [spared, setSpared] = useState<ReadonlySet<string>>(new Set());
  const [note, setNote] = useState('');
  const { busy, problem, run } = useAction();
  const whole = useAnswer({
    key: ['deletion', id, metric, span],
    load: async (signal) => {
      const edit = await planDeletion(api, id, metric, span);
      return { edit, metrics: await metricsOf(api, edit, signal) };
    },
  });
  const metrics = whole.value?.metrics ?? [];
  const chosen = metrics.flatMap((each) => (spared.has(each.metric) ? [] : each.metric));
  const narrowed = useAnswer({
    key: ['narrowed deletion', id, span, spared.size > 0 && chosen],
    load: async (signal) => {
      if (spared.size === 0 || chosen.length === 0) return undefined;
      await pause(TICKING_PAUSE);
      signal.throwIfAborted();
      return planDeletion(api, id, chosen, span);
    },
  });
  const edit = spared.size === 0 ? whole.value?.edit : narrowed.value;
  const error = whole.error ?? narrowed.error;
  const isCounting = (whole.loading || (chosen.length > 0 && !edit)) && !error;
  const what = edit?.plan.count ? describe(edit.plan, view, noun) : undefined;
  const amount = what && counted(edit!.plan.count, noun);

  const confirm = (): void => {
    if (!edit || !what) return;
    const send = (): Promise<Edit> => confirmEdit(api, edit.id, undefined, note.trim());
    run(() => editor.make({ readings: id, summary: `Deleted ${what}.`, send }).then(onClose));
  };
  const toggle = (each: string): void =>
    setSpared(new Set(spared.has(each) ? [...spared].filter((other) => other !== each) : [...spared, each]));
  const otherwise = metrics.length > 0 && !edit ? 'Choose the metrics to delete.' : 'There is nothing here to delete.';
  return (
    <Dialog
      title={`Delete ${amount ?? `${noun}s`}?`}
      action={amount && (busy ? 'Deleting…' : `Delete ${amount}`)}
      busy={busy}
      problem={problem ? `Not deleted: ${problem}` : error}
      onConfirm={confirm}
      onClose={onClose}
    >
      <p role="status">{isCounting ? 'Counting…' : what ? `This deletes ${what}.` : !error && otherwise}</p>
      {metrics.length > 0 && (
        <>
          <ul class="series">
            {metrics.map((each) => (
              <li key={each.metric}>
                <label>
                  <input
                    type="checkbox"
                    checked={!spared.has(each.metric)}
                    hidden={metrics.length === 1}
                    disabled={busy || metrics.length === 1}
                    onChange={() => toggle(each.metric)}
                  />
                  <span>{labelOf(each.metric).name}</span> <span class="quiet">{contentsOf(each, noun)}</span>
                </label>
              </li>
            ))}
          </ul>
          {metrics.length > 1 && (
            <button
              type="button"
              class="inline"
              disabled={busy}
              onClick={() => setSpared(new Set(spared.size > 0 ? [] : metrics.map((each) => each.metric)))}
            >
              {spared.size > 0 ? 'Choose all' : 'Choose none'}
            </button>
          )}
          <NoteField note={note} readOnly={busy} onInput={setNote} />
        </>
      )}
    </Dialog>
  );
}
