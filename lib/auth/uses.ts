// When each token was last used. It is kept apart from the token, so that no write of it can bring a revoked one back.
import { Documents } from '../core/documents.ts';
import type { Ports } from '../core/ports.ts';
import { formatTime, MINUTE } from '../core/time.ts';
import { type Use, useSchema } from '../core/wire/tokens.ts';

export const uses = new Documents('token-uses', useSchema);

/** Writes a token's use, and one of its readings, each at most once a minute. */
export class UseLog {
  readonly #ports: Pick<Ports, 'table' | 'host'>;
  readonly #wroteAt = new Map<string, number>();

  constructor(ports: Pick<Ports, 'table' | 'host'>) {
    this.#ports = ports;
  }

  async add(token: string, lastReading?: Use['lastReading']): Promise<void> {
    const now = this.#ports.host.now();
    const key = lastReading ? `${token}/reading` : token;
    if (now - (this.#wroteAt.get(key) ?? Number.NEGATIVE_INFINITY) < MINUTE) return;
    this.#wroteAt.set(key, now).set(token, now);
    await uses.update(this.#ports, token, (stored) => ({
      lastUsedAt: formatTime(now),
      lastReading: lastReading ?? stored?.lastReading,
    }));
  }
}
