import { once } from 'node:events';
import { expect, onTestFinished, test, vi } from 'vitest';
import { apiOf, openSocket } from '../acceptance/target.ts';
import { jsonLines, windrow } from '../helpers/cli.ts';
import { embeddedForTest, temporaryFolder } from '../helpers/embedded.ts';

test('an expired token is refused, and its socket gets nothing more', async () => {
  const { api, client, url, pipeline } = await embeddedForTest();
  const create = (time) =>
    api.request('POST', '/v1/tokens', { body: { role: 'read', expiresAt: new Date(time).toISOString() } });
  await expect(create(0)).rejects.toThrow('expired already');
  const expiry = Date.now() + 3_600_000;
  const holder = { url, token: (await create(expiry)).secret };
  const { ask, socket, windows } = await openSocket(holder);
  await ask({ action: 'subscribe', site: 's' }, 'subscribed');

  const now = vi.spyOn(pipeline.host, 'now').mockReturnValue(expiry);
  onTestFinished(() => now.mockRestore());
  await expect(apiOf(holder).request('GET', '/v1/session')).rejects.toThrow('expired at');
  const closed = once(socket, 'close');
  await client.send([{ site: 's', device: 'd', time: new Date(), values: { heat: 1 } }]);
  await closed;
  expect(windows()).toEqual([]);
});

test('the command gives a token an expiry, and lists when each was last used', async () => {
  const { url, token } = await embeddedForTest();
  const run = (...args) =>
    windrow(['token', ...args, '--url', url], { cwd: temporaryFolder(), env: { WINDROW_TOKEN: token } });
  expect(await run('create', '--expires', 'soon')).toMatchObject({
    code: 2,
    stderr: expect.stringContaining('such as 90d'),
  });
  const { stdout } = await run('create', '--expires', '2099-01-01');
  await apiOf({ url, token: stdout.trim() }).request('GET', '/v1/session');
  const [{ expiresAt, lastUsedAt }] = jsonLines((await run('list', '--format', 'json')).stdout);
  expect(expiresAt).toBe('2099-01-01T00:00:00.000Z');
  expect(Date.now() - Date.parse(lastUsedAt)).toBeLessThan(120_000);
});
