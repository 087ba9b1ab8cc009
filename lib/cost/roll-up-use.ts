// What the daily job's roll-ups use, a second.
import type { Config } from '../core/config/config.ts';
import { paneLength } from '../core/summaries/windows.ts';
import { ceilTo, DAY, HOUR, SECOND } from '../core/time/time.ts';
import { MOST_DEVICES_PER_TASK } from '../jobs/device-groups.ts';
import { READS_WORTH_ROLLING_UP, VOLUME_LENGTH } from '../state/index.ts';
import { ASSUMED, CPU, DEPLOYED, type Load } from './assumptions.ts';
import type { Flow } from './bill.ts';
import { addUp, GIGABYTE, times } from './prices.ts';
import type { StateUse } from './state-use.ts';

/** A gauge's summary of an hour, as it is stored. */
const HOUR_BYTES = 52;
/** The latest values are read to plan, and then to claim the hours and to cover them. */
const LATEST = { reads: 4, writes: 2 };

export function rollUpUse(config: Config, load: Load, state: StateUse): Flow {
  const { layout } = config.state;
  const { devices, metrics, interval } = load;
  const readEvery = Math.max(interval, layout === 'pages' ? HOUR : paneLength(config.windows));
  const runs = SECOND / ceilTo(READS_WORTH_ROLLING_UP[layout] * readEvery, DAY);
  const bytes = (devices * metrics * HOUR_BYTES * SECOND) / Math.max(interval, HOUR);
  // A volume is half full on average, and is read and written whole.
  const volumeBytes = (runs * bytes * VOLUME_LENGTH) / SECOND;

  const paneBytes = ((state.stored.tableGigabytes ?? 0) + (state.stored.lakeGigabytes ?? 0)) * GIGABYTE;
  const tasks = Math.max(state.pages ?? 1, devices / MOST_DEVICES_PER_TASK);
  // In pages, each task reads its page's objects whole. In the table, panes are read to count them, and to sum them up.
  const readBytes = paneBytes * (state.pages ? tasks / state.pages : 2);
  const inState = state.pages
    ? { objectReads: tasks / (HOUR / SECOND), objectWrites: runs * tasks * LATEST.writes }
    : { readUnits: readBytes / 4_096, writeUnits: runs * devices * LATEST.writes };
  const seconds = (readBytes + volumeBytes) / ASSUMED.functionBytes + 2 * runs * devices * CPU.call;
  return {
    requests: addUp(inState, times(runs * LATEST.reads, state.readingLatest.requests), {
      objectReads: runs * devices,
      objectWrites: runs * devices,
      gigabyteSeconds: (seconds * DEPLOYED.megabytes.jobs) / 1_024,
    }),
    stored: { lakeGigabytes: bytes / GIGABYTE },
  };
}
