import type { JSX } from 'preact';
import { useState } from 'preact/hooks';
import { confirmEdit, requestEdit } from '../../client/edits.ts';
import type { Zone } from '../../core/time/zones.ts';
import type { Change } from '../../core/wire/changes.ts';
import type { Edit } from '../../core/wire/edits.ts';
import { useAction } from '../answers/use-action.ts';
import { useAnswer } from '../answers/use-answer.ts';
import { counted } from '../common/format.ts';
import { Dialog } from '../controls/dialog.tsx';
import { NoteField } from '../edits/note-field.tsx';
import type { View } from '../frame/frame.tsx';
import { formatWhen } from './words.tsx';

interface UndoDialogProps {
  readonly view: View;
  readonly change: Change;
  readonly zone: Zone;
  readonly onClose: () => void;
}

/** Shows the server's plan for taking a change back, and confirms it. */
export function UndoDialog({ view: { account, editor }, change, zone, onClose }: UndoDialogProps): JSX.Element {
  const [note, setNote] = useState('');
  const { busy, problem, run } = useAction();
  const { value, error, loading } = useAnswer({
    key: ['undo', change.id],
    load: () => requestEdit(account.api, { action: 'undo', change: change.id, dryRun: true }),
  });
  const { count = 0, differing = 0, displaced = 0 } = value?.plan ?? {};
  const confirm = (): void => {
    const summary = `Took back the change by ${change.who} of ${formatWhen(change.time, zone)}.`;
    const send = (): Promise<Edit> => confirmEdit(account.api, value!.id, undefined, note.trim());
    run(() => editor.make({ readings: {}, summary, send }).then(onClose));
  };
  const effect =
    count > 0 ? `This sets ${counted(count, 'reading')} back to before it.` : 'There is nothing left to undo.';
  return (
    <Dialog
      title="Undo this change?"
      action={count === 0 ? undefined : busy ? 'Undoing…' : `Undo ${counted(count, 'reading')}`}
      busy={busy}
      problem={problem ? `Not undone: ${problem}` : error}
      onConfirm={confirm}
      onClose={onClose}
    >
      <p role="status">{loading ? 'Counting…' : value && effect}</p>
      {differing > 0 && (
        <p class="problem">
          {counted(differing, 'reading has', 'readings have')} been changed since, and will be kept.
        </p>
      )}
      {count > 0 && displaced > 0 && (
        <p class="problem">
          {counted(displaced, 'moved reading')} cannot go back, and would be left only in the log. To keep all, undo the
          later change first.
        </p>
      )}
      {count > 0 && <NoteField note={note} readOnly={busy} onInput={setNote} />}
    </Dialog>
  );
}
