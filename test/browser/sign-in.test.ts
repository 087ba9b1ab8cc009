import { afterAll, beforeAll, expect, test, vi } from 'vitest';
import { withToken } from '../acceptance/target.ts';
import { embeddedForTest, startEmbedded } from '../helpers/embedded.ts';
import { freePort } from '../helpers/network.ts';
import { CLIENT_SECRET, startProvider } from '../helpers/provider.ts';
import { shows, useBrowser } from './chromium.ts';
import { type SignInTarget, secretIn, signInTests } from './signing-in.ts';

const newPage = useBrowser();
let target: SignInTarget & Awaited<ReturnType<typeof startEmbedded>>;

beforeAll(async () => {
  const port = await freePort();
  const provider = await startProvider(`http://127.0.0.1:${port}/`);
  vi.stubEnv('SIGN_IN_SECRET', CLIENT_SECRET);
  const server = await startEmbedded({ signIn: { ...provider.settings, secret: { env: 'SIGN_IN_SECRET' } } }, { port });
  target = { ...server, provider, table: server.pipeline.table };
});
afterAll(() => target.close().finally(target.provider.close));

signInTests(newPage, () => target);

test('a token that only sends is told why it cannot sign in, and without a provider none is offered', async () => {
  const { url, token } = await withToken(await embeddedForTest(), { role: 'send' });
  const page = await newPage();
  const offer = page.waitForResponse('**/sign-in');
  await page.goto(`${url}/#token=${token}`);
  await shows(page.getByRole('alert'), 'That token can only send readings');
  await offer;
  expect([await page.getByRole('button').allInnerTexts(), await secretIn(page)]).toEqual([['Sign in'], undefined]);
});
