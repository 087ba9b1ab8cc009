import { SECOND } from '../../core/time/time.ts';
import type { Board } from '../../core/wire/boards.ts';
import type { Account } from '../answers/account.ts';
import { cache } from '../answers/cache.ts';
import { type Answer, useAnswer } from '../answers/use-answer.ts';
import { loadBoards } from './changes.ts';

/** The socket says nothing of boards, so a wall learns of a change this much later at most. */
const REFRESH = 15 * SECOND;

export function useBoards({ api }: Account): Answer<Board[]> {
  return useAnswer({ key: ['boards'], load: (signal) => loadBoards(api, signal), refresh: () => REFRESH });
}

/** Waits for a change and then for the list, whether or not it was saved, so that the next builds on what is stored. */
export async function withNewBoards<Result>(saving: Promise<Result>): Promise<Result> {
  try {
    return await saving;
  } finally {
    await cache.refetchQueries({ queryKey: ['boards'] });
  }
}
