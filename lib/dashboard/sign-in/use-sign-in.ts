// Which token the page uses, which may be the secret of a person's session. All of a browser's tabs share it.
import { useEffect, useState } from 'preact/hooks';
import { Transport } from '../../client/transport.ts';
import { messageOf, WindrowError } from '../../core/errors.ts';
import type { Session } from '../../core/wire/session.ts';
import { SESSION_PREFIX } from '../../core/wire/token-ids.ts';
import { API_URL, recall, remember } from '../common/storage.ts';
import { endSession, finishSignIn, isBackFromProvider } from './provider.ts';

export const ONLY_SENDS = 'That token can only send readings. This page needs one that may read.';

export interface SignInState {
  readonly token: string | undefined;
  /** Whether a link's token or a provider's code is being tried, and no page has been shown yet. */
  readonly isChecking: boolean;
  /** Why the last token was turned down, as a sentence. */
  readonly refusal: string | undefined;
  readonly dismiss: () => void;
  readonly signIn: (token: string) => void;
  /** @param answer the server's error, if it turned the token down, or `ONLY_SENDS` */
  readonly signOut: (answer?: string) => void;
}

/** Takes the token of a sign-in link out of the address bar, so that it is not bookmarked or shared. */
function takeLinkToken(): string | undefined {
  const token = new URLSearchParams(location.hash.slice(1)).get('token');
  // The token goes into an HTTP header, which can carry only printable ASCII.
  if (!token || /[^ -~]/.test(token)) return undefined;
  history.replaceState(null, '', location.pathname + location.search);
  return token;
}

function explain(token: string, answer: string): string {
  if (token.startsWith(SESSION_PREFIX)) return 'Your session has ended. Sign in again.';
  if (answer === ONLY_SENDS) return answer;
  const [, time] = /expired at ([\dT:.-]+Z)/.exec(answer) ?? [];
  return time
    ? `That token expired on ${new Date(time).toLocaleDateString('en-GB', { dateStyle: 'long' })}. Ask an admin for a new one.`
    : 'That token is not known: it was mistyped or revoked, or the server that printed it has been restarted.';
}

/** Why a token cannot be used now, if it cannot. */
async function problemOf(token: string): Promise<string | undefined> {
  try {
    const { role } = await new Transport({ url: API_URL, token }).request<Session>('GET', '/v1/session');
    return role === 'send' ? ONLY_SENDS : undefined;
  } catch (error) {
    return error instanceof WindrowError && error.code === 'unauthorized'
      ? explain(token, error.message)
      : messageOf(error);
  }
}

export function useSignIn(): SignInState {
  const [firstLink] = useState(takeLinkToken);
  const [token, setToken] = useState(() => recall('token'));
  const [isChecking, setChecking] = useState(() => firstLink !== undefined || isBackFromProvider());
  const [refusal, setRefusal] = useState<string>();
  const signIn = (given: string): void => {
    remember('token', given);
    setToken(given);
    setRefusal(undefined);
  };
  useEffect(() => {
    // An old link must not replace a token that works, so it is tried first.
    const follow = async (given: string | undefined): Promise<void> => {
      if (!given) return;
      const problem = (recall('token') ?? given) === given ? undefined : await problemOf(given);
      if (problem) setRefusal(problem);
      else signIn(given);
      setChecking(false);
    };
    void follow(firstLink);
    if (isBackFromProvider()) {
      void finishSignIn()
        .then(signIn, (error: unknown) => setRefusal(messageOf(error)))
        .then(() => setChecking(false));
    }
    // Opening another sign-in link, in this tab or another, changes the token without reloading this page.
    addEventListener('hashchange', () => follow(takeLinkToken()));
    addEventListener('storage', () => setToken(recall('token')));
  }, []);
  return {
    token,
    isChecking,
    refusal,
    dismiss: () => setRefusal(undefined),
    signIn,
    signOut(answer) {
      // A late 401 for an old token must not sign out the token that replaced it.
      const stored = recall('token') ?? token;
      if (!token || stored !== token) return;
      remember('token', undefined);
      setToken((current) => (current === token ? undefined : current));
      setRefusal(answer === undefined ? undefined : explain(token, answer));
      if (answer !== undefined || !token.startsWith(SESSION_PREFIX)) return;
      endSession(token).catch((error: unknown) => {
        if (error instanceof WindrowError && error.code === 'unauthorized') return;
        setRefusal(`This browser has forgotten your session, but the server could not end it. ${messageOf(error)}`);
      });
    },
  };
}
