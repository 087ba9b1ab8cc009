// The alerts of a forgotten device. A track, and each row of the history, says up to when its device had been forgotten
// when it was judged. An alert's own times would not tell, since a new send may have old readings.

import type { DeviceId } from '../core/readings/names.ts';
import { forgottenUpTo, type WithRemovals } from '../core/readings/removals.ts';
import type { Alert } from '../core/wire/alerts.ts';
import { isUntold, type StoredAlert, statusOf, type Track } from './tracks.ts';

/** Whether a device has been forgotten since a track, or a row of the history, was judged. */
export function isForgotten(config: WithRemovals, judged: DeviceId & Pick<Track, 'life'>): boolean {
  return (judged.life ?? -1) < forgottenUpTo(config, judged);
}

/** Those of a track's alerts that answers may have. */
export function shownAlerts(config: WithRemovals, track: Track): StoredAlert[] {
  return isForgotten(config, track) ? [] : track.alerts.filter((alert) => !alert.isForgotten);
}

/** The track without its forgotten alerts. One that somebody believes to be open stays, bare, to be withdrawn. */
export function withoutForgotten(config: WithRemovals, track: Track, now: number): Track {
  if (!isForgotten(config, track)) return track;
  const mayShowAsOpen = (alert: StoredAlert): boolean =>
    statusOf(alert) === 'open' || isUntold(alert) || alert.published !== alert.revision;
  const alerts = track.alerts.filter(mayShowAsOpen).map(({ id, start, revision, published, told }) => ({
    ...{ id, start, published, told },
    ...{ withdrawnAt: now, revision: revision + 1, isForgotten: true },
  }));
  return { ...track, alerts, life: forgottenUpTo(config, track), keptUntil: track.keptUntil ?? now };
}

/** Whether a notice that was made at a time tells of a device that has been forgotten since. A bare withdrawal is still due. */
export function isOldNews(config: WithRemovals, createdAt: number, alert: Alert): boolean {
  const isBare = alert.status === 'withdrawn' && alert.peak === null && !alert.acknowledged;
  return !isBare && createdAt <= forgottenUpTo(config, alert);
}
