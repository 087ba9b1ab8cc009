// Shows a listing a page at a time. The server gives no total, only a cursor to the next page.
import type { JSX } from 'preact';
import type { Parameters, Transport } from '../../client/transport.ts';
import { SECOND } from '../../core/time/time.ts';
import type { Page } from '../../core/wire/page.ts';
import { type Answer, useAnswer } from '../answers/use-answer.ts';
import { formatNumber } from '../common/format.ts';
import { useStateOf } from '../common/hooks.ts';
import { IconButton } from '../controls/icon.tsx';

const PAGE_ROWS = 50;
/** No socket tells of other people's changes. */
export const LOG_REFRESH = 10 * SECOND;

interface Listing<Row> extends Answer<Page<Row>> {
  readonly pager: JSX.Element | false;
}

/** The server may end a page early, even with no rows, so this asks until the page is full. */
async function loadPage<Row>(api: Transport, path: string, query: Parameters, signal: AbortSignal): Promise<Page<Row>> {
  const items: Row[] = [];
  let { cursor } = query;
  for (;;) {
    const asked = { ...query, cursor, limit: PAGE_ROWS - items.length };
    const page = await api.request<Page<Row>>('GET', path, { query: asked, signal });
    items.push(...page.items);
    if (page.next === undefined || items.length >= PAGE_ROWS) return { items, next: page.next };
    cursor = page.next;
  }
}

/** @param isGrowing whether rows may still be added, so that the page must be asked for again */
export function useListing<Row>(api: Transport, path: string, query: Parameters, isGrowing: boolean): Listing<Row> {
  const [cursors = [], setCursors] = useStateOf<readonly string[]>([path, query]);
  const cursor = cursors.at(-1);
  const answer = useAnswer({
    key: ['listing', path, query, cursor],
    load: (signal) => loadPage<Row>(api, path, { ...query, cursor }, signal),
    readings: [{}],
    renewOn: [isGrowing],
    refresh: () => (isGrowing ? LOG_REFRESH : undefined),
  });
  const { items, next } = answer.value ?? {};
  const first = cursors.length * PAGE_ROWS;
  const pager = (cursor !== undefined || next !== undefined) && (
    <footer class="foot">
      <span class="quiet">{items?.[0] && `${formatNumber(first + 1)}–${formatNumber(first + items.length)}`}</span>
      <div class="joined">
        <IconButton
          icon="left"
          label="Previous rows"
          disabled={!cursor}
          onClick={() => setCursors(cursors.slice(0, -1))}
        />
        <IconButton
          icon="right"
          label="Next rows"
          // It stays enabled while a page loads, so that it keeps the focus.
          disabled={!next && !answer.loading}
          onClick={() => next && setCursors([...cursors, next])}
        />
      </div>
    </footer>
  );
  return { ...answer, pager };
}
