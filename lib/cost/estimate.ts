// The bills of the first month and the third year. Requests and bytes are counted on samples, and assumptions.ts has the rest.

import { sum } from '../core/collections.ts';
import type { Config } from '../core/config/config.ts';
import { retentionOf } from '../core/config/retention.ts';
import { DAY, SECOND } from '../core/time/time.ts';
import type { AlertRule } from '../core/wire/alert-rules.ts';
import type { Formula } from '../core/wire/formulas.ts';
import { calculationsOf } from '../formulas/apply.ts';
import { READINGS_PER_TASK } from '../jobs/messages.ts';
import { FIXED_AHEAD } from '../streams/config-timeline.ts';
import { alertUse } from './alert-use.ts';
import { ASSUMED, CPU, DEPLOYED, invocationsOf, type Load, shardsFor } from './assumptions.ts';
import { FIRST_MONTH, type Months, THIRD_YEAR, usedIn } from './bill.ts';
import { managedFlink, openDashboard } from './comparisons.ts';
import { expiryUse } from './expiry-use.ts';
import { recalculationUse } from './formula-use.ts';
import { pagedUse } from './paged-use.ts';
import {
  addUp,
  dollarsFor,
  GIGABYTE,
  MONTH,
  MONTH_HOURS,
  PRICES,
  type Price,
  type Quantities,
  times,
} from './prices.ts';
import { rollUpUse } from './roll-up-use.ts';
import { countDaily, recordsOf, type Traffic } from './sample.ts';
import type { StateUse } from './state-use.ts';
import { shardsToPrice, streamQuantities } from './streams.ts';
import { tableUse } from './table-use.ts';

/** How the Timestream consumer writes, as in lib/aws/timestream.ts. */
const MIRROR = { readingsPerCall: 100, concurrentCalls: 16 };

export interface Usage extends Traffic {
  /** Whether each message is an HTTP request, and not put straight on the stream. */
  readonly http: boolean;
  /** Whether producers choose other partition keys than Windrow's. Only the paged layout minds. */
  readonly otherKeys?: boolean;
  readonly rules?: readonly AlertRule[] | undefined;
  /** Each is priced as one more metric of every device. */
  readonly formulas?: readonly Formula[] | undefined;
}

export interface BillLine extends Price {
  readonly quantity: number;
  readonly total: number;
  /** The dollars for all twelve months of the third year. */
  readonly thirdYear: number;
}

export interface Estimate {
  /** Quantities and totals are the first month's, in which the stores are half full on average. */
  readonly lines: BillLine[];
  readonly total: number;
  readonly thirdYear: number;
  /** The shards that the traffic needs, whatever number is configured. */
  readonly shards: { readonly readings: number; readonly results: number };
  /** What each further month's stored readings add to the bill, until they expire. */
  readonly growth: number;
  /** The part of the total that is for alert rules, while they raise nothing. */
  readonly rules: number;
  /** What the aggregator and the state use, a second. */
  readonly state: StateUse;
  readonly dashboard: ReturnType<typeof openDashboard>;
  readonly flink: ReturnType<typeof managedFlink>;
}

function loadOf(traffic: Traffic): Load {
  const messages = traffic.devices / (traffic.interval / SECOND);
  const messageBytes = recordsOf({ ...traffic, devices: 1 }, { from: 0, to: 1 })[0]!.data.length;
  return { ...traffic, messages, readings: messages * traffic.metrics, bytes: messages * messageBytes };
}

