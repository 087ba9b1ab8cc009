import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { windrow } from '../helpers/cli.ts';
import { correcting, csvOf } from './correcting.ts';

const OVEN = ['--site', 'plant', '--device', 'oven'];

test('delete says what it would remove, changes nothing without consent, and saves what ingest takes back', async () => {
  const { cwd, run, readings, savedFiles } = correcting({ timeZone: 'Europe/Rome' });
  await run(['ingest', ...OVEN], { input: csvOf('heat,__proto__', [20, 1], [-127, 2], [22, 3], [900, 4]) });
  const before = await readings();
  const outliers = ['delete', ...OVEN, '--metric', 'heat', '--above', '150', '--below', '-50'];

  const unasked = await run(outliers, { code: 2 });
  expect(unasked).toContain('This deletes 2 readings of 1 series:');
  expect(unasked).toContain(
    '"heat" of "oven" at "plant": 2 from 2024-06-01 03:00:00 to 2024-06-01 05:00:00 (Europe/Rome)',
  );
  expect(unasked).toContain('Add --yes');
  expect(savedFiles()).toEqual([]);

  const told = await run([...outliers, '--yes']);
  expect(await readings('--metric', 'heat')).toEqual(['plant,oven,heat,00,20', 'plant,oven,heat,02,22']);
  expect(told).toContain(`ingest ${savedFiles()[0]}`);
  await run(['delete', ...OVEN, '--yes']);
  expect(await readings()).toEqual([]);
  await run(['ingest', ...savedFiles()]);
  expect(await readings()).toEqual(before);
  expect(readdirSync(cwd)).toHaveLength(4);
});

test('an undo leaves alone what a later upload has replaced', async () => {
  const { cwd, run, readings } = correcting();
  writeFileSync(join(cwd, 'oven.csv'), csvOf('heat', [1], [2], [3]).replaceAll('Z', ''));
  const wrong = ['ingest', 'oven.csv', '--site', 'plant', '--time-zone=-01:00'];
  await run(wrong);
  await run(['ingest', 'oven.csv', '--site', 'plant']);

  const told = await run([...wrong, '--undo', '--yes']);
  expect(told).toContain('Left alone: 2 readings');
  expect(told).toContain('does not bring back values that the upload replaced');
  expect(await readings()).toEqual(['plant,oven,heat,00,1', 'plant,oven,heat,01,2', 'plant,oven,heat,02,3']);
});

test('a shift over its own source moves each reading once, and its saved file takes it all back', async () => {
  const { cwd, run, readings, savedFiles } = correcting();
  await run(['ingest', ...OVEN], { input: csvOf('heat,flow', [1, 7], [2, ''], [2, 7], [4, 8]) });
  const before = await readings();

  const told = await run(['move', ...OVEN, '--from', '2024-06-01T01:00', '--shift=-1h', '--yes']);
  expect(told).toContain('They overwrite 1 reading there.');
  expect(await readings()).toEqual([
    'plant,oven,flow,00,7',
    'plant,oven,heat,00,2',
    'plant,oven,flow,01,7',
    'plant,oven,heat,01,2',
    'plant,oven,flow,02,8',
    'plant,oven,heat,02,4',
  ]);
  expect(readFileSync(join(cwd, savedFiles()[0]), 'utf8')).toContain('"delete":["flow"]');
  await run(['ingest', ...savedFiles()]);
  expect(await readings()).toEqual(before);
});

test('the log lists an upload and an edit with their notes, shows their values, and undoes them also in a backup', async () => {
  const { cwd, run, readings } = correcting();
  const printed = async (...args) =>
    (await windrow(['changes', ...args, '--format', 'csv'], { cwd })).stdout.trim().split(/\r?\n/);
  await run(['ingest', ...OVEN], { input: csvOf('heat', [1], [2]) });
  const told = await run(['ingest', ...OVEN, '--note', '=second try'], { input: csvOf('heat', [10], [20], [30]) });
  expect(told).toContain('That replaced 2 stored values.');
  await run(['delete', ...OVEN, '--above', '25', '--yes', '--note', 'too hot']);

  const [heading, ...lines] = await printed();
  expect(heading).toBe('id,time,who,action,site,device,metric,count,note');
  expect(lines.map((line) => line.split(',').slice(2).join())).toEqual([
    'admin,delete,plant,oven,heat,1,too hot',
    "admin,upload,plant,oven,heat,3,'=second try (standard input)",
    'admin,upload,plant,oven,heat,2,standard input',
  ]);
  const [upload] = lines[1].split(',');
  expect(await printed('show', upload)).toEqual([
    'site,device,metric,time,before,after,outranked',
    'plant,oven,heat,2024-06-01T00:00:00.000Z,1,10,false',
    'plant,oven,heat,2024-06-01T01:00:00.000Z,2,20,false',
    'plant,oven,heat,2024-06-01T02:00:00.000Z,,30,false',
  ]);

  await run(['backup', 'copy']);
  expect(await printed('--data', 'copy')).toEqual([heading, ...lines]);
  expect(await run(['changes', 'undo', upload, '--data', 'copy', '--yes'])).toMatch(/Took back 2 readings.\n$/);
  expect(await readings('--data', 'copy')).toEqual(['plant,oven,heat,00,1', 'plant,oven,heat,01,2']);
});
