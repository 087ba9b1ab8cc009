// The sessions of people who have signed in.
import * as z from 'zod';
import { listSessions } from '../../auth/sign-in/sessions.ts';
import { logged } from '../../changes/logged.ts';
import { quote, WindrowError } from '../../core/errors.ts';
import { personSessionSchema } from '../../core/wire/sign-in.ts';
import { revokeAndDisconnect } from '../revoke.ts';
import { noInput, pageSchema, type Route, route } from '../route.ts';

export const peopleRoutes: Route[] = [
  route({
    method: 'GET',
    path: '/v1/sessions',
    summary: 'The sessions of people who are signed in, newest first.',
    role: 'admin',
    input: noInput,
    output: pageSchema(personSessionSchema),
    handle: async (_input, { ports }) => ({ items: await listSessions(ports) }),
  }),
  route({
    method: 'DELETE',
    path: '/v1/sessions',
    summary: "End a person's session, and close its sockets.",
    role: 'admin',
    input: z.strictObject({ id: z.string().min(1).max(100) }),
    output: z.object({}),
    async handle({ id }, { ports, caller }) {
      const session = (await listSessions(ports)).find((each) => each.id === id);
      if (!session) throw new WindrowError('not-found', `There is no session with the id ${quote(id)}.`);
      const note = `ended the session of ${session.name}`;
      await logged(ports, caller, { action: 'session', sites: session.sites, note, before: session }, () =>
        revokeAndDisconnect(ports, id),
      );
      return {};
    },
  }),
  route({
    method: 'DELETE',
    path: '/v1/session',
    summary: "Sign out: end the caller's own session.",
    role: 'read',
    input: noInput,
    output: z.object({}),
    async handle(_input, { ports, caller: { token, isPerson } }) {
      if (!token || !isPerson) throw new WindrowError('invalid', 'This is a token, which only an admin can revoke.');
      await revokeAndDisconnect(ports, token);
      return {};
    },
  }),
];
