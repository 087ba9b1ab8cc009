// The state's part in expiry and forgetting, for the daily job.

import type { DeviceId } from '../core/readings/names.ts';
import { type Cutoffs, withFirstMarks } from '../core/readings/removals.ts';
import { formatTime } from '../core/time/time.ts';
import { joinUpdates, type Updates } from '../core/wire/messages.ts';
import { revisionOf } from './device/updates.ts';
import { type Generations, openGeneration, openRawGeneration, readGenerations } from './generations.ts';
import { wasteUnder } from './lives.ts';
import type { RemainsMade, RemainsOptions, StateContext, StatePorts } from './state.ts';

/** As `Generation.makeRemains`, from the generation that serves under `record`. */
export function makeRemainsOf(
  ports: StatePorts,
  record: Generations,
  ids: readonly DeviceId[],
  options: RemainsOptions,
): Promise<RemainsMade> {
  return openGeneration(ports, record).makeRemains(ids, options);
}

/** As `Generation.discard`, also in a generation that a rebuild is filling. */
export async function discardWaste(
  ports: StatePorts,
  ids: readonly DeviceId[],
  cutoffs: readonly Cutoffs[],
): Promise<boolean> {
  const { generation, next } = await readGenerations(ports);
  const waste = wasteUnder(ports.config, cutoffs);
  for (const each of next ? [generation, next.generation] : [generation])
    if (!(await (await openRawGeneration(ports, each)).discard(ids, waste))) return false;
  return true;
}

/** Tells subscribers that some series are gone, with the life that they were of. `time` is each one's last. */
export function retraction(
  id: DeviceId,
  series: readonly { metric: string; time: number }[],
  { generation, config }: Pick<StateContext, 'generation' | 'config'>,
): Updates {
  const { site, device } = id;
  const revision = revisionOf({ site, device, generation, config }, 0);
  const changed = series.flatMap(({ metric, time }) => {
    const range = { site, device, metric, from: formatTime(0), to: formatTime(time + 1) };
    // A subscriber that has heard of the next life already ignores the first, and asks again because of the second.
    return [{ ...range, gone: 'series' as const, revision }, range];
  });
  return { windows: [], latest: [], changed };
}

/** The retraction of all that some devices had before the mark with this index. */
export async function retractions(ports: StatePorts, ids: readonly DeviceId[], mark: number): Promise<Updates> {
  const { generation } = await readGenerations(ports);
  const before = await openRawGeneration({ ...ports, config: withFirstMarks(ports.config, mark) }, generation);
  const after = { generation, config: withFirstMarks(ports.config, mark + 1) };
  return joinUpdates((await before.latest(ids)).map((each) => retraction(each, each.latest, after)));
}
