// Changes to a board. Each is made on the newest revision, so that two people's changes both stay.

import type { Transport } from '../../client/transport.ts';
import { WindrowError } from '../../core/errors.ts';
import type { Board, Panel } from '../../core/wire/boards.ts';

const ATTEMPTS = 5;

/** It throws if somebody else has changed the very thing that it changes. */
export type Change = (newest: Board) => Board;

type Layout = Pick<Panel, 'title' | 'width'>;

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

/** What a panel shows, whatever its title and width. */
export function contentOf({ title: _title, width: _width, ...content }: Panel): string {
  return JSON.stringify(content);
}

/** Panels have no ids, so one is found by what it holds: in its old place, or else wherever it has been moved. */
function findPanel(seen: Board, index: number, { panels }: Board): number {
  const panel = seen.panels[index]!;
  const at = isSame(panels[index], panel) ? index : panels.findIndex((each) => isSame(each, panel));
  if (at >= 0) return at;
  // It may have a new title, even from this user: the click that moves a panel also saves what was typed in it.
  const isRestyled = (each: Panel): boolean =>
    contentOf(each) === contentOf(panel) && !seen.panels.some((old) => isSame(old, each));
  return panels.filter(isRestyled).length === 1 ? panels.findIndex(isRestyled) : -1;
}

/** @param replaced the fields whose values the change would lose, and which must therefore be as they were seen */
function changePanel(
  seen: Board,
  index: number,
  replaced: readonly (keyof Layout)[],
  change: (panels: Panel[], at: number) => Panel[],
): Change {
  return (newest) => {
    const at = findPanel(seen, index, newest);
    if (at < 0 || replaced.some((field) => newest.panels[at]![field] !== seen.panels[index]![field]))
      throw new Error('Somebody has changed or removed this panel meanwhile. Look at it, and try again.');
    return { ...newest, panels: change(newest.panels, at) };
  };
}

export function editPanel(seen: Board, index: number, fields: Layout): Change {
  const replaced = Object.keys(fields) as (keyof Layout)[];
  return changePanel(seen, index, replaced, (panels, at) => panels.with(at, { ...panels[at]!, ...fields }));
}

export function movePanel(seen: Board, index: number, step: -1 | 1): Change {
  return changePanel(seen, index, [], (panels, at) =>
    panels.toSpliced(at, 1).toSpliced(Math.max(at + step, 0), 0, panels[at]!),
  );
}

export function removePanel(seen: Board, index: number): Change {
  return changePanel(seen, index, ['title', 'width'], (panels, at) => panels.toSpliced(at, 1));
}
