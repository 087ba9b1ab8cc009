// Three steps to a device's first reading: make a token, paste the settings, and see what arrives.
// Below them are the settings for tools that read.
import type { ComponentChildren, JSX } from 'preact';
import { useState } from 'preact/hooks';
import { SECOND } from '../../core/time/time.ts';
import { Zone } from '../../core/time/zones.ts';
import type { Endpoints } from '../../core/wire/endpoints.ts';
import type { Session } from '../../core/wire/session.ts';
import { UNKNOWN_TOKEN } from '../../core/wire/token-ids.ts';
import { useAnswer } from '../answers/use-answer.ts';
import { counted, formatClock, formatMoment } from '../common/format.ts';
import { useOnChange } from '../common/hooks.ts';
import { amend } from '../common/place.ts';
import { API_URL } from '../common/storage.ts';
import { Choices, Link } from '../controls/controls.tsx';
import { Note } from '../controls/states.tsx';
import { TopBar, type View } from '../frame/frame.tsx';
import { AdminPanels } from './connect-admin.tsx';
import { DiskPanel } from './disk-panel.tsx';
import { ForwardingPanel } from './forwarding.tsx';
import { loadSenders, type Senders } from './senders.ts';
import { Sessions } from './sessions.tsx';
import { type Destination, SNIPPETS, type Snippet } from './snippets.ts';
import { type NewToken, TokenForm } from './token-form.tsx';
import { toolSnippets } from './tool-snippets.ts';

const RIGHTS = {
  send: 'only send readings to',
  read: 'only look at',
  write: 'send, change and delete readings at',
  admin: 'do everything at',
} as const;

function Step({ title, children }: { title: string; children: ComponentChildren }): JSX.Element {
  return (
    <section class="panel step" aria-label={title}>
      <h2>{title}</h2>
      {children}
    </section>
  );
}

function CopyButton({ text }: { text: string }): JSX.Element | null {
  const [copied, setCopied] = useState<string>();
  const copy = (): Promise<void> =>
    navigator.clipboard.writeText(text).then(
      () => setCopied(text),
      () => undefined,
    );
  // A page that came over plain HTTP has no clipboard. A click on the text selects it.
  if (!navigator.clipboard) return null;
  return (
    <button type="button" onClick={copy}>
      {copied === text ? 'Copied' : 'Copy'}
    </button>
  );
}

function SignInLink({ base, secret }: { base: string; secret: string }): JSX.Element {
  const link = `${base}/#token=${secret}`;
  return (
    <>
      <div class="step-tools">
        <p class="quiet">
          Whoever opens this link is signed in with the token. In this browser, it would replace yours.
        </p>
        <CopyButton text={link} />
      </div>
      <pre>{link}</pre>
    </>
  );
}

function Settings({ label, snippets }: { label: string; snippets: Readonly<Record<string, Snippet>> }): JSX.Element {
  const names = Object.keys(snippets);
  const [picked, setPicked] = useState(names[0]!);
  const { advice, text } = snippets[picked]!;
  return (
    <>
      <div class="step-tools">
        <Choices label={label} choices={names.map((name) => [name, name])} value={picked} onPick={setPicked} />
        <CopyButton text={text} />
      </div>
      <p class="quiet">{advice}</p>
      <pre>{text}</pre>
    </>
  );
}

function deviceSnippets(destination: Destination): Record<string, Snippet> {
  return Object.fromEntries(Object.entries(SNIPPETS).map(([name, snippet]) => [name, snippet(destination)]));
}

function Arrival({ made, senders, zone }: { made: NewToken; senders: Senders | undefined; zone: Zone }): JSX.Element {
  const clock = (time: string): string => formatClock(Date.parse(time), zone, SECOND);
  const { lastReading: reading, lastUsedAt } = senders?.tokens.find(({ id }) => id === made.id) ?? {};
  const own = senders?.refusals.find(({ token }) => token === made.id);
  const unknown = senders?.refusals.find(({ token, lastAt }) => token === UNKNOWN_TOKEN && lastAt >= made.createdAt);
  return (
    <>
      {reading ? (
        <p class="arrived" role="status">
          <span>
            Received <b>{reading.metric}</b> = <b>{reading.value}</b> from <b>{reading.device}</b> at {reading.site},
            timed {formatMoment(Date.parse(reading.time), zone, SECOND)}.
          </span>
          <Link to={{ page: 'live', site: reading.site, device: reading.device }}>See its chart</Link>
        </p>
      ) : (
        <Note>
          {lastUsedAt
            ? 'The token has been used, but no reading has been accepted yet.'
            : 'Waiting for the first reading…'}
        </Note>
      )}
      {own && <p class="quiet">{`${counted(own.count, 'refusal')}, the last at ${clock(own.lastAt)}:`}</p>}
      {own?.latest?.map(({ reason, device }) => (
        <Note key={`${device} ${reason}`} warn>
          Refused{device && ` from ${device}`}: {reason}
        </Note>
      ))}
      {unknown && !lastUsedAt && (
        <Note warn>
          A sender without a valid token was refused at {clock(unknown.lastAt)}: {unknown.reasons[0]}
        </Note>
      )}
    </>
  );
}

