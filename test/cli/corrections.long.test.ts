import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, mkdirSync, readdirSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { join, resolve } from 'node:path';
import { buffer } from 'node:stream/consumers';
import { setTimeout } from 'node:timers/promises';
import { expect, onTestFinished, test } from 'vitest';
import { serve, windrow } from '../helpers/cli.ts';
import { correcting, csvOf } from './correcting.ts';

const OVEN = ['--site', 'plant', '--device', 'oven'];

const timeOf = (minute) => new Date(Date.UTC(2023, 0, 1, 0, minute)).toISOString();
const minutesUpTo = (length) => Array.from({ length }, (_, minute) => minute);
const tableOf = (minutes) => `time,heat\n${minutes.map((at) => `${timeOf(at)},${at}`).join('\n')}`;
const shifted = (minutes, by) => minutes.map((at) => `plant,oven,heat,${timeOf(at + by)},${at}`);

/** Passes requests on to a server, but fails the one that confirms an edit, `before` or `after` the server has had it. */
async function failingProxy(url) {
  const proxy = { fails: undefined, url: '' };
  const server = createServer(async (request, response) => {
    const { method, headers } = request;
    const body = method === 'POST' ? await buffer(request) : undefined;
    const fails = request.url === '/v1/edits/confirm' && proxy.fails;
    if (fails === 'before') return response.writeHead(400).end();
    const answer = await fetch(url + request.url, { method, body, headers: { authorization: headers.authorization } });
    response.writeHead(fails ? 400 : answer.status).end(fails ? '' : await answer.text());
  }).listen(0, '127.0.0.1');
  await once(server, 'listening');
  onTestFinished(() => void server.close());
  proxy.url = `http://127.0.0.1:${server.address().port}`;
  return proxy;
}

test.each(['before', 'after'])(
  'a shift whose command fails %s the server has it is made once by a second run, from any folder',
  async (moment) => {
    const { cwd, run, readings, savedFiles } = correcting();
    const server = await serve({ cwd });
    const proxy = await failingProxy(server.url);
    const minutes = minutesUpTo(2_000);
    await run(['ingest', ...OVEN], { input: tableOf(minutes) });
    const env = { WINDROW_TOKEN: server.token, XDG_STATE_HOME: join(cwd, 'home') };
    const move = (shift) => ['move', ...OVEN, `--shift=${shift}`, '--url', proxy.url, '--yes'];

    proxy.fails = moment;
    expect(await run(move('-5h'), { env, code: 1 })).toContain('The move is unfinished');
    proxy.fails = undefined;
    mkdirSync(join(cwd, 'elsewhere'));
    expect(await run(move('-300m'), { env, cwd: join(cwd, 'elsewhere') })).toContain('Moved 2,000 readings.');
    expect(await readings()).toEqual(shifted(minutes, -300));

    await run(['ingest', ...savedFiles()]);
    expect(await readings()).toEqual(shifted(minutes, 0));
  },
);

test('a large shift whose process is killed halfway is finished by the next command, and can be undone', async () => {
  const { cwd, run, readings } = correcting();
  const minutes = minutesUpTo(210_000);
  await run(['ingest', ...OVEN], { input: tableOf(minutes) });
  const child = spawn(process.execPath, [resolve('dist/bin/windrow.js'), 'move', ...OVEN, '--shift=1h', '--yes'], {
    cwd,
  });
  const entries = () => readdirSync(join(cwd, '.windrow/lake/changes/entries'), { recursive: true });
  const before = entries().length;
  while (entries().length === before && child.exitCode === null) await setTimeout(5);
  child.kill('SIGKILL');
  await once(child, 'exit');

  const { stdout, stderr } = await windrow(['changes', '--format', 'json'], { cwd });
  expect(stderr).toContain('finishing 1 edit that a stop cut short');
  const changes = stdout.trim().split('\n').map(JSON.parse);
  expect(changes).toMatchObject([
    { action: 'move', note: '' },
    { action: 'upload', count: 210_000 },
  ]);
  expect(await run(['move', ...OVEN, '--shift=1h', '--yes'])).toContain('makes no second one');
  expect(await readings()).toEqual(shifted(minutes, 60));
  await run(['changes', 'undo', changes[0].id, '--yes']);
  expect(await readings()).toEqual(shifted(minutes, 0));
});

