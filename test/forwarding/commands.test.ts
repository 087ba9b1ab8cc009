import { expect, test } from 'vitest';
import { updateRemovals } from '../../lib/setup/settings.ts';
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

test.each([
  ['serve --forward http://127.0.0.1:1/#token=secret', 'before "/#": give http://127.0.0.1:1\n'],
  ['serve --forward 127.0.0.1:1/#token=secret', 'must be a URL'],
  ['serve --forward http://127.0.0.1:1/v1/', 'Leave "/v1" out'],
  ['forward http://127.0.0.1:1/#token=secret', 'serve --forward URL'],
])('%s is told what to give instead', async (line, advice) => {
  const { code, stderr } = await windrow(line.split(' '), { cwd: temporaryFolder() });
  expect({ code, stderr }).toEqual({ code: 2, stderr: expect.stringContaining(advice) });
  expect(stderr).not.toContain('secret');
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

test("a check says that it left out the far end's closed days, and keeps their refusals", async () => {
  const [plant, cloud] = [await embeddedForTest(), await embeddedForTest()];
  const cutoffs = [{ closed: Date.parse('2024-06-02'), expired: 0, deleted: 0 }];
  await updateRemovals(cloud.pipeline, (now) => ({ ...now, cutoffs }));
  const times = ['2024-06-01T12:00Z', '2024-06-02T12:00Z'];
  await plant.client.send(times.map((time) => ({ site: 'lab', device: 'oven', time, values: { heat: 1 } })));
  await plant.pipeline.forwarder.start({ url: cloud.url, token: cloud.token });
  const options = { cwd: temporaryFolder(), env: { WINDROW_TOKEN: plant.token } };
  const forward = (...args: string[]) => windrow(['forward', ...args, '--url', plant.url], options);

  const said = /expired at either end were left out.*same readings on the other days/s;
  expect(await forward('check')).toMatchObject({ code: 0, stderr: expect.stringMatching(said) });
  expect((await forward('check', '--to', '2024-06-01')).stderr).toContain('nothing else to compare');
  const { stdout, stderr } = await forward();
  expect(stdout).toContain('has refused 1 reading.');
  expect(stderr).not.toContain('mended');
});
