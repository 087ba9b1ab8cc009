import type { JSX } from 'preact';
import { useState } from 'preact/hooks';
import type { DeviceId } from '../../core/readings/names.ts';
import { floorTo, MINUTE, parseIsoTime, type Span } from '../../core/time/time.ts';
import type { Zone } from '../../core/time/zones.ts';
import type { Account } from '../answers/account.ts';
import { useAction } from '../answers/use-action.ts';
import { formatMoment, wallText } from '../common/format.ts';
import { Dialog } from '../controls/dialog.tsx';
import { renewNotes } from './use-notes.ts';

/** A field's text, and the instant that it was filled from. That tells apart the two of a time that clocks repeat. */
interface TimeField {
  readonly text: string;
  readonly time?: number;
}

function fieldAt(time: number, zone: Zone): TimeField {
  return { text: wallText(time, zone).slice(0, 16), time: floorTo(time, MINUTE) };
}

function instantOf({ text, time }: TimeField, zone: Zone): Date {
  if (time !== undefined) return new Date(time);
  const wall = parseIsoTime(text)?.wall;
  if (wall === undefined) throw new Error('Give a whole date and time.');
  const [instant, ...others] = zone.instantsOf(wall);
  if (instant === undefined) throw new Error(`The clocks skipped ${text.slice(11)} on that day.`);
  if (others.length > 0)
    throw new Error(`The clocks showed ${text.slice(11)} twice on that day. Point at the chart to choose which.`);
  return new Date(instant);
}

interface NoteDialogProps {
  readonly account: Account;
  readonly devices: readonly DeviceId[];
  /** The time that the form starts with. */
  readonly time: number;
  /** The chart's range, which the note can take as its period. */
  readonly range: Span;
  readonly zone: Zone;
  readonly onClose: () => void;
}

export function NoteDialog({ account, devices, time, range, zone, onClose }: NoteDialogProps): JSX.Element {
  const [text, setText] = useState('');
  const [which, setWhich] = useState(0);
  const [from, setFrom] = useState(() => fieldAt(time, zone));
  const [to, setTo] = useState<TimeField>({ text: '' });
  const { busy, problem, run } = useAction();
  const save = (): void =>
    run(async () => {
      if (text.trim() === '') throw new Error('Write the note first.');
      const period = { from: instantOf(from, zone), to: to.text ? instantOf(to, zone) : undefined };
      await account.api.request('POST', '/v1/notes', {
        body: { ...devices[which], ...period, text },
        repeatable: true,
      });
      renewNotes();
      onClose();
    });
  const timeField = (label: string, field: TimeField, set: (field: TimeField) => void): JSX.Element => (
    <label title={field.time === undefined ? undefined : formatMoment(field.time, zone)}>
      {label}
      <input
        type="datetime-local"
        value={field.text}
        onInput={({ currentTarget }) => set({ text: currentTarget.value })}
      />
    </label>
  );
  const takeRange = (): void => {
    setFrom(fieldAt(range.from, zone));
    setTo(fieldAt(range.to, zone));
  };
  const submit = (event: Event): void => {
    event.preventDefault();
    save();
  };
  return (
    <Dialog
      title="Pin a note"
      action="Pin note"
      harmless
      busy={busy}
      problem={problem}
      onConfirm={save}
      onClose={onClose}
    >
      <form class="note-form" onSubmit={submit}>
        <label>
          Note
          <input
            placeholder="Burner replaced"
            value={text}
            onInput={({ currentTarget }) => setText(currentTarget.value)}
          />
        </label>
        <label>
          Device
          <select value={which} onChange={({ currentTarget }) => setWhich(Number(currentTarget.value))}>
            {devices.map(({ site, device }, index) => (
              <option key={index} value={index}>{`${device} at ${site}`}</option>
            ))}
          </select>
        </label>
        {timeField('At', from, setFrom)}
        {timeField('Until (optional)', to, setTo)}
        <button type="button" class="inline" onClick={takeRange}>
          Use the chart's whole range
        </button>
        <button type="submit" hidden aria-label="Save" />
      </form>
    </Dialog>
  );
}