test('a move that version 0.3 left unfinished is finished from its own files', async () => {
  const { cwd, run, readings } = correcting();
  await run(['ingest', ...OVEN], { input: csvOf('heat', [1]) });
  const at = (hour) => ({ site: 'plant', device: 'oven', time: `2024-06-01T0${hour}:00:00.000Z` });
  const flags = ['--site=plant', '--device=oven', '--shift=1h'];
  const content = { flags, moved: 1, saved: 'saved.jsonl', sentAt: Date.now(), count: 2 };
  const messages = [
    { ...at(0), delete: ['heat'] },
    { ...at(1), values: { heat: 1 } },
  ];
  writeFileSync(join(cwd, '.windrow/.windrow-move.json'), JSON.stringify({ format: 1, content }));
  writeFileSync(
    join(cwd, '.windrow/.windrow-move.jsonl'),
    messages.map((each) => `${JSON.stringify(each)}\n`).join(''),
  );
  expect(await run(['move', ...OVEN, '--shift=2h', '--yes'], { code: 1 })).toContain('Finish it first');
  expect(await run(['move', ...flags, '--yes'])).toContain('Moved 1 reading.');
  expect(await readings()).toEqual(['plant,oven,heat,01,1']);
  expect(existsSync(join(cwd, '.windrow/.windrow-move.json'))).toBe(false);
});

test('a move renames, and is refused whole if the destination would reject a reading', async () => {
  const config = { earliest: '2024-06-01', metrics: [{ match: 'temp*', range: [-50, 150] }] };
  const { run, readings, savedFiles } = correcting(config);
  await run(['ingest', ...OVEN], { input: csvOf('heat,flow', [20, 1], [-127, 2]) });
  const move = ['move', ...OVEN, '--yes'];
  const rename = [...move, '--metric', 'heat', '--new-metric', 'temperature', '--new-site', 'mill'];
  expect(await run(rename, { code: 1 })).toContain('temperature is -127, outside its range');
  expect(await run([...move, '--shift=-1h'], { code: 1 })).toContain('(earliest)');
  expect(await run([...move, '--shift=9999d'], { code: 1 })).toContain('in the future');
  expect(savedFiles()).toEqual([]);

  await run([...rename, '--above', '0']);
  await run([...move, '--new-device', 'kiln', '--metric', 'flow']);
  expect(await readings()).toEqual([
    'mill,oven,temperature,00,20',
    'plant,kiln,flow,00,1',
    'plant,kiln,flow,01,2',
    'plant,oven,heat,01,-127',
  ]);
});

test('a file is held to the ranges and to the earliest day, but its deletions and its undo are not', async () => {
  const { cwd, run, readings } = correcting();
  const input = `${csvOf('temp', [20], [-127])}\n1970-01-01T00:00Z,5`;
  await run(['ingest', ...OVEN], { input });
  writeFileSync(
    join(cwd, 'windrow.config.json'),
    '{"earliest": "2020-01-01", "metrics": [{"match": "t*", "range": [-50, 150]}]}',
  );
  const told = await run(['ingest', ...OVEN, '--dry-run'], { input, code: 1 });
  expect(told).toContain('standard input:3: temp is -127, outside its range of -50 to 150');
  expect(told).toContain('standard input:4: the time is 1970-01-01T00:00:00.000Z, before 2020-01-01');

  const deletion = '{"site": "plant", "device": "oven", "time": "1970-01-01T00:00Z", "delete": ["temp"]}';
  expect(await run(['ingest'], { input: deletion })).toContain('Sent 0 readings and 1 deletion.');
  const undone = await run(['ingest', ...OVEN, '--undo', '--yes'], { input });
  expect(undone).toContain('would now reject 1 reading of these');
  expect(undone).toContain('Deleted 2 readings.');
  expect(await readings()).toEqual([]);
});

