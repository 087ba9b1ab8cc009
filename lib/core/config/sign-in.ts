// The `signIn` key of the configuration: the OpenID Connect provider, and which people get which rights.

import * as z from 'zod';
import { nameSchema } from '../readings/names.ts';
import { DAY, MINUTE } from '../time/time.ts';
import { MOST_SITES } from '../wire/tokens.ts';
import { secretSchema } from './channels.ts';
import { durationSchema } from './schemas.ts';

const LOOPBACK = ['localhost', '127.0.0.1', '[::1]'];

function isSafeAddress(text: string): boolean {
  if (!URL.canParse(text) || /[?#]/.test(text)) return false;
  const { protocol, hostname, username, password } = new URL(text);
  return !username && !password && (protocol === 'https:' || (protocol === 'http:' && LOOPBACK.includes(hostname)));
}

const addressSchema = z
  .string()
  .max(500)
  .refine(isSafeAddress, 'must be an https URL, or http on localhost, without a query or a user name')
  .transform((text) => new URL(text).href);

const textSchema = z.string().min(1).max(300);

const ruleSchema = z
  .strictObject({
    group: textSchema.optional(),
    email: textSchema.regex(/^(\*|[^\s@*]+)@[^\s@*]+$/, 'must be an address, or "*@" and a domain').optional(),
    role: z.enum(['read', 'write', 'admin']),
    sites: z.array(nameSchema).min(1).optional(),
  })
  .refine(({ group, email }) => (group === undefined) !== (email === undefined), 'needs either "group" or "email"')
  .refine(({ role, sites }) => role !== 'admin' || !sites, 'an admin cannot be limited to sites');
export type PeopleRule = z.infer<typeof ruleSchema>;

export const signInSchema = z.strictObject({
  issuer: addressSchema,
  clientId: textSchema,
  secret: secretSchema,
  // It is not taken from a request, whose sender could then choose where the provider sends a person's code.
  redirectUrl: addressSchema,
  groupsClaim: textSchema.default('groups'),
  sessionLength: durationSchema(MINUTE, 31 * DAY).prefault('12h'),
  people: z
    .array(ruleSchema)
    .min(1)
    .max(1_000)
    // One person may match every rule, and a session holds no more sites than a token.
    .refine(
      (rules) => new Set(rules.flatMap(({ sites = [] }) => sites)).size <= MOST_SITES,
      `may name at most ${MOST_SITES} sites in all`,
    ),
});
export type SignInConfig = z.infer<typeof signInSchema>;
