// Changes to a board. Each is made on the newest revision, so that two people's changes both stay.

import type { Transport } from '../../client/transport.ts';
import { WindrowError } from '../../core/errors.ts';
import type { Board, Panel } from '../../core/wire/boards.ts';

const ATTEMPTS = 5;

/** It throws if somebody else has changed the very thing that it changes. */
export type Change = (newest: Board) => Board;

const isSame = (a: unknown, b: unknown): boolean => JSON.stringify(a) === JSON.stringify(b);

export async function loadBoards(api: Transport, signal?: AbortSignal): Promise<Board[]> {
  return (await api.request<{ items: Board[] }>('GET', '/v1/boards', { signal })).items;
}

/** If somebody has saved since `seen`, the change is made again on what they saved. */
export async function saveChange(api: Transport, seen: Board, change: Change): Promise<Board> {
  for (let board = seen, attempt = 1; ; attempt++) {
    try {
      return await api.request<Board>('POST', '/v1/boards', { body: change(board) });
    } catch (error) {
      if (!(error instanceof WindrowError && error.code === 'conflict') || attempt === ATTEMPTS) throw error;
      const newest = (await loadBoards(api)).find(({ id }) => id === seen.id);
      if (!newest) throw new Error('Somebody has deleted this board meanwhile.');
      board = newest;
    }
  }
}

export function rename(seen: Board, name: string): Change {
  return (newest) => {
    if (newest.name === seen.name || newest.name === name) return { ...newest, name };
    throw new Error(`Somebody has changed the name to “${newest.name}” meanwhile, so “${name}” was not saved.`);
  };
}

export function setRange(seen: Board, range: Board['range']): Change {
  return (newest) => {
    if (isSame(newest.range, seen.range) || isSame(newest.range, range)) return { ...newest, range };
    throw new Error("Somebody has changed the board's range meanwhile. Save yours again to replace theirs.");
  };
}

export function addPanels(added: readonly Panel[]): Change {
  return (newest) => ({ ...newest, panels: [...newest.panels, ...added] });
}

/** Panels have no ids, so one is found by what it holds: in its old place, or else wherever it has been moved. */
function changePanel(seen: Board, index: number, change: (panels: Panel[], at: number) => Panel[]): Change {
  return (newest) => {
    const isIt = (panel: Panel | undefined): boolean => isSame(panel, seen.panels[index]);
    const at = isIt(newest.panels[index]) ? index : newest.panels.findIndex(isIt);
    if (at < 0) throw new Error('Somebody has changed or removed this panel meanwhile. Look at it, and try again.');
    return { ...newest, panels: change(newest.panels, at) };
  };
}

export function editPanel(seen: Board, index: number, fields: Partial<Pick<Panel, 'title' | 'width'>>): Change {
  return changePanel(seen, index, (panels, at) => panels.with(at, { ...panels[at]!, ...fields }));
}

export function movePanel(seen: Board, index: number, step: -1 | 1): Change {
  return changePanel(seen, index, (panels, at) =>
    panels.toSpliced(at, 1).toSpliced(Math.max(at + step, 0), 0, panels[at]!),
  );
}

export function removePanel(seen: Board, index: number): Change {
  return changePanel(seen, index, (panels, at) => panels.toSpliced(at, 1));
}
