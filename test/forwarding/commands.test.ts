import { expect, test } from 'vitest';
import { withToken } from '../acceptance/target.ts';
import { windrow } from '../helpers/cli.ts';
import { embeddedForTest, temporaryFolder } from '../helpers/embedded.ts';

test.each([
  ['', 'needs a write token'],
  ['my\nsecret', 'on one line'],
])('serve --forward refuses the token %j without quoting it', async (token, cause) => {
  const options = { cwd: temporaryFolder(), env: { WINDROW_FORWARD_TOKEN: token } };
  const { code, stderr } = await windrow(['serve', '--forward', 'http://127.0.0.1:1'], options);
  expect([code, stderr.includes(cause), stderr.includes('secret')]).toEqual([2, true, false]);
});

test('check fails with the days that stay different, status says why, and stop ends it', async () => {
  const [plant, cloud] = [await embeddedForTest(), await embeddedForTest()];
  await plant.client.send([{ site: 'lab', device: 'oven', time: '2024-06-01T12:00Z', values: { heat: 1 } }]);
  const { url, token } = await withToken(cloud, { role: 'write', sites: ['mill'] });
  await plant.pipeline.forwarder.start({ url, token });
  const options = { cwd: temporaryFolder(), env: { WINDROW_TOKEN: plant.token } };
  const forward = (...args: string[]) => windrow(['forward', ...args, '--url', plant.url], options);

  expect(await forward('check', '--format', 'csv')).toEqual({
    code: 1,
    stdout: 'site,device,day,here,there\nlab,oven,2024-06-01,1,0\n',
    stderr: expect.stringContaining('Sending cannot mend 1 device-day'),
  });
  expect((await forward()).stdout).toMatch(/has refused 1 reading\..*not for the site "lab"/s);
  expect(await forward('stop')).toMatchObject({ code: 0 });
  expect(await plant.client.forwarding.status()).toMatchObject({ state: 'off' });
});
