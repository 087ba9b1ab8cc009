import type { MeteredStream } from './meters.ts';
import type { Quantities } from './prices.ts';

/** What the aggregator and the state use, in one layout. */
export interface StateUse {
  /** The readings stream's shards: those that the traffic needs, and those that are priced. */
  readonly shards: { readonly needed: number; readonly priced: number };
  readonly invocations: number;
  /** A visit is the aggregator's work on one device in one delivery. */
  readonly visits: number;
  readonly resultsOfVisit: MeteredStream['counts'];
  /** The aggregator's running time, if the results stream never holds it up. */
  readonly seconds: number;
  readonly requests: Quantities;
  /** The gigabytes that are added to each store. */
  readonly stored: Quantities;
  /** What it takes to read and delete as much as is stored. One call can be billed as many requests. */
  readonly expiring: { readonly requests: Quantities; readonly calls: number };
  /** What it takes to read every device's latest values once. */
  readonly readingLatest: { readonly requests: Quantities; readonly seconds: number };
  /** In the paged layout. */
  readonly pages?: number;
}
