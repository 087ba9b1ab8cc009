import { useRef, useState } from 'preact/hooks';
import { messageOf } from '../../core/errors.ts';
import type { Board } from '../../core/wire/boards.ts';
import type { Account } from '../answers/account.ts';
import { isOutage } from '../answers/cache.ts';
import { type Change, saveChange } from './changes.ts';
import { withNewBoards } from './use-boards.ts';

export interface Saves {
  /** Resolves with whether the change was saved. */
  readonly save: (change: Change) => Promise<boolean>;
  readonly busy: boolean;
  /** Why a change was not saved. It stays until the user makes another. */
  readonly problem: string | undefined;
}

/** Saves a board's changes one after another, so that a quick second one is not dropped. */
export function useSaves({ api }: Account, board: Board): Saves {
  const last = useRef<Promise<unknown>>(Promise.resolve());
  const [waiting, setWaiting] = useState(0);
  const [problem, setProblem] = useState<string>();
  async function run(change: Change, before: Promise<unknown>): Promise<boolean> {
    await before;
    try {
      await withNewBoards(saveChange(api, board, change));
      return true;
    } catch (error) {
      // This stays after the server is back, when the cause alone would read as a present fault.
      setProblem(
        `${isOutage(error) ? 'Your change was not confirmed. Make it again if it is missing. ' : ''}${messageOf(error)}`,
      );
      return false;
    } finally {
      setWaiting((count) => count - 1);
    }
  }
  const save = (change: Change): Promise<boolean> => {
    setProblem(undefined);
    setWaiting((count) => count + 1);
    const saved = run(change, last.current);
    last.current = saved;
    return saved;
  };
  return { save, busy: waiting > 0, problem };
}
