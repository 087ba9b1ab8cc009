// The removals that the lake's days are to follow. The manifest has its own copy, since a day's batches may become final
// only in the same write that finds them up to date.

import * as z from 'zod';
import type { DeviceId } from '../core/readings/names.ts';
import {
  covers,
  cutoffsIn,
  cutoffsSchema,
  NO_REMOVALS,
  type Removals,
  type WithRemovals,
} from '../core/readings/removals.ts';
import { dayOf } from '../core/time/time.ts';

/** `marks` is how many of them, since they are too many to copy. */
export const lakeRemovalsSchema = z.object({ cutoffs: z.array(cutoffsSchema), marks: z.int() });
export type LakeRemovals = z.infer<typeof lakeRemovalsSchema>;

/** @throws if the configuration lacks some of the marks */
export function withMarksOf({ removals = NO_REMOVALS }: WithRemovals, { cutoffs, marks }: LakeRemovals): Removals {
  if (removals.marks.length < marks) throw new Error('The lake has forgotten more than its settings say.');
  return { ...removals, cutoffs, marks: removals.marks.slice(0, marks) };
}

/** The first day that has not expired at every site. The days before it are final. It is empty if there are none. */
export function firstOpenDay(removals: LakeRemovals | undefined): string {
  const { cutoffs = [] } = removals ?? {};
  const expired = Math.min(cutoffsIn(cutoffs).expired, ...cutoffs.map((each) => each.expired));
  return expired > 0 ? dayOf(expired) : '';
}

/** The sites for which a day lies before a cutoff. */
export class SitesPast {
  /** Whether that is so for the sites without cutoffs of their own. */
  readonly #others: boolean;
  readonly #exceptions: string[];

  constructor(removals: LakeRemovals | undefined, cutoff: 'expired' | 'deleted', day: string) {
    const { cutoffs = [] } = removals ?? {};
    const start = cutoffs.length > 0 ? Date.parse(day) : Number.NaN;
    // The windows of 1970's first readings may start the day before.
    const isPast = (site?: string): boolean => cutoffsIn(cutoffs, site)[cutoff] > Math.max(start, 0);
    this.#others = isPast();
    this.#exceptions = cutoffs.flatMap(({ site }) => (site !== undefined && isPast(site) !== this.#others ? site : []));
  }

  get all(): boolean {
    return this.#others && this.#exceptions.length === 0;
  }

  get none(): boolean {
    return !this.#others && this.#exceptions.length === 0;
  }

  has(site: string): boolean {
    return this.#others !== this.#exceptions.includes(site);
  }

  toJSON(): unknown {
    return [this.#others, ...this.#exceptions.toSorted()];
  }
}

/** Some files of a day's batches or estimates, whose rows of expired sites are final and must be copied. */
export const finalRowsSchema = z.object({
  keys: z.array(z.string()),
  /** How many marks the files have followed already. */
  followed: z.int(),
  removals: lakeRemovalsSchema,
});
export type FinalRows = z.infer<typeof finalRowsSchema>;

/** Gives a test of whether a device's rows are to be copied. */
export function staysAmong(config: WithRemovals, day: string, final: FinalRows): (id: DeviceId) => boolean {
  const expired = new SitesPast(final.removals, 'expired', day);
  const marks = withMarksOf(config, final.removals).marks.slice(final.followed);
  return (id) => expired.has(id.site) && !marks.some((mark) => covers(mark, id));
}
