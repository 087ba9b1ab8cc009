import { expect, test } from 'vitest';
import { folderWith } from './folder-with.ts';

test('the summary says what was understood, assumed, skipped, rejected and repeated', async () => {
  const { run, stored } = folderWith({
    'kiln.csv': 'Date;heat;note\n24.03.2024 10:00;9,5;a\n24.03.2024 11:00;;b\nsoon;3;c\n24.03.2024 10:00;1,5;d\n',
  });
  const { code, stdout, stderr } = await run('ingest kiln.csv --time-zone Europe/Rome');
  expect([code, stdout]).toEqual([1, '']);
  for (const said of [
    'kiln.csv:4: Date is "soon", not a time',
    'kiln.csv: semicolons, UTF-8, decimal commas',
    'Time: "Date" (dates, day first), taken to be in Europe/Rome.',
    'Metric: "heat".',
    'It names no device, so that is "kiln"',
    'Skipped as text: "note"',
    'Rows: 2 with readings, 1 with none, 1 rejected, 1 not data',
    '1 reading repeats',
  ]) {
    expect(stderr).toContain(said);
  }
  expect(await stored()).toEqual([
    { site: 'default', device: 'kiln', metric: 'heat', time: '2024-03-24T09:00:00.000Z', value: 1.5 },
  ]);
});

test('names that look alike are pointed out', async () => {
  const { stderr } = await folderWith().run(
    'ingest --dry-run',
    'time,device,a\n2024-01-01,Pump 1,1\n2024-01-02,pump\u00a01,2',
  );
  expect(stderr).toContain('these devices look alike');
});

test('nothing is sent if any of the files is ambiguous', async () => {
  const { run, stored } = folderWith({ 'good.csv': 'time,a\n2024-01-02,1', 'unsure.csv': 'time,a\n01/02/2024,1' });
  expect(await run('ingest good.csv unsure.csv')).toMatchObject({
    code: 1,
    stderr: expect.stringMatching(/^error: unsure.csv: .*--date-order.*\n$/m),
  });
  expect(await stored()).toEqual([]);
});

test.each([
  ['absent.csv', 1, 'Cannot read absent.csv: there is no such file.'],
  ['.', 1, 'it is a folder'],
  ['- --dry-run', 1, 'no reading to send'],
  ['- --columns {device}', 2, '{metric}'],
  ['- --time-zone Mars', 2, 'must be a zone'],
  ['- --speed 0', 2, 'above 0'],
  ['- --format csv', 2, '--dry-run'],
])('ingest %s says why it fails', async (args, code, cause) => {
  expect(await folderWith().run(`ingest ${args}`)).toMatchObject({ code, stderr: expect.stringContaining(cause) });
});

test('the flags in a question can be added to the command as they are printed', async () => {
  const rows = ['hall,<1', 'attic,2'].flatMap((cells) => [1, 2].map((day) => `2024,1,${day},${cells}`));
  const { run } = folderWith({ 'lab.csv': ['year,month,day,room,lead', ...rows].join('\n') });
  const command = ['ingest', 'lab.csv', '--dry-run', '--format', 'csv'];
  for (const answer of [/(--below-limit) (half)/, /(--device-column) "(.*?)"/]) {
    const { code, stderr } = await run(command);
    expect(code).toBe(1);
    command.push(...answer.exec(stderr).slice(1));
  }
  expect((await run(command)).stdout).toContain('default,hall,lead,2024-01-02T00:00:00.000Z,0.5');
});

test('a file whose rows overwrite each other is sent only with --last-wins, and undone without it', async () => {
  const { run, stored } = folderWith({
    'a.csv': `time,a\n${[1, 2, 3, 4, 5].map((value) => `2024-01-01,${value}\n`).join('')}`,
  });
  expect(await run('ingest a.csv')).toMatchObject({ code: 1, stderr: expect.stringContaining('--last-wins') });
  expect(await stored()).toEqual([]);
  expect((await run('ingest a.csv --last-wins')).code).toBe(0);
  expect(await stored()).toMatchObject([{ value: 5 }]);
  await run('ingest a.csv --undo --yes');
  expect(await stored()).toEqual([]);
});

test('samples and sensors on two devices are pointed out by ingest and by daily', async () => {
  const files = {
    'process.csv': 'time,heat\n2024-01-01 09:00,50',
    'lab.csv': 'time,productHumidity\n2024-01-01 10:00,7',
  };
  const apart = folderWith(files);
  expect((await apart.run('ingest process.csv lab.csv')).stderr).toMatch(/"lab" has lab samples.*--device "process"/);
  expect((await apart.run('daily')).stderr).toMatch(/"lab" has lab samples.*--device/);

  const together = folderWith(files);
  for (const command of ['ingest process.csv', 'ingest lab.csv --device process', 'daily']) {
    expect((await together.run(command)).stderr).not.toContain('warning');
  }
  expect((await together.run('batches --format csv')).stdout).toContain('heat');
});
