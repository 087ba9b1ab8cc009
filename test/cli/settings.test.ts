import { expect, test } from 'vitest';
import { serve } from '../helpers/cli.ts';
import { folderWith } from './folder-with.ts';

test('settings are set, listed and unset, and a server with them still agrees with its file', async () => {
  const { cwd, run } = folderWith({
    'windrow.config.json': '{"timeZone": "Asia/Tokyo"}',
    'a.csv': 'time,site,device,heat\n2024-06-01 12:00,mill,oven,1\n',
  });
  await run('settings site --site mill --time-zone Europe/Rome --shifts early=06:00');
  await run('ingest a.csv');
  await serve({ cwd });
  expect(await run('readings --format csv')).toMatchObject({ stderr: '', stdout: expect.stringContaining('T10:00') });
  await run('settings series --site mill --device oven --metric heat --low -4.5');
  await run('settings metric --metric heat --lab');
  await run('settings site --site mill --unset shifts');
  expect((await run('settings --format csv')).stdout).toBe(
    'site,device,metric,setting,value\nmill,,,timeZone,Europe/Rome\n,,heat,lab,true\nmill,oven,heat,low,-4.5\n',
  );
  expect(await run('settings site --site mill')).toMatchObject({ code: 2 });
});

test('without a server, formulas follow a kind before the command ends', async () => {
  const { run } = folderWith({
    'a.csv': 'time,site,device,valve,heat\n2024-06-01 08:00,mill,oven,2,\n2024-06-01 12:00,mill,oven,,5\n',
    'formulas.json': '[{"metric": "both", "formula": "valve + heat"}]',
  });
  await run('ingest a.csv');
  await run('formulas apply formulas.json');
  await run('settings series --site mill --device oven --metric valve --kind step');
  const { stdout, stderr } = await run('readings --metric both --format json');
  expect([JSON.parse(stdout).value, stderr]).toEqual([7, '']);
});
