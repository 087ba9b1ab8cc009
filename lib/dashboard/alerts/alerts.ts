// How alerts are ordered, gathered and put into words.

import { groupBy } from '../../core/collections.ts';
import type { DeviceId } from '../../core/readings/names.ts';
import { formatTime, HOUR, MINUTE } from '../../core/time/time.ts';
import { type AlertRule, watchesDevice } from '../../core/wire/alert-rules.ts';
import type { Alert, Mute, Spell } from '../../core/wire/alerts.ts';
import { needsAttention } from '../frame/attention.ts';
import type { Alerts } from '../frame/use-alerts.ts';

/** More open alerts of one rule than this are gathered into one row. */
const FEW_ALERTS = 3;

/** The rows of a list of open alerts. Windrow's own alert is first, then those that need attention, in the given order. */
export function gathered(alerts: readonly Alert[]): Alert[][] {
  const urgency = (row: readonly Alert[]): number => (row[0]!.site === '' ? 2 : Number(row.some(needsAttention)));
  const byRule = groupBy(alerts, ({ rule }) => rule);
  const rows = alerts.flatMap((alert) => {
    const all = byRule.get(alert.rule)!;
    if (all.length <= FEW_ALERTS) return [[alert]];
    return alert === all[0] ? [all] : [];
  });
  return rows.sort((a, b) => urgency(b) - urgency(a));
}

/** The parameters of the view that shows a spell best: its series' readings around it, or a silent device's values. */
export function placeOfSpell({ site, device, metric, start, end }: Spell, now: number): Record<string, string> {
  const [from, to] = [Date.parse(start), end === null ? now : Date.parse(end)];
  if (metric === '' && end === null) return { page: 'live', site, device };
  const series = { page: 'trends', site, device, metric };
  if (end === null && now - from < 20 * HOUR) return { ...series, last: now - from < 45 * MINUTE ? '1h' : '24h' };
  const margin = Math.max(Math.round((to - from) / 2), 30 * MINUTE);
  return { ...series, from: formatTime(from - margin), to: formatTime(to + margin) };
}

/** As in `temperature* of any device at plant`. */
export function describeWatched({ site, device, metric, silent }: AlertRule): string {
  const devices = `${device ?? 'any device'}${site === undefined ? '' : ` at ${site}`}`;
  return metric === undefined && silent !== undefined ? devices : `${metric ?? 'any metric'} of ${devices}`;
}

/** The mutes that hold back some of a device's notices, the longest first. */
export function mutesOn(id: DeviceId, { mutes, rules }: Pick<Alerts, 'mutes' | 'rules'>): Mute[] {
  return mutes.filter(
    ({ rule, site = id.site, device = id.device }) =>
      site === id.site &&
      device === id.device &&
      (rule === undefined || rules.some((each) => each.name === rule && watchesDevice(each, id))),
  );
}

export function describeMuted({ rule, site, device }: Pick<Mute, 'rule' | 'site' | 'device'>): string {
  const where = [device, site].filter((name) => name !== undefined).join(' at ');
  if (rule === undefined) return `Every rule on ${where}`;
  return where ? `“${rule}” on ${where}` : `“${rule}” everywhere`;
}
