import { randomUUID } from 'node:crypto';
import { once } from 'node:events';
import { createServer, type IncomingMessage } from 'node:http';
import type { AddressInfo } from 'node:net';
import type { Duplex } from 'node:stream';
import { fileURLToPath } from 'node:url';
import { getRequestListener } from '@hono/node-server';
import { type WebSocket, WebSocketServer } from 'ws';
import { messageOf, WindrowError } from '../core/errors.ts';
import { SERVICE_LIMITS } from '../core/limits.ts';
import { MINUTE } from '../core/time.ts';
import { createApp, failureOf } from '../server/app.ts';
import type { ApiPorts } from '../server/route.ts';
import { connect, disconnect, receive } from '../server/socket.ts';
import { SOCKET_LIFETIME } from '../streams/subscribers.ts';
import type { EmbeddedPipeline } from './pipeline.ts';

/** The built dashboard is in dist/, whether this file runs from dist/ or from lib/. */
const DASHBOARD_FOLDER = fileURLToPath(
  new URL(import.meta.url.endsWith('.ts') ? '../../dist/dashboard' : '../../dashboard', import.meta.url),
);

export interface ServerOptions {
  readonly port: number;
  /** Secrets that act as admin without being in the table. */
  readonly adminSecrets: readonly string[];
  readonly onError: (error: unknown) => void;
}

export interface RunningServer {
  readonly url: string;
  close(): Promise<void>;
}

/** Stands in for API Gateway: serves the API and its sockets, on loopback only. */
export async function startServer(
  pipeline: EmbeddedPipeline,
  { port, adminSecrets, onError }: ServerOptions,
): Promise<RunningServer> {
  const ports: ApiPorts = {
    ...pipeline,
    adminSecrets,
    onError,
    revealsFaults: true,
    dashboardFolder: DASHBOARD_FOLDER,
    socketUrl: (requestUrl) => new URL('/v1/socket', requestUrl).href.replace(/^http/, 'ws'),
  };
  const server = createServer(getRequestListener(createApp(ports).fetch));
  // With Node's default of 5 seconds, the server often closes an idle connection just as a client reuses it.
  server.keepAliveTimeout = 5 * MINUTE;
  const sockets = new WebSocketServer({ noServer: true, maxPayload: SERVICE_LIMITS.frameBytes });
  let closing = false;

  const attend = (connection: string, socket: WebSocket, stream: Duplex): void => {
    pipeline.sockets.add(connection, socket, stream);
    const expiry = setTimeout(() => socket.close(1001), SOCKET_LIFETIME).unref();
    let turn = Promise.resolve();
    const inTurn = (action: () => Promise<void>): void => {
      // The socket is paused until the action is done, so that a client cannot pile up work.
      socket.pause();
      turn = turn
        .then(() => (closing ? undefined : action()))
        .catch(onError)
        .finally(() => socket.resume());
    };
    socket.on('message', (data) => inTurn(() => receive(ports, connection, String(data))));
    // A client's protocol error closes its socket, and is no fault of the server's.
    socket.on('error', () => undefined);
    socket.on('close', () => {
      clearTimeout(expiry);
      inTurn(() => disconnect(ports, connection));
    });
  };

  server.on('upgrade', async (request: IncomingMessage, stream: Duplex, head: Buffer) => {
    stream.on('error', () => stream.destroy());
    const connection = randomUUID();
    try {
      const ticket = new URLSearchParams(request.url?.split('?')[1]).get('ticket') ?? undefined;
      await connect(ports, connection, { authorization: request.headers.authorization, ticket });
      sockets.handleUpgrade(request, stream, head, (socket) => attend(connection, socket, stream));
    } catch (error) {
      const { status, body } = failureOf(error, ports);
      stream.end(
        `HTTP/1.1 ${status} Refused\r\nConnection: close\r\nContent-Type: application/json\r\n\r\n${JSON.stringify(body)}`,
      );
    }
  });

  try {
    await once(server.listen(port, '127.0.0.1'), 'listening');
  } catch (error) {
    throw new WindrowError(
      'unavailable',
      `Cannot listen on port ${port} (${messageOf(error)}): choose another with --port.`,
    );
  }
  return {
    url: `http://127.0.0.1:${(server.address() as AddressInfo).port}`,
    async close(): Promise<void> {
      closing = true;
      for (const socket of sockets.clients) socket.terminate();
      const closed = once(server.close(), 'close');
      server.closeAllConnections();
      await closed;
    },
  };
}
