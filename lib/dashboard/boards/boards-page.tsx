import type { JSX } from 'preact';
import { useEffect } from 'preact/hooks';
import { amend } from '../common/place.ts';
import { Link } from '../controls/controls.tsx';
import { Empty, Pending } from '../controls/states.tsx';
import { TopBar, type View } from '../frame/frame.tsx';
import { BoardView } from './board-view.tsx';
import { useBoards } from './use-boards.ts';

export function BoardsPage({ view }: { view: View }): JSX.Element {
  const { account, place } = view;
  const answer = useBoards(account);
  const { value: boards } = answer;
  const id = place.board ?? boards?.[0]?.id;
  const board = boards?.find((each) => each.id === id);
  // The first board changes when one is renamed, so the address takes its id.
  useEffect(() => {
    if (id !== place.board) amend({ board: id }, true);
  }, [id, place.board]);
  const list = (
    <nav class="pickers board-list" aria-label="Boards">
      {boards?.map((each) => (
        <Link key={each.id} to={{ page: 'boards', board: each.id }} current={each === board} title={each.name}>
          {each === board ? <h1>{each.name}</h1> : each.name}
        </Link>
      ))}
    </nav>
  );
  if (board) return <BoardView key={board.id} view={view} board={board} list={list} />;
  return (
    <>
      <TopBar view={view} timeZone={account.timeZone} />
      {list}
      <main>
        {!boards && <Pending {...answer} />}
        {boards && id !== undefined && (
          <Empty title="There is no such board">
            <p>It has been deleted, or it shows a site that you may not see.</p>
          </Empty>
        )}
        {boards && id === undefined && (
          <Empty title="No boards yet">
            <p>
              A board keeps trends, present values, tables and open alerts on one page, for a wall or a shift report.
            </p>
            {account.role === 'read' ? (
              <p>Somebody with the role write can make one.</p>
            ) : (
              <Link class="action" to={{ page: 'trends' }}>
                Choose series on Trends, and press New board
              </Link>
            )}
          </Empty>
        )}
      </main>
    </>
  );
}
