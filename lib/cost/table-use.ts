// What the table layout uses. It is priced as if the aggregator remembered nothing, which Lambda does not promise.
import type { Config } from '../core/config/config.ts';
import { SECOND } from '../core/time/time.ts';
import { CONCURRENT_DEVICES } from '../state/index.ts';
import { ASSUMED, CPU, invocationsOf, type Load, shardsFor, visitCpu } from './assumptions.ts';
import { GIGABYTE } from './prices.ts';
import { countVisit } from './sample.ts';
import type { StateUse } from './state-use.ts';
import { shardsToPrice } from './streams.ts';

/** A visit reads the latest values and the panes around them, and writes a pane and the latest values. */
const REQUESTS_PER_VISIT = 4;
/** A query returns up to a megabyte, and is billed by the 4 KB. */
const QUERY = { bytes: 2 ** 20, unitBytes: 4_096 };
const KEYS_PER_DELETE = 25;

export async function tableUse(config: Config, load: Load): Promise<StateUse> {
  const { devices, interval, messages, readings, bytes } = load;
  const { tableCall, otherCall } = ASSUMED;
  const mostVisits = devices / (Math.max(interval, config.aws.batchingWindow) / SECOND);
  const perVisit = visitCpu(load) + REQUESTS_PER_VISIT * (CPU.call + tableCall / CONCURRENT_DEVICES);
  const needed = shardsFor(messages, bytes, mostVisits * perVisit + readings * CPU.reading);
  const priced = shardsToPrice(config.aws.readingsStream, needed);
  const invocations = invocationsOf(load, priced, config.aws.batchingWindow);

  const period = Math.max(interval, Math.round((SECOND * Math.min(priced, devices)) / invocations));
  const visits = devices / (period / SECOND);
  const together = Math.ceil(visits / invocations);
  const visit = await countVisit(config, { ...load, devices: together }, period);
  const latestBytes = devices * visit.latestBytes;
  return {
    shards: { needed, priced },
    invocations,
    visits,
    resultsOfVisit: visit,
    seconds:
      invocations * (Math.ceil(together / CONCURRENT_DEVICES) * visit.requests * tableCall + otherCall) +
      visits * (visit.requests * CPU.call + visitCpu(load)) +
      readings * CPU.reading,
    requests: { writeUnits: visits * visit.writeUnits, readUnits: visits * visit.readUnits },
    stored: { tableGigabytes: (visits * visit.storedBytes) / GIGABYTE },
    expiring: {
      requests: { readUnits: (visits * visit.storedBytes) / QUERY.unitBytes, writeUnits: visits * visit.deleteUnits },
      calls: (visits * visit.deleteUnits) / KEYS_PER_DELETE,
    },
    readingLatest: {
      requests: { readUnits: Math.ceil(latestBytes / QUERY.unitBytes) },
      seconds: Math.ceil(latestBytes / QUERY.bytes) * tableCall + latestBytes / ASSUMED.functionBytes,
    },
  };
}
