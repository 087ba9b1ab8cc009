// Records, by token, what the API turned down. The sender gets an error, but a gateway may never show it to anyone.
import * as z from 'zod';
import { entry, groupBy, sum } from '../core/collections.ts';
import { Documents } from '../core/documents.ts';
import type { Ports } from '../core/ports.ts';
import { DAY, formatTime, MINUTE } from '../core/time.ts';
import { UNKNOWN_TOKEN } from '../core/wire/token-ids.ts';
import type { Refusals } from '../core/wire/tokens.ts';

const REASONS_KEPT = 5;
const REASON_LENGTH = 300;
const KEPT_FOR = 30 * DAY;
/** A whole fleet may share one token, so its tally is spread over several items to reduce contention. */
const ITEMS_PER_TOKEN = 8;

const tallySchema = z.object({
  token: z.string(),
  count: z.int(),
  lastAt: z.number(),
  reasons: z.array(z.string()),
  /** Whether it counts messages that are also kept among the rejected records. Those are tallied apart. */
  isKept: z.boolean().optional(),
});
type Tally = z.infer<typeof tallySchema>;

/** `write` identifies the last write, so that a retry of it is not counted twice. */
const tallies = new Documents('refusals', tallySchema.extend({ write: z.number() }), {
  expiry: ({ lastAt }) => lastAt + KEPT_FOR,
});

function combine(all: readonly Tally[]): Tally {
  const newestFirst = all.toSorted((a, b) => b.lastAt - a.lastAt);
  const { token, lastAt, isKept } = newestFirst[0]!;
  const reasons = [...new Set(newestFirst.flatMap((tally) => tally.reasons))].slice(0, REASONS_KEPT);
  return { token, count: sum(all.map(({ count }) => count)), lastAt, reasons, isKept };
}

const keyOf = ({ token, isKept }: Tally): string => (isKept ? `${token}/kept` : token);

interface TokenLog {
  unwritten?: Tally;
  writing: Promise<void>;
  wroteAt: number;
}

/** Adds to the stored tallies. Refusals that come during a write share the next one. */
export class RefusalLog {
  readonly #ports: Pick<Ports, 'table' | 'host'>;
  readonly #tokens = new Map<string, TokenLog>();

  constructor(ports: Pick<Ports, 'table' | 'host'>) {
    this.#ports = ports;
  }

  add(token: string, count: number, reasons: readonly string[], isKept?: boolean): Promise<void> {
    const { host } = this.#ports;
    const shortened = reasons.map((text) => text.slice(0, REASON_LENGTH));
    const tally = { token, count, lastAt: host.now(), reasons: shortened, isKept };
    const log = entry(
      this.#tokens,
      keyOf(tally),
      (): TokenLog => ({ writing: Promise.resolve(), wroteAt: Number.NEGATIVE_INFINITY }),
    );
    log.unwritten = combine(log.unwritten ? [tally, log.unwritten] : [tally]);
    // Anyone can send a bad token, so these refusals are written at most once a minute.
    if (token === UNKNOWN_TOKEN && tally.lastAt - log.wroteAt < MINUTE) return Promise.resolve();
    log.wroteAt = tally.lastAt;
    const written = log.writing.then(() => {
      const { unwritten } = log;
      log.unwritten = undefined;
      return unwritten && this.#write(unwritten);
    });
    log.writing = written.catch(() => undefined);
    return written;
  }

  async #write(tally: Tally): Promise<void> {
    const write = this.#ports.host.uniqueNumber();
    await tallies.update(this.#ports, `${keyOf(tally)}/${write % ITEMS_PER_TOKEN}`, (stored) =>
      stored?.write === write ? undefined : { ...combine(stored ? [tally, stored] : [tally]), write },
    );
  }
}

/** One row for each token that has been refused anything lately, the most recent first. */
export async function listRefusals(ports: Pick<Ports, 'table'>, withKept: boolean): Promise<Refusals[]> {
  const all = [...(await tallies.all(ports)).values()].filter(({ isKept }) => withKept || !isKept);
  return [...groupBy(all, ({ token }) => token).values()]
    .map(combine)
    .sort((a, b) => b.lastAt - a.lastAt)
    .map(({ token, count, lastAt, reasons }) => ({ token, count, lastAt: formatTime(lastAt), reasons }));
}
