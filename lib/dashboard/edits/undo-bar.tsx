import type { JSX } from 'preact';
import { useEffect, useRef } from 'preact/hooks';
import { Link } from '../controls/controls.tsx';
import { IconButton } from '../controls/icon.tsx';
import type { Outcome } from './outcome.ts';
import type { Editor, LastChange } from './use-editor.ts';

const PREFIXES: Record<Outcome['verdict'], { readonly change: string; readonly undo: string }> = {
  done: { change: '', undo: 'Undone:' },
  needless: { change: 'Already so, and not logged:', undo: 'Already undone:' },
  partial: { change: 'Done only in part:', undo: 'Not undone in full:' },
  failed: { change: 'Not done:', undo: 'Not undone:' },
  unanswered: { change: 'Not confirmed:', undo: 'Undo not confirmed:' },
};

function nextStep({ outcome, undo }: LastChange, editor: Editor): { label: string; take: () => void } | undefined {
  if (undo) return undo.problem && !undo.entry ? { label: 'Try again', take: editor.undo } : undefined;
  if (outcome.verdict === 'unanswered') return { label: 'Try again', take: editor.retry };
  return outcome.entry && outcome.verdict !== 'failed' ? { label: 'Undo', take: editor.undo } : undefined;
}

function Bar({ last, editor }: { last: LastChange; editor: Editor }): JSX.Element {
  const bar = useRef<HTMLElement>(null);
  useEffect(() => {
    // The control that had the focus may have gone with its row. A form keeps the focus, for the next entry.
    if (!document.activeElement?.closest('form')) bar.current!.focus({ preventScroll: true });
  }, [last]);
  const { verdict, problem, entry } = last.undo ?? last.outcome;
  const step = nextStep(last, editor);
  return (
    <section class={problem ? 'panel undo warn' : 'panel undo'} aria-label="Last change" tabIndex={-1} ref={bar}>
      <div class="words">
        <p>
          <b>{PREFIXES[verdict][last.undo ? 'undo' : 'change']}</b> {last.intent.summary}
        </p>
        {problem && <p class="problem">{problem}</p>}
        {verdict === 'unanswered' && <p>It may have been made. Trying again will not make it twice.</p>}
      </div>
      {step && (
        <button type="button" aria-busy={editor.busy} onClick={step.take}>
          {step.label}
        </button>
      )}
      <Link class="action" to={{ page: 'changes', change: entry }}>
        Log
      </Link>
      <IconButton icon="close" label="Dismiss" onClick={editor.dismiss} />
    </section>
  );
}

/** Says what the last change did, and offers Undo. It outlasts the page, which goes if the change empties a device. */
export function UndoBar({ editor }: { editor: Editor }): JSX.Element {
  return (
    <div class="undo-place" aria-live="polite">
      {editor.last && <Bar last={editor.last} editor={editor} />}
    </div>
  );
}