/** A month's usage of both streams. */
function streamsOf({ aws }: Config, { messages, bytes }: Load, state: StateUse, resultShards: number): Quantities {
  const { visits, resultsOfVisit } = state;
  const readings = streamQuantities(aws.readingsStream, {
    shards: state.shards.priced,
    bytes,
    putUnits: messages * Math.ceil(bytes / messages / 25_600),
    kilobytes: messages * Math.ceil(bytes / messages / 1_024),
    // The two pollers are the aggregator and the archiver. Timestream's consumer always uses fan-out.
    pollers: aws.enhancedFanOut ? 0 : 2,
    fanOutConsumers: (aws.enhancedFanOut ? 2 : 0) + (aws.timestream ? 1 : 0),
  });
  const results = streamQuantities(aws.resultsStream, {
    shards: resultShards,
    bytes: visits * resultsOfVisit.bytes,
    putUnits: visits * resultsOfVisit.putUnits,
    kilobytes: visits * resultsOfVisit.kilobytes,
    pollers: aws.enhancedFanOut ? 0 : 1,
    fanOutConsumers: aws.enhancedFanOut ? 1 : 0,
  });
  return addUp(readings, results);
}

/**
 * A delivery's results come in a burst, and all aggregators may publish at once. Beyond the first second's worth, they
 * wait for the results stream to take them.
 */
function aggregatorSeconds(
  { seconds, invocations, visits, resultsOfVisit, shards }: StateUse,
  resultShards: number,
): number {
  const burst = ((visits * resultsOfVisit.bytes) / invocations) * shards.priced;
  return Math.max(seconds, invocations * (burst / (resultShards * ASSUMED.shardBytes) - 1));
}

