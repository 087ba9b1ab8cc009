import type { JSX } from 'preact';
import { useEffect, useLayoutEffect, useRef, useState } from 'preact/hooks';
import { newKey, requestEdit } from '../../client/edits.ts';
import { messageOf } from '../../core/errors.ts';
import { DELETED } from '../../core/readings/deletions.ts';
import { floorTo, MINUTE, parseIsoTime, SECOND } from '../../core/time/time.ts';
import type { Zone } from '../../core/time/zones.ts';
import type { Page } from '../../core/wire/page.ts';
import type { Reading } from '../../core/wire/rows.ts';
import type { Label } from '../answers/labels.ts';
import { formatExactMoment, formatOffset, parseTypedNumber, unitOf, wallText } from '../common/format.ts';
import { useNow } from '../common/hooks.ts';
import type { TimedValue } from '../common/series.ts';
import { Dialog } from '../controls/dialog.tsx';
import type { DeviceView } from '../device/device-view.tsx';
import { NoteField } from '../edits/note-field.tsx';
import type { Intent } from '../edits/use-editor.ts';
import { type LabEntryPlan, planEntry } from './lab-entry.ts';

interface LabFormProps {
  readonly view: DeviceView;
  readonly label: Label;
  /** The samples on the page, with which a new value is compared. */
  readonly samples: readonly TimedValue[];
  readonly correcting: TimedValue | undefined;
  /** Called with the saved sample's time, or with nothing if a correction was cancelled. */
  readonly onDone: (time?: number) => void;
}

/** A time as the text of a `datetime-local` field, with seconds only if it has any. */
function fieldText(time: number, zone: Zone): string {
  const unit = unitOf([time]);
  return wallText(time, zone).slice(0, unit === MINUTE ? 16 : unit === SECOND ? 19 : 23);
}

