import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { jsonLines, serve, windrow } from '../helpers/cli.ts';
import { temporaryFolder } from '../helpers/embedded.ts';
import { withReadings } from './with-readings.ts';

test('a data folder may have any name', async () => {
  const cwd = join(temporaryFolder(), "it's [a]*=b é");
  mkdirSync(cwd);
  const { print } = await withReadings(cwd);
  await print('daily');
  expect(await print('sql', 'select day, count(*) as n from readings group by 1', '--format', 'csv')).toBe(
    'day,n\n2024-07-01,3\n',
  );
});

test('--url works with a token, until that is revoked', async () => {
  const { cwd, print } = await withReadings();
  const { url } = await serve({ cwd });
  const remote = {
    cwd: temporaryFolder(),
    env: { WINDROW_TOKEN: (await print('token', 'create', '--name', 'screen')).trim() },
  };
  expect(jsonLines((await windrow(['report', '--url', url, '--format', 'json'], remote)).stdout)).toHaveLength(2);
  expect(await windrow(['daily', '--url', url], remote)).toMatchObject({
    code: 1,
    stderr: expect.stringContaining('role admin'),
  });
  const [listed] = jsonLines(await print('token', 'list', '--format', 'json'));
  expect(listed).toEqual({
    id: expect.any(String),
    name: 'screen',
    role: 'read',
    sites: null,
    createdAt: expect.any(String),
    expiresAt: null,
    lastUsedAt: expect.any(String),
  });
  await print('token', 'revoke', listed.id);
  expect(await windrow(['report', '--url', url], remote)).toMatchObject({
    code: 1,
    stderr: expect.stringContaining('revoked'),
  });
});

test('after the windows change, commands say to rebuild, and then work', async () => {
  const { cwd, print } = await withReadings();
  writeFileSync(join(cwd, 'windrow.config.json'), '{"windows": [{"size": "10m"}]}');
  expect(await windrow(['windows'], { cwd })).toMatchObject({
    code: 1,
    stderr: expect.stringContaining('run "windrow rebuild"'),
  });
  expect(await windrow(['rebuild'], { cwd })).toMatchObject({ code: 0 });
  expect(jsonLines(await print('windows', '--size', '10m', '--format', 'json'))).toHaveLength(3);
});
