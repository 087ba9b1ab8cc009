import type { JSX } from 'preact';
import { useState } from 'preact/hooks';
import type { DeviceId } from '../../core/readings/names.ts';
import type { Zone } from '../../core/time/zones.ts';
import type { Note } from '../../core/wire/notes.ts';
import type { Account } from '../answers/account.ts';
import { useAction } from '../answers/use-action.ts';
import { formatMoment, formatSpan } from '../common/format.ts';
import { deviceAmong } from '../common/series.ts';
import { useSome } from '../controls/controls.tsx';
import { Dialog } from '../controls/dialog.tsx';
import { IconButton } from '../controls/icon.tsx';
import { renewNotes, spanOfNote } from './use-notes.ts';

const SHOWN_AT_FIRST = 6;

function timeOfNote(note: Note, zone: Zone): string {
  const { from, to } = spanOfNote(note);
  return note.to === null ? formatMoment(from, zone) : formatSpan(from, to, zone);
}

interface NoteListProps {
  readonly account: Account;
  readonly notes: readonly Note[];
  readonly zone: Zone;
  /** The chart's. If there are several, each note names its own. */
  readonly devices: readonly DeviceId[];
}

/** The notes under a chart, numbered as its pins are. */
export function NoteList({ account, notes, zone, devices }: NoteListProps): JSX.Element | null {
  const [shown, more] = useSome(notes, SHOWN_AT_FIRST);
  const [doomed, setDoomed] = useState<Note>();
  if (notes.length === 0) return null;
  return (
    <>
      <ol class="notes" aria-label="Notes">
        {shown.map((note, index) => (
          <li key={note.id}>
            <b class="pin">{index + 1}</b>{' '}
            <p>
              <bdi>{note.text}</bdi>{' '}
              <span class="quiet">
                {[timeOfNote(note, zone), devices.length > 1 && deviceAmong(note, devices), note.by]
                  .filter(Boolean)
                  .join(' · ')}
              </span>
            </p>
            {account.role !== 'read' && (
              <IconButton icon="close" label={`Remove note ${index + 1}`} onClick={() => setDoomed(note)} />
            )}
          </li>
        ))}
        {more && <li>{more}</li>}
      </ol>
      {doomed && <RemoveDialog account={account} note={doomed} onClose={() => setDoomed(undefined)} />}
    </>
  );
}

function RemoveDialog({ account, note, onClose }: { account: Account; note: Note; onClose: () => void }): JSX.Element {
  const { busy, problem, run } = useAction();
  const { site, device, id, text, by } = note;
  const remove = (): void =>
    run(async () => {
      await account.api.request('DELETE', '/v1/notes', { query: { site, device, id } }).finally(renewNotes);
      onClose();
    });
  return (
    <Dialog
      title="Remove this note?"
      action="Remove note"
      busy={busy}
      problem={problem}
      onConfirm={remove}
      onClose={onClose}
    >
      <p>
        <bdi>{text}</bdi> <span class="quiet">{by}</span>
      </p>
    </Dialog>
  );
}
