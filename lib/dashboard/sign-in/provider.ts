// The page's part in signing in through a provider: the way there, and the way back.
import { Transport } from '../../client/transport.ts';
import type { SignInAttempt, SignInOffer, SignInReturn, SignInStart } from '../../core/wire/sign-in.ts';
import { API_URL, recall, remember } from '../common/storage.ts';

const api = new Transport({ url: API_URL, token: '' });

/** These are kept for this tab only, while it is away at the provider. */
const ATTEMPT = `${API_URL} attempt`;
const VIEW = `${API_URL} view`;

export function loadOffer(signal: AbortSignal): Promise<SignInOffer> {
  return api.request('GET', '/sign-in', { signal });
}

export async function goToProvider(): Promise<void> {
  const body: SignInStart = { page: API_URL, askAgain: recall('signed out') !== undefined };
  const { url, attempt } = await api.request<SignInAttempt>('POST', '/sign-in/start', { body });
  sessionStorage.setItem(ATTEMPT, attempt);
  sessionStorage.setItem(VIEW, location.search);
  location.assign(url);
}

function take(key: string): string | undefined {
  try {
    const value = sessionStorage.getItem(key);
    sessionStorage.removeItem(key);
    return value ?? undefined;
  } catch {
    // The browser blocks storage, so it cannot have started an attempt.
    return undefined;
  }
}

/** Whether a provider has sent the browser here. */
export function isBackFromProvider(): boolean {
  const parameters = new URLSearchParams(location.search);
  return parameters.has('code') || parameters.has('error');
}

/** Gives the new session's secret. In the address bar, the view from which the person left replaces the code. */
export async function finishSignIn(): Promise<string> {
  const query = location.search;
  const attempt = take(ATTEMPT);
  history.replaceState(null, '', Object.assign(new URL(location.href), { search: take(VIEW) ?? '', hash: '' }));
  // Somebody else's link must not sign this browser in to their account.
  if (!attempt) throw new Error('That sign-in was not started in this tab, or has been used. Sign in again.');
  const body: SignInReturn = { attempt, query };
  const { secret } = await api.request<{ secret: string }>('POST', '/sign-in/finish', { body });
  remember('signed out', undefined);
  return secret;
}

/** On a shared computer the provider would let the next person in as this one, so the next sign-in asks who it is. */
export function endSession(token: string): Promise<unknown> {
  remember('signed out', 'yes');
  // The request must survive the closing of the tab.
  const send = (url: string, init: RequestInit): Promise<Response> => fetch(url, { ...init, keepalive: true });
  return new Transport({ url: API_URL, token, fetch: send }).request('DELETE', '/v1/session', { repeatable: true });
}
