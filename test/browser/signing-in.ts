// Signing in through a real provider in a browser, against any target.
import { once } from 'node:events';
import type { Page } from 'playwright-core';
import { expect, onTestFinished, test } from 'vitest';
import { hashSecret, TOKENS_PARTITION } from '../../lib/auth/tokens.ts';
import type { Ports } from '../../lib/core/ports.ts';
import { encodeDocument } from '../../lib/core/storage/documents.ts';
import { apiOf, clientOf, openSocket } from '../acceptance/target.ts';
import type { startProvider } from '../helpers/provider.ts';
import { all, eventually } from '../helpers/waiting.ts';
import { shows, type useBrowser } from './chromium.ts';

export interface SignInTarget {
  url: string;
  token: string;
  table: Ports['table'];
  provider: Awaited<ReturnType<typeof startProvider>>;
}

const ADA = 'Ada Byron (ada@plant.example)';
const ENDED = 'Your session has ended. Sign in again.';

const press = (page: Page, name: string) => page.getByRole('button', { name, exact: true }).click();
export const secretIn = (page: Page) =>
  page.evaluate(() => Object.entries(localStorage).find(([key]) => key.endsWith(' token'))?.[1]);

async function answerProvider(page: Page, user: string) {
  await page.getByLabel('User').fill(user);
  await press(page, 'Go on');
}

async function signIn(page: Page, address: string, user: string) {
  await page.goto(address);
  await press(page, 'Sign in with your account');
  await answerProvider(page, user);
}

/** Moves a session's end to the present, since a deployment's clock cannot be put forward. */
async function expire({ table }: SignInTarget, secret: string) {
  const [item] = await table.get([{ partition: TOKENS_PARTITION, sort: hashSecret(secret).slice(0, 12) }]);
  const { content } = JSON.parse(Buffer.from(item.data).toString());
  const data = encodeDocument({ ...content, expiresAt: new Date().toISOString() });
  expect(await table.put({ ...item, version: item.version + 1, data })).toBe(true);
}

