// What an operator can later see of the senders: each token's use and refusals, and this process's counts.
import type { Caller } from '../auth/access.ts';
import { RefusalLog, type RefusalOptions, Refused } from '../auth/refusals.ts';
import { UseLog } from '../auth/uses.ts';
import { WindrowError } from '../core/errors.ts';
import { formatTime } from '../core/time/time.ts';
import { SERVER_TOKEN, UNKNOWN_TOKEN } from '../core/wire/token-ids.ts';
import type { Refusal, Refusals, Use } from '../core/wire/tokens.ts';
import type { StatePorts } from '../state/index.ts';
import { noteClashes } from '../streams/clashes.ts';
import type { Send } from './decode-send.ts';

export type Protocol = 'http' | 'line' | 'mqtt';

interface LedgerPorts extends StatePorts {
  onError(error: unknown): void;
  onRefused?(count: number): void;
}

const COLLISION = 'Points of one series fell into the same millisecond, and only the last was kept.';

/** Taking a note never fails: it is not worth a reading. */
export class Ledger {
  readonly accepted: Record<Protocol, number> = { http: 0, line: 0, mqtt: 0 };
  readonly totals = { refused: 0, skipped: 0, collided: 0, rounded: 0 };
  readonly #ports: LedgerPorts;
  readonly #refusals: RefusalLog;
  readonly #uses: UseLog;

  constructor(ports: LedgerPorts) {
    this.#ports = ports;
    this.#refusals = new RefusalLog(ports);
    this.#uses = new UseLog(ports);
  }

  /** A session's use is not recorded, since the record would outlast it for good. */
  async noteUse({ token, isPerson }: Caller): Promise<void> {
    if (token && !isPerson) await this.#uses.add(token).catch(this.#ports.onError);
  }

  /** @param caller undefined if its token was not accepted */
  noteRefusal(
    caller: Pick<Caller, 'token'> | undefined,
    count: number,
    refusals: readonly (Refusal | string)[],
    options: RefusalOptions = {},
  ): Promise<void> {
    this.totals.refused += count;
    this.#ports.onRefused?.(count);
    const token = caller ? (caller.token ?? SERVER_TOKEN) : UNKNOWN_TOKEN;
    const latest = refusals.map((refusal) => (typeof refusal === 'string' ? { reason: refusal } : refusal));
    return this.#refusals.add(token, count, latest, { isRationed: !caller, ...options }).catch(this.#ports.onError);
  }

  /** Counts an error as one refusal of a whole request, unless it is an outage, which is not the sender's fault. */
  async noteFailure(caller: Caller | undefined, error: unknown): Promise<void> {
    if (!(error instanceof WindrowError) || error.code === 'unavailable') return;
    const { token, ...sender } = error instanceof Refused ? error.sender : {};
    const refusal = { reason: error.message, ...sender };
    await this.noteRefusal(token ? { token } : caller, 1, [refusal], { isRationed: !caller });
  }

  /** Call it before the readings are stored, since they may be compared with those that are. */
  noteClashes({ token = SERVER_TOKEN }: Caller, sends: readonly Send[]): Promise<void> {
    const rows = sends.flatMap(({ deviceTimed }) => deviceTimed);
    return noteClashes(this.#ports, token, rows, this.#refusals).catch(this.#ports.onError);
  }

  /** Call it once the readings are durable. */
  async noteSend(caller: Caller, { receipt, example, replaced, remarks }: Send, protocol: Protocol): Promise<void> {
    const { token, isPerson } = caller;
    this.accepted[protocol] += receipt.accepted;
    for (const count of ['skipped', 'collided', 'rounded'] as const) this.totals[count] += receipt[count] ?? 0;
    // An agent shows nobody the headers of a 204.
    if (replaced > 0) await this.noteRefusal(caller, replaced, [COLLISION]);
    if (remarks.length > 0) {
      const options = { isRationed: true };
      await this.#refusals.add(token ?? SERVER_TOKEN, remarks.length, remarks, options).catch(this.#ports.onError);
    }
    if (token && example && !isPerson)
      await this.#uses.add(token, { ...example, time: formatTime(example.time) }).catch(this.#ports.onError);
  }

  uses(): Promise<Map<string, Use>> {
    return this.#uses.all();
  }

  /** @param withKept whether to count what is also among the rejected records */
  refusals(withKept: boolean): Promise<Refusals[]> {
    return this.#refusals.list(withKept);
  }
}
