// What expiry uses, a second. Once it has begun, readings leave as fast as they come.
import { DAY, SECOND } from '../core/time/time.ts';
import { ASSUMED, CPU, DEPLOYED, type Load } from './assumptions.ts';
import type { Flow } from './bill.ts';
import { addUp, GIGABYTE, type Quantities, times } from './prices.ts';
import type { DailyCounts } from './sample.ts';
import type { StateUse } from './state-use.ts';

/** Each day, a device's volume in the lake is read and written, and so is the record of what has expired. */
const OBJECTS_PER_DEVICE = 2;

/** @param rollUps what the roll-ups add to the pages' store. The lake gets a copy of the hours that expire. */
export function expiryUse(load: Load, state: StateUse, daily: DailyCounts, rollUps: Quantities): Flow {
  const objects = (OBJECTS_PER_DEVICE * load.devices * SECOND) / Math.max(load.interval, DAY);
  const stateBytes = ((state.stored.tableGigabytes ?? 0) + (state.stored.lakeGigabytes ?? 0)) * GIGABYTE;
  const seconds = stateBytes / ASSUMED.functionBytes + (state.expiring.calls + 2 * objects) * CPU.call;
  const freed = addUp(state.stored, { lakeGigabytes: (load.readings * daily.expiringBytesPerReading) / GIGABYTE });
  return {
    requests: addUp(state.expiring.requests, {
      objectReads: objects,
      objectWrites: objects,
      gigabyteSeconds: (seconds * DEPLOYED.megabytes.jobs) / 1_024,
    }),
    stored: addUp(rollUps, times(-1, freed)),
  };
}
