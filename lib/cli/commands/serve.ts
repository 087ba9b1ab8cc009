import { once } from 'node:events';
import { join } from 'node:path';
import { isDeepStrictEqual } from 'node:util';
import type { Command } from 'commander';
import * as z from 'zod';
import { newSecret } from '../../auth/tokens.ts';
import { pause, Transport } from '../../client/transport.ts';
import { parseConfig } from '../../core/config/config.ts';
import { readConfigFile } from '../../core/config/config-file.ts';
import { messageOf, WindrowError } from '../../core/errors.ts';
import type { FarEndOptions } from '../../embedded/forwarding/far-end.ts';
import type { EmbeddedOptions, EmbeddedPipeline } from '../../embedded/pipeline.ts';
import { isLoopback, LOOPBACK, readTls, type Tls } from '../../embedded/serving/listening.ts';
import { scheduleDaily } from '../../embedded/serving/schedule.ts';
import { findAddress, publishAddress, withdrawAddress } from '../../embedded/serving/server-address.ts';
import { DEMO_CONFIG, DEMO_FOLDER, startDemo, UNCHOSEN_CONFIGS } from '../demo.ts';
import { parsedBy } from '../options.ts';
import { CONFIG_HELP, DEFAULT_FOLDER } from '../target.ts';
import { interruption, print, showProgress, tell, UsageError, warn } from '../terminal.ts';

interface ServeOptions {
  readonly port: number;
  readonly host: string;
  readonly mqttPort?: number;
  readonly pgPort?: number;
  readonly tlsCert?: string;
  readonly tlsKey?: string;
  readonly publicUrl?: string;
  readonly forward?: string;
  readonly demo?: boolean;
  readonly data?: string;
  readonly config?: string;
}

