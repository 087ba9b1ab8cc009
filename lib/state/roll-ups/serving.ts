// Rolls up the serving generation. A state that needs a rebuild is left alone, since the rebuild makes its own.

import type { DeviceId } from '../../core/readings/names.ts';
import { fitsWindows, type Generations, openGeneration, readGenerations } from '../generations.ts';
import type { RollUpOptions, StatePorts } from '../state.ts';

export function canRollUp(ports: Pick<StatePorts, 'config'>, record: Generations): boolean {
  return !record.incomplete && fitsWindows(record, ports);
}

/** As `Generation.rollUp`. */
export async function rollUpDevices(
  ports: StatePorts,
  ids: readonly DeviceId[],
  options: RollUpOptions,
): Promise<number | undefined> {
  const record = await readGenerations(ports);
  return canRollUp(ports, record) ? openGeneration(ports, record).rollUp(ids, options) : undefined;
}
