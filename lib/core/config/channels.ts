// The `channels` key of the configuration: where notices go.

import * as z from 'zod';

const SECRET_HELP = 'must say where it is kept, as {"env": "NAME"} or {"secretsManager": "NAME"}';

/** No message here repeats what was written, since that may be the secret itself. */
export const secretSchema = z
  .strictObject(
    {
      env: z
        .string()
        .regex(/^(?!whsec_)[A-Za-z_]\w*$/, "must be an environment variable's name, not its value")
        .optional(),
      secretsManager: z
        .string()
        .regex(/^(?!whsec_)(arn:[\w:-]+:)?[\w/+=.@-]+$/, "must be a secret's name or ARN, not its value")
        .optional(),
    },
    SECRET_HELP,
  )
  .refine(({ env, secretsManager }) => (env ?? secretsManager) !== undefined, SECRET_HELP);
/** Where a secret is kept. One machine uses `env`, and a deployment `secretsManager`. */
export type SecretPlace = z.infer<typeof secretSchema>;

/** `fetch` refuses a URL with a password. */
export const webhookUrlSchema = z
  .url({ protocol: /^https?$/, error: 'must be an http or https URL' })
  .refine((url) => !/^https?:\/\/[^/?#]*@/i.test(url), 'must not hold a user name or password');

const channelSchema = z
  .strictObject({
    url: z.union([webhookUrlSchema, secretSchema], `must be an http or https URL, or ${SECRET_HELP}`).optional(),
    format: z.enum(['slack', 'teams', 'ntfy']).optional(),
    secret: secretSchema.optional(),
    topic: z
      .string()
      .regex(/^arn:aws[a-z-]*:sns:[a-z0-9-]+:\d{12}:[\w-]+$/, 'must be the ARN of a standard SNS topic')
      .optional(),
  })
  .refine(({ url, topic }) => (url === undefined) !== (topic === undefined), 'needs either "url" or "topic"')
  .refine(({ topic, format, secret }) => !topic || !(format ?? secret), '"format" and "secret" do not go with "topic"');
export type Channel = z.infer<typeof channelSchema>;

export const channelsSchema = z.record(z.string().regex(/^[\p{L}\p{N}][\p{L}\p{N}_.-]{0,49}$/u), channelSchema, {
  error: ({ code }) =>
    code === 'invalid_key' ? 'a name must be up to 50 letters, digits, dots, hyphens and underscores' : undefined,
});

export function secretsOf({ url, secret }: Channel): SecretPlace[] {
  return [url, secret].filter((each) => typeof each === 'object');
}
