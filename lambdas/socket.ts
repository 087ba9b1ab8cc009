// Handles the WebSocket API's connections, messages and disconnections.
import type { APIGatewayProxyWebsocketEventV2 } from 'aws-lambda';
import { config, logFault, resources } from '../lib/aws/lambda.ts';
import { S3Store } from '../lib/aws/objects.ts';
import { GatewaySockets } from '../lib/aws/sockets.ts';
import { DynamoTable } from '../lib/aws/table.ts';
import { WindrowError } from '../lib/core/errors.ts';
import { systemHost } from '../lib/core/host.ts';
import { connect, disconnect, receive, type SocketPorts } from '../lib/server/socket.ts';

type Fields = Record<string, string | undefined> | null;
type SocketEvent = APIGatewayProxyWebsocketEventV2 & { headers?: Fields; queryStringParameters?: Fields };

const ports: SocketPorts = {
  config,
  host: systemHost,
  table: new DynamoTable(resources.table),
  pages: new S3Store(resources.pagesBucket),
  lake: new S3Store(resources.lakeBucket),
  sockets: new GatewaySockets(resources.socketUrl),
  adminSecrets: [],
  onError: logFault,
};

export async function handler(event: SocketEvent): Promise<{ statusCode: number; body?: string }> {
  const { eventType, connectionId } = event.requestContext;
  if (eventType === 'MESSAGE') await receive(ports, connectionId, event.body ?? '');
  else if (eventType === 'DISCONNECT') await disconnect(ports, connectionId);
  else {
    // A WebSocket API passes header names on as the client spelt them.
    const [, authorization] = Object.entries(event.headers ?? {}).find(([name]) => /^authorization$/i.test(name)) ?? [];
    try {
      await connect(ports, connectionId, { authorization, ticket: event.queryStringParameters?.ticket });
    } catch (error) {
      if (!(error instanceof WindrowError && ['unauthorized', 'forbidden'].includes(error.code))) throw error;
      const statusCode = error.code === 'forbidden' ? 403 : 401;
      return { statusCode, body: JSON.stringify({ error: error.message, code: error.code }) };
    }
  }
  return { statusCode: 200 };
}
