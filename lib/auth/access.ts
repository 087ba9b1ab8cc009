// Who a caller is and what it may do: bearer tokens for HTTP, and tickets for sockets.

import * as z from 'zod';
import { quote, WindrowError } from '../core/errors.ts';
import type { Ports } from '../core/ports.ts';
import { inScope } from '../core/readings/selection.ts';
import { Documents } from '../core/storage/documents.ts';
import { MINUTE } from '../core/time/time.ts';
import type { Role } from '../core/wire/session.ts';
import { ROLES } from '../core/wire/session.ts';
import { SESSION_PREFIX } from '../core/wire/token-ids.ts';
import { Refused } from './refusals.ts';
import { findToken, hasExpired, hashSecret, isSession, newSecret } from './tokens.ts';

const callerSchema = z.object({
  /** The id of its token, unless that is a server's own admin secret. */
  token: z.string().optional(),
  /** The name of its token, or of the person who has signed in. */
  name: z.string().optional(),
  isPerson: z.boolean().optional(),
  role: z.enum(ROLES),
  sites: z.array(z.string()).optional(),
});
export type Caller = z.infer<typeof callerSchema>;

export type AccessPorts = Pick<Ports, 'table' | 'host'> & { readonly adminSecrets: readonly string[] };

export async function authenticate(ports: AccessPorts, authorization: string | undefined): Promise<Caller> {
  const secret = /^Bearer +(\S.*)$/i.exec(authorization ?? '')?.[1];
  if (!secret) throw new WindrowError('unauthorized', 'Send a token in the header "Authorization: Bearer TOKEN".');
  return callerWith(ports, secret);
}

/** The password of Basic authentication or, if that is empty, its user name. */
export function basicSecret(encoded: string): string {
  const text = Buffer.from(encoded, 'base64').toString();
  const colon = text.indexOf(':');
  return text.slice(colon + 1) || text.slice(0, colon);
}

/** Like `authenticate`, but the token may also be the password of Basic authentication, as spreadsheets send it. */
export async function authenticateRequest(ports: AccessPorts, headers: Headers): Promise<Caller> {
  const authorization = headers.get('authorization') ?? undefined;
  const encoded = /^Basic +(\S+)$/i.exec(authorization ?? '')?.[1];
  if (encoded === undefined) return authenticate(ports, authorization);
  // A browser remembers a password, and would add it to a form that any other site's page posts here.
  if (headers.has('origin'))
    throw new WindrowError('forbidden', 'A web page must send its token as "Authorization: Bearer TOKEN".');
  return callerWith(ports, basicSecret(encoded));
}

export async function callerWith(ports: AccessPorts, secret: string): Promise<Caller> {
  // Hashes are compared, so the time that the comparison takes reveals nothing about a secret.
  if (ports.adminSecrets.map(hashSecret).includes(hashSecret(secret))) return { role: 'admin' };
  const token = await findToken(ports, secret);
  if (secret.startsWith(SESSION_PREFIX) && (!token || hasExpired(token, ports)))
    throw new WindrowError('unauthorized', 'The session has expired or been ended: sign in again.');
  if (!token) throw new WindrowError('unauthorized', 'The token is not known, or has been revoked.');
  if (hasExpired(token, ports)) {
    throw new Refused('unauthorized', `The token ${token.id} expired at ${token.expiresAt}.`, { token: token.id });
  }
  return { token: token.id, name: token.name, isPerson: isSession(token), role: token.role, sites: token.sites };
}

/** The device of a caller's messages that name none. A token may be named after its device, but a person is none. */
export function defaultDevice({ name, isPerson }: Caller): string | undefined {
  return isPerson ? undefined : name;
}

const INCLUDED: Readonly<Record<Role, readonly Role[]>> = {
  send: ['send'],
  read: ['read'],
  write: ['send', 'read', 'write'],
  admin: ROLES,
};

export function authorize(caller: Caller, { role, allSites }: { role: Role | 'any'; allSites?: boolean }): void {
  if (role !== 'any' && !INCLUDED[caller.role].includes(role)) {
    const needed = role === 'send' ? 'write or send' : role;
    throw new WindrowError('forbidden', `This needs a token with the role ${needed}, and yours has ${caller.role}.`);
  }
  if (allSites && caller.sites)
    throw new WindrowError('forbidden', 'This needs a token that is not limited to some sites.');
}

/** @param device the one that sent to the site, for the record of refusals */
export function authorizeSite({ sites }: Pick<Caller, 'sites'>, site: string | undefined, device?: string): void {
  if (site === undefined || inScope(sites, site)) return;
  throw new Refused('forbidden', `The token is not for the site ${quote(site)}.`, { site, device });
}

/**
 * A browser cannot set headers on a WebSocket, and a token in a URL would be logged. So the URL carries a ticket, which
 * can be used once, within a minute.
 */
const tickets = new Documents(
  'tickets',
  z.object({ caller: callerSchema, expiresAt: z.number(), usedBy: z.string().optional() }),
  { expiry: ({ expiresAt }) => expiresAt },
);

export async function issueTicket(ports: AccessPorts, caller: Caller): Promise<string> {
  const ticket = newSecret();
  await tickets.update(ports, hashSecret(ticket), (stored) =>
    stored ? undefined : { caller, expiresAt: ports.host.now() + MINUTE },
  );
  return ticket;
}

export async function redeemTicket(ports: AccessPorts, ticket: string, connection: string): Promise<Caller> {
  const stored = await tickets.update(ports, hashSecret(ticket), (current) =>
    current && !current.usedBy && current.expiresAt > ports.host.now() ? { ...current, usedBy: connection } : undefined,
  );
  if (stored?.usedBy !== connection)
    throw new WindrowError('unauthorized', 'The ticket is not known, used or too old.');
  return stored.caller;
}
