// Runs the Athena settings of the Connect page, which are also those of docs/tools.md, with the real tools.
// Superset runs only with WINDROW_TEST_SUPERSET=1.
import { execFile } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { promisify } from 'node:util';
import { expect, test } from 'vitest';
import { toolSnippets } from '../../../lib/dashboard/connect/tool-snippets.ts';
import { runDaily } from '../../acceptance/target.ts';
import { checker } from '../../outside/checkers.ts';
import { newSuperset } from '../../superset/superset.ts';
import { describeLake } from './lake.ts';

const GRANTED = readFileSync('test/infra/permissions/grantQuery.txt', 'utf8').split(/\s+/);
const READINGS = [
  ['2024-06-05T10:00:00.120Z', 1],
  ['2024-06-05T11:00:00.000Z', 2],
  ['2024-06-06T10:00:00.000Z', 7],
  ['2024-06-07T10:00:00.000Z', 9],
] as const;
const MESSAGES = READINGS.map(([time, heat]) => ({ site: 'plant', device: 'oven', time, values: { heat } }));

/** The environment sends every call to the emulator, so the settings need no change. */
async function use(python: string, args: string[], env = {}) {
  const command = ['test/deployed/athena/tools.py', ...args];
  const options = { env: { ...process.env, ...env }, maxBuffer: 2 ** 26 };
  const { stdout } = await promisify(execFile)(python, command, options);
  const { found, calls } = JSON.parse(stdout.trimEnd().split('\n').at(-1));
  expect(calls).not.toEqual([]);
  expect(
    calls.filter((call) => !GRANTED.includes(call)),
    'calls that grantQuery does not allow',
  ).toEqual([]);
  return found;
}

async function fill(embedded) {
  await embedded.client.send(MESSAGES.slice(1));
  await runDaily(embedded);
  await embedded.client.send(MESSAGES.slice(0, 2));
}

describeLake('with other tools', {}, fill, (lake) => {
  const snippets = () =>
    toolSnippets({
      http: '',
      token: '',
      site: '',
      athena: { region: 'us-east-1', workgroup: 'primary', database: lake.database },
    });

  test('a notebook reads each reading once', async () => {
    expect(await use(checker('python'), ['notebook', snippets().Athena.text])).toEqual(
      READINGS.map(([time, value]) => ({
        site: 'plant',
        device: 'oven',
        metric: 'heat',
        ts: time.slice(0, -1),
        value,
        day: time.slice(0, 10),
      })),
    );
  });

  test("SQLAlchemy finds the tables and their columns at Superset's URI", async () => {
    expect(await use(checker('python'), ['reflection', snippets().Superset.text])).toEqual({
      tables: expect.arrayContaining(['batches', 'windows']),
      views: expect.arrayContaining(['readings', 'points']),
      columns: {
        site: 'VARCHAR',
        device: 'VARCHAR',
        metric: 'VARCHAR',
        ts: 'TIMESTAMP',
        value: 'DOUBLE',
        day: 'VARCHAR',
      },
    });
  });

  // Superset takes minutes to install.
  if (process.env.WINDROW_TEST_SUPERSET)
    test.sequential('Superset lists the tables, and draws a daily mean', async () => {
      const { python, env } = newSuperset();
      const args = ['superset', snippets().Superset.text, lake.database, '2024-06-05 : 2024-06-07'];
      expect(await use(python, args, env)).toEqual({
        count: READINGS.length,
        tables: expect.arrayContaining(['readings', 'batches']),
        rows: [
          { ts: Date.parse('2024-06-05'), device: 'oven', mean: 1.5 },
          { ts: Date.parse('2024-06-06'), device: 'oven', mean: 7 },
        ],
      });
    });
});
