import { cpSync, existsSync, readFileSync, rmSync, truncateSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { describe, expect, test } from 'vitest';
import { jsonLines, serve, windrow } from '../helpers/cli.ts';
import { temporaryFolder } from '../helpers/embedded.ts';
import { pathsUnder, writeFiles } from '../helpers/folders.ts';

const RELEASED = fileURLToPath(new URL('../fixtures/format-1', import.meta.url));
const NEW_YORK = '{"timeZone": "America/New_York"}';
/** The sample's batch holds both readings in New York, and only the second in UTC. */
const CSV = 'time,heat,productHumidity\n2024-01-01T23:00Z,1,\n2024-01-02T01:00Z,3,7\n';

function commandsIn(cwd = temporaryFolder()) {
  const run = (...args) => windrow(args, { cwd });
  const succeed = async (args, input = undefined) => {
    const outcome = await windrow(args, { cwd, input });
    expect(outcome).toMatchObject({ code: 0 });
    return outcome;
  };
  return {
    cwd,
    run,
    succeed: (...args) => succeed(args),
    ingest: (input = CSV, ...args) => succeed(['ingest', '-', '--device', 'oven', ...args], input),
    rows: async (...args) => jsonLines((await succeed([...args, '--format', 'json'])).stdout),
  };
}

describe("a user's own files", () => {
  test('a read of a folder without data makes nothing, removes nothing, and says so', async () => {
    const { cwd, run } = commandsIn();
    writeFiles(cwd, { 'proj/scratch/notes.txt': 'mine' });
    const before = pathsUnder(cwd);
    expect(await run('readings', '--data', 'proj', '--format', 'csv')).toEqual({
      code: 0,
      stdout: 'site,device,metric,time,value\n',
      stderr: expect.stringContaining('There is no Windrow data in proj.'),
    });
    for (const args of [['sql', 'select * from readings'], ['token', 'list'], ['daily']]) {
      expect(await run(...args, '--data', 'typo')).toMatchObject({
        code: 0,
        stderr: expect.stringContaining('in typo'),
      });
    }
    expect(pathsUnder(cwd)).toEqual(before);
  });

  test('they outlast every command on the folder, and are in no answer', async () => {
    const { cwd, succeed, ingest, rows, run } = commandsIn();
    const places = ['scratch', 'state', 'results', 'lake', 'lake/incoming', 'lake/points', 'lake/rejected/2024-01-01'];
    const mine = Object.fromEntries(
      [...places.map((place) => `${place}/notes.txt`), 'results/2024.log', 'serve.json'].map((path) => [path, '{}']),
    );
    writeFiles(join(cwd, '.windrow'), mine);
    await ingest();
    await succeed('daily');
    await succeed('rebuild');
    expect(await rows('sql', 'select count(*) as n from readings join points using (site, device, metric)')).toEqual([
      { n: 3 },
    ]);
    expect(await rows('rejected')).toEqual([]);
    expect(await run('serve', '--port', '0')).toMatchObject({ code: 1, stderr: expect.stringContaining('serve.json') });
    for (const path of Object.keys(mine)) expect(readFileSync(join(cwd, '.windrow', path), 'utf8')).toBe('{}');
  });

  test.each(['state/2024.log', 'state/000007.ldb', 'state/LOG'])(
    '%s, which LevelDB would take, stops it',
    async (path) => {
      const { cwd, run } = commandsIn();
      writeFiles(join(cwd, '.windrow'), { [path]: 'mine' });
      expect(await run('token', 'create')).toMatchObject({
        code: 1,
        stderr: expect.stringContaining('would delete it'),
      });
      expect(readFileSync(join(cwd, '.windrow', path), 'utf8')).toBe('mine');
    },
  );
});

describe('the configuration', () => {
  test('stays with a folder that is copied, and another one says what it changes', async () => {
    const home = commandsIn();
    writeFiles(home.cwd, { 'windrow.config.json': NEW_YORK });
    await home.ingest();
    await home.succeed('daily');
    const { cwd, succeed, rows } = commandsIn();
    cpSync(join(home.cwd, '.windrow'), join(cwd, '.windrow'), { recursive: true });
    expect((await succeed('daily')).stderr).toBe('Every day is up to date.\n');
    expect(await rows('batches')).toMatchObject([{ count: 2 }]);

    writeFiles(cwd, { 'utc.json': '{}' });
    const change = 'timeZone from "America/New_York" to "UTC"';
    expect((await succeed('report', '--config', 'utc.json')).stderr).toContain(
      `${change}. It applies to this command only.`,
    );
    expect((await succeed('daily')).stderr).toBe('Every day is up to date.\n');
    expect((await succeed('daily', '--config', 'utc.json')).stderr).toMatch(new RegExp(`${change}.*makes all batches`));
    expect((await succeed('daily')).stderr).toBe('Every day is up to date.\n');
    expect(await rows('batches')).toMatchObject([{ count: 1 }]);
  });

  test('of a folder from version 0.1 is asked for before anything is derived, once', async () => {
    const { cwd, run, succeed, rows } = commandsIn();
    cpSync(join(RELEASED, 'data'), join(cwd, '.windrow'), { recursive: true });
    const batches = await rows('batches');
    for (const args of [['daily'], ['rebuild'], ['serve', '--port', '0']]) {
      expect(await run(...args)).toMatchObject({
        code: 1,
        stderr: expect.stringContaining('Name it once with --config'),
      });
    }
    await succeed('token', 'create');
    expect(await run('daily')).toMatchObject({ code: 1 });
    expect(await rows('batches')).toEqual(batches);

    const { config } = JSON.parse(readFileSync(join(RELEASED, 'contents.json'), 'utf8'));
    writeFiles(cwd, { 'old.json': JSON.stringify(config) });
    expect((await succeed('daily', '--config', 'old.json')).stderr).not.toContain('warning');
    expect((await succeed('daily')).stderr).toBe('Every day is up to date.\n');
  });

  test("that a dry run previews with is the target's", async () => {
    const home = commandsIn();
    writeFiles(home.cwd, { 'windrow.config.json': NEW_YORK });
    const server = await serve({ cwd: home.cwd });
    const cwd = temporaryFolder();
    const preview = async (...target) => {
      const options = { cwd, input: 'time,heat\n2024-01-01 08:00,1\n', env: { WINDROW_TOKEN: server.token } };
      return jsonLines((await windrow(['ingest', '-', '--dry-run', '--format', 'json', ...target], options)).stdout);
    };
    const inNewYork = [{ time: '2024-01-01T13:00:00.000Z' }];
    expect(await preview('--url', server.url)).toMatchObject(inNewYork);
    await server.stop();
    expect(await preview('--data', join(home.cwd, '.windrow'))).toMatchObject(inNewYork);
    expect(await preview()).toMatchObject([{ time: '2024-01-01T08:00:00.000Z' }]);
    expect(pathsUnder(cwd)).toEqual([]);
  });
});

describe('a damaged folder', () => {
  test('a cut file fails a rebuild by name and harms no answer, and a repair loses nothing', async () => {
    const { cwd, run, succeed, ingest, rows } = commandsIn();
    await ingest();
    const lake = join(cwd, '.windrow/lake');
    const key = pathsUnder(lake).find((path) => path.endsWith('.parquet'));
    truncateSync(join(lake, key), 100);
    const count = ['sql', 'select count(*) as n from readings'];
    for (const args of [['rebuild'], ['daily'], count]) {
      const { code, stderr } = await run(...args);
      expect([code, stderr]).toEqual([1, expect.stringContaining(key)]);
      expect(stderr).toContain('"windrow repair"');
    }
    writeFiles(cwd, { 'short.json': '{"windows": [{"size": "10m"}]}' });
    expect(await run('rebuild', '--config', 'short.json')).toMatchObject({ code: 1 });
    await ingest('time,heat\n2024-01-03T00:00Z,5\n');
    expect(await rows('readings')).toHaveLength(4);

    expect((await succeed('repair')).stderr).toContain(`Set ${key} aside`);
    expect(existsSync(join(lake, 'damaged', key))).toBe(true);
    expect(await rows(...count)).toEqual([{ n: 4 }]);
    expect(await rows('batches')).toMatchObject([{ mean: 3 }]);
    await succeed('rebuild', '--config', 'short.json');
    expect(await rows('windows', '--size', '10m')).toHaveLength(4);
  });

  test('a rebuild follows the lake, unless that is empty', async () => {
    const { cwd, run, succeed, ingest, rows } = commandsIn();
    const incoming = join(cwd, '.windrow/lake/incoming');
    await ingest();
    rmSync(incoming, { recursive: true });
    expect(await run('rebuild')).toMatchObject({ code: 1, stderr: expect.stringContaining('repair --all') });
    await ingest('time,heat\n2024-01-03T00:00Z,5\n');
    await succeed('rebuild');
    expect(await rows('readings')).toMatchObject([{ value: 5 }]);
  });

  test('a damaged manifest or kept configuration stops no command that can do without it', async () => {
    const { cwd, ingest, rows } = commandsIn();
    await ingest();
    writeFiles(join(cwd, '.windrow/lake'), { 'manifest.json': '{', 'windrow-config.json': '' });
    expect((await ingest()).stderr).toContain('windrow-config.json is left out');
    expect(await rows('report')).toHaveLength(2);
  });

  test('a lake that is restored alone asks for a rebuild, even after new readings', async () => {
    const { cwd, run, succeed, ingest, rows } = commandsIn();
    await ingest();
    for (const name of ['state', 'results']) rmSync(join(cwd, '.windrow', name), { recursive: true });
    await ingest('time,heat\n2024-01-03T00:00Z,5\n');
    expect(await run('report')).toMatchObject({ code: 1, stderr: expect.stringContaining('run "windrow rebuild"') });
    await succeed('daily');
    await succeed('rebuild');
    expect(await rows('readings')).toHaveLength(4);
  });
});
