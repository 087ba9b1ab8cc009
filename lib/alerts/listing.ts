// Lists alerts, from their tracks and from the history.

import type { Ports } from '../core/ports.ts';
import type { Scope, Selection } from '../core/readings/selection.ts';
import type { Span } from '../core/time/time.ts';
import { type Alert, acknowledgementsOf, concerns } from '../core/wire/alerts.ts';
import type { Page } from '../core/wire/page.ts';
import { isForgotten, shownAlerts } from './forgotten.ts';
import { history, MOST_SCANNED, positionAfter, positionOf } from './history.ts';
import { muteOn, readMutes } from './mutes.ts';
import type { TablePorts } from './ports.ts';
import { readRules } from './rules.ts';
import { hasLostItsRule } from './settle.ts';
import { alertRow, statusOf, tracks } from './tracks.ts';

type ListingPorts = TablePorts & Pick<Ports, 'config'>;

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
export async function trackedAlerts(ports: Pick<Ports, 'table' | 'config'>): Promise<Alert[]> {
  const all = [...(await tracks.all(ports)).values()];
  const rules = all.length > 0 ? await readRules(ports) : [];
  return all.flatMap((track) =>
    shownAlerts(ports.config, track)
      .filter((alert) => statusOf(alert) !== 'open' || !hasLostItsRule(track, rules))
      .map((alert) => alertRow(track, alert)),
  );
}

/** Merges the tracks' alerts into the history, by position. One that is in both is given once. */
async function* alertsFrom(ports: ListingPorts, filter: AlertFilter, first: string): AsyncGenerator<[string, Alert]> {
  const recent = await trackedAlerts(ports);
  const ids = new Set(recent.map(({ id }) => id));
  const waiting = recent
    .map((alert): [string, Alert] => [(alert.status === 'open' ? OPEN : '') + positionOf(alert), alert])
    .filter(([position]) => position >= first)
    .sort(([a], [b]) => (a < b ? 1 : -1));
  const last = positionAfter(filter.earliest);
  if (filter.statuses.some((status) => status !== 'open') && first <= last) {
    for await (const [position, { life, ...alert }] of history.each(ports, { first: first || OPEN, last })) {
      while (waiting.length > 0 && waiting.at(-1)![0] < position) yield waiting.pop()!;
      if (ids.has(alert.id) || isForgotten(ports.config, { ...alert, life })) continue;
      yield [position, alert.acknowledged ? { ...alert, acknowledgements: acknowledgementsOf(alert) } : alert];
    }
  }
  yield* waiting.reverse();
}

/** Open alerts, the newest first, and then the others by their end, the latest first. */
export async function listAlerts(
  ports: ListingPorts,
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
