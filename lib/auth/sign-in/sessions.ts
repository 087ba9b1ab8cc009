// A session is a token that was made for a person, and expires. Whatever checks or revokes tokens thus covers sessions.

import type { Ports } from '../../core/ports.ts';
import { formatTime } from '../../core/time/time.ts';
import { type PersonSession, personSessionSchema } from '../../core/wire/sign-in.ts';
import { createToken, hasExpired, isSession, tokensAndSessions } from '../tokens.ts';
import type { Person } from './people.ts';

type SessionPorts = Pick<Ports, 'table' | 'host'>;

/**
 * Returns the session's secret.
 * @param length in milliseconds
 */
export async function startSession(ports: SessionPorts, person: Person, length: number): Promise<string> {
  return (await createToken(ports, { ...person, expiresAt: formatTime(ports.host.now() + length) })).secret;
}

/** Those that have not expired, newest first. */
export async function listSessions(ports: SessionPorts): Promise<PersonSession[]> {
  return (await tokensAndSessions(ports))
    .filter((stored) => isSession(stored) && !hasExpired(stored, ports))
    .map((stored) => personSessionSchema.parse(stored))
    .sort((a, b) => b.createdAt.localeCompare(a.createdAt));
}