export function signInTests(newPage: ReturnType<typeof useBrowser>, target: () => SignInTarget) {
  const home = () => target().provider.settings.redirectUrl;
  const sessions = () => all(clientOf(target()).sessions());
  const send = (site) => clientOf(target()).send([{ site, device: 'vat', time: new Date(), values: { heat: 4 } }]);

  async function signedIn(user: string, view = '') {
    const page = await newPage();
    await signIn(page, home() + view, user);
    await page.getByRole('button', { name: 'Sign out' }).waitFor();
    return { page, url: target().url, token: await secretIn(page) };
  }

  async function expectRefusal(reason: string, attempt: (page: Page) => Promise<unknown>) {
    const before = await sessions();
    const page = await newPage();
    await attempt(page);
    await shows(page.getByRole('alert'), reason);
    expect([await secretIn(page), await sessions()]).toEqual([undefined, before]);
  }

  test("a person comes back to the view that they asked for, with their group's rights, and signs out", async () => {
    await send('dairy');
    await send('brewery');
    const view = '?page=live&site=dairy&device=vat';
    const ada = await signedIn('ada', view);
    await shows(ada.page.getByRole('banner'), ADA);
    await shows(ada.page.getByRole('main'), 'heat');
    expect(ada.page.url()).toBe(home() + view);
    const session = await apiOf(ada).request('GET', '/v1/session');
    expect(session).toMatchObject({ person: ADA, role: 'write', sites: ['dairy'] });
    await expect(all(clientOf(ada).readings({ site: 'brewery' }))).rejects.toMatchObject({ code: 'forbidden' });

    await press(ada.page, 'Sign out');
    await eventually(async () => expect(await sessions()).toEqual([]));
    // The provider remembers her, and must still ask who is next.
    await press(ada.page, 'Sign in with your account');
    await ada.page.getByLabel('User').waitFor();
  });

  test("an admin sees who is signed in, and ends a session, which turns its owner's page away", async () => {
    const ada = await signedIn('ada', '?page=live&site=dairy&device=vat');
    const { page } = await signedIn('grace', '?page=connect');
    await shows(page.getByRole('table', { name: 'Signed in' }), `${ADA} write dairy`);
    await press(page, `End the session of ${ADA}`);
    await shows(ada.page.getByRole('alert'), ENDED);
    expect(await sessions()).toMatchObject([{ subject: 'grace', role: 'admin' }]);
  });

  test('an expired session is refused, and its open socket gets nothing more', async () => {
    const ada = await signedIn('ada', '?page=live&site=dairy&device=vat');
    const { ask, socket, received } = await openSocket(ada);
    await ask({ action: 'subscribe', site: 'dairy', device: 'churn' }, 'subscribed');
    await expire(target(), ada.token);
    const closed = once(socket, 'close');
    await clientOf(target()).send([{ site: 'dairy', device: 'churn', time: new Date(), values: { speed: 1 } }]);
    await closed;
    expect(JSON.stringify(received)).not.toContain('speed');
    await expect(apiOf(ada).request('GET', '/v1/session')).rejects.toThrow('The session has expired');
    await shows(ada.page.getByRole('alert'), ENDED);
  });

  test.each([
    ['issuer', { claims: { iss: 'http://127.0.0.1:1' } }, '"iss"'],
    ['audience', { claims: { aud: 'another client' } }, '"aud"'],
    ['nonce', { claims: { nonce: 'of another attempt' } }, '"nonce"'],
    ['signature', { wrongKey: true }, 'signature verification failed'],
    ['expiry', { claims: { exp: 1 } }, '"exp"'],
  ])('an ID token with a wrong %s is refused', (_name, fault, reason) => {
    target().provider.fault = fault;
    onTestFinished(() => void Object.assign(target().provider, { fault: undefined }));
    return expectRefusal(reason, (page) => signIn(page, home(), 'grace'));
  });

  test.each([
    ['an unverified address', 'unverified', 'has not verified the address grace@plant.example'],
    ['a person who matches no rule', 'visitor', 'visitor@elsewhere.example has no access here'],
    ['a person whom the provider turns away', '', 'the provider answered "access_denied"'],
  ])('%s is refused', (_name, user, reason) => expectRefusal(reason, (page) => signIn(page, home(), user)));

  test("somebody else's code is refused, whether or not this browser has started to sign in", async () => {
    const other = await newPage();
    await other.route('**/sign-in/finish', (route) => route.abort());
    const finishing = other.waitForRequest('**/sign-in/finish');
    await signIn(other, home(), 'grace');
    const link = home() + (await finishing).postDataJSON().query;

    await expectRefusal('was not started in this tab', (page) => page.goto(link));
    await expectRefusal('unexpected "state"', async (page) => {
      await page.goto(home());
      await press(page, 'Sign in with your account');
      await page.getByLabel('User').waitFor();
      await page.goto(link);
    });
  });

  test('a code cannot be used twice', async () => {
    const page = await newPage();
    const finishing = page.waitForResponse('**/sign-in/finish');
    await signIn(page, home(), 'ada');
    const first = await finishing;
    expect(first.status()).toBe(201);
    const again = apiOf(target()).request('POST', '/sign-in/finish', { body: first.request().postDataJSON() });
    await expect(again).rejects.toThrow('invalid_grant');
  });

  test('nobody is sent back to another origin', async () => {
    const start = (body) => apiOf(target()).request('POST', '/sign-in/start', { body });
    const elsewhere = 'http://127.0.0.1:1/';
    await expect(start({ page: elsewhere })).rejects.toThrow(`People can sign in only at ${home()}`);
    const { url } = await start({ page: new URL('/another/path', home()).href });
    expect(new URL(url).searchParams.get('redirect_uri')).toBe(home());
    const { page } = await signedIn('ada', `?redirect_uri=${elsewhere}#//127.0.0.1:1`);
    expect(page.url().split('?')[0]).toBe(home());
  });
}
