import './common/no-eval.ts';
import { type JSX, render } from 'preact';
import { useEffect, useMemo } from 'preact/hooks';
import { Transport } from '../client/transport.ts';
import { MINUTE, SECOND } from '../core/time/time.ts';
import { AlertsPage } from './alerts/alerts-page.tsx';
import { ACCOUNT_KEY, loadAccount } from './answers/account.ts';
import { cache } from './answers/cache.ts';
import { useAnswer } from './answers/use-answer.ts';
import { BoardsPage } from './boards/boards-page.tsx';
import { useHomeBoard } from './boards/use-home-board.ts';
import { ChangesPage } from './changes/changes-page.tsx';
import { usePlace } from './common/place.ts';
import { API_URL } from './common/storage.ts';
import { ConnectPage } from './connect/connect.tsx';
import { Pending } from './controls/states.tsx';
import { startTheme } from './controls/theme.tsx';
import { DevicePages } from './device-pages.tsx';
import { UndoBar } from './edits/undo-bar.tsx';
import { useEditor } from './edits/use-editor.ts';
import { FleetPage } from './fleet/fleet-page.tsx';
import { type Page, pageOf, type View } from './frame/frame.tsx';
import { OutOfDate } from './frame/out-of-date.tsx';
import { useAlerts } from './frame/use-alerts.ts';
import { ImportPage } from './import/import.tsx';
import { useImport } from './import/use-import.ts';
import { OverviewPage } from './overview/overview.tsx';
import { useRenewalOnSettings } from './settings/use-renewal.ts';
import { LinkRefused, SignIn } from './sign-in/sign-in.tsx';
import { ONLY_SENDS, useSignIn } from './sign-in/use-sign-in.ts';
import { TrendsPage } from './trends/trends-page.tsx';

/** A read over a connection that was cut in silence never ends, and its answer's renewals would wait behind it. */
const READ_TIMEOUT = MINUTE;

function App(): JSX.Element {
  const { token, isChecking, refusal, dismiss, signIn, signOut } = useSignIn();
  if (isChecking) return <Pending />;
  if (!token) return <SignIn refusal={refusal} onToken={signIn} />;
  return (
    <>
      <SignedIn key={token} token={token} signOut={signOut} />
      {refusal && <LinkRefused refusal={refusal} onClose={dismiss} />}
    </>
  );
}

function SignedIn({ token, signOut }: { token: string; signOut: (answer?: string) => void }): JSX.Element {
  const place = usePlace();
  const api = useMemo(() => {
    // What the last token was told is not for this one.
    cache.clear();
    const send = async (url: string, init: RequestInit): Promise<Response> => {
      const signals = [init.signal, init.method === 'GET' && AbortSignal.timeout(READ_TIMEOUT)];
      const response = await fetch(url, { ...init, signal: AbortSignal.any(signals.filter((signal) => !!signal)) });
      if (response.status === 401) signOut(await response.clone().text());
      return response;
    };
    return new Transport({ url: API_URL, token, fetch: send });
  }, []);
  const {
    value: account,
    error,
    retrying,
    reload,
  } = useAnswer({
    key: ACCOUNT_KEY,
    load: (signal) => loadAccount(api, signal),
    refresh: ({ sites }) => (sites.size === 0 ? 3 * SECOND : MINUTE),
    readings: [{}],
    ignoresPushes: true,
  });
  useRenewalOnSettings(account);
  const editor = useEditor(api);
  const alerts = useAlerts(api);
  const importing = useImport(api);
  const onlySends = account?.role === 'send';
  useEffect(() => {
    if (onlySends) signOut(ONLY_SENDS);
  }, [onlySends]);
  if (!account || onlySends) return <Pending error={error} retrying={retrying} />;
  const view = { account, place, editor, alerts, reloadSites: reload, signOut: () => signOut() };
  return (
    <>
      <UndoBar editor={editor} />
      {pageOf(place) === 'import' ? <ImportPage view={view} state={importing} /> : <Pages view={view} />}
      <OutOfDate />
    </>
  );
}

const PAGES: Partial<Record<Page, (props: { view: View }) => JSX.Element>> = {
  overview: OverviewPage,
  boards: BoardsPage,
  alerts: AlertsPage,
  trends: TrendsPage,
  fleet: FleetPage,
  connect: ConnectPage,
  changes: ChangesPage,
};

function Pages({ view }: { view: View }): JSX.Element {
  const { account, place } = view;
  const page = pageOf(place);
  const mayGoHome = useHomeBoard(account, place);
  // Rules and channels can be set up before the first reading, and the log outlasts the last. The other pages would be empty.
  if (account.sites.size === 0 && page !== 'alerts' && page !== 'changes') return <ConnectPage view={view} />;
  if (mayGoHome) return <Pending />;
  const Shown = PAGES[page] ?? DevicePages;
  return <Shown view={view} />;
}

startTheme();
render(<App />, document.body);