/** Estimates the bills in the configured layout, with the retention of a site that sets none of its own. */
export async function estimate(config: Config, sent: Usage): Promise<Estimate> {
  const calculations = calculationsOf(config, sent.formulas ?? []);
  const usage = { ...sent, metrics: sent.metrics + calculations.length };
  const { tableCall, otherCall } = ASSUMED;
  const load = loadOf(usage);
  const { messages, readings } = load;
  const requests = usage.http ? messages : 0;
  const state = await (config.state.layout === 'pages'
    ? pagedUse(config, load, usage.otherKeys ?? false)
    : tableUse(config, load));
  const archivings = invocationsOf(load, state.shards.priced, config.aws.archiveWindow);

  const resultRecords = state.visits * state.resultsOfVisit.records;
  const resultShardsNeeded = shardsFor(resultRecords, state.visits * state.resultsOfVisit.bytes);
  const resultShards = shardsToPrice(config.aws.resultsStream, resultShardsNeeded);
  const aggregator = aggregatorSeconds(state, resultShards);
  // The broadcaster is invoked in each second in which an aggregator publishes.
  const broadcasts = Math.min(Math.max(state.invocations, aggregator) * resultShards, resultShards, resultRecords);

  const { timestream } = config.aws;
  const mirrorings = timestream ? invocationsOf(load, state.shards.priced, config.aws.batchingWindow) : 0;
  const mirroredBytes = timestream ? readings * ASSUMED.timestreamBytes : 0;
  const callsPerMirroring = timestream ? Math.ceil(readings / mirrorings / MIRROR.readingsPerCall) : 0;
  const mirrorCalls = mirrorings * callsPerMirroring;

  const daily = await countDaily(config, usage);
  // About three runs a day: a day is compacted while unfinished and again when whole, and is summarised again with each
  // neighbouring day.
  const dailyRuns = (3 * Math.ceil((readings * DAY) / SECOND / READINGS_PER_TASK)) / (DAY / SECOND);

  const seconds: Record<keyof typeof DEPLOYED.megabytes, number> = {
    aggregator,
    archiver: archivings * 2 * otherCall + readings * CPU.reading,
    timestream:
      mirrorings * Math.ceil(callsPerMirroring / MIRROR.concurrentCalls) * otherCall +
      mirrorCalls * CPU.call +
      (timestream ? readings * CPU.reading : 0),
    broadcaster: broadcasts * tableCall + resultRecords * CPU.call,
    jobs: dailyRuns * (daily.reads + daily.writes) * otherCall + readings * CPU.dailyReading,
    // It never runs without rules, and `alertUse` counts it with them.
    alerter: 0,
    api: requests * (tableCall + otherCall),
  };
  const invocations = state.invocations + archivings + mirrorings + broadcasts + dailyRuns * daily.messages + requests;
  const alerts = await alertUse(config, usage.rules ?? [], load, state);
  const recalculated = calculations.filter(({ isLocal }) => !isLocal);
  const formulas = addUp(
    await recalculationUse(config, recalculated, load, state),
    // A delivery passes its results on in one record, and then reads the record of the generations again.
    times(calculations.length > 0 ? state.invocations : 0, {
      readUnits: 1,
      gigabyteSeconds: (DEPLOYED.megabytes.aggregator / 1_024) * (tableCall + otherCall),
    }),
  );
  const rollUps = rollUpUse(config, load, state);
  // For producers' own records, each shard reads the configuration's timeline when it runs out, and one extends it.
  const fixings = usage.http ? 0 : Math.min(messages, SECOND / FIXED_AHEAD);
  // Whoever judges readings reads the names that formulas have taken, about as often.
  const namings = Math.min(messages, SECOND / FIXED_AHEAD);
  const eachSecond = addUp(state.requests, alerts, formulas, rollUps.requests, {
    readUnits: broadcasts + requests + namings + Math.min(state.invocations, fixings * state.shards.priced),
    writeUnits: fixings,
    invocations,
    gigabyteSeconds: sum(
      Object.entries(DEPLOYED.megabytes).map(
        ([name, megabytes]) => (seconds[name as keyof typeof seconds] * megabytes) / 1_024,
      ),
    ),
    objectWrites: archivings + dailyRuns * daily.writes,
    objectReads: archivings + dailyRuns * daily.reads,
    timestreamWrites: timestream ? mirrorCalls * Math.ceil(mirroredBytes / mirrorCalls / 1_024) : 0,
    httpRequests: requests,
    queueRequests: ASSUMED.queuePolls + 3 * dailyRuns * daily.messages,
    logGigabytes: (invocations * ASSUMED.logBytesPerInvocation) / GIGABYTE,
  });
  const storedEachSecond = addUp(state.stored, rollUps.stored, {
    lakeGigabytes: (readings * daily.bytesPerReading) / GIGABYTE,
    timestreamGigabytes: mirroredBytes / GIGABYTE,
  });
  const streams = streamsOf(config, load, state, resultShards);
  const eachMonth = addUp(streams, {
    timestreamGigabyteHours: MONTH_HOURS * ((DEPLOYED.timestreamMemoryHours * 3_600 * mirroredBytes) / GIGABYTE),
    alarms: DEPLOYED.alarmMetrics + (timestream ? DEPLOYED.timestreamAlarmMetrics : 0),
    metrics: ASSUMED.customMetrics,
    dashboards: 1,
  });
  const expiry = expiryUse(load, state, daily, rollUps.stored);
  // A day expires whole, once its last reading is old enough.
  const expiryStart = (retentionOf(config, 'readings') + DAY) / SECOND / MONTH;
  const usageOf = (months: Months): Quantities =>
    addUp(
      times(months.to - months.from, eachMonth),
      usedIn(months, { requests: eachSecond, stored: storedEachSecond }),
      usedIn(months, expiry, expiryStart),
    );
  const used = usageOf(FIRST_MONTH);
  const usedLater = usageOf(THIRD_YEAR);
  const lines = Object.entries(PRICES).map(([name, price]) => {
    const quantity = used[name as keyof Quantities] ?? 0;
    const thirdYear = (usedLater[name as keyof Quantities] ?? 0) * price.dollars;
    return { ...price, quantity, total: quantity * price.dollars, thirdYear };
  });
  return {
    lines: lines.filter(({ quantity }) => quantity > 0),
    total: dollarsFor(used),
    thirdYear: dollarsFor(usedLater),
    shards: { readings: state.shards.needed, results: resultShardsNeeded },
    growth: MONTH * dollarsFor(storedEachSecond),
    rules: MONTH * dollarsFor(alerts),
    state,
    dashboard: openDashboard(load, state),
    flink: managedFlink(load, dollarsFor(streams)),
  };
}
