// The keys of the lake's files. No key ever contains a user's text.
//
//   incoming/ARRIVAL-READINGS-HASH.parquet                       one delivery to the archiver; a suffix may follow HASH
//   TABLE/day=DAY/RUN/FROM-TO-START-END-READINGS-CHECK.parquet   compacted readings or deletions; if it has labels,
//                                                                their number follows CHECK
//   TABLE/day=DAY/RUN/FROM-TO-NUMBER.parquet                     derived rows: windows, batches and so on
//   work/RUN/                                                    a run's plans, tasks, outcomes and spills
//   rejected/DAY/HASH.json                                       rejected records
//
// FROM and TO are a range of buckets, START and END the span of the readings' times, and CHECK is `checksumOf` the
// file. The hash and the checksum reveal damage even if a file still decodes.

import type { ObjectStore } from '../core/ports.ts';
import { type DeviceId, deviceHash } from '../core/readings/names.ts';
import { contentHash } from '../core/storage/hash.ts';
import type { Span } from '../core/time/time.ts';
import { compactTime } from '../core/time/time.ts';

export const MANIFEST = 'manifest.json';
export const FORMULAS_FILE = 'windrow-formulas.json';
export const INCOMING = 'incoming/';
export const WORK = 'work/';
export const REJECTED = 'rejected/';
export const CHANGES = 'changes/';
export const POINTS_FILE = 'points/records.parquet';
/** A damaged file is moved to its old key under this prefix, where nothing reads or deletes it. */
export const DAMAGED = 'damaged/';

const STAMPED = String.raw`\d{8}T\d{6}Z-`;
const DAY = String.raw`[\d-]{10}`;
const OWN_KEYS = [
  String.raw`${INCOMING}${STAMPED}\d+-\w+\.parquet`,
  String.raw`\w+/day=${DAY}/${STAMPED}\w+/\d+(-\d+)+\.parquet`,
  String.raw`${WORK}${STAMPED}\w+/(outputs|\w+/(plan|joiner|tasks/\d+|outcomes/\d+))\.json`,
  String.raw`${WORK}${STAMPED}\w+/spills/${DAY}-\d+`,
  String.raw`${REJECTED}${DAY}/[\da-f]{32}\.json`,
  POINTS_FILE,
];
const OWN_KEY = new RegExp(`^(?:${OWN_KEYS.join('|')})$`);

/** Whether a key has the form of Windrow's own. Users may put other files in the lake, and those are left alone. */
export function isOwnKey(key: string): boolean {
  return OWN_KEY.test(key);
}

/** The keys of Windrow's own files under a prefix, in order. */
export async function listOwn(lake: Pick<ObjectStore, 'list'>, prefix: string): Promise<string[]> {
  return (await lake.list(prefix)).map(({ key }) => key).filter(isOwnKey);
}

/** The hash keeps different files from sharing a key. The count lets a job size its tasks without opening files. */
export function incomingKey(arrivedAt: number, readings: number, file: Uint8Array, suffix = ''): string {
  return `${INCOMING}${compactTime(arrivedAt)}-${readings}-${contentHash(file)}${suffix}.parquet`;
}

/** Whether an incoming file's first record arrived before a time. */
export function arrivedBefore(key: string, time: number): boolean {
  return key < INCOMING + compactTime(time);
}

export function readingsInIncoming(key: string): number {
  return Number(key.split('-')[1]) || 0;
}

/** One run's output for one day of a table. It never changes once the manifest names it. */
export function folderOf(prefix: string, day: string, run: string): string {
  return `${prefix}day=${day}/${run}/`;
}

export function workFolder(run: string): string {
  return `${WORK}${run}/`;
}

/** Devices are hashed into buckets, and a day's files each hold a range of them. */
export const ALL_BUCKETS: Span = { from: 0, to: 1024 };

export function bucketOf(id: DeviceId): number {
  return deviceHash(id) % ALL_BUCKETS.to;
}

export function inBuckets(id: DeviceId, { from, to }: Span): boolean {
  const bucket = bucketOf(id);
  return bucket >= from && bucket < to;
}

/** A file's name says what it holds, so listing a folder is all the index that a day needs. */
export function fileKey(folder: string, buckets: Span, ...details: number[]): string {
  return `${folder}${[buckets.from, buckets.to, ...details].join('-')}.parquet`;
}

export function parseFileKey(key: string): { buckets: Span; details: number[] } {
  const [from = 0, to = 0, ...details] = key
    .slice(key.lastIndexOf('/') + 1, -'.parquet'.length)
    .split('-')
    .map(Number);
  return { buckets: { from, to }, details };
}

/** The checksum in a compacted file's name. */
export function checksumOf(file: Uint8Array): number {
  return Number.parseInt(contentHash(file).slice(0, 12), 16);
}

/**
 * Whether a file matches the checksum in its name. Derived files and version 0.1's compacted files have none, and pass.
 */
export function matchesName(key: string, file: Uint8Array): boolean {
  if (key.startsWith(INCOMING)) return key.split('-')[2]!.startsWith(contentHash(file));
  const [, , , checksum] = parseFileKey(key).details;
  return checksum === undefined || checksum === checksumOf(file);
}

/** Ends the name of an incoming file that holds labels. A compacted file has their number after its checksum. */
export const LABELS_SUFFIX = '_labels';

/** Whether an incoming or compacted file has the column `text`, which DuckDB must know before it opens the file. */
export function hasTextColumn(key: string): boolean {
  return key.startsWith(INCOMING) ? key.endsWith(`${LABELS_SUFFIX}.parquet`) : parseFileKey(key).details.length > 4;
}
