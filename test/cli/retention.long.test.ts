import { rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { expireOldReadings } from '../acceptance/expiry.ts';
import { windrow } from '../helpers/cli.ts';
import { startEmbedded, temporaryFolder } from '../helpers/embedded.ts';

test.each(['table', 'pages'])('expired hours and batches are in a backup, in the layout %s', async (layout) => {
  const cwd = temporaryFolder();
  const config = { state: { layout }, retention: { readings: '30d' } };
  const server = await startEmbedded(config, { folder: join(cwd, '.windrow') });
  await expireOldReadings({ ...server, runsSql: true }, server.pipeline, 'mill').finally(server.close);
  const run = async (...args) => {
    const { code, stdout, stderr } = await windrow(args, { cwd });
    expect(code, stderr).toBe(0);
    return stdout;
  };
  const lasting = async (...more) => [
    await run('series', '--every', '1h', ...more),
    await run('batches', ...more),
    await run('report', ...more),
  ];
  const before = await lasting();
  await run('backup', 'copy');
  rmSync(join(cwd, '.windrow'), { recursive: true });
  expect(await lasting('--data', 'copy')).toEqual(before);
});

test('daily --dry-run counts what a retention would take, and changes nothing', async () => {
  const cwd = temporaryFolder();
  const rows = ["o'hare,oven,2018-03-04T15:00Z,1", "o'hare,oven,2018-03-06T15:00Z,2", 'lab,oven,2018-03-04T15:00Z,3'];
  await windrow(['ingest', '-'], { cwd, input: ['site,device,time,heat', ...rows].join('\n') });
  const sites = { lab: { retention: { readings: 'forever' } } };
  writeFileSync(join(cwd, 'trial.json'), JSON.stringify({ retention: { readings: '30d' }, sites }));
  const { stdout } = await windrow(['daily', '--dry-run', '--config', 'trial.json'], { cwd });
  expect(
    stdout
      .trim()
      .split('\n')
      .map((line) => line.split(/ {2,}/)),
  ).toEqual([
    ['site', 'kept_for', 'first_day', 'last_day', 'readings', 'expires'],
    ["o'hare", '30d', '2018-03-04', '2018-03-06', '2', 'within 4 days'],
  ]);
  expect((await windrow(['daily', '--dry-run'], { cwd })).stderr).toContain('No reading expires');
});
