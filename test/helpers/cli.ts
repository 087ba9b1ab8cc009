import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { fileURLToPath } from 'node:url';
import { onTestFinished } from 'vitest';
import { eventually } from './waiting.ts';

export const WINDROW = fileURLToPath(new URL('../../dist/bin/windrow.js', import.meta.url));

interface Options {
  cwd: string;
  env?: Record<string, string>;
  input?: string | Uint8Array;
}

/** Starts the built command. It is killed when the test ends. */
export function startWindrow(args: string[], { cwd, env, input }: Options) {
  const child = spawn(process.execPath, [WINDROW, ...args], { cwd, env: { ...process.env, ...env } });
  const output = { stdout: '', stderr: '' };
  for (const name of ['stdout', 'stderr']) {
    child[name].setEncoding('utf8').on('data', (text) => {
      output[name] += text;
    });
  }
  child.stdin.on('error', () => undefined).end(input);
  const ended = once(child, 'close').then(([code]) => ({ code, ...output }));
  const stop = (signal: NodeJS.Signals = 'SIGTERM') => {
    child.kill(signal);
    return ended;
  };
  onTestFinished(async () => {
    await stop('SIGKILL');
  });
  return { output, ended, stop };
}

export const windrow = (args: string[], options: Options) => startWindrow(args, options).ended;

/** Starts `windrow serve` on a free port, and waits for its link. */
export async function serve(options: Options, args: string[] = []) {
  const server = startWindrow(['serve', '--port', '0', ...args], options);
  const [link, url, token] = await eventually(() => {
    const found = /(https?:\S+)\/#token=(\S+)/.exec(server.output.stdout);
    if (!found) throw new Error(`serve has printed no link: ${server.output.stderr}`);
    return found;
  });
  return { ...server, link, url, token };
}

export const jsonLines = (text: string) =>
  text
    .split('\n')
    .filter(Boolean)
    .map((line) => JSON.parse(line));
