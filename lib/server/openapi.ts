import * as z from 'zod';
import { groupBy } from '../core/collections.ts';
import { exportOptionsSchema } from '../core/wire/exports.ts';
import { CONTENT_TYPES } from './exports/exporter.ts';
import { canExport } from './exports/sources.ts';
import type { Route } from './route.ts';

const errorSchema = z.object({ error: z.string(), code: z.string() });

function jsonSchema(schema: z.ZodType, io: 'input' | 'output'): z.core.JSONSchema.BaseSchema {
  const { $schema: _dialect, ...rest } = z.toJSONSchema(schema, { io, unrepresentable: 'any' });
  return rest;
}

function content(schema: z.ZodType, io: 'input' | 'output'): object {
  return { 'application/json': { schema: jsonSchema(schema, io) } };
}

function operation(route: Route): object {
  const { method, summary, role, allSites, input, rawBody, output, status = 200 } = route;
  const body = rawBody ?? (method === 'POST' ? input : undefined);
  const { properties = {}, required = [] } = body === input ? {} : jsonSchema(input, 'input');
  const options = canExport(route) ? jsonSchema(exportOptionsSchema, 'input').properties : undefined;
  const files = options && Object.fromEntries(Object.values(CONTENT_TYPES).map((type) => [type, {}]));
  return {
    summary,
    description: `Needs ${role === 'any' ? 'any role' : `the role ${role}`}${allSites ? ', for all sites' : ''}.`,
    parameters: Object.entries({ ...properties, ...options }).map(([name, schema]) => ({
      name,
      in: 'query',
      required: required.includes(name),
      schema,
    })),
    ...(body && { requestBody: { content: content(body, 'input') } }),
    responses: {
      ...(files && { 200: { description: 'All the rows', content: files } }),
      [status]: { description: 'Success', content: { ...content(output, 'output'), ...(status === 200 && files) } },
      default: { description: 'The cause of a failure', content: content(errorSchema, 'output') },
    },
  };
}

export function openApiDocument(routes: readonly Route[]): object {
  const paths = [...groupBy(routes, ({ path }) => path)].map(([path, atPath]) => [
    path,
    Object.fromEntries(atPath.map((route) => [route.method.toLowerCase(), operation(route)])),
  ]);
  return {
    openapi: '3.1.0',
    info: { title: 'Windrow', version: '1' },
    security: [{ token: [] }],
    components: { securitySchemes: { token: { type: 'http', scheme: 'bearer' } } },
    paths: Object.fromEntries(paths),
  };
}
