import { sum } from '../core/collections.ts';

export interface Price {
  readonly service: string;
  readonly unit: string;
  readonly dollars: number;
  /** False where no source was found for us-east-1. */
  readonly confirmed: boolean;
}

export const PRICES_AS_OF = '2026-12';

export const MONTH_HOURS = 730;
/** In seconds. */
export const MONTH = MONTH_HOURS * 3_600;
export const GIGABYTE = 2 ** 30;

const price = (service: string, unit: string, dollars: number, confirmed = true): Price => ({
  service,
  unit,
  dollars,
  confirmed,
});

/** List prices in us-east-1: the first tier, with no free tier. Most are as third parties quote them. */
export const PRICES = {
  shardHours: price('Kinesis', 'shard hours', 0.015),
  putUnits: price('Kinesis', 'PUT units', 0.014 / 1e6),
  fanOutShardHours: price('Kinesis', 'shard hours of fan-out', 0.015),
  fanOutGigabytes: price('Kinesis', 'GB of fan-out', 0.013),
  retentionShardHours: price('Kinesis', 'shard hours of retention past a day', 0.02, false),
  streamHours: price('Kinesis', 'on-demand stream hours', 0.04),
  onDemandGigabytesIn: price('Kinesis', 'on-demand GB written', 0.08),
  onDemandGigabytesOut: price('Kinesis', 'on-demand GB read', 0.04),
  onDemandFanOutGigabytes: price('Kinesis', 'on-demand GB of fan-out', 0.05),
  onDemandRetainedGigabytes: price('Kinesis', 'on-demand GB retained past a day', 0.1),
  longTermGigabytes: price('Kinesis', 'GB retained past 7 days', 0.023),
  writeUnits: price('DynamoDB', 'write units', 0.625 / 1e6),
  readUnits: price('DynamoDB', 'read units', 0.125 / 1e6),
  tableGigabytes: price('DynamoDB', 'GB stored, with point-in-time recovery', 0.25 + 0.2, false),
  invocations: price('Lambda', 'invocations', 0.2 / 1e6),
  gigabyteSeconds: price('Lambda', 'GB-seconds', 0.0000133334),
  objectWrites: price('S3', 'PUT and LIST requests', 0.005 / 1e3),
  objectReads: price('S3', 'GET requests', 0.0004 / 1e3),
  lakeGigabytes: price('S3', 'GB stored', 0.023),
  // These leave out any minimum that Timestream charges for an account's storage.
  timestreamWrites: price('Timestream', 'writes of 1 KB', 0.5 / 1e6, false),
  timestreamGigabyteHours: price('Timestream', 'GB-hours in memory', 0.036, false),
  timestreamGigabytes: price('Timestream', 'GB stored', 0.03, false),
  httpRequests: price('API Gateway', 'HTTP requests', 1 / 1e6),
  socketMessages: price('API Gateway', 'WebSocket messages', 1 / 1e6, false),
  socketMinutes: price('API Gateway', 'WebSocket minutes', 0.25 / 1e6, false),
  queueRequests: price('SQS', 'requests', 0.4 / 1e6, false),
  alarms: price('CloudWatch', 'alarms', 0.1),
  metrics: price('CloudWatch', 'custom metrics', 0.3),
  dashboards: price('CloudWatch', 'dashboards', 3),
  logGigabytes: price('CloudWatch', 'GB of logs, kept a month', 0.5 + 0.03),
} as const;

/** Usage, in the unit of each price. */
export type Quantities = Partial<Record<keyof typeof PRICES, number>>;

const NAMES = Object.keys(PRICES) as (keyof Quantities)[];

export function addUp(...all: Quantities[]): Quantities {
  return Object.fromEntries(NAMES.map((name) => [name, sum(all.map((each) => each[name] ?? 0))]));
}

export function times(factor: number, quantities: Quantities): Quantities {
  return Object.fromEntries(NAMES.map((name) => [name, factor * (quantities[name] ?? 0)]));
}

export function dollarsFor(quantities: Quantities): number {
  return sum(NAMES.map((name) => (quantities[name] ?? 0) * PRICES[name].dollars));
}
