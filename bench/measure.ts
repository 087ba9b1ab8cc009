import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdirSync, rmSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { text } from 'node:stream/consumers';
import { fileURLToPath } from 'node:url';
import { pythonEnvironment } from '../test/helpers/python.ts';

export const WORK = resolve('.bench');

export interface Settings {
  readonly runs: number;
  readonly readings: number;
  /** Of `pagedFleet`. */
  readonly devices: number;
  /** Without them, answers are still checked against DuckDB. */
  readonly peers: boolean;
  /** The built command that the benchmarks of a server run, to compare another version's. */
  readonly command: string;
}

export function emptyFolder(name: string): string {
  const folder = join(WORK, name);
  rmSync(folder, { recursive: true, force: true });
  mkdirSync(folder, { recursive: true });
  return folder;
}

export const percentile = (values: number[], share: number): number =>
  values.toSorted((a, b) => a - b)[Math.min(Math.floor(values.length * share), values.length - 1)]!;

export type Figures = Record<string, number>;

export type Timing = { seconds: number };

export function medians<Run extends Figures>(runs: Run[]): Run {
  const median = (name: string): number =>
    percentile(
      runs.map((run) => run[name]!),
      0.5,
    );
  return Object.fromEntries(Object.keys(runs[0]!).map((name) => [name, median(name)])) as Run;
}

/** The median of each figure. If they include `seconds`, the least and the most of those are added. */
export async function medianOf<Run extends Figures>(runs: number, measure: () => Promise<Run>): Promise<Run> {
  const all: Run[] = [];
  for (let run = 0; run < runs; run++) all.push(await measure());
  const seconds = all.flatMap((run) => run.seconds ?? []);
  return { ...medians(all), ...(seconds.length > 1 && { least: Math.min(...seconds), most: Math.max(...seconds) }) };
}

export async function secondsFor(action: () => unknown): Promise<number> {
  const start = performance.now();
  await action();
  return (performance.now() - start) / 1_000;
}

/** Of all this process's threads. */
export async function cpuSecondsFor(action: () => unknown): Promise<number> {
  const before = process.cpuUsage();
  await action();
  const { user, system } = process.cpuUsage(before);
  return (user + system) / 1e6;
}

export function show(name: string, figures: Figures): void {
  const digits = (value: number): string => value.toLocaleString('en-US', { maximumSignificantDigits: 3 });
  console.log(
    `${name}: ${Object.entries(figures)
      .map(([label, value]) => `${label} ${digits(value)}`)
      .join(', ')}`,
  );
}

/** Its output. What it logs is shown only if it fails. */
export async function execute(
  program: string,
  args: string[],
  env: object = {},
  cwd?: string,
): Promise<{ stdout: string; stderr: string }> {
  const child = spawn(program, args, { cwd, env: { ...process.env, ...env }, stdio: ['ignore', 'pipe', 'pipe'] });
  const stdout = text(child.stdout);
  const stderr = text(child.stderr);
  const [code] = await once(child, 'close');
  if (code !== 0) throw new Error(`${program} ${args.join(' ')} failed:\n${(await stderr).slice(-4_000)}`);
  return { stdout: await stdout, stderr: await stderr };
}

const lastJsonLine = <Value>(output: string): Value => JSON.parse(output.trimEnd().split('\n').at(-1)!);

export type ShardFigures = Record<'readings' | 'startUp' | 'seconds' | 'cpuSeconds', number>;

export const scriptPath = (name: string): string => fileURLToPath(new URL(`${name}.js`, import.meta.url));

/** Runs a script of this folder in a process of its own, with the young heap that Lambda gives 1,769 MB. */
export async function runScript<Output>(name: string, args: string[], ...flags: string[]): Promise<Output> {
  return lastJsonLine(
    (await execute(process.execPath, ['--max-semi-space-size=88', ...flags, scriptPath(name), ...args])).stdout,
  );
}

const PRINT_MEMORY = `data:text/javascript,import { isMainThread } from 'node:worker_threads';
if (isMainThread) process.on('exit', () => console.error(process.resourceUsage().maxRSS / 1024))`;

type CommandRun = { seconds: number; megabytes: number; stdout: string; stderr: string };

/** Runs a built command, and measures the whole process. */
export async function runCommand(command: string, args: string[], cwd?: string): Promise<CommandRun> {
  const start = performance.now();
  const flags = ['--import', PRINT_MEMORY.replace('\n', '')];
  const output = await execute(process.execPath, [...flags, command, ...args], {}, cwd);
  return { seconds: (performance.now() - start) / 1_000, megabytes: lastJsonLine(output.stderr), ...output };
}

export async function windrow(...args: string[]): Promise<Omit<CommandRun, 'stderr'>> {
  const { stderr: _stderr, ...run } = await runCommand('dist/bin/windrow.js', args);
  return run;
}

/** Installs the peers if need be, and returns a function that runs one of their scripts and gives its last line. */
export function peer<Output = Timing>(script: string): (...args: string[]) => Promise<Output> {
  const bin = pythonEnvironment('peers', ['apache-flink==2.3.0', 'pyspark==4.3.0']);
  const env = {
    PATH: `${bin}:${process.env.PATH}`,
    SPARK_LOCAL_IP: '127.0.0.1',
    TZ: 'UTC',
    PYTHONDONTWRITEBYTECODE: '1',
  };
  return async (...args) =>
    lastJsonLine((await execute(join(bin, 'python'), [`bench/peers/${script}`, ...args], env)).stdout);
}
