import { expect, test } from 'vitest';
import { jsonLines } from '../helpers/cli.ts';
import { folderWith } from './folder-with.ts';

const BOARD = { id: 'ovens', name: 'Ovens', range: 'last 7d', panels: [{ type: 'alerts', site: 'mill' }] };

test('a list of boards can be applied again, but does not undo a later change', async () => {
  const { run } = folderWith();
  expect((await run('boards apply -', JSON.stringify([BOARD]))).stderr).toContain('Added "Ovens"');
  const listed = (await run('boards list --format json')).stdout;
  expect(jsonLines(listed)).toEqual([{ ...BOARD, revision: 1 }]);
  expect((await run('boards apply -', listed.replace('Ovens', 'Kilns'))).stderr).toContain('Changed "Kilns"');
  expect(await run('boards apply -', listed)).toMatchObject({
    code: 1,
    stderr: expect.stringContaining('has been changed since revision 1'),
  });
  expect((await run('boards delete ovens')).stderr).toContain('"name":"Kilns"');
  expect((await run('boards apply -', listed)).stderr).toContain('Added "Ovens"');
});

test('a note is added, is in a backup, and is removed', async () => {
  const { run } = folderWith({ 'a.json': '{"site":"mill","device":"oven","time":"2024-06-01","values":{"heat":1}}' });
  const oven = '--site mill --device oven';
  await run('ingest a.json');
  const [id] = /\w{12}/.exec((await run(`notes add =cleaned ${oven} --from 2024-06-01T06:00`)).stderr);
  await run('backup copy --no-rebuild');
  expect(await run(`notes remove ${id} ${oven}`)).toMatchObject({ code: 0 });
  expect((await run(`notes ${oven} --format json`)).stdout).toBe('');
  expect((await run(`notes ${oven} --format csv --data copy`)).stdout).toContain(
    `${id},mill,oven,2024-06-01T06:00:00.000Z,,'=cleaned,admin,`,
  );
});
