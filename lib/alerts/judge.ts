// Brings a track into line with the stored readings. It goes by what is stored, and not by what has just arrived, so
// doing it again changes nothing.

import type { Host } from '../core/ports.ts';
import { forgottenUpTo } from '../core/readings/removals.ts';
import { END_OF_TIME } from '../core/time/time.ts';
import { conditionOf, type Limit } from '../core/wire/alert-rules.ts';
import { withSettings } from '../setup/settings.ts';
import { readState, type StatePorts } from '../state/index.ts';
import type { FeedOf } from './feeds.ts';
import { type Findings, findPeak, findSpells, type Sources } from './find-spells.ts';
import { followRule, isOutdated } from './follow-rule.ts';
import { withoutForgotten } from './forgotten.ts';
import { readRules, type StoredRule } from './rules.ts';
import { type Found, isWorse } from './scans.ts';
import { revised, type StoredAlert, type Track, withUnchecked } from './tracks.ts';

/** A track with more alerts than this takes no more until the alerter has made room, so that it fits an item. */
const MOST_ALERTS = 150;

export interface Question {
  /** The earliest time at which the readings may have changed. */
  readonly from: number;
  /** A spell that ended before this time is old news, and raises no alert. */
  readonly horizon: number;
}

const endOf = ({ end }: Found): number => end ?? END_OF_TIME;

/** @param standing the alerts that reach into the time from `from` on, and are not withdrawn */
async function findLimitSpells(
  sources: Sources,
  limit: Limit,
  track: Track,
  standing: readonly StoredAlert[],
  from: number,
): Promise<Findings> {
  const earlier = standing.find(({ start }) => start < from);
  const peakStands = earlier?.peak !== undefined && earlier.peak.time < from;
  const open = earlier && { start: earlier.start, peak: peakStands ? earlier.peak : undefined };
  const findings = await findSpells(sources, limit, track, { from, to: END_OF_TIME, open, asOf: 0, most: MOST_ALERTS });
  const [first] = findings.found;
  if (first && earlier?.peak && !peakStands && isWorse(limit, earlier.peak.value, first.peak)) {
    // The peak has been corrected or deleted, so the worst value may now be among the earlier readings.
    first.peak = (await findPeak(sources, limit, track, { from: first.start, to: endOf(first) })) ?? earlier.peak;
  }
  return findings;
}

/** An alert keeps its id while its spell moves. A withdrawn one is taken up again only by a spell over its start. */
function isSameSpell(alert: StoredAlert, spell: Found): boolean {
  return alert.start < endOf(spell) && spell.start < (alert.withdrawnAt === undefined ? endOf(alert) : alert.start + 1);
}

function isUnchanged(alert: StoredAlert, { start, end, peak }: Found): boolean {
  return (
    alert.withdrawnAt === undefined &&
    alert.start === start &&
    alert.end === end &&
    alert.peak?.time === peak?.time &&
    alert.peak?.value === peak?.value
  );
}

/** What becomes of some alerts, now that `found` is known to be true. Those that need no change are the same objects. */
function reconcile(host: Host, alerts: readonly StoredAlert[], found: Found[], horizon: number): StoredAlert[] {
  const unclaimed = new Set(alerts.toSorted((a, b) => (a.withdrawnAt ?? 0) - (b.withdrawnAt ?? 0)));
  const isOld = (spell: Found): number => Number(endOf(spell) < horizon);
  const next: StoredAlert[] = [];
  // Old spells choose last, so that a backfill cannot take the id of an open alert.
  for (const spell of found.toSorted((a, b) => isOld(a) - isOld(b))) {
    const { start, end, peak } = spell;
    const alert = [...unclaimed].find((each) => isSameSpell(each, spell));
    if (alert) {
      unclaimed.delete(alert);
      const changes = { start, end, peak, withdrawnAt: undefined, ruleChanged: undefined };
      next.push(isUnchanged(alert, spell) ? alert : revised(alert, changes));
    } else if (!isOld(spell)) next.push({ id: host.uniqueNumber().toString(36), start, end, peak, revision: 1 });
  }
  for (const alert of unclaimed)
    next.push(alert.withdrawnAt === undefined ? revised(alert, { withdrawnAt: host.now() }) : alert);
  return next;
}

async function judgedAlerts(
  sources: Sources,
  { rule }: StoredRule,
  track: Track,
  question: Question,
): Promise<StoredAlert[] | undefined> {
  const { finalBefore = 0, heardUntil = 0 } = track;
  // It lies in the future if the clock has gone back.
  const asOf = Math.min(heardUntil, sources.state.host.now());
  const from = Math.max(question.from, finalBefore);
  if (from === END_OF_TIME) return undefined;
  const condition = conditionOf(rule);
  const reaching = track.alerts.filter(
    (alert) => endOf(alert) >= from && alert.formerCondition === undefined && !alert.isForgotten,
  );
  const standing = reaching.filter(({ withdrawnAt }) => withdrawnAt === undefined);
  const { found, resumeAt = END_OF_TIME } =
    'silent' in condition
      ? await findSpells(sources, condition, track, { from, to: END_OF_TIME, asOf, most: MOST_ALERTS })
      : await findLimitSpells(sources, condition, track, standing, from);

  const judged = reaching.filter(({ start }) => start < resumeAt);
  // Deletions can move a silence's start back into the time of an alert that is final.
  const spells = found.map((spell) => ({ ...spell, start: Math.max(spell.start, finalBefore - 1) }));
  const next = reconcile(sources.state.host, judged, spells, question.horizon);
  if (next.every((alert) => judged.includes(alert))) return undefined;
  return [...track.alerts.filter((alert) => !judged.includes(alert)), ...next].sort((a, b) => a.start - b.start);
}

/** The caller's rule, unless the track shows that it has been changed since the caller read it. */
async function currentRule(ports: StatePorts, known: StoredRule, track: Track): Promise<StoredRule> {
  if ((track.rule.changedAt ?? 0) <= (known.changedAt ?? 0)) return known;
  return (await readRules(ports)).find(({ id }) => id === known.id) ?? known;
}

/** The track as it should be, or undefined if it is right already. */
export async function judge(
  given: StatePorts,
  feedOf: FeedOf,
  known: StoredRule,
  stored: Track,
  question: Question,
): Promise<Track | undefined> {
  // A caller that has yet to hear of a mark would judge the new alerts by the forgotten readings.
  const ports = (stored.life ?? -1) > forgottenUpTo(given.config, stored) ? await withSettings(given) : given;
  const rule = await currentRule(ports, known, stored);
  const track = await followRule(ports, feedOf, rule, withoutForgotten(ports.config, stored, ports.host.now()));
  const alerts =
    track.alerts.length > MOST_ALERTS
      ? track.alerts
      : await readState(ports, (state) => judgedAlerts({ state, feedOf }, rule, track, question), {
          evenIfIncomplete: true,
        });
  if (!alerts && !isOutdated(stored, rule)) return undefined;
  return withUnchecked({ ...track, alerts: alerts ?? track.alerts }, question);
}