const portSchema = z.coerce.number({ error: 'must be a number' }).int().min(0).max(65_535);
const hostSchema = z.union([z.ipv4(), z.ipv6(), z.hostname()], 'must be an address such as 0.0.0.0, with no port');
const baseUrlSchema = z
  .url({ protocol: /^https?$/, error: 'must be a URL such as https://windrow.example' })
  .refine((url) => !/[?#@]/.test(url), 'must have no query, fragment or password')
  .transform((url) => new URL(url).href.replace(/\/+$/, ''));

/** Commander's own error would quote the text, and the dashboard's link holds an admin's token. */
function parseBaseUrl(flag: string, text: string): string {
  const { data: url, error } = baseUrlSchema.safeParse(text.replace(/#.*/s, ''));
  if (error) throw new UsageError(`The URL of ${flag} ${error.issues[0]?.message}.`);
  if (text.includes('#')) throw new UsageError(`${flag} takes only the part of the link before "/#": give ${url}`);
  return url;
}

function parseFarEndUrl(text: string): string {
  const url = parseBaseUrl('--forward', text);
  if (new URL(url).pathname.endsWith('/v1'))
    throw new UsageError(`Leave "/v1" out of the URL of --forward: give ${url.slice(0, -'/v1'.length)}`);
  return url;
}

export function serveCommand(program: Command): void {
  program
    .command('serve')
    .description('run the pipeline, its API and its dashboard on this machine')
    .option('--port <number>', 'the port for HTTP; 0 takes a free one', parsedBy(portSchema), 3000)
    .option('--host <address>', 'the address to listen on; 0.0.0.0 is all of them', parsedBy(hostSchema), LOOPBACK)
    .option('--mqtt-port <number>', 'also run an MQTT broker; 1883 is usual, or 8883 with TLS', parsedBy(portSchema))
    .option('--pg-port <number>', "also let PostgreSQL's clients read the lake; 5432 is usual", parsedBy(portSchema))
    .option('--tls-cert <file>', 'a certificate chain in PEM, for every port')
    .option('--tls-key <file>', "the certificate's private key")
    .option('--public-url <url>', 'where clients reach the server, as through a proxy', (text) =>
      parseBaseUrl('--public-url', text),
    )
    .option(
      '--forward <url>',
      'send every reading on to another Windrow, with the token in WINDROW_FORWARD_TOKEN',
      parseFarEndUrl,
    )
    .option('--demo', 'add simulated devices: their history, then live readings')
    .option('--data <folder>', `where everything is kept (default: "${DEFAULT_FOLDER}", or "${DEMO_FOLDER}")`)
    .option('--config <file>', CONFIG_HELP)
    .action(serve);
}

async function holdFolder(options: EmbeddedOptions, signal: AbortSignal): Promise<EmbeddedPipeline> {
  const { openPipeline } = await import('../../embedded/pipeline.ts');
  for (; ; await pause(100)) {
    signal.throwIfAborted();
    const pipeline = await openPipeline(options);
    if (pipeline) return pipeline;
    const address = await findAddress(options.folder);
    if (address) throw new WindrowError('conflict', `${options.folder} is already being served at ${address.url}.`);
    showProgress(`Waiting for another command to finish with ${options.folder}`);
  }
}

/** Like `holdFolder`, but the demo's configuration replaces one that nobody has chosen. */
async function holdDemoFolder(options: EmbeddedOptions, signal: AbortSignal): Promise<EmbeddedPipeline> {
  const { isDataFolder } = await import('../../embedded/data-folder.ts');
  if (await isDataFolder(options.folder)) {
    const pipeline = await holdFolder(options, signal);
    if (!UNCHOSEN_CONFIGS.some((each) => isDeepStrictEqual(pipeline.config, parseConfig(each)))) return pipeline;
    await pipeline.close();
  }
  return holdFolder({ ...options, config: DEMO_CONFIG }, signal);
}

async function tlsOf({ tlsCert, tlsKey }: ServeOptions): Promise<Tls | undefined> {
  if (tlsCert === undefined && tlsKey === undefined) return undefined;
  if (tlsCert === undefined || tlsKey === undefined) throw new UsageError('--tls-cert and --tls-key go together.');
  return readTls(tlsCert, tlsKey);
}

function farEndOf({ forward: url }: ServeOptions): FarEndOptions | undefined {
  if (url === undefined) return undefined;
  const token = process.env.WINDROW_FORWARD_TOKEN?.trim();
  if (!token)
    throw new UsageError(
      "--forward needs a write token of the far end's in the environment variable WINDROW_FORWARD_TOKEN.",
    );
  // The error for a bad header would quote the token.
  if (/[^ -~]/.test(token)) throw new UsageError('WINDROW_FORWARD_TOKEN must hold the token alone, on one line.');
  return { url, token };
}

async function startForwarding({ forwarder }: EmbeddedPipeline, farEnd: FarEndOptions | undefined): Promise<void> {
  if (farEnd) {
    const { protocol, hostname } = new URL(farEnd.url);
    if (protocol === 'http:' && !isLoopback(hostname.replace(/^\[|\]$/g, '')))
      warn(`the token and the readings go to ${hostname} as plain text: forward to an https URL.`);
    await forwarder.start(farEnd);
    tell(`Forwarding to ${farEnd.url} is starting. "windrow forward" shows whether it gets through.`);
  } else if (forwarder.isOn) {
    const { url } = await forwarder.status();
    warn(`forwarding is paused, and new readings wait on disk: give --forward ${url}, or run "windrow forward stop".`);
  }
}

async function serve(options: ServeOptions): Promise<void> {
  const { port, host, mqttPort, pgPort, publicUrl } = options;
  const tls = await tlsOf(options);
  const farEnd = farEndOf(options);
  // Loaded only now, so that no other command waits for them.
  const { enqueue } = await import('../../jobs/messages.ts');
  const { readState } = await import('../../state/index.ts');
  const { startServer } = await import('../../embedded/serving/server.ts');
  const signal = interruption(0);
  const folder = options.data ?? (options.demo ? DEMO_FOLDER : DEFAULT_FOLDER);
  const config = readConfigFile(options.config);
  const onError = (error: unknown): void => (signal.aborted ? undefined : tell(`error: ${messageOf(error)}`));
  // Cleanup steps for whatever has been started so far. They run in reverse order.
  const undo: (() => unknown)[] = [];
  try {
    const hold = options.demo && !config ? holdDemoFolder : holdFolder;
    const pipeline = await hold({ folder, config, use: 'derive', isServing: true, onNotice: warn, onError }, signal);
    undo.push(pipeline.close);
    // An empty read, so that the user is told at once if the state needs a rebuild.
    await readState(pipeline, () => Promise.resolve()).catch(onError);
    // This admin secret is not in the table: it is only in serve.json, and stops working when the process exits.
    const token = newSecret();
    const adminSecrets = [token, process.env.WINDROW_TOKEN ?? ''].filter(Boolean);
    const server = await startServer(pipeline, { port, host, tls, publicUrl, mqttPort, pgPort, adminSecrets, onError });
    undo.push(server.close, () => withdrawAddress(folder));
    await startForwarding(pipeline, farEnd);
    await publishAddress(folder, { url: server.localUrl, token });
    undo.push(scheduleDaily(pipeline.config, () => void enqueue(pipeline, [{ do: 'daily' }]).catch(onError)));
    if (options.demo) {
      undo.push(await startDemo(new Transport({ url: server.localUrl, token }), pipeline.config, signal, onError));
    }

    if (!tls && !isLoopback(host)) {
      warn(
        `tokens and readings reach ${host} as plain text, which others on the network can read: give --tls-cert and --tls-key.`,
      );
    }
    if (publicUrl) tell(`It listens at ${server.url}`);
    if (server.mqttUrl) tell(`MQTT is at ${server.mqttUrl}, with a write token as the password.`);
    if (server.postgresUrl) tell(`SQL tools connect to ${server.postgresUrl}, with a read token as the password.`);
    await print(`Windrow is running. Open ${publicUrl ?? server.url}/#token=${token}\n`);
    tell(`The token in that link is an admin's until Ctrl-C. The data is in ${join(folder, '/')}`);
    if (folder !== DEFAULT_FOLDER) tell(`Other commands reach it with --data ${folder}`);
    if (!signal.aborted) await once(signal, 'abort');
  } finally {
    for (const step of undo.reverse()) await step();
  }
}