/** Enters and corrects samples. The server refuses a save if the stored values are no longer those that it asked about. */
export function LabForm({ view, label, samples, correcting, onDone }: LabFormProps): JSX.Element {
  const { account, editor, id, zone, latest } = view;
  const { metric } = label;
  const now = useNow();
  const valueField = useRef<HTMLInputElement>(null);
  /** Until its field gets the focus, the time of a new sample keeps up with the clock. */
  const [heldTime, setHeldTime] = useState<number>();
  const [typedTime, setTypedTime] = useState<string>();
  const [chosenTime, setChosenTime] = useState<number>();
  const [typedValue, setTypedValue] = useState('');
  const [note, setNote] = useState('');
  /** The last save, and the fields that it was made from. */
  const saving = useRef<{ intent: Intent; fields: string; time: number; corrected: TimedValue | undefined }>(undefined);
  const [busy, setBusy] = useState(false);
  const [problem, setProblem] = useState<string>();
  const [asking, setAsking] = useState<{ plan: LabEntryPlan; sample: TimedValue }>();
  const reset = (): void => {
    setHeldTime(undefined);
    setTypedTime(undefined);
    setChosenTime(undefined);
    setTypedValue(String(correcting?.value ?? ''));
    setNote('');
    setProblem(undefined);
  };
  useEffect(() => {
    reset();
    if (correcting) valueField.current?.focus();
  }, [correcting]);
  const verdict = editor.last?.intent === saving.current?.intent ? editor.last?.outcome.verdict : undefined;
  // The answer may also come to a retry in the undo bar.
  useLayoutEffect(() => {
    if (!verdict || verdict === 'unanswered' || verdict === 'failed') return;
    const { time, corrected } = saving.current!;
    saving.current = undefined;
    // The table can show a sample before its save is answered, and the user may have begun to edit one by then.
    if (corrected !== correcting) return;
    reset();
    onDone(time);
  }, [verdict]);

  if (account.role === 'read') {
    return (
      <p class="panel lab-form quiet">
        This token can only read. To enter or correct samples, sign in with a token that has the write role.
      </p>
    );
  }

  const offeredTime = correcting?.time ?? heldTime ?? floorTo(now, MINUTE);
  const offeredText = fieldText(offeredTime, zone);
  const clockTime = parseIsoTime(typedTime ?? offeredText);
  // There are two in the hour that clocks show twice in autumn, and none in the hour that they skip in spring.
  const instants = clockTime ? zone.instantsOf(clockTime.wall) : [];
  const time = instants.length > 1 ? instants.find((each) => each === (chosenTime ?? offeredTime)) : instants[0];
  const attempt = async (work: () => Promise<void>): Promise<void> => {
    setBusy(true);
    setProblem(undefined);
    await work().catch((error) => setProblem(`Not saved: ${messageOf(error)}`));
    setBusy(false);
  };
  const fields = JSON.stringify([time, typedValue, note, correcting?.time]);
  const save = ({ corrections, summary }: LabEntryPlan, sample: TimedValue): Promise<void> => {
    const readings = corrections.map((correction) => ({ ...id, metric, ...correction }));
    const request = { action: 'correct', id: newKey(), readings, note: note.trim() } as const;
    const intent = { readings: id, summary, send: () => requestEdit(account.api, request) };
    saving.current = { intent, fields, time: sample.time, corrected: correcting };
    // If the offered time moved on with the clock, a retry would enter a second sample.
    setHeldTime(offeredTime);
    return editor.make(intent);
  };
  const submit = (event: Event): void => {
    event.preventDefault();
    if (busy) return;
    void attempt(async () => {
      const value = parseTypedNumber(typedValue);
      if (value === undefined) throw new Error('The value must be a plain number, such as 4.25.');
      if (!clockTime) throw new Error('The date or the time is not complete.');
      if (instants.length === 0) throw new Error('That time did not exist here, since the clocks went forward.');
      if (time === undefined) throw new Error('The clocks showed that time twice. Choose which one you mean.');
      if (verdict === 'unanswered' && saving.current?.fields === fields) return editor.make(saving.current.intent);
      const sample = { time, value };
      // The page may not show these times, or may be out of date.
      const storedAt = async (time: number): Promise<number> => {
        const query = { ...id, metric, from: new Date(time), to: new Date(time + 1) };
        const { items } = await account.api.request<Page<Reading>>('GET', '/v1/readings', { query });
        return items[0]?.value ?? DELETED;
      };
      const newest = latest.get(metric);
      const entry = {
        subject: `${label.name} on ${id.device} at ${id.site}`,
        now,
        sample,
        replaced: await storedAt(sample.time),
        correcting: correcting && { ...correcting, stored: await storedAt(correcting.time) },
        known: newest && newest.time !== samples.at(-1)?.time ? [...samples, newest] : samples,
      };
      const plan = planEntry(entry, zone);
      if (plan.warnings.length > 0) setAsking({ plan, sample });
      else await save(plan, sample);
    });
  };
  return (
    <>
      <form class="panel lab-form" onSubmit={submit} aria-label="Lab sample">
        <h2>{correcting ? 'Correct a sample' : 'Enter a sample'}</h2>
        <label>
          Taken at{' '}
          <input
            type="datetime-local"
            required
            readOnly={busy}
            step={offeredTime % MINUTE === 0 ? undefined : 'any'}
            min="1970-01-01T00:00"
            max="9999-01-01T00:00"
            value={typedTime ?? offeredText}
            onFocus={() => setHeldTime(offeredTime)}
            onInput={({ currentTarget }) => setTypedTime(currentTarget.value)}
          />
        </label>
        {instants.length > 1 && (
          <label>
            Which one{' '}
            <select value={time ?? ''} onChange={({ currentTarget }) => setChosenTime(Number(currentTarget.value))}>
              <option value="" disabled>
                Choose
              </option>
              {instants.map((each, index) => (
                <option key={each} value={each}>
                  {`${index === 0 ? 'Before' : 'After'} the clocks went back (${formatOffset(zone.offsetAt(each))})`}
                </option>
              ))}
            </select>
          </label>
        )}
        <label>
          <span>
            {label.name} {label.unit && <span class="unit">{label.unit}</span>}
          </span>
          <input
            ref={valueField}
            inputMode="decimal"
            autocomplete="off"
            required
            readOnly={busy}
            value={typedValue}
            onInput={({ currentTarget }) => setTypedValue(currentTarget.value)}
          />
        </label>
        {correcting && <NoteField note={note} readOnly={busy} onInput={setNote} />}
        <button type="submit" class="primary" aria-busy={busy}>
          {busy ? 'Saving…' : 'Save'}
        </button>
        {correcting && (
          <button type="button" onClick={() => onDone()}>
            Cancel
          </button>
        )}
        <p role="status" class={problem ? 'problem' : 'quiet'}>
          {problem ?? (correcting && `It was ${correcting.value} at ${formatExactMoment(correcting.time, zone)}.`)}
        </p>
      </form>
      {asking && (
        <Dialog
          title={`Save ${asking.sample.value} for ${formatExactMoment(asking.sample.time, zone)}?`}
          action="Save anyway"
          onClose={() => setAsking(undefined)}
          onConfirm={() => {
            setAsking(undefined);
            void attempt(() => save(asking.plan, asking.sample));
          }}
        >
          {asking.plan.warnings.map((warning) => (
            <p key={warning}>{warning}</p>
          ))}
        </Dialog>
      )}
    </>
  );
}
