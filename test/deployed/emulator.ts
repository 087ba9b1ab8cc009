// The suite's own AWS: MiniStack, with Trino in the place of its Athena. Vitest starts one for all the test files.
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { delimiter, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import type { TestProject } from 'vitest/node';
import { condaEnvironment } from '../helpers/conda.ts';
import { freePort } from '../helpers/network.ts';
import { pythonEnvironment } from '../helpers/python.ts';
import { startAthenaApi } from './athena/api.ts';
import { startGlue } from './athena/glue.ts';
import { startTrino } from './athena/trino.ts';
import { type Emulator, emulatorEnvironment } from './endpoint.ts';
import { startProcess } from './processes.ts';

const MINISTACK = 'ministack==1.5.33';
/** The major version is that of the functions' runtime on Lambda. */
const NODE = 'nodejs=24.16.0';

async function startMiniStack(folder: string, glueUrl: string, { url, athenaUrl, callsFile, logFile }: Emulator) {
  const python = join(pythonEnvironment('emulator', [MINISTACK]), 'python');
  const server = startProcess(python, ['-m', 'ministack'], logFile, {
    ...process.env,
    ...emulatorEnvironment(url, process.env),
    BIND_HOST: '127.0.0.1',
    GATEWAY_PORT: new URL(url).port,
    IOT_MTLS_ENABLED: '0',
    SFTP_ENABLED: '0',
    LAMBDA_EXECUTOR: 'local',
    DOCKER_HOST: `unix://${join(folder, 'no-docker')}`,
    TMPDIR: folder,
    // Its functions run on the first Node on the path, with this environment.
    PATH: [join(condaEnvironment('node', [NODE]), 'bin'), process.env.PATH].join(delimiter),
    AWS_ENDPOINT_URL_ATHENA: athenaUrl,
    AWS_ENDPOINT_URL_GLUE: glueUrl,
    NODE_OPTIONS: `--require ${JSON.stringify(fileURLToPath(new URL('record-calls.cjs', import.meta.url)))}`,
    RECORD_CALLS_IN: callsFile,
  });
  await server.until(() => fetch(`${url}/_ministack/health`));
  return server;
}

export async function setup(project: Pick<TestProject, 'provide'>) {
  if (process.env.WINDROW_TEST_ACCOUNT || process.env.AWS_ENDPOINT_URL) return;
  const folder = mkdtempSync(join(tmpdir(), 'windrow-emulator-'));
  const url = `http://127.0.0.1:${await freePort()}`;
  const glue = await startGlue(url);
  const trino = await startTrino(join(folder, 'trino'), glue.url, url);
  const athena = await startAthenaApi(trino, glue.url);
  const files = { callsFile: join(folder, 'calls.jsonl'), logFile: join(folder, 'ministack.log') };
  const emulator = { url, athenaUrl: athena.url, ...files };
  const miniStack = await startMiniStack(folder, glue.url, emulator);
  project.provide('emulator', emulator);
  return async () => {
    for (const server of [athena, trino, glue, miniStack]) await server.stop();
    rmSync(folder, { recursive: true, force: true });
  };
}
