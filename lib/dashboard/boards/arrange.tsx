// The controls with which a board is renamed, arranged and deleted. Each change is saved as it is made.

import type { JSX } from 'preact';
import { useState } from 'preact/hooks';
import type { Board, Panel } from '../../core/wire/boards.ts';
import type { Account } from '../answers/account.ts';
import { useAction } from '../answers/use-action.ts';
import { visit } from '../common/place.ts';
import { Dialog } from '../controls/dialog.tsx';
import { IconButton } from '../controls/icon.tsx';
import { usualTitleOf } from './board-panel.tsx';
import { type Change, editPanel, movePanel, removePanel } from './changes.ts';
import { withNewBoards } from './use-boards.ts';

const WIDTHS = { full: 'Full width', 'two-thirds': 'Two thirds', half: 'Half', third: 'A third' } as const;

interface NameFieldProps {
  readonly label: string;
  readonly value: string;
  readonly placeholder?: string;
  /** Called as the typing starts, so that the change builds on the board that the user then saw. */
  readonly saver: () => (typed: string) => void;
}

/** A name that is saved on Enter, or when the focus leaves. */
export function NameField({ label, value, placeholder, saver }: NameFieldProps): JSX.Element {
  const [typing, setTyping] = useState<{ text: string; save: (typed: string) => void }>();
  const finish = (): void => {
    if (!typing) return;
    typing.save(typing.text.trim());
    setTyping(undefined);
  };
  return (
    <input
      class="name-field"
      aria-label={label}
      placeholder={placeholder}
      value={typing?.text ?? value}
      onInput={({ currentTarget }) => setTyping({ text: currentTarget.value, save: typing?.save ?? saver() })}
      onKeyDown={({ key }) => (key === 'Enter' ? finish() : key === 'Escape' && setTyping(undefined))}
      onBlur={finish}
    />
  );
}

interface PanelControlsProps {
  readonly board: Board;
  readonly index: number;
  readonly save: (change: Change) => void;
}

export function PanelControls({ board, index, save }: PanelControlsProps): JSX.Element {
  const panel = board.panels[index]!;
  const [removal, setRemoval] = useState<Change>();
  const remove = (): void => {
    save(removal!);
    setRemoval(undefined);
  };
  return (
    <>
      <NameField
        label="Title"
        value={panel.title ?? ''}
        placeholder={usualTitleOf(panel)}
        saver={() => (title) => save(editPanel(board, index, { title: title || undefined }))}
      />
      <select
        aria-label="Width"
        value={panel.width ?? 'full'}
        onChange={({ currentTarget }) =>
          save(editPanel(board, index, { width: currentTarget.value as Panel['width'] }))
        }
      >
        {Object.entries(WIDTHS).map(([width, name]) => (
          <option key={width} value={width}>
            {name}
          </option>
        ))}
      </select>
      <div class="joined">
        <IconButton icon="left" label="Move earlier" onClick={() => save(movePanel(board, index, -1))} />
        <IconButton icon="right" label="Move later" onClick={() => save(movePanel(board, index, 1))} />
      </div>
      <IconButton
        icon="trash"
        label="Remove panel"
        disabled={board.panels.length === 1}
        onClick={() => setRemoval(() => removePanel(board, index))}
      />
      {removal && (
        <Dialog title="Remove this panel?" action="Remove" onConfirm={remove} onClose={() => setRemoval(undefined)}>
          <p>{`“${panel.title ?? usualTitleOf(panel)}” goes from the board, for everybody.`}</p>
        </Dialog>
      )}
    </>
  );
}

export function DeleteBoard({
  account,
  board,
  onClose,
}: {
  account: Account;
  board: Board;
  onClose: () => void;
}): JSX.Element {
  const { busy, problem, run } = useAction();
  // The revision that was on the screen, so that nobody's later work is deleted unseen.
  const [{ id, revision, name }] = useState(board);
  const remove = (): void =>
    run(async () => {
      await withNewBoards(account.api.request('DELETE', '/v1/boards', { query: { id, revision } }));
      visit({ page: 'boards' }, true);
    });
  return (
    <Dialog
      title="Delete this board?"
      action="Delete"
      busy={busy}
      problem={problem}
      onConfirm={remove}
      onClose={onClose}
    >
      <p>{`“${name}” goes for everybody. Its readings stay.`}</p>
    </Dialog>
  );
}
