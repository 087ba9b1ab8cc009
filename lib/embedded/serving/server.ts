import { createServer } from 'node:http';
import { createServer as createTlsServer } from 'node:https';
import { hostname } from 'node:os';
import { fileURLToPath } from 'node:url';
import { getRequestListener } from '@hono/node-server';
import { MINUTE, SECOND } from '../../core/time/time.ts';
import { createApp } from '../../server/app.ts';
import { Ledger } from '../../server/ledger.ts';
import type { ApiPorts } from '../../server/route.ts';
import { builtFile } from '../built-file.ts';
import { DiskWatch } from '../disk-use/watch.ts';
import type { Broker } from '../mqtt/broker.ts';
import type { EmbeddedPipeline } from '../pipeline.ts';
import type { PostgresListener } from '../postgres/listener.ts';
import { readSecret } from '../secrets.ts';
import { LargeSends } from '../threads/large-sends.ts';
import { fairStream } from './fair-stream.ts';
import { processMetrics } from './gauges.ts';
import { inUrl, isEveryAddress, type Listening, LOOPBACK, listen, type Tls } from './listening.ts';
import { socketServer } from './socket-server.ts';

const DASHBOARD_FOLDER = fileURLToPath(builtFile('dashboard'));

/** A client that stalls within a request is dropped. */
const TIMEOUTS = { headersTimeout: 20 * SECOND, requestTimeout: 5 * MINUTE, connectionsCheckingInterval: 5 * SECOND };

export interface ServerOptions {
  readonly port: number;
  /** The address to listen on. The default is loopback. */
  readonly host?: string | undefined;
  readonly tls?: Tls | undefined;
  /** Where clients reach the server, if that is through a proxy. It has no slash at its end. */
  readonly publicUrl?: string | undefined;
  /** Without it, there is no broker. */
  readonly mqttPort?: number | undefined;
  /** Without it, PostgreSQL's protocol is not served. */
  readonly pgPort?: number | undefined;
  /** Secrets that act as admin without being in the table. */
  readonly adminSecrets: readonly string[];
  readonly onError: (error: unknown) => void;
}

export interface RunningServer {
  /** Where it listens. */
  readonly url: string;
  /** Where commands on this machine reach it, with no need for its certificate or its proxy. */
  readonly localUrl: string;
  readonly mqttUrl: string | undefined;
  readonly postgresUrl: string | undefined;
  close(): Promise<void>;
}

/** Where a request was sent, going by a proxy's headers. They are trusted, since only their sender is told the result. */
function originOf({ url, headers }: Request): string {
  const { protocol, host, origin } = new URL(url);
  const forwarded = (name: string): string | undefined => headers.get(`x-forwarded-${name}`)?.split(',')[0]?.trim();
  const scheme = forwarded('proto') === 'https' ? 'https:' : protocol;
  const told = `${scheme}//${forwarded('host') ?? host}`;
  return URL.canParse(told) ? new URL(told).origin : origin;
}

/** Stands in for API Gateway and IoT Core: serves the API, its sockets and perhaps MQTT and PostgreSQL's protocol. */
export async function startServer(pipeline: EmbeddedPipeline, options: ServerOptions): Promise<RunningServer> {
  const { port, host = LOOPBACK, tls, publicUrl, mqttPort, pgPort, adminSecrets, onError } = options;
  let broker: Broker | undefined;
  let postgres: PostgresListener | undefined;
  let localUrl: string | undefined;
  const baseOf = (request: Request): string =>
    publicUrl && new URL(request.url).origin !== localUrl ? publicUrl : originOf(request);
  const mqttUrlAt = (name: string): string | undefined => broker && `mqtt${tls ? 's' : ''}://${name}:${broker.port}`;
  const largeSends = new LargeSends(pipeline.decodeOnThread);
  const diskWatch = new DiskWatch(pipeline, onError);
  const ports: ApiPorts = {
    ...pipeline,
    readings: fairStream(pipeline),
    offloadSends: largeSends.offload.bind(largeSends),
    adminSecrets,
    readSecret,
    onError,
    revealsFaults: true,
    dashboardFolder: DASHBOARD_FOLDER,
    socketUrl: (request) => `${baseOf(request).replace(/^http/, 'ws')}/v1/socket`,
    endpoints: (request) => ({ http: publicUrl, mqtt: mqttUrlAt(new URL(baseOf(request)).hostname) }),
    postgres: () => postgres && { port: postgres.port, tls: tls !== undefined },
    gauges: () =>
      processMetrics({
        backlog: pipeline.backlogBytes(),
        connections: {
          websocket: sockets.clients(),
          mqtt: broker?.clients() ?? 0,
          ...(postgres && { postgres: postgres.clients() }),
        },
      }),
    disk: () => diskWatch.read(),
    onRevoked(id) {
      largeSends.drop(id);
      broker?.drop(id);
      postgres?.drop(id);
    },
  };
  const ledger = new Ledger(ports);
  const respond = getRequestListener(createApp(ports, ledger).fetch);
  // A read can outlast its connection, and must end before the stores are closed.
  const reads = new Set<Promise<void>>();
  const answer: typeof respond = (request, response) => {
    const answered = respond(request, response).finally(() => reads.delete(answered));
    if (request.method === 'GET') reads.add(answered);
    return answered;
  };
  const sockets = socketServer(ports, pipeline.sockets);

  const started: { close(): Promise<void> }[] = [largeSends, diskWatch];
  const close = async (): Promise<void> => {
    sockets.close();
    await Promise.all(started.map((each) => each.close()));
    await Promise.allSettled(reads);
  };
  const serveAt = async (listening: Listening): Promise<number> => {
    const server = listening.tls
      ? createTlsServer({ ...TIMEOUTS, ...listening.tls, handshakeTimeout: TIMEOUTS.headersTimeout }, answer)
      : createServer(TIMEOUTS, answer);
    // With Node's default of 5 seconds, the server often closes an idle connection just as a client reuses it.
    server.keepAliveTimeout = 5 * MINUTE;
    server.on('upgrade', sockets.upgrade);
    const listener = await listen(server, listening, '--port');
    started.push(listener);
    return listener.port;
  };

  try {
    await pipeline.alerter.serve();
    // The HTTP port opens last, so that whoever waits for /healthz finds the others open.
    if (mqttPort !== undefined) {
      const { startBroker } = await import('../mqtt/broker.ts');
      broker = await startBroker(ports, ledger, { host, port: mqttPort, tls });
      started.push(broker);
    }
    if (pgPort !== undefined) {
      const { startPostgres } = await import('../postgres/listener.ts');
      postgres = await startPostgres(ports, pipeline, ledger, { host, port: pgPort, tls });
      started.push(postgres);
    }
    if (tls || publicUrl || host !== LOOPBACK)
      localUrl = `http://${LOOPBACK}:${await serveAt({ host: LOOPBACK, port: 0 })}`;
    const name = isEveryAddress(host) ? hostname() : inUrl(host);
    const url = `http${tls ? 's' : ''}://${name}:${await serveAt({ host, port, tls })}`;
    const postgresUrl = postgres && `postgresql://${name}:${postgres.port}/windrow`;
    return { url, localUrl: localUrl ?? url, mqttUrl: mqttUrlAt(name), postgresUrl, close };
  } catch (error) {
    await close();
    throw error;
  }
}
