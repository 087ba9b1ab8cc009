// What the paged layout uses, and how many pages make that least.
import type { Config } from '../core/config/config.ts';
import { MOST_PAGES } from '../core/config/state-options.ts';
import { greatestCommonDivisor } from '../core/summaries/windows.ts';
import { ceilTo, floorTo, HOUR, MINUTE, SECOND } from '../core/time/time.ts';
import { CONCURRENT_PAGES } from '../state/index.ts';
import { ASSUMED, CPU, DEPLOYED, invocationsOf, type Load, shardsFor, visitCpu } from './assumptions.ts';
import { dollarsFor, GIGABYTE } from './prices.ts';
import { type CommitCounts, countCommit } from './sample-pages.ts';
import type { StateUse } from './state-use.ts';
import { shardsToPrice } from './streams.ts';

/** Larger objects would save a few requests, but make backfills slow and crowd a function's memory. */
const LARGEST_OBJECT = 12e6;
/** A commit keeps in memory every hour that its windows cover, and the aggregator makes several commits at once. */
const LARGEST_COMMIT = 600e6 / CONCURRENT_PAGES;
/** Shards are sized so that the aggregator can finish a delivery within this, or within the batching window. */
const SIZING_WINDOW = 10 * SECOND;
/** The aggregator's timeout. */
const LONGEST_DELIVERY = 5 * MINUTE;
/** The record of the generations is read before a commit, and after it. */
const TABLE_READS = 2;

interface PagedSetup {
  readonly shards: number;
  readonly pages: number;
  /** Whether producers choose other partition keys than Windrow's, so that every shard writes every page. */
  readonly otherKeys: boolean;
}

interface Rates extends Pick<StateUse, 'invocations' | 'visits' | 'seconds' | 'requests'> {
  /** Of one invocation, in seconds. */
  readonly duration: number;
}

/** @param window the milliseconds between a shard's deliveries */
function ratesOf(load: Load, commit: CommitCounts, { shards, pages, otherKeys }: PagedSetup, window: number): Rates {
  const invocations = invocationsOf(load, shards, window);
  const period = Math.min(shards, load.devices) / invocations;
  const visits = load.devices / Math.max(load.interval / SECOND, period);
  const together = Math.max(1, visits / invocations);
  // Each boundary between shards that falls inside a page gives that page another writer.
  const writers = otherKeys ? shards : (pages + shards - greatestCommonDivisor(pages, shards)) / pages;
  const reachable = (pages * writers) / shards;
  const commits = reachable * (1 - (1 - 1 / reachable) ** together);

  const requests = commit.reads + commit.writes;
  const bytes = commit.bytesPerDevice * Math.max(1, load.devices / pages);
  const latency = requests * ASSUMED.pageCall;
  const work =
    bytes * (1 / ASSUMED.functionBytes + CPU.objectByte) + requests * CPU.call + (together / commits) * visitCpu(load);
  // A commit is made again for each rival's commit that overlaps it.
  const attempts = 1 + (writers - 1) * Math.min(1, (2 * (latency + work) * commits) / reachable / period);
  const duration =
    attempts * (commits * work + Math.max(1, commits / CONCURRENT_PAGES) * latency) +
    (load.readings / invocations) * CPU.reading +
    TABLE_READS * ASSUMED.tableCall +
    ASSUMED.otherCall;
  const tried = invocations * commits * attempts;
  return {
    invocations,
    visits,
    duration,
    seconds: invocations * duration,
    requests: {
      objectReads: tried * commit.reads,
      objectWrites: tried * commit.writes,
      readUnits: invocations * TABLE_READS,
    },
  };
}

/** A shard's next delivery waits for the one before, so slow deliveries come less often and hold more. */
function steadyRates(load: Load, commit: CommitCounts, plan: PagedSetup, batchingWindow: number): Rates {
  for (let window = Math.max(batchingWindow, SECOND); ; window += SECOND) {
    const rates = ratesOf(load, commit, plan, window);
    if (rates.seconds <= plan.shards || window >= LONGEST_DELIVERY) return rates;
  }
}

/** Tries multiples of the shards, so that each page has one writer. */
function cheapestPages(load: Load, commit: CommitCounts, shards: number, window: number): number {
  const devicesPerPage = Math.min(LARGEST_OBJECT / commit.largestPerDevice, LARGEST_COMMIT / commit.bytesPerDevice);
  const fewest = ceilTo(load.devices / devicesPerPage, shards);
  const most = shards > MOST_PAGES ? MOST_PAGES : floorTo(MOST_PAGES, shards);
  const candidates = [Math.min(fewest, most)];
  for (let pages = 2 * fewest; pages <= Math.min(MOST_PAGES, load.devices); pages *= 2) candidates.push(pages);
  const costOf = (pages: number): number => {
    const { requests, seconds } = steadyRates(load, commit, { shards, pages, otherKeys: false }, window);
    return dollarsFor({ ...requests, gigabyteSeconds: (seconds * DEPLOYED.megabytes.aggregator) / 1_024 });
  };
  return candidates.sort((a, b) => costOf(a) - costOf(b))[0]!;
}

function shardsNeeded(load: Load, commit: CommitCounts, batchingWindow: number): number {
  const window = Math.max(batchingWindow, SIZING_WINDOW);
  for (let shards = shardsFor(load.messages, load.bytes); ; ) {
    const pages = cheapestPages(load, commit, shards, window);
    const { seconds } = ratesOf(load, commit, { shards, pages, otherKeys: false }, window);
    const needed = shardsFor(load.messages, load.bytes, seconds);
    // Once there are no more pages to share out, more shards would not help.
    if (needed <= shards || shards >= Math.min(MOST_PAGES, load.devices)) return shards;
    shards = needed;
  }
}

export async function pagedUse(config: Config, load: Load, otherKeys: boolean): Promise<StateUse> {
  const { batchingWindow, readingsStream } = config.aws;
  const commit = await countCommit(config, load, Math.max(load.interval, batchingWindow));
  const needed = shardsNeeded(load, commit, batchingWindow);
  const shards = shardsToPrice(readingsStream, needed);
  const pages = config.state.pages ?? cheapestPages(load, commit, shards, batchingWindow);
  const latestBytes = load.devices * commit.latestPerDevice;
  const hourObjects = Math.min(load.messages, pages / (HOUR / SECOND));
  return {
    ...steadyRates(load, commit, { shards, pages, otherKeys }, batchingWindow),
    shards: { needed, priced: shards },
    pages,
    resultsOfVisit: commit.resultsOfVisit,
    stored: { lakeGigabytes: (load.readings * commit.bytesPerReading) / GIGABYTE },
    // Deleting an object is free, but one that also holds a site with a longer retention is written again.
    expiring: { requests: { objectReads: hourObjects, objectWrites: hourObjects }, calls: 2 * hourObjects },
    readingLatest: {
      requests: { objectReads: pages },
      seconds: ASSUMED.pageCall + pages * CPU.call + latestBytes * (1 / ASSUMED.functionBytes + CPU.objectByte),
    },
  };
}
