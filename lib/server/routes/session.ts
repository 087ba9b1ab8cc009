import * as z from 'zod';
import { issueTicket } from '../../auth/access.ts';
import { toSession } from '../../core/config/session-config.ts';
import { endpointsSchema } from '../../core/wire/endpoints.ts';
import { sessionSchema } from '../../core/wire/session.ts';
import { fileConfigOf } from '../../setup/settings.ts';
import { noInput, type Route, route } from '../route.ts';
import { visibleConfig } from '../visibility.ts';

export const sessionRoutes: Route[] = [
  route({
    method: 'GET',
    path: '/v1/session',
    summary: "What the caller's token may do, and how the pipeline is configured.",
    // A sender needs the time zones and the mappings in order to read a file.
    role: 'any',
    input: noInput,
    output: sessionSchema,
    async handle(_input, { ports, caller: { role, sites, name, isPerson } }) {
      const postgres = ports.postgres?.();
      const config = toSession(await visibleConfig(ports, sites));
      const file = fileConfigOf(ports.config);
      const fileConfig = sites || file === ports.config ? undefined : toSession(file).fullConfig;
      return {
        role,
        sites,
        person: isPerson ? name : undefined,
        dialect: ports.sql.dialect,
        postgres,
        ...config,
        fileConfig,
      };
    },
  }),
  route({
    method: 'GET',
    path: '/v1/endpoints',
    summary: 'Where devices send their readings, and where Athena has them.',
    role: 'read',
    input: noInput,
    output: endpointsSchema,
    handle: async (_input, { ports, request }) => ports.endpoints?.(request) ?? {},
  }),
  route({
    method: 'POST',
    path: '/v1/tickets',
    summary: 'A URL that opens one WebSocket, within a minute, with the rights of the caller.',
    role: 'read',
    input: noInput,
    output: z.object({ url: z.string() }),
    status: 201,
    handle: async (_input, { ports, caller, request }) => ({
      url: `${ports.socketUrl(request)}?ticket=${await issueTicket(ports, caller)}`,
    }),
  }),
];