test('a value from a clock that is ahead outranks an upload, which says so, but not an edit', async () => {
  const { run, readings } = correcting();
  const ahead = (message) =>
    run(['ingest'], {
      input: JSON.stringify({ site: 'plant', time: '2024-06-01T00:00Z', ...message, sentAt: Date.now() + 1_800_000 }),
    });
  await ahead({ device: 'oven', values: { heat: 1 } });
  await ahead({ device: 'kiln', delete: ['heat'] });
  expect(await run(['ingest', ...OVEN], { input: csvOf('heat', [2]) })).toContain('1 value lost to stored ones');
  const correct = ['correct', ...OVEN, '--metric', 'heat', '--time', '2024-06-01T00:00', '--yes', '--value'];
  expect(await run([...correct, '3'])).toContain('It is 1 now.');
  expect(await run([...correct, '3'])).toContain('is 3 already');
  expect(await run([...correct, '3,5'], { code: 2 })).toContain('must be a number');
  await run(['move', ...OVEN, '--new-device', 'kiln', '--yes']);
  expect(await readings()).toEqual(['plant,kiln,heat,00,3']);
  await run(['delete', '--site', 'plant', '--device', 'kiln', '--yes']);
  expect(await readings()).toEqual([]);
});

test('a token changes nothing outside its role and its sites', async () => {
  const { cwd, run, readings, savedFiles } = correcting();
  const { url } = await serve({ cwd });
  await run(['ingest', ...OVEN], { input: csvOf('heat', [1]) });
  const as = async (...grant) => {
    const { stdout } = await windrow(['token', 'create', ...grant], { cwd });
    return { code: 1, env: { WINDROW_TOKEN: stdout.trim(), XDG_STATE_HOME: cwd } };
  };
  const remote = [...OVEN, '--url', url, '--yes'];
  expect(await run(['delete', ...remote], await as('--role', 'read'))).toContain('role write');
  expect(await run(['delete', ...remote], await as('--role', 'write', '--site', 'mill'))).toContain('not for the site');
  const ownSite = await as('--role', 'write', '--site', 'plant');
  expect(await run(['move', ...remote, '--new-site', 'mill'], ownSite)).toContain('not for the site "mill"');
  expect(savedFiles()).toEqual([]);
  await run(['delete', ...remote], { ...ownSite, code: 0 });
  expect(await readings()).toEqual([]);
});

test.each([
  [['delete', '--site', 'plant'], "required option '--device"],
  [['delete', ...OVEN, '--above', ''], 'It must be a number'],
  [['delete', ...OVEN, '--metric', 'a', '--metric', 'b'], 'only once'],
  [['delete', ...OVEN, '--from', '2024-06-01', '--to', '2024-06-01'], '--to must be after --from'],
  [['move', ...OVEN], 'would stay where they are'],
  [['move', ...OVEN, '--new-metric', 'heat'], '--new-metric needs --metric'],
  [['move', ...OVEN, '--shift', '5'], 'a duration such as -5h'],
  [['ingest', 'a.csv', '--undo', '--shift-to-now'], 'cannot tell how far'],
])('%j is wrong usage', async (args, message) => {
  expect(await correcting().run(args, { code: 2 })).toContain(message);
});

test('a deletion in the wrong folder makes no data folder', async () => {
  const { cwd, run } = correcting();
  expect(await run(['delete', ...OVEN, '--yes'], { code: 1 })).toContain('There is no Windrow data');
  expect(existsSync(join(cwd, '.windrow'))).toBe(false);
});
