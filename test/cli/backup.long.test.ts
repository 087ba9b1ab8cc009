import { readdirSync } from 'node:fs';
import { expect, test } from 'vitest';
import { apiOf, clientOf, runDaily, withToken } from '../acceptance/target.ts';
import { serve, windrow } from '../helpers/cli.ts';
import { temporaryFolder } from '../helpers/embedded.ts';
import { writeFiles } from '../helpers/folders.ts';
import { all } from '../helpers/waiting.ts';

const message = (site, minute) => ({
  site,
  device: 'oven',
  time: new Date(Date.UTC(2024, 5, 1, 0, minute)),
  values: { heat: minute / 7 },
});
const answers = (client) => Promise.all([all(client.readings({ site: 'a' })), all(client.windows({ site: 'a' }))]);

test.each(['table', 'pages'])('a backup made amid writes and jobs is served as it is (%s)', async (layout) => {
  const cwd = temporaryFolder();
  writeFiles(cwd, { 'plant.json': JSON.stringify({ windows: [{ size: '10m' }], state: { layout } }) });
  const server = await serve({ cwd }, ['--config', 'plant.json']);
  const client = clientOf(server);
  const { token } = await withToken(server, { role: 'read' });
  await client.send(Array.from({ length: 50 }, (_, minute) => message('a', minute)));
  await runDaily(server);
  await client.delete([{ ...message('a', 3), values: undefined, delete: ['heat'] }]);
  await client.send([message('a', 60)]);

  let isDone = false;
  const backup = windrow(['backup', 'copy'], { cwd }).finally(() => {
    isDone = true;
  });
  for (let minute = 0; !isDone; minute++) {
    await client.send([message('busy', minute)]);
    await runDaily(server);
  }
  expect(await backup).toMatchObject({ code: 0 });

  const restored = clientOf({ url: (await serve({ cwd }, ['--data', 'copy'])).url, token });
  await apiOf(server).request('POST', '/v1/drain');
  expect(await answers(restored)).toEqual(await answers(client));
  expect(await all(restored.readings({ site: 'a' }))).toHaveLength(50);
  const busy = await all(restored.readings({ site: 'busy' }));
  expect(busy).toEqual((await all(client.readings({ site: 'busy' }))).slice(0, busy.length));
});

test('a quick backup asks for its rebuild, and no backup overwrites anything', async () => {
  const cwd = temporaryFolder();
  const run = (...args) => windrow(args, { cwd });
  expect((await run('backup', 'copy')).stderr).toContain('no Windrow data');
  await windrow(['ingest'], { cwd, input: JSON.stringify(message('a', 7)) });
  expect((await run('backup', '.windrow/copy')).stderr).toContain('cannot be inside');
  expect(await run('backup', 'copy', '--no-rebuild')).toMatchObject({ code: 0 });
  expect((await run('backup', 'copy')).stderr).toContain('is not empty');
  expect(await run('readings', '--data', 'copy')).toMatchObject({
    code: 1,
    stderr: expect.stringContaining('rebuild'),
  });
  await run('rebuild', '--data', 'copy');
  expect((await run('readings', '--data', 'copy')).stdout).toBe((await run('readings')).stdout);
  expect(readdirSync(cwd).sort()).toEqual(['.windrow', 'copy']);
});
