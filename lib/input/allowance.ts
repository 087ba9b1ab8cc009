// A few bytes can ask for much work, so a send's size is not its only limit.
import { OverLimit } from './envelopes.ts';
import { INPUT_LIMITS } from './limits.ts';

function overLimit(limit: number, what: string): OverLimit {
  return new OverLimit(`it has more than the limit of ${limit} ${what}`);
}

/** Counts the costly things in one request, record or MQTT message. The counts depend on its content alone. */
export class Allowance {
  #parts = 0;
  #walked = 0;
  #nested = 0;
  #series = 0;
  /** The fields seen with each tag set. They stay the first line's array until another line differs, as few do. */
  #fields: Map<string, readonly string[] | Set<string>> | undefined;

  /** @throws OverLimit */
  takeParts(count: number): void {
    this.#parts += count;
    if (this.#parts > INPUT_LIMITS.partsPerSend) throw overLimit(INPUT_LIMITS.partsPerSend, 'parts');
  }

  /** @throws OverLimit */
  takeWalked(count: number): void {
    this.#walked += count;
    if (this.#walked > INPUT_LIMITS.walkedPerSend) throw overLimit(INPUT_LIMITS.walkedPerSend, 'elements to walk');
  }

  /** False past the limit. That is no reason to refuse the flat values beside them. */
  takeNested(count: number): boolean {
    this.#nested += count;
    return this.#nested <= INPUT_LIMITS.nestedPerSend;
  }

  /** @throws OverLimit */
  takeLine(tagSet: string, fields: readonly string[]): void {
    this.#fields ??= new Map();
    const seen = this.#fields.get(tagSet);
    if (!seen) {
      this.#fields.set(tagSet, fields);
      this.#series += fields.length;
    } else if (seen !== fields && (seen instanceof Set || fields.some((field, index) => field !== seen[index]))) {
      const all = seen instanceof Set ? seen : new Set(seen);
      const before = all.size;
      for (const field of fields) all.add(field);
      this.#fields.set(tagSet, all);
      this.#series += all.size - before;
    }
    const { tagSetsPerSend, seriesPerSend } = INPUT_LIMITS;
    if (this.#fields.size > tagSetsPerSend) throw overLimit(tagSetsPerSend, 'different sets of tags');
    if (this.#series > seriesPerSend) throw overLimit(seriesPerSend, 'series');
  }
}
