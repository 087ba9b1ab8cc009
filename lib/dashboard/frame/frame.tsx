import type { ComponentChildren, JSX } from 'preact';
import { useEffect } from 'preact/hooks';
import { SECOND } from '../../core/time/time.ts';
import { Zone } from '../../core/time/zones.ts';
import type { Account } from '../answers/account.ts';
import type { Link as LinkState } from '../answers/news.ts';
import { counted, formatClock } from '../common/format.ts';
import { useNow } from '../common/hooks.ts';
import { isBare, type Place } from '../common/place.ts';
import { Link } from '../controls/controls.tsx';
import { Brand, IconButton } from '../controls/icon.tsx';
import { ThemeButton } from '../controls/theme.tsx';
import type { Editor } from '../edits/use-editor.ts';
import { needsAttention } from './attention.ts';
import type { Alerts } from './use-alerts.ts';

const PAGES = {
  overview: 'Overview',
  boards: 'Boards',
  alerts: 'Alerts',
  live: 'Live',
  batches: 'Batches',
  trends: 'Trends',
  fleet: 'Fleet',
  import: 'Import',
  connect: 'Connect',
  changes: 'Changes',
} as const;
export type Page = keyof typeof PAGES;

const DEVICE_PAGES: readonly Page[] = ['live', 'batches'];

const LINKS = { connecting: 'Connecting', live: 'Connected', silent: 'No answer', lost: 'Disconnected' } as const;

/** The bare address opens the overview. Links to Live need not name their page, as in `?site=plant&device=oven`. */
export function pageOf(place: Place): Page {
  const { page = '' } = place;
  if (Object.hasOwn(PAGES, page)) return page as Page;
  // Earlier versions had these two pages in its place.
  if (page === 'history' || page === 'compare') return 'trends';
  return isBare(place) ? 'overview' : 'live';
}

export interface View {
  readonly account: Account;
  readonly place: Place;
  readonly editor: Editor;
  readonly alerts: Alerts;
  /** Loads the account's list of sites again. */
  readonly reloadSites: () => void;
  readonly signOut: () => void;
}

function Clock({ timeZone }: { timeZone: string }): JSX.Element {
  return (
    <span class="clock" title="All times on this page are in this zone">
      <b>{formatClock(useNow(), Zone.named(timeZone), SECOND)}</b> {timeZone.replaceAll('_', ' ')}
    </span>
  );
}

interface TopBarProps {
  readonly view: View;
  readonly timeZone: string;
  readonly link?: LinkState | undefined;
  /** For the tab's title, if the address does not say what the page is about. */
  readonly subject?: string;
}

export function TopBar({
  view: { account, place, alerts, signOut },
  timeZone,
  link,
  ...given
}: TopBarProps): JSX.Element {
  const current = pageOf(place);
  const { site, device, from, to } = place;
  const subject =
    given.subject ??
    (current === 'fleet' ? place.metric : DEVICE_PAGES.includes(current) && device && `${device} at ${site}`);
  const urgent = alerts.open.filter(needsAttention).length;
  useEffect(() => {
    const title = [PAGES[current], subject, 'Windrow'].filter(Boolean).join(' · ');
    document.title = urgent > 0 ? `(${urgent}) ${title}` : title;
  }, [current, subject, urgent]);
  // Changes is linked from the pages on which it is needed.
  const pages = Object.entries(PAGES).filter(
    ([page]) => page !== 'changes' && (page !== 'import' || account.role !== 'read'),
  );
  return (
    <header class="top">
      <Brand />
      <nav aria-label="Pages">
        {pages.map(([page, name]) => (
          <Link
            key={page}
            to={{ page, site, device, ...(page !== 'boards' && { from, to }) }}
            current={page === current}
          >
            {name}
            {page === 'overview' && urgent > 0 && (
              <span class="badge" title={`${counted(urgent, 'alert needs', 'alerts need')} attention`}>
                {urgent > 99 ? '99+' : urgent}
              </span>
            )}
          </Link>
        ))}
      </nav>
      <Clock timeZone={timeZone} />
      {account.role === 'read' && <span class="tag">Read only</span>}
      {link && (
        <span class={`link ${link}`} role="status">
          {LINKS[link]}
        </span>
      )}
      {account.person && (
        <span class="person" title={account.person}>
          {account.person}
        </span>
      )}
      <ThemeButton />
      <IconButton icon="leave" label="Sign out" onClick={signOut} />
    </header>
  );
}

/** A page's own controls. They are laid out beside the site and device pickers, which stay when the page changes. */
export function Tools({ children }: { children: ComponentChildren }): JSX.Element {
  return <div class="tools">{children}</div>;
}
