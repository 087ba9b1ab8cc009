import { setTimeout } from 'node:timers/promises';
import { messageOf } from '../../core/errors.ts';
import { SECOND } from '../../core/time/time.ts';

const FIRST_DELAY = SECOND / 4;
const LONGEST_DELAY = 15 * SECOND;

/** Tries work again until it succeeds, however long that takes, and knows meanwhile what is wrong. */
export class Retrier {
  readonly #signal: AbortSignal;
  readonly #onChange: (problem: string | undefined) => void;
  readonly #problems = new Map<unknown, string>();

  constructor(signal: AbortSignal, onChange: (problem: string | undefined) => void) {
    this.#signal = signal;
    this.#onChange = onChange;
  }

  get problem(): string | undefined {
    return this.#problems.values().next().value;
  }

  /** Rejects only once the signal has aborted. */
  async persist<Result>(attempt: () => Promise<Result>): Promise<Result> {
    for (let delay = FIRST_DELAY; ; delay = Math.min(2 * delay, LONGEST_DELAY)) {
      try {
        this.#signal.throwIfAborted();
        const result = await attempt();
        this.#note(attempt, undefined);
        return result;
      } catch (error) {
        this.#signal.throwIfAborted();
        // A single failure, such as a connection that a proxy had closed, is not worth anyone's attention.
        if (delay > FIRST_DELAY) this.#note(attempt, messageOf(error));
      }
      await setTimeout(delay, undefined, { signal: this.#signal });
    }
  }

  #note(attempt: unknown, problem: string | undefined): void {
    const before = this.problem;
    if (problem === undefined) this.#problems.delete(attempt);
    else this.#problems.set(attempt, problem);
    if (this.problem !== before) this.#onChange(this.problem);
  }
}
