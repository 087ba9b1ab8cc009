// The state's only entry point. state.ts says what can be read, and merge.ts how readings go in.
export { isDamage } from './device/damage.ts';
export { devicesFitting } from './directory.ts';
export { damagedRemains } from './expired/check.ts';
export { deleteRemains, lastExpiredReadings, listRemains, REMAINS } from './expired/remains.ts';
export {
  abandonGeneration,
  beginGeneration,
  completeGeneration,
  deleteSomeOf,
  ensureGenerations,
  fitsWindows,
  GENERATIONS_PARTITION,
  type Generations,
  generationsWithReadings,
  layoutNotice,
  markFormulas,
  markRules,
  markSettings,
  noticeLostState,
  pagingOf,
  readGenerations,
  recentRevisions,
  unmarkRules,
} from './generations.ts';
export { CONCURRENT_DEVICES, READS_WORTH_ROLLING_UP } from './layout.ts';
export { noticeLostPages } from './lost-pages.ts';
export { Memory } from './memory.ts';
export { commitReadings, commitToNext } from './merge.ts';
export { isLatestKey } from './pages/keys.ts';
export { CONCURRENT_PAGES } from './pages/layout.ts';
export { PAGE_HEADER_BYTES } from './pages/page-object.ts';
export { readState } from './read.ts';
export { discardWaste, makeRemainsOf, retraction, retractions } from './removing.ts';
export { canRollUp, rollUpDevices } from './roll-ups/serving.ts';
export { VOLUME_LENGTH } from './roll-ups/volume.ts';
export type {
  Appended,
  DeviceLatest,
  DeviceReader,
  Latest,
  PeriodsRead,
  RecentTimes,
  State,
  StatePorts,
  Stretch,
} from './state.ts';
export { type Bookmark, bookmarkSchema, devicesIn, readStoredReadings, type StoredRange } from './stored-readings.ts';
