import * as z from 'zod';

/** `send` only adds readings, and `read` only reads. `write` includes both, and `admin` includes `write`. */
export const ROLES = ['send', 'read', 'write', 'admin'] as const;
export type Role = (typeof ROLES)[number];

export const sessionSchema = z.object({
  role: z.enum(ROLES),
  sites: z.array(z.string()).optional(),
  person: z.string().optional().describe('The name of the person who has signed in. A token has none.'),
  dialect: z.enum(['duckdb', 'athena']),
  postgres: z.object({ port: z.int(), tls: z.boolean() }).optional(),
  config: z.record(z.string(), z.unknown()).describe('The keys of `fullConfig` that version 0.1 had.'),
  fullConfig: z
    .record(z.string(), z.unknown())
    .optional()
    .describe('As in windrow.config.json, with its defaults filled in. Ignore keys that you do not know.'),
  fileConfig: z
    .record(z.string(), z.unknown())
    .optional()
    .describe('`fullConfig` without the settings that lie over it, if there are any. Only for a token for all sites.'),
});
export type Session = z.infer<typeof sessionSchema>;
