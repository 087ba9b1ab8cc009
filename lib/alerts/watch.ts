// The aggregator's part: picks out the few series whose alerts a delivery may have changed, and judges those.
// They are the series with a reading beyond a limit, a deletion, a late reading or an alert.

import pMap from 'p-map';
import { entry } from '../core/collections.ts';
import { fitsPattern } from '../core/config/metric-rules.ts';
import type { StreamRecord } from '../core/ports.ts';
import { isBackfilled } from '../core/readings/calculated.ts';
import { DELETED } from '../core/readings/deletions.ts';
import type { DeviceReadings } from '../core/readings/reading-set.ts';
import { indexAt, type Series } from '../core/readings/series.ts';
import { numericKindsOf } from '../core/summaries/kinds.ts';
import { DAY, END_OF_TIME, MINUTE } from '../core/time/time.ts';
import {
  conditionOf,
  isBeyond,
  type Limit,
  type Silence,
  type Subject,
  watchesDevice,
  watchesWholeDevices,
} from '../core/wire/alert-rules.ts';
import type { Updates } from '../core/wire/messages.ts';
import type { Probe } from '../input/probe.ts';
import type { Appended, Memory } from '../state/index.ts';
import { conditionChanges } from './condition-changes.ts';
import { feedFromState } from './feeds.ts';
import { judge, type Question } from './judge.ts';
import { lateLimitOf } from './late-limit.ts';
import type { AlertPorts } from './ports.ts';
import type { StoredRule } from './rules.ts';
import { CONCURRENT_TRACKS, isUntold, openAlertOf, ruleOfTrack, type Track, trackKey, tracks } from './tracks.ts';

/** A record that has waited on the stream for longer than this is judged as if it had arrived this long ago. */
export const LONGEST_ON_STREAM = DAY;

/** A query reads about this many tracks for the price of one that is asked for by its key. */
const TRACKS_PER_READ_UNIT = 10;
const LAST_LISTING = 'listing of tracks';

/** Some of a delivery's readings, which one rule watches. */
interface Watched {
  readonly rule: StoredRule;
  readonly condition: Limit | Silence;
  readonly subject: Subject;
  readonly series: readonly Series[];
  /** Whether these are the inputs of the rule's `while`, and may have changed what earlier readings mean. */
  readonly isOfCondition?: boolean;
}

/** A track to be judged from a time on. */
interface Suspect extends Pick<Watched, 'rule' | 'subject'>, Question {
  readonly heardUntil?: number | undefined;
}

type WatchPorts = AlertPorts & { readonly memory?: Memory };

/** How many tracks there were when last listed. This only decides whether to list them or get them by key. */
interface LastListing {
  readonly count: number;
  readonly at: number;
}

async function readTracks(ports: WatchPorts, keys: readonly string[]): Promise<(Track | undefined)[]> {
  if (keys.length === 0) return [];
  const { memory, host } = ports;
  const last = memory?.take<LastListing>(LAST_LISTING);
  if (last && last.count > TRACKS_PER_READ_UNIT * keys.length && host.now() < last.at + MINUTE) {
    memory?.keep(LAST_LISTING, last, 0);
    return tracks.getEach(ports, keys);
  }
  const all = await tracks.all(ports);
  memory?.keep(LAST_LISTING, { count: all.size, at: host.now() }, 0);
  return keys.map((key) => all.get(key));
}

function watchedBy(stored: StoredRule, devices: readonly DeviceReadings[]): Watched[] {
  const { rule } = stored;
  const condition = conditionOf(rule);
  const fitting = new Map<string, boolean>();
  const watched: Watched[] = [];
  for (const { site, device, series } of devices) {
    if (!watchesDevice(rule, { site, device })) continue;
    const add = (metric: string, some: readonly Series[]): unknown =>
      watched.push({ rule: stored, condition, subject: { site, device, metric }, series: some });
    if (watchesWholeDevices(rule)) add('', series);
    else
      for (const each of series)
        if (entry(fitting, each.metric, (metric) => fitsPattern(metric, rule.metric))) add(each.metric, [each]);
  }
  return watched;
}

/** The first of some readings' times that is not before `from`, or else the end of time. */
function firstTime(all: readonly Series[], from: number): number {
  return all.reduce((first, series) => Math.min(first, series.times[indexAt(series, from)] ?? first), END_OF_TIME);
}

/** Follows one delivery through the aggregator. */
export class Watch {
  readonly #ports: WatchPorts;
  readonly #rules: readonly StoredRule[];
  /** When the delivery's last record reached the stream. */
  readonly #arrivedAt: number;
  /** The time from which the readings' lateness is measured. */
  readonly #firstArrival: number;
  readonly #onAverages: { readonly stored: StoredRule; readonly limit: Limit }[];
  /** The keys of the tracks whose average the delivery may have taken beyond its limit. */
  readonly #nearLimit = new Set<string>();

