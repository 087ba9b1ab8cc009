// Lets PostgreSQL's clients read the lake, with a token as the password.
//
// It is a front to the embedded SQL engine, and shares its processes, limits and cancelling. dialect/ translates each
// statement, and wire/ reads and writes the messages. pg-gateway is not used: it covers signing in, and leaves extended
// queries and the encoding of values, which are most of the work, to its caller.

import { randomBytes, randomInt } from 'node:crypto';
import { createServer, type Socket } from 'node:net';
import { createSecureContext } from 'node:tls';
import { authorize, type Caller, callerWith } from '../../auth/access.ts';
import { entry } from '../../core/collections.ts';
import { MINUTE } from '../../core/time/time.ts';
import type { Ledger } from '../../server/ledger.ts';
import type { ApiPorts } from '../../server/route.ts';
import { type Listening, listen } from '../serving/listening.ts';
import { Conversation } from './conversation.ts';
import { listedTables } from './dialect/catalog.ts';
import { FatalError, postgresErrorOf } from './errors.ts';
import { type Greeting, greet } from './greeting.ts';
import { LakeQueries, type QueryPorts } from './lake-queries.ts';
import { POSTGRES_LIMITS } from './limits.ts';
import { Pacer } from './pacer.ts';
import { Session } from './session.ts';
import { Channel } from './wire/channel.ts';
import { REPLIES } from './wire/replies.ts';
import { int32 } from './wire/types.ts';

export interface PostgresListener {
  readonly port: number;
  clients(): number;
  /** Closes the connections of a token. */
  drop(token: string): void;
  close(): Promise<void>;
}

export async function startPostgres(
  ports: ApiPorts,
  queryPorts: QueryPorts,
  ledger: Ledger,
  listening: Listening,
): Promise<PostgresListener> {
  const { onError } = ports;
  const tls = listening.tls && createSecureContext(listening.tls);
  const tables = listedTables(ports.config);
  const pacer = new Pacer();
  /** By token, so that one person's dashboard does not use up another's flushes. */
  const allQueries = new Map<Caller['token'], LakeQueries>();
  /** By their keys for cancelling, in hex. */
  const clients = new Map<string, { caller: Caller; channel: Channel; conversation: Conversation }>();
  const attending = new Set<Promise<void>>();

  const converse = async (channel: Channel, { user, password, settings, warnings }: Greeting): Promise<void> => {
    const checkToken = async (): Promise<Caller> => {
      const caller = await callerWith(ports, password);
      await ledger.noteUse(caller);
      authorize(caller, { role: 'read', allSites: true });
      return caller;
    };
    const caller = await checkToken();
    const limit = POSTGRES_LIMITS.connections;
    if (clients.size >= limit)
      throw new FatalError('tooManyConnections', `The limit of ${limit} connections is reached.`);
    const processId = randomInt(1, 2 ** 31);
    const key = Buffer.concat([int32(processId), randomBytes(4)]);
    const queries = entry(allQueries, caller.token, () => new LakeQueries(queryPorts, pacer));
    const session = new Session(queries, settings, { tables, user, processId });
    const conversation = new Conversation({ channel, session, pacer, checkToken, onError });
    clients.set(key.toString('hex'), { caller, channel, conversation });
    try {
      await channel.send(REPLIES.signedIn, REPLIES.cancelKey(key), ...warnings.map(REPLIES.warning));
      await conversation.run();
    } finally {
      clients.delete(key.toString('hex'));
    }
  };

  const attend = async (socket: Socket): Promise<void> => {
    const channel = new Channel(socket.setKeepAlive(true, MINUTE).setNoDelay());
    try {
      const greeted = pacer.run(() => greet(channel, tls));
      const greeting = await channel.within(POSTGRES_LIMITS.signInTime, 'The client did not sign in', greeted);
      if ('cancel' in greeting) clients.get(greeting.cancel.toString('hex'))?.conversation.cancel();
      else await converse(channel, greeting);
      channel.close();
    } catch (error) {
      channel.close(postgresErrorOf(error, onError));
    }
  };

  const server = createServer((socket) => {
    const attended = attend(socket).finally(() => attending.delete(attended));
    attending.add(attended);
  });
  server.maxConnections = POSTGRES_LIMITS.sockets;
  const { port, close } = await listen(server, listening, '--pg-port');
  return {
    port,
    clients: () => clients.size,
    drop(token: string): void {
      for (const { caller, channel } of clients.values())
        if (caller.token === token) channel.close(new FatalError('badPassword', 'The token has been revoked.'));
    },
    async close(): Promise<void> {
      await close();
      await Promise.all(attending);
    },
  };
}
