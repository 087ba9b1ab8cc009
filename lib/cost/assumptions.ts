// The figures of an estimate that no sample can count. Every rate in this folder is per second.
import { SECOND } from '../core/time/time.ts';
import type { Traffic } from './sample.ts';

/** The sizes and counts of a deployment. A test checks them against the CloudFormation template. */
export const DEPLOYED = {
  megabytes: {
    aggregator: 1_769,
    archiver: 1_769,
    timestream: 1_769,
    broadcaster: 512,
    jobs: 2_048,
    alerter: 1_769,
    api: 1_769,
  },
  /** CloudWatch bills an alarm once for each metric that it reads. */
  alarmMetrics: 22,
  timestreamAlarmMetrics: 4,
  timestreamMemoryHours: 24,
  batchRecords: 10_000,
} as const;

/** Seconds of CPU, from `npm run bench -- cpu aggregator daily` on a slow machine. A fast one needs about half. */
export const CPU = {
  /** A visit by an aggregator that remembers nothing, and what each of the device's metrics adds to it. */
  visit: 110e-6,
  metric: 29e-6,
  /** A reading, in a stream function and in the daily job. */
  reading: 3e-6,
  dailyReading: 3e-6,
  /** A call through the SDK, and each byte of an object that it sends or receives. */
  call: 1e-3,
  objectByte: 1.5e-9,
  /** A metric's latest value, when a fleet is summarised. */
  latestValue: 4e-6,
  /** A byte of results, when the broadcaster has a subscriber. */
  resultByte: 7e-9,
} as const;

/** What only AWS could tell. */
export const ASSUMED = {
  /** Seconds for a call to DynamoDB, for one to a page in S3, and for any other. */
  tableCall: 0.006,
  pageCall: 0.1,
  otherCall: 0.025,
  /** A function's network carries 625 Mbit a second. */
  functionBytes: 78e6,
  shardBytes: 1e6,
  shardRecords: 1_000,
  /** Shards are sized to be this full. */
  shardLoad: 0.7,
  logBytesPerInvocation: 900,
  /** Lambda's long polls of the two idle queues. */
  queuePolls: 0.5,
  /** Metrics billed for the month: `Readings` always, and the rarer duplicates, corrections and rejections as one. */
  customMetrics: 2,
  /** A reading's time, value and dimensions, with names as long as the sample's. */
  timestreamBytes: 70,
} as const;

/** What the devices put on the readings stream. */
export interface Load extends Traffic {
  readonly messages: number;
  readonly readings: number;
  readonly bytes: number;
}

export function visitCpu({ metrics }: Traffic): number {
  return CPU.visit + metrics * CPU.metric;
}

/**
 * The shards needed for so many records and bytes.
 * @param busy the consumer's seconds of work per second. A shard has only one consumer instance to do that work.
 */
export function shardsFor(records: number, bytes: number, busy = 0): number {
  return Math.ceil(Math.max(records / ASSUMED.shardRecords, bytes / ASSUMED.shardBytes, busy) / ASSUMED.shardLoad);
}

/**
 * Lambda polls each shard once a second, and invokes only if there are records.
 * @param window the milliseconds for which it gathers records
 */
export function invocationsOf({ messages }: Load, shards: number, window: number): number {
  return Math.min(messages, Math.max(shards / (Math.max(window, SECOND) / SECOND), messages / DEPLOYED.batchRecords));
}
