// What the dashboard and the server tell each other while a person signs in, and the sessions that come of it.
import * as z from 'zod';
import { ROLES } from './session.ts';

export interface SignInOffer {
  /** Whether a provider is configured. */
  readonly isOffered: boolean;
}

export const signInStartSchema = z.strictObject({
  /** The dashboard's address, as the browser sees it. */
  page: z.url().max(500),
  /** Whether the provider should ask who it is, even if it remembers somebody. */
  askAgain: z.boolean().optional(),
});
export type SignInStart = z.infer<typeof signInStartSchema>;

export interface SignInAttempt {
  /** The provider's page, to which the browser goes. */
  readonly url: string;
  /** The browser keeps this secret meanwhile, to prove that it is the one that started. */
  readonly attempt: string;
}

export const signInReturnSchema = z.strictObject({
  attempt: z.string().min(1).max(100),
  /** The query with which the provider sent the browser back. */
  query: z.string().max(8_000),
});
export type SignInReturn = z.infer<typeof signInReturnSchema>;

export const personSessionSchema = z.object({
  id: z.string(),
  name: z.string(),
  subject: z.string().describe("The provider's lasting id for the person."),
  role: z.enum(ROLES),
  sites: z.array(z.string()).optional(),
  createdAt: z.iso.datetime(),
  expiresAt: z.iso.datetime(),
});
/**
 * The session of a person who has signed in. `subject` is the provider's lasting id for the person. Without `sites`, it
 * is for all sites.
 */
export type PersonSession = z.infer<typeof personSessionSchema>;
