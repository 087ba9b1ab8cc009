// What a layout must do. It decides where the devices' items are kept: table/ in DynamoDB, and pages/ in S3.

import type { DeviceId } from '../core/readings/names.ts';
import type { Span } from '../core/time/time.ts';
import type { DeviceItems } from './device/items.ts';
import type { LatestSegment } from './device/latest-item.ts';
import type { Coverage } from './roll-ups/coverage.ts';
import type { DeviceLatest, Generation } from './state.ts';

/** How many devices are worked on at once. */
export const CONCURRENT_DEVICES = 128;

/**
 * Rolling a device up takes a few writes, which pay once its panes would take this many reads. In the table that is just
 * under a day's panes of the default length. In pages it is three days' hours, since a device costs far less there.
 */
export const READS_WORTH_ROLLING_UP = { table: 40, pages: 70 } as const;

export type CoverageChange = (index: number, segments: readonly LatestSegment[]) => (Coverage | undefined)[];

export interface Layout extends Pick<Generation, 'affordablePanes' | 'latest' | 'merge' | 'discard' | 'deleteSome'> {
  readonly readsWorthRollingUp: number;
  /**
   * Each device's items, for reading. Devices that are opened together may share requests.
   * @param purpose what is to be read, if not just the panes around their latest values: a span, or `search` for
   * those further back
   */
  open(ids: readonly DeviceId[], purpose?: Span | 'search'): Promise<DeviceItems[]>;
  /**
   * Changes the coverage in the devices' latest values. `change` gets a device's place in `ids`, and returns a coverage
   * for each segment, or undefined to leave it. After a rival's write it is called again.
   */
  amendLatest(ids: readonly DeviceId[], change: CoverageChange): Promise<void>;
  /** In any order, and with the devices whose readings are all deleted. */
  latestAt(sites: readonly string[]): Promise<DeviceLatest[]>;
}
