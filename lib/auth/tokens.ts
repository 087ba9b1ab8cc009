import { createHash, randomBytes } from 'node:crypto';
import * as z from 'zod';
import type { Ports } from '../core/ports.ts';
import { Documents } from '../core/storage/documents.ts';
import { formatTime } from '../core/time/time.ts';
import { SESSION_PREFIX } from '../core/wire/token-ids.ts';
import { type Grant, type Token, tokenSchema } from '../core/wire/tokens.ts';

export const TOKENS_PARTITION = 'tokens';
export const storedTokenSchema = tokenSchema.extend({ hash: z.string() });
export type StoredToken = z.infer<typeof storedTokenSchema>;
/** A person's session is stored as a token, with the provider's id for that person as its `subject`. */
const recordSchema = storedTokenSchema.extend({ subject: z.string().optional() });
type TokenRecord = z.infer<typeof recordSchema>;
type TokenGrant = Grant & Pick<TokenRecord, 'subject'>;

export const isSession = ({ subject }: Pick<TokenRecord, 'subject'>): boolean => subject !== undefined;

const tokens = new Documents(TOKENS_PARTITION, recordSchema, {
  // An expired token stays in the list, so that an admin can see why a device has stopped.
  expiry: (record) => (isSession(record) ? Date.parse(record.expiresAt!) : undefined),
});
const ID_LENGTH = 12;

export function newSecret(prefix = 'wr_'): string {
  return `${prefix}${randomBytes(32).toString('base64url')}`;
}

/** Secrets are 256 random bits, so a fast hash is enough. */
export function hashSecret(secret: string): string {
  return createHash('sha256').update(secret).digest('hex');
}

/** It works once it is stored, which must be without its secret. */
export function newToken({ host }: Pick<Ports, 'host'>, grant: TokenGrant): StoredToken & { secret: string } {
  const secret = newSecret(isSession(grant) ? SESSION_PREFIX : undefined);
  const hash = hashSecret(secret);
  return { id: hash.slice(0, ID_LENGTH), ...grant, createdAt: formatTime(host.now()), hash, secret };
}

export async function createToken(
  ports: Pick<Ports, 'table' | 'host'>,
  grant: TokenGrant,
): Promise<Token & { secret: string }> {
  const { secret, hash, ...token } = newToken(ports, grant);
  await storeToken(ports, { ...token, hash });
  return { ...token, secret };
}

export async function storeToken(ports: Pick<Ports, 'table' | 'host'>, token: StoredToken): Promise<void> {
  await tokens.update(ports, token.id, (stored) => (stored ? undefined : token));
}

export async function tokensAndSessions(ports: Pick<Ports, 'table'>): Promise<TokenRecord[]> {
  return [...(await tokens.all(ports)).values()];
}

/** Without the sessions, so that restoring a backup brings back none that has been ended. */
export async function storedTokens(ports: Pick<Ports, 'table'>): Promise<StoredToken[]> {
  return (await tokensAndSessions(ports)).filter((record) => !isSession(record));
}

export function hasExpired({ expiresAt }: Pick<Token, 'expiresAt'>, { host }: Pick<Ports, 'host'>): boolean {
  return expiresAt !== undefined && Date.parse(expiresAt) <= host.now();
}

export async function findToken(ports: Pick<Ports, 'table'>, secret: string): Promise<TokenRecord | undefined> {
  const hash = hashSecret(secret);
  const stored = await tokens.get(ports, hash.slice(0, ID_LENGTH));
  return stored?.hash === hash ? stored : undefined;
}

export async function listTokens(ports: Pick<Ports, 'table'>): Promise<Token[]> {
  return (await storedTokens(ports)).map(({ hash: _hash, ...token }) => token);
}

export function revokeToken(ports: Pick<Ports, 'table'>, id: string): Promise<void> {
  return tokens.delete(ports, id);
}

/** Returns the ids whose tokens no longer exist, or have expired. */
export async function revokedAmong(
  ports: Pick<Ports, 'table' | 'host'>,
  ids: readonly (string | undefined)[],
): Promise<Set<string | undefined>> {
  const named = [...new Set(ids.filter((id) => id !== undefined))];
  const stored = named.length > 0 ? await tokens.getEach(ports, named) : [];
  return new Set(named.filter((_, index) => !stored[index] || hasExpired(stored[index], ports)));
}
