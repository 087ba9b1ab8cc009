import * as z from 'zod';
import { hasExpired, listTokens, newToken, storedTokenSchema, storedTokens, storeToken } from '../../auth/tokens.ts';
import { withoutForgottenExample } from '../../auth/uses.ts';
import { logged, type SettingChange } from '../../changes/logged.ts';
import { quote, WindrowError } from '../../core/errors.ts';
import { formatTime } from '../../core/time/time.ts';
import { grantSchema, type Token, tokenSchema, useSchema } from '../../core/wire/tokens.ts';
import { revokeAndDisconnect } from '../revoke.ts';
import { noInput, pageSchema, type Route, route } from '../route.ts';

function entryFor(fate: string, { id, role, name, sites }: Token): SettingChange {
  return { action: 'token', sites, note: `${fate} the ${role} token ${id}${name ? `, ${quote(name)}` : ''}` };
}

export const tokenRoutes: Route[] = [
  route({
    method: 'POST',
    path: '/v1/tokens',
    summary: 'Create a token. Its secret is shown only here.',
    role: 'admin',
    input: grantSchema.refine(
      ({ role, sites }) => role !== 'admin' || !sites,
      'an admin token cannot be limited to sites',
    ),
    output: tokenSchema.extend({ secret: z.string() }),
    status: 201,
    async handle(grant, { ports, caller }) {
      if (hasExpired(grant, ports)) throw new WindrowError('invalid', 'The token would have expired already.');
      const { secret, hash, ...token } = newToken(ports, {
        ...grant,
        expiresAt: grant.expiresAt && formatTime(Date.parse(grant.expiresAt)),
      });
      await logged(ports, caller, { ...entryFor('created', token), after: token }, () =>
        storeToken(ports, { ...token, hash }),
      );
      return { ...token, secret };
    },
  }),
  route({
    method: 'GET',
    path: '/v1/tokens',
    summary: 'The tokens, without their secrets.',
    role: 'admin',
    input: noInput,
    output: pageSchema(tokenSchema.extend(useSchema.shape)),
    async handle(_input, { ports, ledger }) {
      const [tokens, used] = await Promise.all([listTokens(ports), ledger.uses()]);
      return {
        items: tokens.map((token) => ({ ...token, ...withoutForgottenExample(ports.config, used.get(token.id)) })),
      };
    },
  }),
  route({
    method: 'GET',
    path: '/v1/tokens/stored',
    summary: 'The tokens with the hashes of their secrets, for a backup. A secret cannot be made from its hash.',
    role: 'admin',
    input: noInput,
    output: pageSchema(storedTokenSchema),
    handle: async (_input, { ports }) => ({ items: await storedTokens(ports) }),
  }),
  route({
    method: 'DELETE',
    path: '/v1/tokens',
    summary: 'Revoke a token, and close its sockets.',
    role: 'admin',
    input: z.strictObject({ id: z.string().min(1).max(100) }),
    output: z.object({}),
    async handle({ id }, { ports, caller }) {
      const token = (await listTokens(ports)).find((each) => each.id === id);
      if (!token) throw new WindrowError('not-found', `There is no token with the id ${quote(id)}.`);
      await logged(ports, caller, { ...entryFor('revoked', token), before: token }, () =>
        revokeAndDisconnect(ports, id),
      );
      return {};
    },
  }),
];
