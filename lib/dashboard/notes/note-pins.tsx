import type { JSX } from 'preact';
import type { Span } from '../../core/time/time.ts';
import type { Note } from '../../core/wire/notes.ts';
import { across } from '../charts/across.ts';
import { spanOfNote } from './use-notes.ts';

/** Numbered pins, for a parent that lies over a chart's time axis. `NoteList` gives the same numbers. */
export function NotePins({ notes, span }: { notes: readonly Note[]; span: Span }): JSX.Element {
  return (
    <>
      {notes.map((note, index) => (
        <span class="noted" key={note.id} style={across(spanOfNote(note), span)}>
          <b class="pin" title={`${note.text} (${note.by})`}>
            {index + 1}
          </b>
        </span>
      ))}
    </>
  );
}
