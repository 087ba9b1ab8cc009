// What the rest of the program can ask of the state.

import type { Ports } from '../core/ports.ts';
import type { TimedText } from '../core/readings/labels.ts';
import type { DeviceId } from '../core/readings/names.ts';
import type { Order } from '../core/readings/order.ts';
import type { DeviceReadings } from '../core/readings/reading-set.ts';
import type { Cutoffs } from '../core/readings/removals.ts';
import type { Repeats, Series, TimedValue } from '../core/readings/series.ts';
import type { Statistics } from '../core/summaries/statistics.ts';
import type { Summary } from '../core/summaries/summary.ts';
import type { WindowSpec } from '../core/summaries/windows.ts';
import type { Periods } from '../core/time/periods.ts';
import type { Span } from '../core/time/time.ts';
import type { Updates } from '../core/wire/messages.ts';
import type { WindowSummary } from '../core/wire/rows.ts';
import type { Waste } from './lives.ts';
import type { Memory } from './memory.ts';

export interface WindowMean extends Pick<Statistics, 'count' | 'mean' | 'weight' | 'increase'> {
  readonly start: number;
  /** The sum of its panes' versions. Only version 0.1 reads it. */
  readonly revision: number;
}

/** A series' latest reading. */
export interface Latest {
  readonly metric: string;
  readonly time: number;
  readonly value: number;
  readonly order: Order;
  /**
   * The windows of the first configured size that hold the reading, so that a fleet's summary needs no panes.
   * Any may be missing after the configuration has changed.
   */
  readonly windows: readonly WindowMean[];
  /** A reading at or before this time may have been deleted, so an offer of one must be checked. */
  readonly deletedUpTo?: number | undefined;
}

export interface DeviceLatest extends DeviceId {
  /** Ordered by metric. */
  readonly latest: readonly Latest[];
  /** By metric that has ever had a label, a time after which it has none. Absent if there is no such metric. */
  readonly labelsUpTo?: ReadonlyMap<string, number> | undefined;
}

/** One bounded piece of a long read. It and the stretches before it hold everything earlier than the time `until`. */
export interface Stretch<Item> {
  readonly items: Item[];
  readonly until: number;
}

export interface DirectoryOptions {
  /** Whether to list also those whose readings are all deleted. */
  readonly withDeletions?: boolean | undefined;
}

export interface ReadingsOptions {
  /** Whether to give the tombstones too, and with them the labels. */
  readonly withDeletions?: boolean;
  /** Only this metric's readings. */
  readonly metric?: string | undefined;
  /** About how many readings to read for each stretch. The default is a page's worth. */
  readonly enough?: number;
  /** Whether to skip panes that cannot be decoded, instead of failing. */
  readonly skipDamaged?: boolean;
}

/** By metric, the times of its last readings, in order. */
export type RecentTimes = Map<string, number[]>;

export interface RecentTimesSearch extends DeviceId {
  /** The series to look for, each with the time of its latest reading. */
  readonly latest: readonly Pick<Latest, 'metric' | 'time'>[];
  /** How many times are wanted of each. */
  readonly count: number;
  /** Ends the search early. It is given the series that are done, and the answer then has only those. */
  readonly isEnough?: ((found: RecentTimes) => boolean) | undefined;
}

/** One bounded piece of a long read. It and the pieces before it hold every period that ends by the time `until`. */
export interface PeriodsRead {
  /** By metric, the periods that hold a reading, in time order. `start` may lie before the span that was asked for. */
  readonly summaries: ReadonlyMap<string, readonly { readonly start: number; readonly summary: Summary }[]>;
  readonly until: number;
  /** How many panes it took. */
  readonly panes: number;
}

/** Reads one device's series by period. It sees all that was committed before its latest values were read. */
export interface DeviceReader extends DeviceLatest {
  /** Every metric that it has had, also those whose readings are all deleted. */
  readonly metrics: readonly string[];
  /** As `State.readings`. */
  readings(span: Span, options?: ReadingsOptions): AsyncIterable<Stretch<Series>>;
  /** A time that none of the device's readings precedes. */
  earliest(): Promise<number>;
  /** By metric whose first reading has expired, the time of that. */
  firstExpired(): Promise<Map<string, number>>;
  /**
   * Summarises the readings within a span. The results are the same to the last bit with and without roll-ups.
   * @throws WindrowError `expired` if a period or the span cuts an expired hour where no day or shift did
   */
  summarise(metrics: readonly string[], span: Span, periods: Periods): AsyncIterable<PeriodsRead>;
  /** About how many panes `summarise` would read, if the device has every one. */
  panesFor(metric: string, span: Span, periods: Periods): number;
  /** As `State.readingsBefore`. */
  readingsBefore(metrics: readonly string[], time: number): Promise<Map<string, TimedValue>>;
}

export interface RollUpOptions {
  /** The time from which to roll up: 0, or where an earlier call has stopped. */
  readonly from: number;
  /** About how many panes to read before stopping. */
  readonly panes: number;
  /** Replaces the layout's `readsWorthRollingUp`. */
  readonly fewestReads?: number | undefined;
}

export interface RemainsOptions extends Pick<RollUpOptions, 'from' | 'panes'> {
  /** As they will be once the readings have expired. */
  readonly cutoffs: readonly Cutoffs[];
  readonly lake: Ports['lake'];
  /** Throws if the removals or the serving generation have changed since the work began. */
  confirm(): Promise<void>;
}

export interface RemainsMade {
  /** How many readings, labels and deletions it has gone through. Formulas' results do not count. */
  readonly sent: number;
  /** The time from which to go on, if there is more to do. After a rival's write, that may be where it began. */
  readonly rest?: number;
}

