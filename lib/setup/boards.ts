// The stored boards. They are one file, so listing them takes one read.

import * as z from 'zod';
import { quote, WindrowError } from '../core/errors.ts';
import { SETUP_LIMITS } from '../core/limits.ts';
import type { Ports } from '../core/ports.ts';
import { isLongerThan } from '../core/readings/names.ts';
import { type Board, boardSchema } from '../core/wire/boards.ts';
import { LakeDocument, type SetupPorts } from './lake-document.ts';

const storedSchema = z.object({
  /** The last revision that any board was given. A board that is deleted and made again thus repeats none. */
  revision: z.int(),
  boards: z.array(boardSchema),
});
const file = new LakeDocument('boards', storedSchema, { revision: 0, boards: [] });

export async function readBoards(ports: Pick<Ports, 'lake'>): Promise<Board[]> {
  return (await file.read(ports)).boards;
}

/** Whether two boards differ in nothing but their revisions. Parsing has put the keys of both in the same order. */
export function isSameBoard(a: Board, b: Board): boolean {
  return JSON.stringify({ ...a, revision: 0 }) === JSON.stringify({ ...b, revision: 0 });
}

/** @throws WindrowError `conflict` unless a change builds on what is stored */
export function checkRevision(stored: Board | undefined, { id, revision }: Pick<Board, 'id' | 'revision'>): void {
  if (revision === (stored?.revision ?? 0)) return;
  if (!stored)
    throw new WindrowError('conflict', `The board ${quote(id)} has been deleted since revision ${revision}.`);
  if (revision === 0) throw new WindrowError('conflict', `There is already a board with the id ${quote(id)}.`);
  throw new WindrowError(
    'conflict',
    `The board ${quote(id)} has been changed since revision ${revision}. Make your change again on revision ${stored.revision}.`,
  );
}

/** Returns the board with its new revision. Saving what is already stored changes nothing, so a save may be repeated. */
export async function saveBoard(ports: SetupPorts, board: Board): Promise<Board> {
  if (isLongerThan(SETUP_LIMITS.boardBytes, JSON.stringify(board)))
    throw new WindrowError('too-large', `A board may have up to ${SETUP_LIMITS.boardBytes} bytes, as JSON.`);
  const isIt = ({ id }: Board): boolean => id === board.id;
  const { boards } = await file.update(ports, ({ revision: last, boards }) => {
    const stored = boards.find(isIt);
    if (stored && isSameBoard(stored, board)) return undefined;
    checkRevision(stored, board);
    if (!stored && boards.length >= SETUP_LIMITS.boards)
      throw new WindrowError('too-large', `There are ${SETUP_LIMITS.boards} boards, which is the limit: delete some.`);
    const revision = last + 1;
    return { revision, boards: [...boards.filter((each) => !isIt(each)), { ...board, revision }] };
  });
  return boards.find(isIt)!;
}

export async function deleteBoard(ports: SetupPorts, board: Pick<Board, 'id' | 'revision'>): Promise<void> {
  await file.update(ports, ({ revision, boards }) => {
    const stored = boards.find(({ id }) => id === board.id);
    if (!stored) return undefined;
    checkRevision(stored, board);
    return { revision, boards: boards.filter((each) => each !== stored) };
  });
}
