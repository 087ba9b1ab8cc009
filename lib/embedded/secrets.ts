import type { SecretPlace } from '../core/config/channels.ts';

/** One machine keeps its secrets in the environment. */
export async function readSecret({ env }: SecretPlace): Promise<string> {
  if (env === undefined) throw new Error('only a deployment reads Secrets Manager, so its secret also needs "env"');
  const secret = process.env[env];
  if (!secret) throw new Error(`the environment variable ${env} is not set`);
  return secret;
}
