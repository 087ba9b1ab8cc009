// The lake's only entry point. docs/architecture.md says how its files are laid out.

// Readings, from their arrival to their compaction.

export {
  addCompactedFiles,
  type CompactedFile,
  compactedFileSchema,
  holdsDeletions,
  listCompactedFiles,
  loadReadings,
} from './compacted-files.ts';
export { readFile } from './files.ts';
export { addIncoming } from './incoming.ts';

// What else it holds: windows, batches and estimates, Haystack records, and rejected records.

export { batchFolders, type DerivedRow, DerivedWriter, readBatches, readRows } from './derived-files.ts';
export {
  addEstimate,
  confirmBatches,
  listDerivedFiles,
  type Prediction,
  readBatchLines,
  readEstimates,
  readPredictions,
  type SampleId,
  type StoredBatchLine,
} from './estimate-files.ts';
export { readPointsFile, replacePointsFile, type StoredRecord } from './points-file.ts';
export { addRejected, listRejected, type Rejected, rejectedSchema } from './rejected.ts';

// Where files are, and which of them are current.

export {
  ALL_BUCKETS,
  arrivedBefore,
  bucketOf,
  CHANGES,
  DAMAGED,
  FORMULAS_FILE,
  INCOMING,
  inBuckets,
  listOwn,
  MANIFEST,
  POINTS_FILE,
  REJECTED,
  readingsInIncoming,
  WORK,
  workFolder,
} from './keys.ts';
export {
  compactedDaySchema,
  decodeManifest,
  endRun,
  FINAL,
  type FileSet,
  filesOfScans,
  foldersOf,
  type Manifest,
  markOutOfDate,
  NO_BASIS,
  NO_BATCHES,
  readManifest,
  type Scan,
  snapshot,
  updateManifest,
} from './manifest.ts';
export {
  type FinalRows,
  finalRowsSchema,
  firstOpenDay,
  type LakeRemovals,
  lakeRemovalsSchema,
  SitesPast,
  staysAmong,
  withMarksOf,
} from './removals.ts';

// What SQL sees.

export { KIND_SQL, scaledDown, sqlMean, sqlSum, sqlVariance, unlessOverflowed, WIDEST_SPREAD } from './aggregates.ts';
export { nameConditions, readingsAround, spanOfPeriod, timeConditions, where } from './conditions.ts';
export { selectFleet } from './fleet-sql.ts';
export { alwaysHeld, SeriesKinds } from './series-kinds.ts';
export { SiteZones, sqlBySite } from './site-settings.ts';
export {
  BATCH_READINGS,
  BATCHES,
  COMPACTED_READINGS,
  COMPACTED_TABLES,
  type Column,
  type ColumnType,
  DAILY_TABLES,
  DAY_COLUMN,
  DELETIONS,
  DERIVED_TABLES,
  ESTIMATES,
  INCOMING_READINGS,
  sqlColumns,
  TABLES,
  type Table,
  WINDOWS,
} from './tables.ts';
export { selectReadings, type View, views } from './views.ts';

// Repair and sweeping.

export {
  type Damage,
  damageSchema,
  filesToCheck,
  holdsFinalRows,
  isDamaged,
  lostSpans,
  removeDamage,
  shortDays,
} from './damage.ts';
export { ensureManifest } from './lost-manifest.ts';
export { abandonOldRuns, declareOutputs, dispensableUnder, GRACE, sweep, syncCatalog } from './upkeep.ts';
