// Follows a page of the manual as its reader would: reads its code blocks, and types their commands into a shell.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { cpSync, readFileSync, realpathSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished } from 'vitest';
import { WINDROW } from './cli.ts';
import { temporaryFolder } from './embedded.ts';

/** A page's code blocks, each with the line of prose that introduces it. */
export function blocksOf(page: string) {
  const markdown = readFileSync(new URL(`../../docs/${page}`, import.meta.url), 'utf8');
  return [...markdown.matchAll(/^```(\w*)\n(.*?)^```/gms)].map(({ 1: language, 2: text, index }) => ({
    language,
    text,
    introduction: markdown.slice(0, index).trimEnd().split('\n').at(-1),
  }));
}

/** The commands of a `console` block, each with the output that the page shows below it. */
export function stepsOf(block: string) {
  return block.split(/^(?=\$ )/m).map((step) => {
    const [, command, shown] = /^\$ ([^\n]+)\n(.*)$/s.exec(step);
    return { command, shown };
  });
}

/** A temporary folder that stands in for a checkout, with its sample files. */
export function folderWithSamples() {
  const folder = temporaryFolder();
  cpSync(new URL('../../data', import.meta.url), join(folder, 'data'), { recursive: true });
  return folder;
}

/** A slow machine prints these every few seconds. */
const PROGRESS = /^(?:Step: |Waiting for another|(?:Checking|Reading) \S+: [\d,]+ (?:of [\d,]+ )?row).*\n/gm;

/** Runs a line of a page in a shell, with stdout and stderr together as in a terminal. */
export function terminal(command: string, cwd: string, variables: Record<string, string> = {}) {
  const line = command
    .replace('windrow serve', 'windrow serve --port 0')
    .replace('npx windrow', 'exec "$NODE" "$WINDROW"');
  const env = { ...process.env, ...variables, NODE: process.execPath, WINDROW };
  const child = spawn('sh', ['-c', `exec 2>&1; ${line}`], { cwd, env, stdio: ['ignore', 'pipe', 'ignore'] });
  let output = '';
  child.stdout.setEncoding('utf8').on('data', (text) => {
    output += text;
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
    output: () => output,
    /** The output as a page shows it: with the default port, and with `…` for what differs in each run. */
    printed: () =>
      output
        .replace(PROGRESS, '')
        .replace(/:\d+\/#token=/, ':3000/#token=')
        .replace(/wr_\S+/, 'wr_…')
        .replace(/(Created the \w+ token) \w+\./, '$1 …')
        .replace(/changes undo \w+-\w+/, 'changes undo …')
        .replace(realpathSync(cwd), '…'),
  };
}

/** Runs a command to its end, expects it to succeed and to print what the page shows, and returns its real output. */
export async function expectAsShown({ command, shown }: { command: string; shown: string }, cwd: string) {
  const { exitCode, printed, output } = terminal(command, cwd);
  expect({ code: await exitCode, printed: printed() }, command).toEqual({ code: 0, printed: shown });
  return output();
}