  constructor(ports: WatchPorts, rules: readonly StoredRule[], records: readonly StreamRecord[]) {
    this.#ports = ports;
    // The alerter judges estimates.
    this.#rules = rules.filter(({ rule }) => rule.of !== 'estimate');
    this.#arrivedAt = records.reduce((last, { arrivedAt }) => Math.max(last, arrivedAt), 0);
    const firstArrival = records.reduce((first, { arrivedAt }) => Math.min(first, arrivedAt), END_OF_TIME);
    this.#firstArrival = Math.max(firstArrival, ports.host.now() - LONGEST_ON_STREAM);
    this.#onAverages = rules.flatMap((stored) => {
      const limit = conditionOf(stored.rule);
      return 'of' in limit && limit.of === 'average' ? { stored, limit } : [];
    });
  }

  /** Takes in committed windows. A gauge's average cannot pass a limit that none of its window's readings passes. */
  see({ windows, changed }: Updates): void {
    for (const { stored, limit } of this.#onAverages) {
      const beyond = windows.filter(({ min, max }) => isBeyond(limit, min) || isBeyond(limit, max));
      for (const row of [...beyond, ...changed])
        if (fitsPattern(row.metric, stored.rule.metric)) this.#nearLimit.add(trackKey(stored.id, row));
    }
  }

  /**
   * To be called once the readings are committed.
   * @param appended the devices whose readings were new and in order
   */
  async judge(devices: readonly DeviceReadings[], appended: Appended, probes: readonly Probe[]): Promise<void> {
    const ports = this.#ports;
    const watched = this.#rules.flatMap((rule) => watchedBy(rule, devices));
    for (const change of await conditionChanges(ports, this.#rules, devices, appended))
      watched.push({ ...change, condition: conditionOf(change.rule.rule), isOfCondition: true });
    const found = await readTracks(
      ports,
      watched.map(({ rule, subject }) => trackKey(rule.id, subject)),
    );
    const suspects = watched.flatMap((each, index) => this.#suspect(each, found[index]) ?? []);
    const probed = probes.flatMap(({ rule: id, from, at, ...subject }): Suspect | [] => {
      const rule = this.#rules.find((each) => each.id === id && each.rule.silent !== undefined);
      return rule
        ? { rule, subject, from, horizon: this.#horizonOf(subject), heardUntil: Math.min(at, ports.host.now()) }
        : [];
    });
    const options = { concurrency: CONCURRENT_TRACKS };
    const judged = await pMap([...suspects, ...probed], (suspect) => this.#judgeTrack(suspect), options);
    // Also if this attempt changed nothing: an earlier one may have died before it could wake the alerter.
    if (judged.some((track) => track?.unchecked && track.alerts.some(isUntold)))
      await ports.alerter.wake(ports.host.now());
  }

  /** Readings before this time are a backfill, as are a formula's results for the time before it was applied. */
  #horizonOf({ metric }: Subject, series: readonly Series[] = []): number {
    const appliedAt = series.map(({ orders }) => orders.find(isBackfilled)?.sentAt ?? 0);
    return Math.max(this.#firstArrival - lateLimitOf(this.#ports.config, metric), ...appliedAt);
  }

  #suspect(watched: Watched, track: Track | undefined): Suspect | undefined {
    const { rule, condition, subject, series } = watched;
    const open = openAlertOf(track);
    const horizon = this.#horizonOf(subject, series);
    // However late it comes, a change to the readings that an open alert rests on must move, end or withdraw it.
    if (open) {
      const isSilence = 'silent' in condition;
      const from = firstTime(
        series,
        Math.min(open.start - (isSilence ? condition.silent : condition.lasting), horizon),
      );
      if (from === END_OF_TIME) return undefined;
      return { rule, subject, from, horizon, heardUntil: isSilence ? this.#arrivedAt : undefined };
    }
    const from = firstTime(series, horizon);
    if (from === END_OF_TIME) return undefined;
    const touchesAlert = track?.alerts.some(({ end = END_OF_TIME, withdrawnAt }) => !withdrawnAt && end >= from);
    return touchesAlert || this.#mayRaise(watched, from) ? { rule, subject, from, horizon } : undefined;
  }

  #mayRaise({ rule, condition, subject, series, isOfCondition }: Watched, from: number): boolean {
    if (isOfCondition || series.some(({ values }) => values.includes(DELETED))) return true;
    // The alerter notices a silence that lasts. Only late readings can reveal one that is over.
    if ('silent' in condition) return from + condition.silent < this.#arrivedAt;
    if (condition.of === 'value') return series[0]!.values.some((value) => isBeyond(condition, value));
    const isGauge = numericKindsOf(this.#ports.config, subject)(subject.metric) === undefined;
    return !isGauge || this.#nearLimit.has(trackKey(rule.id, subject));
  }

  #judgeTrack({ rule, subject, from, horizon, heardUntil }: Suspect): Promise<Track | undefined> {
    return tracks.update(this.#ports, trackKey(rule.id, subject), (stored) => {
      const track: Track = { ...subject, alerts: [], rule: ruleOfTrack(rule), ...stored };
      if (heardUntil !== undefined)
        track.heardUntil = Math.min(Math.max(heardUntil, track.heardUntil ?? 0), this.#ports.host.now());
      return judge(this.#ports, feedFromState, rule, track, { from, horizon });
    });
  }
}
