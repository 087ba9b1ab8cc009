/** Decoded, an item takes several times its stored size, so this comes to about 100 MB of heap. */
const STORED_BYTES = 12e6;
/** An entry must have gone unused for this many visits to others before a newcomer may replace it. */
const PATIENCE = 200_000;

/**
 * What one process remembers of the state between deliveries, for one table. It only saves reads:
 * a process may lose it at any time, or have none.
 *
 * Devices send in turn, so dropping the least recently used would always drop the one that is needed next. Instead, a
 * full memory turns newcomers away, until an entry has lain unused for long.
 */
export class Memory {
  readonly #entries = new Map<string, { value: unknown; bytes: number; usedAt: number }>();
  #bytes = 0;
  #visits = 0;
  #config: object | undefined;

  /** Forgets everything if the configuration has changed, since summaries are remembered by kind. */
  useWith(config: object): void {
    if (config === this.#config) return;
    this.#config = config;
    this.#entries.clear();
    this.#bytes = 0;
  }

  /** Removes the entry, so that a visit which fails leaves nothing behind. */
  take<Value>(key: string): Value | undefined {
    this.#visits++;
    return this.#remove(key) as Value | undefined;
  }

  keep(key: string, value: unknown, bytes: number): void {
    this.#remove(key);
    if (this.#bytes + bytes > STORED_BYTES) {
      for (const [oldest, { usedAt }] of this.#entries) {
        if (this.#visits - usedAt < PATIENCE) break;
        this.#remove(oldest);
      }
      if (this.#bytes + bytes > STORED_BYTES) return;
    }
    this.#entries.set(key, { value, bytes, usedAt: this.#visits });
    this.#bytes += bytes;
  }

  #remove(key: string): unknown {
    const entry = this.#entries.get(key);
    if (entry && this.#entries.delete(key)) this.#bytes -= entry.bytes;
    return entry?.value;
  }
}
