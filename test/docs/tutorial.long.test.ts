import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { cpSync, readFileSync, realpathSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { WINDROW } from '../helpers/cli.ts';
import { temporaryFolder } from '../helpers/embedded.ts';
import { eventually } from '../helpers/waiting.ts';

const page = readFileSync(new URL('../../docs/tutorial.md', import.meta.url), 'utf8');

/** A `console` block holds commands, each followed by its output. A `text` block is more output of `watch`. */
function stepsOf(markdown: string) {
  return [...markdown.matchAll(/^```(\w*)\n(.*?)^```/gms)].flatMap(([, language, block]) => {
    if (language === 'text') return [{ command: undefined, shown: block }];
    expect(language, 'a block that this test would not run').toBe('console');
    return block.split(/^(?=\$ )/m).map((step) => {
      const [, command, shown] = /^\$ ([^\n]+)\n(.*)$/s.exec(step);
      return { command, shown };
    });
  });
}

/** A slow machine prints these every few seconds. */
const PROGRESS = /^(?:Step: |Waiting for another|(?:Checking|Reading) \S+: [\d,]+ (?:of [\d,]+ )?row).*\n/gm;

/** Runs a line of the page in a shell, with stdout and stderr together as in a terminal. */
function terminal(command: string, cwd: string) {
  const line = command
    .replace('windrow serve', 'windrow serve --port 0')
    .replace('npx windrow', 'exec "$NODE" "$WINDROW"');
  const env = { ...process.env, NODE: process.execPath, WINDROW };
  const child = spawn('sh', ['-c', `exec 2>&1; ${line}`], { cwd, env, stdio: ['ignore', 'pipe', 'ignore'] });
  let printed = '';
  child.stdout.setEncoding('utf8').on('data', (text) => {
    printed += text;
  });
  const exitCode = once(child, 'close').then(([code]) => code);
  const stop = (signal) => {
    child.kill(signal);
    return exitCode;
  };
  onTestFinished(async () => {
    await stop('SIGKILL');
  });
  return {
    exitCode,
    stop,
    printed: () =>
      printed
        .replace(PROGRESS, '')
        .replace(/:\d+\/#token=wr_\S+/, ':3000/#token=wr_…')
        .replace(/changes undo \w+-\w+/, 'changes undo …')
        .replace(realpathSync(cwd), '…'),
  };
}

/** The first rows of `watch` and its notice on stderr may come in either order. */
const linesOf = (text: string) => text.split('\n').sort();

test('each command of the tutorial prints what the page shows', async () => {
  const cwd = temporaryFolder();
  cpSync(new URL('../../data', import.meta.url), join(cwd, 'data'), { recursive: true });
  const leftRunning = [];

  for (const { command, shown } of stepsOf(page)) {
    if (command && !/windrow (serve|watch)/.test(command)) {
      const { exitCode, printed } = terminal(command, cwd);
      expect({ code: await exitCode, printed: printed() }, command).toEqual({ code: 0, printed: shown });
      continue;
    }
    if (command) leftRunning.push({ ...terminal(command, cwd), expected: '' });
    const newest = leftRunning.at(-1);
    newest.expected += shown;
    await eventually(() => expect(linesOf(newest.printed()), command).toEqual(linesOf(newest.expected)));
  }

  const [server, watcher] = leftRunning;
  expect([await watcher.stop('SIGINT'), await server.stop('SIGINT')]).toEqual([0, 0]);
});
