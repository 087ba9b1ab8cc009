import { revokeToken } from '../auth/tokens.ts';
import { uses } from '../auth/uses.ts';
import { dropSubscriber, subscribers } from '../streams/subscribers.ts';
import type { ApiPorts } from './route.ts';

/** Revokes a token or a session, and closes its connections. */
export async function revokeAndDisconnect(ports: ApiPorts, id: string): Promise<void> {
  await revokeToken(ports, id);
  ports.onRevoked?.(id);
  await uses.delete(ports, id);
  for (const [connection, { token }] of await subscribers.all(ports)) {
    if (token === id) await dropSubscriber(ports, connection);
  }
}
