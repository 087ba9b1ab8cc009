// Which days' estimates are out of date. As a compiler records the headers that it has read, the estimate step records
// for each day `since`: the first day whose batches it depends on. The day's basis is a hash of the batches from there.

import { entry } from '../../core/collections.ts';
import type { Config } from '../../core/config/config.ts';
import { indexAt } from '../../core/readings/series.ts';
import { contentHash } from '../../core/storage/hash.ts';
import { dayOf, spanOfDay } from '../../core/time/time.ts';
import { METHOD_VERSION, REACH } from '../../estimates/index.ts';
import { FINAL, firstOpenDay, type Manifest, NO_BATCHES } from '../../lake/index.ts';
import { settingsOf } from './derive.ts';

export const dayBefore = (day: string, age: number): string => dayOf(Math.max(0, spanOfDay(day).from - age));

/** A job asks for every day's hash several times, and most days never change. */
const hashes = new Map<string, bigint>();
const MOST_HASHES_KEPT = 50_000;

function hashOf(text: string): bigint {
  if (hashes.size === MOST_HASHES_KEPT) hashes.clear();
  return entry(hashes, text, () => BigInt(`0x${contentHash(Buffer.from(text)).slice(0, 16)}`));
}

export class EstimateBases {
  readonly #manifest: Manifest;
  readonly #firstOpen: string;
  /** The derived days, in order. */
  readonly #days: string[];
  readonly #times: number[];
  /** Item `n` is the XOR of the hashes of the first `n` days, so the XOR of two items is the hash of the days between. */
  readonly #running = [0n];

  constructor(manifest: Manifest, config: Config) {
    this.#manifest = manifest;
    this.#days = Object.keys(manifest.derived).sort();
    this.#times = this.#days.map(Date.parse);
    const settings = `${METHOD_VERSION} ${settingsOf(config)}`;
    this.#firstOpen = firstOpenDay(manifest.removals);
    for (const day of this.#days) {
      // Earlier versions kept no hash of a day's batches. The run's id stands in, since a run's files never change.
      const { run, batches = run } = manifest.derived[day]!;
      const hash = batches === NO_BATCHES ? 0n : hashOf(`${settings} ${day} ${batches}`);
      this.#running.push(this.#running.at(-1)! ^ hash);
    }
  }

  /** Whether the day has expired at every site. Its estimates then change only if a device is forgotten. */
  isFinal(day: string): boolean {
    return day < this.#firstOpen;
  }

  /** A hash of the method, the settings, and the batches from `since` to `day`: by default, of all within its reach. */
  of(day: string, since?: string): string {
    if (this.isFinal(day)) return `${FINAL} ${this.#manifest.derived[day]!.batches}`;
    const upTo = (time: number): bigint => this.#running[indexAt({ times: this.#times }, time)]!;
    return (upTo(Date.parse(since ?? dayBefore(day, REACH.age))) ^ upTo(Date.parse(day) + 1)).toString(16);
  }

  staleDays(): string[] {
    return this.#days.filter((day) => {
      const made = this.#manifest.estimated[day];
      return made?.since === undefined || made.basis !== this.of(day, made.since);
    });
  }
}
