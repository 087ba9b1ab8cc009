// A target is what a command works on: a data folder, a server or a deployed stack. Every command is a client of the
// HTTP API. Where no server is involved, that API runs in the command's own process.
import { mkdtemp, rm } from 'node:fs/promises';
import { homedir, tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import { type Command, Option } from 'commander';
import * as z from 'zod';
import type { Failures } from '../aws/failures.ts';
import { pause, Transport } from '../client/transport.ts';
import { type Config, parseConfig, writtenConfig } from '../core/config/config.ts';
import { configChanges } from '../core/config/config-changes.ts';
import { DEFAULT_CONFIG_FILE, readConfigFile } from '../core/config/config-file.ts';
import { fromSession } from '../core/config/session-config.ts';
import { WindrowError } from '../core/errors.ts';
import { contentHash } from '../core/storage/hash.ts';
import type { Session } from '../core/wire/session.ts';
import type { FolderUse } from '../embedded/kept-config.ts';
import { findAddress, type ServerAddress } from '../embedded/serving/server-address.ts';
import type { ApiPorts } from '../server/route.ts';
import type { SettingsPorts } from '../setup/settings.ts';
import { hintAtUnmatched, type Names } from './name-hints.ts';
import { checkedBy } from './options.ts';
import { showProgress, tell, UsageError, warn } from './terminal.ts';

export const DEFAULT_FOLDER = '.windrow';
export const CONFIG_HELP = `the configuration (default: "${DEFAULT_CONFIG_FILE}", or else the one kept with the data)`;
/** How long to wait for another command to release a data folder, in milliseconds. */
const FOLDER_PATIENCE = 120_000;

export interface TargetOptions {
  readonly data?: string;
  readonly url?: string;
  readonly stack?: string;
  readonly config?: string;
}

export interface Target {
  readonly api: Transport;
  /** The configuration that the pipeline runs with. */
  readonly config: Config;
  /** Where this machine keeps what a command must remember about the target, to finish its work after a stop. */
  readonly notesFolder: string;
  /** Whether it has a WebSocket to connect to. */
  readonly live: boolean;
  /** Work that a deployment gave up on. Only AWS credentials reach it, so only `--stack` has it. */
  readonly failures?: Failures;
  close(): Promise<void>;
}

export function withTargetOptions(command: Command): Command {
  const url = new Option('--url <url>', 'a running API, with the token in WINDROW_TOKEN');
  return command
    .option('--data <folder>', `the embedded pipeline's folder (default: "${DEFAULT_FOLDER}")`)
    .addOption(
      url
        .argParser(checkedBy(z.url({ protocol: /^https?$/, error: 'must be an http or https URL' })))
        .conflicts('data'),
    )
    .addOption(new Option('--stack <name>', 'a deployment, with your AWS credentials').conflicts(['data', 'url']))
    .option('--config <file>', CONFIG_HELP);
}

/**
 * Opens the target that the options name, calls `run` with it, and closes it. Unless the command writes, it first says
 * if a name among the options matches nothing there.
 * @param use decides what happens if the data folder is missing: `write` creates it, `read` runs on an empty temporary
 * one, and `edit` and `derive` do not call `run`
 */
export async function usingTarget(
  options: TargetOptions & Names,
  run: (target: Target) => Promise<void>,
  use: FolderUse = 'read',
): Promise<void> {
  const isMissing = await lacksFolder(options);
  if (isMissing && use === 'write') tell(`Starting a new data folder: ${resolve(options.data ?? DEFAULT_FOLDER)}`);
  if (use === 'write' || !isMissing) {
    return using(await openTarget(options, use), async (target) => {
      if (use !== 'write') await hintAtUnmatched(target.api, { ...options, ...(use === 'edit' && { wants: 'both' }) });
      await run(target);
    });
  }
  if (use === 'read') {
    const empty = await mkdtemp(join(tmpdir(), 'windrow-empty-'));
    try {
      await using(await openFolder({ ...options, data: empty }, use), run);
    } finally {
      await rm(empty, { recursive: true, force: true });
    }
  }
  tell(`There is no Windrow data in ${options.data ?? DEFAULT_FOLDER}. --data names another folder.`);
  if (use === 'edit') process.exitCode = 1;
}

/** The configuration that would apply to whatever is sent to a target. */
export async function configOfTarget(options: TargetOptions): Promise<Config> {
  if (await lacksFolder(options)) return parseConfig(readConfigFile(options.config) ?? {});
  return using(await openTarget(options, 'read'), async ({ config }) => config);
}

async function lacksFolder({ stack, url, data = DEFAULT_FOLDER }: TargetOptions): Promise<boolean> {
  if (stack !== undefined || url !== undefined) return false;
  // Loaded only now, since it brings in the lake's code, which slows the start of the CLI.
  const { isDataFolder } = await import('../embedded/data-folder.ts');
  return !(await isDataFolder(data));
}

async function using<Outcome>(target: Target, run: (target: Target) => Promise<Outcome>): Promise<Outcome> {
  try {
    return await run(target);
  } finally {
    await target.close();
  }
}

function openTarget(options: TargetOptions, use: FolderUse): Promise<Target> {
  if (options.stack !== undefined) return openDeployment(options.stack, options);
  if (options.url === undefined) return openFolder(options, use);
  const token = process.env.WINDROW_TOKEN;
  if (!token) throw new UsageError('--url needs a token in the environment variable WINDROW_TOKEN.');
  return openServer({ url: options.url, token }, options, notesFolderFor(options.url.replace(/\/+$/, '')));
}

/** A data folder holds its own notes. Those on any other target go in the user's state folder, under its name. */
function notesFolderFor(name: string): string {
  const home = process.env.XDG_STATE_HOME || join(homedir(), '.local', 'state');
  return join(home, 'windrow', contentHash(Buffer.from(name)));
}

function warnIfOverruled({ config: file, url, stack }: TargetOptions, config: Config, owner: string): void {
  // The default configuration file belongs with a local data folder, but may be unrelated to a remote pipeline.
  const given = file === undefined && (url ?? stack) !== undefined ? undefined : readConfigFile(file);
  if (!given) return;
  const changes = configChanges(writtenConfig(config), writtenConfig(parseConfig(given)));
  if (changes.length === 0) return;
  tell(
    `warning: the ${owner} runs with another configuration than ${file ?? DEFAULT_CONFIG_FILE}, and its own applies. The file would change ${changes.join('; ')}.`,
  );
}

async function openServer(address: ServerAddress, options: TargetOptions, notesFolder: string): Promise<Target> {
  const api = new Transport(address);
  const session = await api.request<Session>('GET', '/v1/session');
  const config = fromSession(session);
  warnIfOverruled(options, session.fileConfig ? fromSession({ config: session.fileConfig }) : config, 'server');
  return { api, config, notesFolder, live: true, close: () => Promise.resolve() };
}

async function openDeployment(stack: string, options: TargetOptions): Promise<Target> {
  // On Node 20 the SDK would begin every command with a warning that it will stop supporting that version.
  process.env.AWS_SDK_JS_NODE_VERSION_SUPPORT_WARNING_DISABLED ??= 'true';
  const { openStack } = await import('../aws/stack.ts');
  const { ports, failures, lakeBucket } = await openStack(stack);
  warnIfOverruled(options, ports.config, 'stack');
  // Stacks in two accounts can share a name, but their buckets cannot.
  const notesFolder = notesFolderFor(lakeBucket);
  return {
    api: await inProcess(ports),
    config: await configWithSettings(ports),
    notesFolder,
    live: true,
    failures,
    close: () => Promise.resolve(),
  };
}

/**
 * Runs the API in this process, as admin. That grants nothing new: the user already has direct access to its stores.
 */
async function inProcess(ports: Omit<ApiPorts, 'adminSecrets' | 'onError'>): Promise<Transport> {
  const { createApp } = await import('../server/app.ts');
  const token = 'in-process';
  const app = createApp({ ...ports, adminSecrets: [token], onError: () => undefined, revealsFaults: true });
  return new Transport({ url: 'http://windrow', token, fetch: (url, init) => app.request(url, init) });
}

async function configWithSettings(ports: SettingsPorts): Promise<Config> {
  const { withSettings } = await import('../setup/settings.ts');
  return (await withSettings(ports)).config;
}

async function openFolder(options: TargetOptions, use: FolderUse): Promise<Target> {
  const { openPipeline } = await import('../embedded/pipeline.ts');
  const folder = options.data ?? DEFAULT_FOLDER;
  const config = readConfigFile(options.config);
  for (const deadline = Date.now() + FOLDER_PATIENCE; Date.now() < deadline; await pause(100)) {
    // Background errors are not printed: one that matters to the command also fails the request that waits for it.
    const pipeline = await openPipeline({ folder, config, use, onNotice: warn, onError: () => undefined });
    if (pipeline) {
      const api = await inProcess({ ...pipeline, socketUrl: () => '' });
      return {
        api,
        config: await configWithSettings(pipeline),
        notesFolder: folder,
        live: false,
        close: pipeline.close,
      };
    }
    const address = await findAddress(folder);
    if (address) return openServer(address, options, folder);
    showProgress(`Waiting for another command to finish with ${folder}`);
  }
  throw new WindrowError(
    'unavailable',
    `Another command is using ${folder}: wait for it, or run "windrow serve" to share the folder.`,
  );
}
