// Makes a board, or panels for one, from what Trends shows.

import type { JSX } from 'preact';
import { useState } from 'preact/hooks';
import { LIMITS } from '../../core/limits.ts';
import { sitesOfBoard } from '../../core/wire/board-sites.ts';
import type { Board, Panel } from '../../core/wire/boards.ts';
import { useAction } from '../answers/use-action.ts';
import { type Place, visit } from '../common/place.ts';
import type { Range } from '../common/range.ts';
import { deviceAmong, distinctDevices, type SeriesId } from '../common/series.ts';
import { Dialog } from '../controls/dialog.tsx';
import { Icon } from '../controls/icon.tsx';
import type { View } from '../frame/frame.tsx';
import { PER, READINGS } from '../trends/table-choice.ts';
import { rangeForBoard } from './board-range.ts';
import { addPanels, saveChange } from './changes.ts';
import { useBoards, withNewBoards } from './use-boards.ts';

const TYPES = { value: 'Present values', trend: 'Trend', table: 'Table', alerts: 'Open alerts' } as const;

function panelsOf(shown: readonly SeriesId[], place: Place): Panel[] {
  const series = shown.map(({ site, device, metric }) => ({ site, device, metric }));
  const devices = distinctDevices(series);
  const sites = [...new Set(series.map(({ site }) => site))].map((site) => ({ site }));
  const every = place.per !== undefined || place.by === READINGS || place.by === PER ? undefined : place.by;
  return [
    { type: 'value', series },
    { type: 'trend', series, apart: place.scale === 'own' || undefined },
    { type: 'table', series, every, per: place.per, while: place.while },
    ...(devices.length === 1 ? devices : sites).map((each) => ({ type: 'alerts' as const, ...each })),
  ];
}

function nameFor(series: readonly SeriesId[]): string {
  const name = distinctDevices(series)
    .map((id) => deviceAmong(id, series))
    .join(', ');
  return new TextEncoder().encode(name).length > LIMITS.nameBytes ? series[0]!.device : name;
}

interface FromTrendProps {
  readonly view: View;
  readonly series: readonly SeriesId[];
  readonly range: Range;
}

export function BoardButtons(props: FromTrendProps): JSX.Element {
  const { view, series, range } = props;
  const { account, place } = view;
  const boards = useBoards(account).value ?? [];
  const { busy, problem, run } = useAction();
  const [isAdding, setAdding] = useState(false);
  const make = (): void =>
    run(async () => {
      const id = crypto.getRandomValues(new Uint32Array(2)).reduce((text, part) => text + part.toString(36), '');
      const body = {
        id,
        name: nameFor(series),
        range: rangeForBoard(range),
        panels: panelsOf(series, place),
        revision: 0,
      };
      await withNewBoards(account.api.request('POST', '/v1/boards', { body, repeatable: true }));
      visit({ page: 'boards', board: id });
    });
  return (
    <div class="anchor">
      <div class="joined">
        <button type="button" aria-busy={busy} onClick={make}>
          <Icon name="board" />
          New board
        </button>
        {boards.length > 0 && (
          <button type="button" onClick={() => setAdding(true)}>
            Add to a board
          </button>
        )}
      </div>
      {problem && (
        <p class="popup" role="alert">
          {problem}
        </p>
      )}
      {isAdding && boards.length > 0 && <AddDialog {...props} boards={boards} onClose={() => setAdding(false)} />}
    </div>
  );
}

function AddDialog({
  view,
  series,
  boards,
  onClose,
}: FromTrendProps & { boards: Board[]; onClose: () => void }): JSX.Element {
  const [id, setId] = useState(boards[0]!.id);
  const [type, setType] = useState('trend');
  const { busy, problem, run } = useAction();
  const board = boards.find((each) => each.id === id);
  const shown = board && sitesOfBoard(board);
  const newSites = shown ? [...new Set(series.map(({ site }) => site))].filter((site) => !shown.includes(site)) : [];
  const add = (): void =>
    run(async () => {
      if (!board) throw new Error('Somebody has deleted this board meanwhile.');
      const added = panelsOf(series, view.place).filter((panel) => panel.type === type);
      await withNewBoards(saveChange(view.account.api, board, addPanels(added)));
      visit({ page: 'boards', board: id });
    });
  return (
    <Dialog
      title="Add these series to a board"
      action="Add panel"
      harmless
      busy={busy}
      problem={problem}
      onConfirm={add}
      onClose={onClose}
    >
      <form class="add-panel">
        <label>
          Board
          <select value={id} onChange={({ currentTarget }) => setId(currentTarget.value)}>
            {boards.map((board) => (
              <option key={board.id} value={board.id}>
                {board.name}
              </option>
            ))}
          </select>
        </label>
        <label>
          Panel
          <select value={type} onChange={({ currentTarget }) => setType(currentTarget.value)}>
            {Object.entries(TYPES).map(([value, name]) => (
              <option key={value} value={value}>
                {name}
              </option>
            ))}
          </select>
        </label>
      </form>
      {newSites.length > 0 && (
        <p class="problem">
          {`The board will be hidden from every person and wall display that may not see ${newSites.join(' and ')}.`}
        </p>
      )}
    </Dialog>
  );
}