/** The readings, windows and latest values of one generation. Every read sees all that was committed before it. */
export interface State extends Pick<Ports, 'config' | 'host'> {
  /** In milliseconds. The cost of a read depends on how many panes it covers. */
  readonly paneLength: number;
  /** How many panes one request of the API can read in good time. */
  readonly affordablePanes: number;
  /** In order of name. */
  sites(options?: DirectoryOptions): Promise<string[]>;
  /** A site's devices in order of name, from `first` on. */
  devices(site: string, options?: DirectoryOptions & { first?: string | undefined }): AsyncIterable<string>;
  /** One entry for each id. A device without readings has an empty `latest`. */
  latest(ids: readonly DeviceId[]): Promise<DeviceLatest[]>;
  /** In order of site and device. It costs the same however long the devices' histories are. */
  latestAt(sites: readonly string[], options?: DirectoryOptions): Promise<DeviceLatest[]>;
  /** Whether a span begins before the cutoff, and expired readings lie in its hours or could be held into them. */
  hasExpired(id: DeviceId, span: Span): Promise<boolean>;
  /**
   * For a question that needs the readings themselves. The reads below pass over what has expired in silence.
   * @throws WindrowError `expired` if `hasExpired`
   */
  requireReadings(id: DeviceId, span: Span): Promise<void>;
  /** A metric may come as several series within a stretch, which are in time order. */
  readings(id: DeviceId, span: Span, options?: ReadingsOptions): AsyncIterable<Stretch<Series>>;
  /**
   * Like `readings`, but each has its entry in `texts`. `withDeletions` adds the other versions of the same metrics,
   * which have no text, up to the last time that ever had a label. A device without labels costs no read of a pane.
   */
  labels(id: DeviceId, span: Span, options?: ReadingsOptions): AsyncIterable<Stretch<Series>>;
  /** By metric, in order, its last label. That is undefined if all are deleted, which takes a search of every pane. */
  latestLabels(id: DeviceId): Promise<Map<string, TimedText | undefined>>;
  /** The windows that start within `starts`, of one metric or of all. */
  windows(id: DeviceId, starts: Span, spec: WindowSpec, metric?: string): AsyncIterable<Stretch<WindowSummary>>;
  /** One for each id, to read its series by period. */
  readers(ids: readonly DeviceId[]): Promise<DeviceReader[]>;
  /** By step or counter among the metrics, its last reading before a time. One older than its hold may be left out. */
  readingsBefore(id: DeviceId, metrics: readonly string[], time: number): Promise<Map<string, TimedValue>>;
  /** The time of the last reading before a time, of one metric or of any, however long before. */
  timeBefore(id: DeviceId, metric: string | undefined, time: number): Promise<number | undefined>;
  /** One answer for each search. A series that is far rarer than its device's others may get fewer times than it has. */
  recentTimes(searches: readonly RecentTimesSearch[]): Promise<RecentTimes[]>;
  /** What a new subscriber is told: each series' latest reading and, of each size, the first window that holds it. */
  currentUpdates(ids: readonly DeviceId[], metric?: string): AsyncIterable<Updates>;
}

export type Appended = Map<DeviceReadings, ReadonlyMap<string, Latest>>;

export interface MergeOptions {
  /** The merge adds the duplicates and corrections that it finds to these counts. */
  readonly repeats: Repeats;
  /** Updates hold the windows over this many of each series' newest panes. Older panes come as a changed range. */
  readonly newestPanes: number;
  readonly memory?: Memory | undefined;
  /**
   * The merge adds each device whose readings were all new and later than what their series had, and were committed
   * together for each time. It may leave out one that was. With it come the latest values that its other series had at
   * the commit, which hold until the next merge.
   */
  readonly appended?: Appended | undefined;
}

/** One copy of the state. A rebuild makes the next beside it. */
export interface Generation extends State {
  /**
   * Merges readings in and commits them. It is idempotent and commutative, and safe beside other writers.
   * It yields each device's updates once they are committed, even if nothing changed.
   */
  merge(devices: readonly DeviceReadings[], options: MergeOptions): AsyncIterable<Updates>;
  /**
   * Makes the roll-ups that the devices lack. It is safe beside writers and other calls.
   * @returns the time from which to go on, if there is more to do
   */
  rollUp(ids: readonly DeviceId[], options: RollUpOptions): Promise<number | undefined>;
  /** Makes the remains of the devices' readings that are about to expire. */
  makeRemains(ids: readonly DeviceId[], options: RemainsOptions): Promise<RemainsMade>;
  /** Deletes a bounded amount of the devices' waste, and perhaps of others'. It says whether all of theirs is gone. */
  discard(ids: readonly DeviceId[], waste: Waste): Promise<boolean>;
  /** Deletes a bounded amount, and says whether all is gone. */
  deleteSome(): Promise<boolean>;
}

export interface GenerationId {
  /** Generations are numbered from 0. */
  readonly generation: number;
  /** The pane length that it is stored with. */
  readonly pane: number;
}

/** Where a generation of the paged layout keeps its objects. */
export interface Paging {
  readonly pages: number;
  /** Unique, so that objects which outlived a lost or restored table are never taken for a later generation's. */
  readonly folder: string;
}

export type StatePorts = Pick<Ports, 'table' | 'pages' | 'host' | 'config'> & {
  /** For the remains of expired readings. */
  readonly lake: Pick<Ports['lake'], 'get'>;
};

/** One generation, and the ports that reach it. */
export interface StateContext extends StatePorts, GenerationId {}