export function ConnectPage({ view }: { view: View }): JSX.Element {
  const { account, reloadSites } = view;
  const { api, role, sites, timeZone } = account;
  const isAdmin = role === 'admin';
  const [made, setMade] = useState<NewToken>();
  const { value: server, error } = useAnswer({
    key: ['endpoints'],
    load: async (signal) => {
      const { http = API_URL, mqtt, athena } = await api.request<Endpoints>('GET', '/v1/endpoints', { signal });
      const { dialect, sites: allowed, postgres } = await api.request<Session>('GET', '/v1/session', { signal });
      return { http, mqtt, athena, postgres, isDeployed: dialect === 'athena', site: allowed?.[0] ?? 'plant' };
    },
  });
  const senders = useAnswer({
    // A list from before the token was made would show it as revoked.
    key: ['senders', made?.id],
    ifMissing: 'The tokens, and what they sent, could not be loaded.',
    load: async (signal) => (isAdmin ? loadSenders(api, signal) : undefined),
    refresh: (value) => value && (made ? 2 : 15) * SECOND,
  });
  useOnChange(reloadSites, [senders.value?.tokens.find(({ id }) => id === made?.id)?.lastReading?.site]);
  const isRevoked = made && senders.value?.tokens.every(({ id }) => id !== made.id);
  const usable = isRevoked ? undefined : made;
  const isForPerson = usable && usable.role !== 'send' && usable.role !== 'write';
  // A token that can change data does not belong in a notebook or a workbook.
  const reader = usable?.role === 'read' ? usable : undefined;
  const onDone = (token?: NewToken): void => {
    senders.reload();
    if (!token) return;
    // An empty Windrow shows this page at any address, and would leave it with the first reading.
    amend({ page: 'connect' }, true);
    setMade(token);
  };
  return (
    <>
      <TopBar view={{ ...view, place: { ...view.place, page: 'connect' } }} timeZone={timeZone} />
      <main class="connect">
        {sites.size === 0 && (
          <Note>
            <b>No readings yet.</b>{' '}
            {role === 'read' ? (
              'They will show here once a device has sent some to a site that this token may see.'
            ) : (
              <>
                Connect a device below. Drop a file on this page, or load it with{' '}
                <code>windrow ingest readings.csv</code>. Or look around with <code>windrow serve --demo</code>.
              </>
            )}
          </Note>
        )}
        <Step title="1. Make a token">
          {isAdmin ? (
            <TokenForm account={account} onDone={onDone} />
          ) : (
            <p class="quiet">
              Only an admin can. Ask for one from <code>windrow token create --role send</code>, and put it in place of
              TOKEN below.
            </p>
          )}
          {isRevoked && <Note warn>The token {made.name ?? made.id} has been revoked, and no longer works.</Note>}
          {usable && (
            <p class="quiet">
              <code class="secret">{usable.secret}</code> may {RIGHTS[usable.role]} {usable.sites?.[0] ?? 'all sites'}.
              It is shown only until you leave this page.
            </p>
          )}
        </Step>
        <Step title={isForPerson ? '2. Pass on the link' : '2. Paste the settings'}>
          {!server && <Note warn={error !== undefined}>{error ?? 'Loading…'}</Note>}
          {server && isForPerson && <SignInLink base={server.http} secret={usable.secret} />}
          {server && !isForPerson && (
            <Settings
              label="Client"
              snippets={deviceSnippets({
                ...server,
                token: usable?.secret ?? 'TOKEN',
                site: usable?.sites?.[0] ?? server.site,
              })}
            />
          )}
        </Step>
        {isAdmin && !isForPerson && (
          <Step title="3. See it arrive">
            {usable ? (
              <Arrival made={usable} senders={senders.value} zone={Zone.named(timeZone)} />
            ) : (
              <p class="quiet">The new token's first reading shows here, or why it was refused.</p>
            )}
          </Step>
        )}
        {server && (
          <Step title="Read the data in other tools">
            {!reader && <p class="quiet">Where a tool asks for a token, give one with the role read.</p>}
            <Settings
              label="Tool"
              snippets={toolSnippets({
                ...server,
                token: reader?.secret ?? 'TOKEN',
                isLimited: Boolean(reader?.sites),
                site: reader?.sites?.[0] ?? [...sites.keys()][0] ?? server.site,
              })}
            />
          </Step>
        )}
        {server && account.hasAllSites && <DiskPanel account={account} isDeployed={server.isDeployed} />}
        {account.hasAllSites && <ForwardingPanel account={account} />}
        {isAdmin && <Sessions account={account} />}
        {senders.value && <AdminPanels account={account} senders={senders.value} onChange={senders.reload} />}
      </main>
    </>
  );
}
