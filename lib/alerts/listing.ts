// What people read of alerts, and what they add to them.

import pMap from 'p-map';
import { groupBy } from '../core/collections.ts';
import { quote, WindrowError } from '../core/errors.ts';
import type { Ports } from '../core/ports.ts';
import { inScope, type Scope, type Selection } from '../core/selection.ts';
import type { Span } from '../core/time.ts';
import { type Alert, concerns } from '../core/wire/alerts.ts';
import type { Page } from '../core/wire/page.ts';
import { history, positionAfter, positionOf } from './history.ts';
import { muteOn, readMutes } from './mutes.ts';
import type { AlertPorts, TablePorts } from './ports.ts';
import { readRules } from './rules.ts';
import { hasLostItsRule } from './settle.ts';
import { alertRow, CONCURRENT_TRACKS, revised, statusOf, tracks } from './tracks.ts';

/** Bounds a request's work, however little of the history its filter matches. */
const MOST_SCANNED = 20_000;
/** Sorts before every position in the history. */
const OPEN = '!';

export interface AlertFilter extends Selection {
  readonly rule?: string | undefined;
  readonly scope: Scope;
  readonly statuses: readonly Alert['status'][];
  /** The period that alerts must reach into, at a site. */
  spanAt(site: string): Span;
  /** No site's period begins before this time. */
  readonly earliest: number;
}

/** The alerts that tracks hold. An open one whose rule has gone is left out, since the alerter is about to end it. */
export async function trackedAlerts(ports: Pick<Ports, 'table'>): Promise<Alert[]> {
  const all = [...(await tracks.all(ports)).values()];
  const rules = all.length > 0 ? await readRules(ports) : [];
  return all.flatMap((track) =>
    track.alerts
      .filter((alert) => statusOf(alert) !== 'open' || !hasLostItsRule(track, rules))
      .map((alert) => alertRow(track, alert)),
  );
}

/** Merges the tracks' alerts into the history, by position. One that is in both is given once. */
async function* alertsFrom(ports: TablePorts, filter: AlertFilter, first: string): AsyncGenerator<[string, Alert]> {
  const recent = await trackedAlerts(ports);
  const ids = new Set(recent.map(({ id }) => id));
  const waiting = recent
    .map((alert): [string, Alert] => [(alert.status === 'open' ? OPEN : '') + positionOf(alert), alert])
    .filter(([position]) => position >= first)
    .sort(([a], [b]) => (a < b ? 1 : -1));
  const last = positionAfter(filter.earliest);
  if (filter.statuses.some((status) => status !== 'open') && first <= last) {
    for await (const [position, alert] of history.each(ports, { first: first || OPEN, last })) {
      while (waiting.length > 0 && waiting.at(-1)![0] < position) yield waiting.pop()!;
      if (!ids.has(alert.id)) yield [position, alert];
    }
  }
  yield* waiting.reverse();
}

/** Open alerts, the newest first, and then the others by their end, the latest first. */
export async function listAlerts(
  ports: TablePorts,
  filter: AlertFilter,
  { cursor = '', limit }: { cursor?: string | undefined; limit: number },
): Promise<Page<Alert>> {
  const mutes = await readMutes(ports);
  const isWanted = (alert: Alert): boolean => {
    if (!filter.statuses.includes(alert.status) || (filter.rule ?? alert.rule) !== alert.rule) return false;
    const { from, to } = filter.spanAt(alert.site);
    const reaches = Date.parse(alert.start) < to && (alert.end === null || Date.parse(alert.end) >= from);
    return reaches && concerns(alert, filter, filter.scope);
  };
  const items: Alert[] = [];
  let scanned = 0;
  for await (const [position, alert] of alertsFrom(ports, filter, cursor)) {
    if (items.length === limit || ++scanned > MOST_SCANNED) return { items, next: position };
    if (!isWanted(alert)) continue;
    const mute = alert.status === 'open' ? muteOn(alert, mutes) : undefined;
    items.push(mute ? { ...alert, mutedUntil: mute.until } : alert);
  }
  return { items };
}

/** @throws WindrowError `not-found`, with nothing changed, unless each alert is open or has ended lately, at one of the sites */
export async function acknowledge(
  ports: AlertPorts,
  ids: readonly string[],
  scope: Scope,
  acknowledged: NonNullable<Alert['acknowledged']>,
): Promise<Alert[]> {
  const notFound = (id: string): WindrowError =>
    new WindrowError('not-found', `No alert that is open, or has ended lately, has the id ${quote(id)}.`);
  const keys = new Map<string, string>();
  for (const [key, { site, alerts }] of await tracks.all(ports))
    for (const { id } of inScope(scope, site) ? alerts : []) keys.set(id, key);
  for (const id of ids) if (!keys.has(id)) throw notFound(id);

  const rows = new Map<string, Alert>();
  const acknowledgeIn = ([key, own]: [string, string[]]): Promise<unknown> =>
    tracks.update(ports, key, (track) => {
      if (!track) return undefined;
      const alerts = track.alerts.map((alert) => (own.includes(alert.id) ? revised(alert, { acknowledged }) : alert));
      for (const alert of alerts) rows.set(alert.id, alertRow(track, alert));
      return { ...track, alerts };
    });
  await pMap(
    groupBy(ids, (id) => keys.get(id)!),
    acknowledgeIn,
    { concurrency: CONCURRENT_TRACKS },
  );
  await ports.alerter.wake(ports.host.now());
  // One may have gone to the history meanwhile.
  return Promise.all(ids.map((id) => rows.get(id) ?? Promise.reject(notFound(id))));
}
