import { useEffect } from 'preact/hooks';
import { HOME_BOARD } from '../../core/wire/home-board.ts';
import type { Account } from '../answers/account.ts';
import { useAnswer } from '../answers/use-answer.ts';
import { isBare, type Place, visit } from '../common/place.ts';
import { loadBoards } from './changes.ts';

/** Leads from the bare address to the home board, if the token may see one. True while that may still happen. */
export function useHomeBoard({ api }: Account, place: Place): boolean {
  const isWanted = isBare(place);
  const { value: hasHome = false, loading } = useAnswer({
    key: ['has a home board', isWanted],
    load: async (signal) => isWanted && (await loadBoards(api, signal)).some(({ id }) => id === HOME_BOARD),
  });
  useEffect(() => {
    if (hasHome) visit({ page: 'boards', board: HOME_BOARD }, true);
  }, [hasHome]);
  return isWanted && (loading || hasHome);
}
