// Alerts that nothing can change any more leave their tracks, which stay small, for the history.

import pMap from 'p-map';
import * as z from 'zod';
import { Documents } from '../core/storage/documents.ts';
import { DAY, END_OF_TIME, formatTime } from '../core/time/time.ts';
import { type Alert, alertSchema } from '../core/wire/alerts.ts';
import { lateLimitOf } from './late-limit.ts';
import type { AlertPorts } from './ports.ts';
import { alertRow, isUntold, type StoredAlert, statusOf, type Track } from './tracks.ts';
import { LONGEST_ON_STREAM } from './watch.ts';

/** Bounds a request's work, however little of the history it wants. */
export const MOST_SCANNED = 20_000;
const KEPT = 400 * DAY;
/** A track keeps no more than this many alerts, even if late readings could still change the older ones. */
const ALERTS_PER_TRACK = 75;

export const POSITION_DIGITS = 15;

/** Sorts alerts by their end, the latest first. */
export function positionOf({ id, start, end }: Pick<Alert, 'id' | 'start' | 'end'>): string {
  return `${String(END_OF_TIME - Date.parse(end ?? start)).padStart(POSITION_DIGITS, '0')}/${id}`;
}

/** The last position of an alert that ended at or after a time. */
export function positionAfter(time: number): string {
  return positionOf({ id: '~', start: formatTime(Math.max(time, 0)), end: null });
}

/** A row's `life` is that of its track, and is in no answer. */
export const history = new Documents('alert-history', alertSchema.extend({ life: z.number().optional() }), {
  expiry: ({ start, end }) => Date.parse(end ?? start) + KEPT,
});

/** The alerts that are ready for the history. */
export function finishedAlerts({ host, config }: AlertPorts, { alerts, metric, unchecked }: Track): StoredAlert[] {
  const horizon = host.now() - lateLimitOf(config, metric);
  const isDone = (alert: StoredAlert): boolean =>
    !unchecked && !isUntold(alert) && alert.published === alert.revision && (alert.withdrawnAt ?? alert.end!) < horizon;
  const closed = alerts.filter((alert) => statusOf(alert) !== 'open');
  return closed.filter((alert, index) => index < closed.length - ALERTS_PER_TRACK || isDone(alert));
}

/**
 * The next of two steps that move finished alerts to the history, or undefined if there are none. The first makes them
 * final, so that no rival changes one after its copy is made.
 */
export async function retire(ports: AlertPorts, track: Track): Promise<Track | undefined> {
  const finished = finishedAlerts(ports, track);
  if (finished.length === 0) return undefined;
  const ended = finished.filter((alert) => statusOf(alert) === 'ended' && alert.formerCondition === undefined);
  const finalBefore = Math.max(0, ...ended.map(({ end }) => end! + 1));
  if (finalBefore > (track.finalBefore ?? 0)) return { ...track, finalBefore };
  const rows = finished.flatMap((alert) => (alert.isForgotten ? [] : { ...alertRow(track, alert), life: track.life }));
  // A slow rival must not write over a copy that has been acknowledged since.
  const copy = (row: Alert): Promise<unknown> =>
    history.update(ports, positionOf(row), (stored) => (stored && stored.revision >= row.revision ? undefined : row));
  await pMap(rows, copy, { concurrency: 8 });
  // Until then, a record that has waited on the stream could raise the same alerts again.
  const keptUntil = ports.host.now() + lateLimitOf(ports.config, track.metric) + LONGEST_ON_STREAM;
  return { ...track, alerts: track.alerts.filter((alert) => !finished.includes(alert)), keptUntil };
}
