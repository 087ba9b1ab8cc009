import type { JSX } from 'preact';
import { MOST_CHANGE_NOTE_CHARACTERS } from '../../core/wire/changes.ts';

interface NoteFieldProps {
  readonly note: string;
  readonly readOnly: boolean;
  readonly onInput: (note: string) => void;
}

/** Asks why a change is made, for its entry in the log. */
export function NoteField({ note, readOnly, onInput }: NoteFieldProps): JSX.Element {
  return (
    <label class="note-field">
      Note
      <input
        value={note}
        readOnly={readOnly}
        maxLength={MOST_CHANGE_NOTE_CHARACTERS}
        placeholder="Why, for the log (optional)"
        onInput={({ currentTarget }) => onInput(currentTarget.value)}
      />
    </label>
  );
}
