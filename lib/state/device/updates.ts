// The rows that subscribers get, with revisions that rise across generations.

import { DELETED } from '../../core/readings/deletions.ts';
import type { DeviceId } from '../../core/readings/names.ts';
import { forgettingsOf } from '../../core/readings/removals.ts';
import { looksBack } from '../../core/summaries/kinds.ts';
import { firstStartHolding, type Window } from '../../core/summaries/windows.ts';
import { formatTime } from '../../core/time/time.ts';
import type { Updates } from '../../core/wire/messages.ts';
import type { WindowUpdate } from '../../core/wire/rows.ts';
import type { Device } from './items.ts';
import type { LatestEntry, LatestSegment } from './latest-item.ts';

export interface StoredLatest {
  readonly latest: LatestEntry;
  readonly segment: LatestSegment;
}

/** Item versions restart in each generation and each life. Counting those in the high bits keeps revisions rising. */
export function revisionOf(of: DeviceId & Pick<Device, 'generation' | 'config'>, versions: number): number {
  return (of.generation + forgettingsOf(of.config, of).length) * 2 ** 36 + versions;
}

/** Adds a window of a series, or the news that deletions have emptied it. */
export function addWindow(
  updates: Updates,
  owner: Device,
  { latest, segment }: StoredLatest,
  window: Window,
  running: boolean,
): void {
  const { site, device } = owner;
  const { metric } = latest;
  const { count, mean, min, max, stddev, increase } = window.statistics;
  const start = formatTime(window.start);
  const end = formatTime(window.end);
  // A reading outside the window's panes can change a step's or a counter's window, but always writes its latest value.
  const revision = revisionOf(owner, window.revision + (looksBack(latest.kind) ? segment.version : 0));
  if (count === 0) {
    updates.changed.push({ site, device, metric, from: start, to: end, gone: 'window', revision });
    return;
  }
  const row: WindowUpdate = { site, device, metric, start, end, count, mean, min, max, stddev, revision, running };
  if (increase !== undefined) row.increase = increase;
  if (running && latest.time < (latest.deletedUpTo ?? -1)) row.resumed = true;
  updates.windows.push(row);
}

/** Adds a series' latest reading, or the news that deletions have left it none. */
export function addLatest(
  updates: Updates,
  owner: Device,
  { latest: { metric, time, value, deletedUpTo = 0, labels }, segment }: StoredLatest,
): void {
  if (labels?.neverHadNumbers) return;
  const { site, device } = owner;
  const revision = revisionOf(owner, segment.revision);
  if (value !== DELETED) updates.latest.push({ site, device, metric, time: formatTime(time), value, revision });
  else
    updates.changed.push({
      site,
      device,
      metric,
      from: formatTime(0),
      to: formatTime(deletedUpTo + 1),
      gone: 'series',
      revision,
    });
}

/** Adds a series' latest reading and its changed windows, which are given for each configured size. */
export function addSeries(
  updates: Updates,
  device: Device,
  stored: StoredLatest,
  windows: readonly (readonly Window[])[],
): void {
  const { time, value, labels } = stored.latest;
  if (labels?.neverHadNumbers) return;
  const running = value === DELETED ? undefined : firstStartHolding(time, device.config.windows[0]!);
  addLatest(updates, device, stored);
  for (let index = 0; index < windows.length; index++) {
    for (const window of windows[index]!)
      addWindow(updates, device, stored, window, index === 0 && window.start === running);
  }
}
