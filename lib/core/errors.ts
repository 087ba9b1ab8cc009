import type * as z from 'zod';

export type ErrorCode =
  'invalid' | 'unauthorized' | 'forbidden' | 'not-found' | 'conflict' | 'expired' | 'too-large' | 'unavailable';

/**
 * A failure whose `message` is a sentence meant for the user. Any other error is a bug or an outage. Programs should
 * test `code`, which is given here with its HTTP status:
 *
 * - `invalid` (400): the request, query or configuration is wrong, and would fail again.
 * - `unauthorized` (401): the token is missing, unknown or revoked.
 * - `forbidden` (403): the token lacks the role or the site.
 * - `not-found` (404): what the request names does not exist.
 * - `conflict` (409): the stored data is in the way, as when it is damaged or in a newer format.
 * - `expired` (410): the answer needs readings that retention has removed.
 * - `too-large` (413): the request is over a limit. Send less at once.
 * - `unavailable` (503): the server cannot be reached or cannot answer now. A later attempt may succeed.
 *
 * @example
 * await client.send(messages).catch((error) => {
 *   if (!(error instanceof WindrowError && error.code === 'unavailable')) throw error;
 *   unsent.push(...messages);
 * });
 */
export class WindrowError extends Error {
  override readonly name: string = 'WindrowError';
  readonly code: ErrorCode;

  constructor(code: ErrorCode, message: string, options?: ErrorOptions) {
    super(message, options);
    this.code = code;
  }
}

export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}

/** Shows a user's value inside a message, quoted and kept short. */
export function quote(value: unknown): string {
  if (Array.isArray(value)) return 'an array';
  if (typeof value === 'object' && value !== null) return 'an object';
  if (typeof value !== 'string') return String(value);
  return JSON.stringify(value.length > 60 ? `${value.slice(0, 57)}...` : value);
}

/** Checks outside data against a schema, and names the field and the cause if it does not fit. */
export function validate<Schema extends z.ZodType>(schema: Schema, input: unknown, subject: string): z.output<Schema> {
  const result = schema.safeParse(input);
  if (result.success) return result.data;
  const causes = result.error.issues
    .slice(0, 5)
    .map(({ path, message }) => (path.length > 0 ? `${path.map(String).join('.')}: ${message}` : message));
  throw new WindrowError('invalid', `Invalid ${subject}: ${causes.join('; ')}.`);
}

/** Stored data is sound, but was written by a later version. */
export class NewerFormat extends WindrowError {}

export function checkFormat(subject: string, found: number, supported: number): void {
  if (found <= supported) return;
  throw new NewerFormat(
    'conflict',
    `${subject} has format ${found}, but this version of Windrow reads up to format ${supported}: upgrade Windrow.`,
  );
}

/** Thrown when the data or settings that a job's plan relied on have changed. The job then plans again. */
export class PlanOutdated extends Error {}
