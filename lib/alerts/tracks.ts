// A track is one rule's record of one series or device: its open alert, and those that late readings may still change.
// Being one item, it cannot come to hold two open alerts, whoever writes it.

import * as z from 'zod';
import { Documents } from '../core/storage/documents.ts';
import { formatTime } from '../core/time/time.ts';
import { describeRule, type Subject } from '../core/wire/alert-rules.ts';
import {
  type Alert,
  type AlertStatus,
  acknowledgedShape,
  acknowledgementsOf,
  alertStatusSchema,
  type Spell,
} from '../core/wire/alerts.ts';
import type { StoredRule } from './rules.ts';
import type { Found } from './scans.ts';

const storedAlertSchema = z.object({
  id: z.string(),
  start: z.number(),
  end: z.number().optional(),
  peak: z.object({ time: z.number(), value: z.number() }).optional(),
  withdrawnAt: z.number().optional(),
  ruleChanged: z.boolean().optional(),
  /** Set on an alert that was over when its rule's condition changed. No reading changes it after that. */
  formerCondition: z.string().optional(),
  /** Set on what is left of a forgotten alert, until its withdrawal has been told. It never reaches the history. */
  isForgotten: z.boolean().optional(),
  ...acknowledgedShape,
  revision: z.int(),
  /** The last revision that was put on the results stream. */
  published: z.int().optional(),
  /** What the channels were last told, or would have been but for a mute. */
  told: z.object({ revision: z.int(), status: alertStatusSchema }).optional(),
});
export type StoredAlert = z.infer<typeof storedAlertSchema>;

const trackSchema = z.object({
  /** Enough of the rule to tell of an alert's end once the rule has gone. */
  rule: z.object({
    id: z.string(),
    name: z.string(),
    condition: z.string(),
    notify: z.array(z.string()),
    changedAt: z.number().optional(),
  }),
  site: z.string(),
  device: z.string(),
  metric: z.string(),
  /** Up to when the device had been forgotten when these alerts were judged. Absent if it never was. */
  life: z.number().optional(),
  /** In order of start. */
  alerts: z.array(storedAlertSchema),
  /** Alerts before this time have gone to the history, and nothing changes them any more. */
  finalBefore: z.number().optional(),
  /** Of a silence: the time up to which the aggregator is known to have had the device's readings. */
  heardUntil: z.number().optional(),
  /** Set with each change, for the alerter to judge again: a rival may have changed the readings meanwhile. */
  unchecked: z.object({ from: z.number(), horizon: z.number() }).optional(),
  /** When the table may drop it, if it still holds no alert. */
  keptUntil: z.number().optional(),
});
export type Track = z.infer<typeof trackSchema>;

export const TRACKS_PARTITION = 'alert-tracks';
/** How many tracks are worked on at once. */
export const CONCURRENT_TRACKS = 32;

/** An empty track is left to expire, since a deletion cannot be made conditional, and could remove a new alert. */
export const tracks = new Documents(TRACKS_PARTITION, trackSchema, {
  expiry: ({ alerts, keptUntil }) => (alerts.length === 0 ? keptUntil : undefined),
});

export function trackKey(ruleId: string, { site, device, metric }: Subject): string {
  return `${ruleId}/${site.length}:${site}/${device.length}:${device}/${metric}`;
}

export function ruleOfTrack({ id, rule, changedAt }: StoredRule): Track['rule'] {
  return { id, name: rule.name, condition: describeRule(rule), notify: rule.notify ?? [], changedAt };
}

export function statusOf({ end, withdrawnAt }: StoredAlert): AlertStatus {
  if (withdrawnAt !== undefined) return 'withdrawn';
  return end === undefined ? 'open' : 'ended';
}

export function openAlertOf(track: Track | undefined): StoredAlert | undefined {
  return track?.alerts.find((alert) => statusOf(alert) === 'open');
}

export function revised(alert: StoredAlert, changes: Partial<StoredAlert>): StoredAlert {
  return { ...alert, ...changes, revision: alert.revision + 1 };
}

export function withAlert(track: Track, changed: StoredAlert): Track {
  return { ...track, alerts: track.alerts.map((alert) => (alert.id === changed.id ? changed : alert)) };
}

export function endedByRule(open: StoredAlert, now: number): StoredAlert {
  return revised(open, { end: Math.max(now, open.start + 1), ruleChanged: true });
}

/** Adds to what the alerter is to judge again. */
export function withUnchecked(track: Track, added: NonNullable<Track['unchecked']>): Track {
  const { from, horizon } = track.unchecked ?? added;
  return { ...track, unchecked: { from: Math.min(from, added.from), horizon: Math.min(horizon, added.horizon) } };
}

/** An alert that was withdrawn before anybody heard of it needs no notice. */
export function isUntold(alert: StoredAlert): boolean {
  return statusOf(alert) !== (alert.told?.status ?? 'withdrawn');
}

export function spellRow(rule: string, { site, device, metric }: Subject, { start, end, peak }: Found): Spell {
  const times = { start: formatTime(start), end: end === undefined ? null : formatTime(end) };
  return { rule, site, device, metric, ...times, peak: peak?.value ?? null };
}

export function alertRow(track: Track, alert: StoredAlert): Alert {
  const { id, revision, acknowledged, ruleChanged } = alert;
  return {
    ...spellRow(track.rule.name, track, alert),
    id,
    status: statusOf(alert),
    condition: alert.formerCondition ?? track.rule.condition,
    revision,
    ...(acknowledged && { acknowledged, acknowledgements: acknowledgementsOf(alert) }),
    ...(ruleChanged && { ruleChanged }),
  };
}
