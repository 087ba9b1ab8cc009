// Secrets Manager and SNS, for a deployment's channels and its sign-in.

import { GetSecretValueCommand, SecretsManagerClient } from '@aws-sdk/client-secrets-manager';
import { PublishCommand, SNSClient } from '@aws-sdk/client-sns';
import type { Outlets, TopicMessage } from '../alerts/courier.ts';
import { entry } from '../core/collections.ts';
import type { SecretPlace } from '../core/config/channels.ts';
import { SECOND } from '../core/time/time.ts';
import { clientOptions } from './requests.ts';

/** Short, since a notice that fails is tried again anyway. */
const options = (arn: string) => ({ ...clientOptions({ timeout: 4 * SECOND, maxAttempts: 2 }), ...regionOf(arn) });

/** A topic or a secret may be in another region, which its ARN names. A plain name has none. */
function regionOf(arn: string): { region?: string } {
  const region = arn.split(':')[3];
  return region ? { region } : {};
}

/** AWS's own message names the account and the role, which tokens must not see. */
function refusal(service: string): (error: unknown) => Promise<never> {
  return (error) =>
    Promise.reject(new Error(`${service} failed with ${error instanceof Error ? error.name : 'an error'}`));
}

export class AwsOutlets implements Outlets {
  readonly #secrets = new Map<string, SecretsManagerClient>();
  readonly #topics = new Map<string, SNSClient>();

  /** It is read for each notice, so that a rotated secret applies at once. */
  async readSecret({ secretsManager }: SecretPlace): Promise<string> {
    const client = entry(this.#secrets, secretsManager!, (id) => new SecretsManagerClient(options(id)));
    const command = new GetSecretValueCommand({ SecretId: secretsManager });
    const { SecretString } = await client.send(command).catch(refusal('Secrets Manager'));
    if (!SecretString) throw new Error('its secret in Secrets Manager holds no text');
    return SecretString;
  }

  async publish(TopicArn: string, { id, subject, text }: TopicMessage): Promise<void> {
    const client = entry(this.#topics, TopicArn, (arn) => new SNSClient(options(arn)));
    // SNS gives each attempt a new MessageId, so a subscriber needs this to recognise a repeat.
    const MessageAttributes = { 'webhook-id': { DataType: 'String', StringValue: id } };
    const command = new PublishCommand({ TopicArn, Subject: subject, Message: text, MessageAttributes });
    await client.send(command).catch(refusal('SNS'));
  }
}
