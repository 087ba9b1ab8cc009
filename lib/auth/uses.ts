// When each token was last used. It is kept apart from the token, so that no write of it can bring a revoked one back.
import { entry } from '../core/collections.ts';
import type { Ports } from '../core/ports.ts';
import { forgottenUpTo, type WithRemovals } from '../core/readings/removals.ts';
import { Documents } from '../core/storage/documents.ts';
import { formatTime } from '../core/time/time.ts';
import { type Use, useSchema } from '../core/wire/tokens.ts';
import { BURST, WriteBudget } from './write-budget.ts';

export const uses = new Documents('token-uses', useSchema);

/** The same use, unless its example is a reading that has been forgotten. */
export function withoutForgottenExample(config: WithRemovals, use: Use = {}): Use {
  const { lastReading, ...rest } = use;
  return lastReading && Date.parse(lastReading.time) <= forgottenUpTo(config, lastReading) ? rest : use;
}

export async function scrubUses(ports: Pick<Ports, 'table' | 'host' | 'config'>): Promise<void> {
  for (const [token, use] of await uses.all(ports))
    if (withoutForgottenExample(ports.config, use) !== use)
      await uses.update(ports, token, (stored) => stored && withoutForgottenExample(ports.config, stored));
}

interface TokenLog {
  readonly budgets: { readonly uses: WriteBudget; readonly readings: WriteBudget };
  /** The token's last reading and when it came, until the table has it. */
  unwritten?: { readonly at: number; readonly reading: Use['lastReading'] } | undefined;
  isWriting: boolean;
}

/** Records each token's last use and last reading, without a write to the table for every request. */
export class UseLog {
  readonly #ports: Pick<Ports, 'table' | 'host'>;
  readonly #tokens = new Map<string, TokenLog>();

  constructor(ports: Pick<Ports, 'table' | 'host'>) {
    this.#ports = ports;
  }

  async add(token: string, reading?: Use['lastReading']): Promise<void> {
    const now = this.#ports.host.now();
    const log = entry(
      this.#tokens,
      token,
      (): TokenLog => ({ budgets: { uses: new WriteBudget(1), readings: new WriteBudget(BURST) }, isWriting: false }),
    );
    const unwritten = reading && { at: now, reading };
    log.unwritten = unwritten ?? log.unwritten;
    if (log.isWriting || !log.budgets[reading ? 'readings' : 'uses'].take(now)) return;
    // A reading's write records the use too.
    log.budgets.uses.take(now);
    log.isWriting = true;
    try {
      await uses.update(this.#ports, token, (stored) => ({
        lastUsedAt: formatTime(now),
        lastReading: reading ?? newest(stored, log).lastReading,
      }));
      if (log.unwritten === unwritten) log.unwritten = undefined;
    } finally {
      log.isWriting = false;
    }
  }

  /** By token. It includes the readings that this process has seen and not written. */
  async all(): Promise<Map<string, Use>> {
    const all = await uses.all(this.#ports);
    for (const [token, log] of this.#tokens) all.set(token, newest(all.get(token), log));
    return all;
  }
}

/** What is stored, unless the unwritten reading came later. Another process may have stored a newer one. */
function newest(stored: Use = {}, { unwritten }: TokenLog): Use {
  if (!unwritten || (stored.lastReading && Date.parse(stored.lastUsedAt ?? '') > unwritten.at)) return stored;
  return { lastUsedAt: formatTime(unwritten.at), lastReading: unwritten.reading };
}
