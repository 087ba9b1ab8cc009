// Which days' estimates are out of date. As a compiler records the headers that it has read, the estimate step records
// for each day `since`: the first day whose batches it depends on. The day's basis is a hash of the batches from there.

import type { Config } from '../../core/config/config.ts';
import { indexAt } from '../../core/readings/series.ts';
import { contentHash } from '../../core/storage/hash.ts';
import { dayOf, spanOfDay } from '../../core/time/time.ts';
import { METHOD_VERSION, REACH } from '../../estimates/index.ts';
import { type Manifest, NO_BATCHES, SitesPast } from '../../lake/index.ts';
import { FINAL, settingsOf } from './derive.ts';

export const dayBefore = (day: string, age: number): string => dayOf(Math.max(0, spanOfDay(day).from - age));

export class EstimateBases {
  readonly #manifest: Manifest;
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
    const firstOpen = this.#days.find((day) => !this.isFinal(day));
    const oldest = firstOpen && dayBefore(firstOpen, REACH.age);
    for (const day of this.#days) {
      // Earlier versions kept no hash of a day's batches. The run's id stands in, since a run's files never change.
      const { run, batches = run } = manifest.derived[day]!;
      const isInReach = oldest !== undefined && day >= oldest;
      const hash =
        batches === NO_BATCHES || !isInReach ? '0' : contentHash(Buffer.from(`${settings} ${day} ${batches}`));
      this.#running.push(this.#running.at(-1)! ^ BigInt(`0x${hash.slice(0, 16)}`));
    }
  }

  /** Whether the day has expired at every site. Its estimates then change only if a device is forgotten. */
  isFinal(day: string): boolean {
    return new SitesPast(this.#manifest.removals, 'expired', day).all;
  }

  /** A hash of the method, the settings, and the batches from `since` to `day`: by default, of all within its reach. */
  of(day: string, since = dayBefore(day, REACH.age)): string {
    if (this.isFinal(day)) return `${FINAL} ${this.#manifest.derived[day]!.batches}`;
    const upTo = (time: number): bigint => this.#running[indexAt({ times: this.#times }, time)]!;
    return (upTo(Date.parse(since)) ^ upTo(Date.parse(day) + 1)).toString(16);
  }

  staleDays(): string[] {
    return this.#days.filter((day) => {
      const made = this.#manifest.estimated[day];
      return made?.since === undefined || made.basis !== this.of(day, made.since);
    });
  }
}
