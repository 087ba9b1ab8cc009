// Expired readings are no failure, so a page shows what is left of its range, and says why the rest is not there.

import { WindrowError } from '../../core/errors.ts';

export function isExpired(error: unknown): error is WindrowError {
  return error instanceof WindrowError && error.code === 'expired';
}

/** For `catch`: gives undefined for expired readings, and passes any other error on. */
export function unlessExpired(error: unknown): undefined {
  if (!isExpired(error)) throw error;
}

export interface Kept<Value> {
  /** Undefined if all of the range has expired. */
  readonly value: Value | undefined;
  /** The server's sentence, if any of it has. */
  readonly expiry: string | undefined;
}

/**
 * Loads a range or, if that reaches expired readings, the rest of it.
 * @param load lays `start` over its query. Asked without a start, the server begins at the cutoff.
 */
export async function loadKept<Value>(load: (start: { from?: undefined }) => Promise<Value>): Promise<Kept<Value>> {
  try {
    return { value: await load({}), expiry: undefined };
  } catch (error) {
    if (!isExpired(error)) throw error;
    const value = await load({ from: undefined }).catch(unlessExpired);
    return { value, expiry: error.message };
  }
}
