import { Stack } from 'aws-cdk-lib';
import type { Construct } from 'constructs';
import type { SecretPlace } from '../core/config/channels.ts';
import { WindrowError } from '../core/errors.ts';
import { may, type Permission } from './access.ts';

/** @param owner the part of the configuration that names the secret, for an error */
export function mayReadSecret(scope: Construct, owner: string, { secretsManager: secret }: SecretPlace): Permission {
  if (secret === undefined) {
    const advice = 'a deployment cannot use "env", which would put the secret in its template: add "secretsManager"';
    throw new WindrowError('invalid', `Invalid ${owner}: ${advice}.`);
  }
  // Secrets Manager ends each ARN with a hyphen and six characters of its own.
  const arns = secret.startsWith('arn:')
    ? [secret, `${secret}-??????`]
    : [Stack.of(scope).formatArn({ service: 'secretsmanager', resource: `secret:${secret}-??????` })];
  return may('secretsmanager', ['GetSecretValue'], ...arns);
}
