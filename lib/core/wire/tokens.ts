import * as z from 'zod';
import { nameSchema } from '../readings/names.ts';
import { ROLES } from './session.ts';
import { SERVER_TOKEN, STREAM_TOKEN, UNKNOWN_TOKEN } from './token-ids.ts';

export const MOST_SITES = 500;

export const grantSchema = z.strictObject({
  name: nameSchema.optional(),
  role: z.enum(ROLES),
  sites: z.array(nameSchema).min(1).max(MOST_SITES).optional(),
  expiresAt: z.iso.datetime({ offset: true }).optional().describe('Without it, the token lasts until it is revoked.'),
});
export type Grant = z.infer<typeof grantSchema>;

export const useSchema = z.object({
  lastUsedAt: z.iso
    .datetime()
    .optional()
    .describe('To within a minute. Opening a WebSocket without a ticket does not count.'),
  lastReading: z
    .object({ site: z.string(), device: z.string(), metric: z.string(), time: z.iso.datetime(), value: z.number() })
    .optional()
    .describe('One of the readings that it sent lately.'),
});
export type Use = z.infer<typeof useSchema>;

export const tokenSchema = z.object({ id: z.string(), ...grantSchema.shape, createdAt: z.iso.datetime() });
export type Token = z.infer<typeof tokenSchema>;

export const refusalSchema = z.object({
  reason: z.string(),
  site: z.string().optional(),
  device: z.string().optional().describe('Absent if the request was refused before any device could be read from it.'),
});
export type Refusal = z.infer<typeof refusalSchema>;

export const refusalsSchema = z.object({
  token: z
    .string()
    .describe(
      `Its id, or "${SERVER_TOKEN}" for a server's own, "${STREAM_TOKEN}" for the readings stream, or "${UNKNOWN_TOKEN}".`,
    ),
  name: z.string().optional(),
  count: z.int().describe('Of bad messages and values, and of requests that were refused whole.'),
  lastAt: z.iso.datetime(),
  reasons: z.array(z.string()).describe('The last few that differ, newest first.'),
  latest: z.array(refusalSchema).optional().describe('The last few that differ in reason or device, newest first.'),
});
export type Refusals = z.infer<typeof refusalsSchema>;
