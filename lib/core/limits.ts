import { WindrowError } from './errors.ts';

const KIB = 1024;
const MIB = 1024 * KIB;

/** Limits on what users send and ask for. docs/reliability.md lists them. */
export const LIMITS = {
  /** Every process holds them all. */
  forgetMarks: 10_000,
  nameBytes: 200,
  labelBytes: 200,
  /** Under Lambda's 6 MB, which counts the body in base64. */
  requestBytes: 4 * MIB,
  unpackedRecordBytes: 16 * MIB,
  nesting: 16,
  metricsPerMessage: 10_000,
  pageRows: 5_000,
  liveBatchDays: 31,
  metricsPerQuestion: 100,
  /** On the Trends page, and in a board's panel. */
  seriesPerTrend: 24,
  pointsPerSeries: 100_000,
  snapshotDevices: 5_000,
  /** About 7 MB, which a socket can take at once. */
  snapshotRows: 30_000,
  subscriptionsPerSocket: 50,
  filterLength: 4_096,
  sqlLength: 200_000,
  panesPerWindow: 1_440,
  windowsPerReading: 300,
} as const;

/** Limits on formulas and conditions. docs/formulas.md lists them. */
export const FORMULA_LIMITS = {
  formulas: 200,
  /** Of all formulas together, as JSON. They share one item of the table with those that were removed. */
  bytes: 100_000,
  characters: 1_000,
  /** How deeply operations and calls may nest. */
  depth: 32,
  inputs: 16,
  /** How many formulas may feed one another in a row. */
  chain: 8,
} as const;

/** Limits on edits and on the log of changes. docs/changes.md lists the main ones. */
export const CHANGE_LIMITS = {
  /** Of one entry. Its values name every site. */
  namedSites: 100,
  /** Of one entry or edit. They are listed in one item of the table. */
  parts: 2_000,
  readingsPerPart: 100_000,
  /** Of one deletion. They are listed in one item of the table. */
  namedMetrics: 1_000,
  /** In one request. */
  corrections: 1_000,
  editsAtOnce: 100,
  /** Of one plan. */
  countedSeries: 5_000,
} as const;

/** Limits on what people set up. docs/boards.md and docs/settings.md list them. */
export const SETUP_LIMITS = {
  noteCharacters: 1_000,
  /** A device's notes are one file, which is read for each of its charts. */
  notesPerDevice: 2_000,
  panels: 24,
  /** All boards are one file, and fit one answer of a deployment. */
  boards: 200,
  boardBytes: 20_000,
  /** Each has batches and estimates of its own, on every device. */
  labMetrics: 100,
  /** All settings are one file, which every dashboard loads. */
  settingsBytes: 1_000_000,
} as const;

/** Limits on forwarding. docs/forwarding.md lists them. */
export const FORWARD_LIMITS = {
  /** Unpacked. */
  parcelBytes: 4 * MIB,
  /** How many of the servers that it has passed a parcel names. A longer ring would loop. */
  path: 16,
  /** Of refused series, and of days that differ. Both lists share one item of the table. The rest are only counted. */
  listed: 100,
} as const;

/** AWS's own limits. The embedded adapters enforce them too, so that what runs on a laptop also runs deployed. */
export const SERVICE_LIMITS = {
  recordBytes: MIB,
  recordKeyLength: 256,
  itemBytes: 400 * KIB,
  partitionKeyBytes: 2_048,
  sortKeyBytes: 1_024,
  objectKeyBytes: 1_024,
  frameBytes: 32 * KIB,
  queueMessageBytes: 256 * KIB,
} as const;

export function checkServiceLimit(limit: keyof typeof SERVICE_LIMITS, size: number): void {
  if (size <= SERVICE_LIMITS[limit]) return;
  throw new WindrowError('too-large', `${size} is over AWS's limit of ${SERVICE_LIMITS[limit]} (${limit}).`);
}

/** Limits on answers that are given as one file. docs/reliability.md lists them. */
export const EXPORT_LIMITS = {
  /** For each token. */
  atOnce: 8,
  stalledSeconds: 120,
  /** Of a file that cannot be streamed. In base64 it is under Lambda's 6 MB. */
  wholeBytes: 4 * MIB,
  /** This leaves time for one more page within API Gateway's 30 seconds. */
  wholeSeconds: 20,
  /** A wide answer is held in memory. Within these limits it also fits a sheet of Excel. */
  wideRows: 1_000_000,
  wideSeries: 10_000,
  wideCells: 10_000_000,
  wideCharacters: 100_000_000,
} as const;

/** Limits on imports and histories, in addition to `LIMITS`. docs/reliability.md lists them. */
export const ANALYTICS_LIMITS = {
  /** Each import rewrites every record, which must fit the time and memory of one request. */
  records: 250_000,
  recordCharacters: 80_000_000,
  historySteps: 64,
} as const;
