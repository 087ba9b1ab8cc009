import { type ErrorCode, messageOf, WindrowError } from '../core/errors.ts';
import type { ApiPorts } from './route.ts';
import { RejectedReadings } from './sends.ts';

const STATUS = {
  invalid: 400,
  unauthorized: 401,
  forbidden: 403,
  'not-found': 404,
  conflict: 409,
  expired: 410,
  'too-large': 413,
  unavailable: 503,
} as const satisfies Record<ErrorCode, number>;

export interface Failure {
  readonly status: (typeof STATUS)[ErrorCode];
  readonly body: { error: string; code: ErrorCode };
}

/** The HTTP answer to an error. A fault, meaning any error but a `WindrowError`, is also passed to `onError`. */
export function failureOf(
  error: unknown,
  { onError, revealsFaults }: Pick<ApiPorts, 'onError' | 'revealsFaults'>,
): Failure {
  if (error instanceof WindrowError) {
    const details = error instanceof RejectedReadings ? error.receipt : {};
    return { status: STATUS[error.code], body: { error: error.message, code: error.code, ...details } };
  }
  onError(error);
  const message = revealsFaults ? messageOf(error) : "The request failed; the cause is in the server's log.";
  return { status: 503, body: { error: message, code: 'unavailable' } };
}
