// Figures to set beside a bill: what a viewer adds to it, and what a Flink cluster would cost instead.
import { SECOND } from '../core/time/time.ts';
import { overviewRefresh } from '../core/wire/overview.ts';
import { ASSUMED, CPU, DEPLOYED, type Load } from './assumptions.ts';
import { dollarsFor, MONTH, MONTH_HOURS } from './prices.ts';
import type { StateUse } from './state-use.ts';

/** The dashboard's Fleet page asks this often, in seconds. */
const FLEET_REFRESH = 3;
/** And any page this often for alerts, if there are rules. */
const ALERTS_REFRESH = 15;
/** A function of this size has one whole core. A smaller one takes longer in proportion, at the same price. */
const GIGABYTES_PER_CORE = DEPLOYED.megabytes.api / 1_024;

/**
 * Dollars for a page of the dashboard that stays open all month. Further viewers of Live and Fleet add little, since
 * they share that work. Those of Overview share it only within one instance of the API.
 */
export function openDashboard(load: Load, use: StateUse): { overview: number; live: number; fleet: number } {
  const { requests, seconds } = use.readingLatest;
  // Besides the latest values, a refresh reads a token and the generations, and reads and writes the shared result twice.
  const refresh =
    dollarsFor(requests) +
    dollarsFor({
      httpRequests: 1,
      invocations: 1,
      readUnits: 5,
      writeUnits: 2,
      gigabyteSeconds:
        GIGABYTES_PER_CORE * (seconds + 7 * ASSUMED.tableCall + load.devices * load.metrics * CPU.latestValue),
    });
  // With any subscriber, the broadcaster parses every result. The page gets two messages for each visit to its device.
  const live = dollarsFor({
    gigabyteSeconds: GIGABYTES_PER_CORE * use.visits * use.resultsOfVisit.bytes * CPU.resultByte,
    socketMessages: (2 * use.visits) / load.devices,
    socketMinutes: 1 / 60,
  });
  // Every page asks for the rules, the open alerts, the mutes and the channels. Each request also reads a token.
  const alerts =
    (4 / ALERTS_REFRESH) *
    dollarsFor({
      httpRequests: 1,
      invocations: 1,
      readUnits: 3,
      gigabyteSeconds: GIGABYTES_PER_CORE * 3 * ASSUMED.tableCall,
    });
  return {
    overview: MONTH * (alerts + (refresh * SECOND) / overviewRefresh(load.devices)),
    live: MONTH * (alerts + live),
    fleet: MONTH * (alerts + refresh / FLEET_REFRESH),
  };
}

/** Managed Flink bills each worker with 50 GB of storage, and one more processing unit for orchestration. */
function flinkWith(workers: number): number {
  return (workers + 1) * 0.11 * MONTH_HOURS + workers * 50 * 0.1;
}

export const MANAGED_FLINK_FLOOR = flinkWith(1);

/** AWS suggests two workers for each 5 MB a second. One is allowed here for up to `messagesOfOne` messages. */
const FLINK_SIZING = { bytesOfTwo: 5e6, messagesOfOne: 500 };
/** Timestream for InfluxDB: its smallest instance, and about a dollar for a thousand series on the larger ones. */
const INFLUX = { smallest: 95, perSeries: 1e-3 };

/**
 * Dollars a month for Managed Flink, sized in its favour. It has no lake and no daily job.
 * @param streams what the two streams cost
 */
export function managedFlink(load: Load, streams: number): { withStreams: number; withStore: number } {
  const workers = load.messages <= FLINK_SIZING.messagesOfOne ? 1 : 2 * Math.ceil(load.bytes / FLINK_SIZING.bytesOfTwo);
  const withStreams = flinkWith(workers) + streams;
  return {
    withStreams,
    withStore: withStreams + Math.max(INFLUX.smallest, load.devices * load.metrics * INFLUX.perSeries),
  };
}
