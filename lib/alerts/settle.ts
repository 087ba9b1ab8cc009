// The alerter's care of tracks: checks their changes, publishes them, and moves finished alerts to the history.

import { isDeepStrictEqual } from 'node:util';
import pMap from 'p-map';
import { END_OF_TIME } from '../core/time/time.ts';
import { watches } from '../core/wire/alert-rules.ts';
import { alertMessages } from '../core/wire/alerts.ts';
import { feedWithEstimates } from './feed-with-estimates.ts';
import { isOutdated } from './follow-rule.ts';
import { isForgotten, withoutForgotten } from './forgotten.ts';
import { finishedAlerts, retire } from './history.ts';
import { judge } from './judge.ts';
import type { AlerterPorts } from './ports.ts';
import type { StoredRule } from './rules.ts';
import { BEHIND_ID } from './silences.ts';
import { alertRow, CONCURRENT_TRACKS, endedByRule, openAlertOf, type Track, tracks, withAlert } from './tracks.ts';

/** The rule that a track is for, unless that has been removed or no longer watches it. */
export function ruleFor(track: Track, rules: readonly StoredRule[]): StoredRule | undefined {
  return rules.find(({ id, rule }) => id === track.rule.id && watches(rule, track));
}

export function hasLostItsRule(track: Track, rules: readonly StoredRule[]): boolean {
  return track.rule.id === BEHIND_ID ? rules.every(({ rule }) => rule.silent === undefined) : !ruleFor(track, rules);
}

/** Whether the track has an open alert whose rule has been changed or removed since it was judged. */
function lagsBehindRule(track: Track, rules: readonly StoredRule[]): boolean {
  if (!openAlertOf(track)) return false;
  const rule = ruleFor(track, rules);
  return rule ? isOutdated(track, rule) : hasLostItsRule(track, rules);
}

/** For a track that only has to follow its rule. */
const NO_READINGS = { from: END_OF_TIME, horizon: END_OF_TIME };

const unpublishedOf = ({ alerts }: Track) => alerts.filter(({ published, revision }) => published !== revision);

interface Checked {
  readonly key: string;
  readonly track: Track;
  /** Whether the readings, read after the track, agreed with it. */
  readonly isConfirmed: boolean;
}

async function check(ports: AlerterPorts, rules: readonly StoredRule[], key: string, listed: Track): Promise<Checked> {
  let isConfirmed = true;
  const corrected = async (track: Track): Promise<Track | undefined> => {
    const open = openAlertOf(track);
    if (open && hasLostItsRule(track, rules)) return withAlert(track, endedByRule(open, ports.host.now()));
    const rule = ruleFor(track, rules);
    const question = track.unchecked ?? NO_READINGS;
    const judged = rule && (await judge(ports, feedWithEstimates(ports.lake), rule, track, question));
    isConfirmed = !judged;
    return judged;
  };
  let track: Track | undefined = listed;
  if (isForgotten(ports.config, listed))
    track = await tracks.update(
      ports,
      key,
      (current) => current && withoutForgotten(ports.config, current, ports.host.now()),
    );
  do {
    while (track && finishedAlerts(ports, track).length > 0)
      track = await tracks.update(ports, key, (current) => current && retire(ports, current));
    if (track?.unchecked || (track && lagsBehindRule(track, rules)))
      track = await tracks.update(ports, key, (current) => current && corrected(current));
    // A series that flaps fills its track before all its readings are judged, and then takes several rounds.
  } while (track && finishedAlerts(ports, track).length > 0);
  return { key, track: track ?? { ...listed, alerts: [] }, isConfirmed };
}

function markSettled(ports: AlerterPorts, { key, track, isConfirmed }: Checked): Promise<unknown> {
  const revisions = new Map(track.alerts.map(({ id, revision }) => [id, revision]));
  const versionOf = ({ alerts, unchecked }: Track): unknown => [
    alerts.map(({ id, revision }) => [id, revision]),
    unchecked,
  ];
  return tracks.update(ports, key, (current) => {
    if (!current) return undefined;
    const alerts = current.alerts.map((alert) => ({
      ...alert,
      published: Math.max(alert.published ?? 0, revisions.get(alert.id) ?? 0),
    }));
    const isChecked = isConfirmed && isDeepStrictEqual(versionOf(current), versionOf(track));
    return { ...current, alerts, unchecked: isChecked ? undefined : current.unchecked };
  });
}

/** Returns the tracks as they then are, and whether any needs another check. */
export async function settle(
  ports: AlerterPorts,
  rules: readonly StoredRule[],
  listed: ReadonlyMap<string, Track>,
): Promise<{ settled: Map<string, Track>; isUnfinished: boolean }> {
  const options = { concurrency: CONCURRENT_TRACKS };
  const inUse = [...listed].filter(([, { alerts }]) => alerts.length > 0);
  const needsCare = (track: Track): boolean =>
    track.unchecked !== undefined ||
    isForgotten(ports.config, track) ||
    unpublishedOf(track).length > 0 ||
    finishedAlerts(ports, track).length > 0 ||
    lagsBehindRule(track, rules);
  const checked = await pMap(
    inUse.filter(([, track]) => needsCare(track)),
    ([key, track]) => check(ports, rules, key, track),
    options,
  );

  const changed = checked.filter(({ track }) => track.unchecked || unpublishedOf(track).length > 0);
  const rows = changed.flatMap(({ track }) => unpublishedOf(track).map((alert) => alertRow(track, alert)));
  const records = alertMessages(rows).map((data) => ({ key: ports.host.uniqueNumber().toString(36), data }));
  if (records.length > 0) await ports.results.put(records);
  await pMap(changed, (each) => markSettled(ports, each), options);
  return {
    settled: new Map([...inUse, ...checked.map(({ key, track }): [string, Track] => [key, track])]),
    isUnfinished: checked.some(({ isConfirmed }) => !isConfirmed),
  };
}
