// Where the suite deploys: to the emulator that AWS_ENDPOINT_URL names, or else to a MiniStack of its own.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { openSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { offlineAws } from '../../vitest.config.ts';
import { freePort } from '../helpers/network.ts';
import { pythonEnvironment } from '../helpers/python.ts';
import { eventually } from '../helpers/waiting.ts';

const MINISTACK = 'ministack==1.5.33';
const AWS_HOST = /(^|\.)(amazonaws\.com(\.cn)?|aws)\.?$/;

/** The variables that point the SDK and the CDK at an emulator, with keys that no account takes. */
export function emulatorEnvironment(url: string, env: NodeJS.ProcessEnv) {
  if (AWS_HOST.test(new URL(url).hostname)) {
    throw new Error(`${url} is AWS itself. To deploy to a real account, put its id in WINDROW_TEST_ACCOUNT.`);
  }
  const inherited = Object.keys(env).filter((name) => name.startsWith('AWS_'));
  return {
    ...Object.fromEntries(inherited.map((name) => [name, undefined])),
    ...offlineAws,
    AWS_ENDPOINT_URL: url,
    // The CDK then names buckets in the path, and not in the host.
    AWS_ENDPOINT_URL_S3: url,
    CDK_S3_FORCE_PATH_STYLE: 'true',
  };
}

async function startMiniStack(folder: string) {
  const python = join(pythonEnvironment('emulator', [MINISTACK]), 'python');
  const port = await freePort();
  const url = `http://127.0.0.1:${port}`;
  const callsFile = join(folder, 'calls.jsonl');
  const logFile = join(folder, 'ministack.log');
  const log = openSync(logFile, 'w');
  const child = spawn(python, ['-m', 'ministack'], {
    // In a group of its own, so that its functions' processes end with it.
    detached: true,
    stdio: ['ignore', log, log],
    env: {
      ...process.env,
      ...emulatorEnvironment(url, process.env),
      BIND_HOST: '127.0.0.1',
      GATEWAY_PORT: String(port),
      IOT_MTLS_ENABLED: '0',
      SFTP_ENABLED: '0',
      LAMBDA_EXECUTOR: 'local',
      DOCKER_HOST: `unix://${join(folder, 'no-docker')}`,
      TMPDIR: folder,
      // Its functions run on this machine's Node, with this environment.
      NODE_OPTIONS: `--require ${JSON.stringify(fileURLToPath(new URL('record-calls.cjs', import.meta.url)))}`,
      RECORD_CALLS_IN: callsFile,
    },
  });
  const ended = once(child, 'close');
  const kill = () => child.exitCode === null && child.signalCode === null && process.kill(-child.pid, 'SIGKILL');
  process.once('exit', kill);
  process.once('SIGINT', kill).once('SIGTERM', kill);
  await eventually(() => fetch(`${url}/_ministack/health`));
  return { url, callsFile, logFile, stop: async () => kill() && (await ended) };
}

export interface Endpoint {
  /** Absent for a real account. */
  url?: string;
  account: string;
  env: Record<string, string | undefined>;
  /** Where its functions' requests are recorded. Only the suite's own emulator has one. */
  callsFile?: string;
  logFile?: string;
  stop?(): Promise<unknown>;
}

export async function openEndpoint(folder: string): Promise<Endpoint> {
  const { WINDROW_TEST_ACCOUNT: account, AWS_ENDPOINT_URL: given } = process.env;
  if (account) return { account, env: {} };
  const emulator = given ? { url: given } : await startMiniStack(folder);
  return { ...emulator, account: '000000000000', env: emulatorEnvironment(emulator.url, process.env) };
}
