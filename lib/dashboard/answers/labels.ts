import { collect } from '../../core/collections.ts';
import type { DeviceId } from '../../core/readings/names.ts';
import type { Kind } from '../../core/summaries/kinds.ts';
import { MINUTE } from '../../core/time/time.ts';
import type { Point } from '../../core/wire/points.ts';
import { kindOf } from '../common/kinds.ts';
import { type Account, seriesSettingsOf } from './account.ts';
import { useAnswer } from './use-answer.ts';

export interface Label {
  readonly metric: string;
  readonly name: string;
  readonly unit: string | undefined;
  readonly kind: Kind | undefined;
  /** Whether the metric is an on/off state. Undefined if neither its kind nor its Haystack point says. */
  readonly onOff: boolean | undefined;
}

/** A device's Haystack points, by metric. */
export type Points = ReadonlyMap<string | null, Point>;

export async function loadPoints({ api }: Account, { site, device }: DeviceId, signal: AbortSignal): Promise<Points> {
  const all = await collect(api.pages<Point>('/v1/points', { site, device }, signal));
  return new Map(all.map((point) => [point.metric, point]));
}

/** A name or a unit in the settings wins over the point's. A metric with neither is labelled with its own name. */
export function labelOf(account: Account, id: DeviceId, points: Points | undefined, metric: string): Label {
  const point = points?.get(metric);
  const { name = point?.dis, unit = point?.unit } = seriesSettingsOf(account, id, metric) ?? {};
  const kind = kindOf(account.rules, id, metric);
  const isNumber = kind !== undefined && kind.name !== 'step';
  return {
    metric,
    name: name ?? metric,
    unit: unit ?? undefined,
    kind,
    onOff: !isNumber && (point?.kind === 'Bool' || (unit ? false : undefined)),
  };
}

/** Labels for a device's metrics. */
export function useLabels(account: Account, id: DeviceId): (metric: string) => Label {
  const { value: points } = useAnswer({
    key: ['labels', id],
    ifMissing: "The metrics' names and units could not be loaded.",
    load: (signal) => loadPoints(account, id, signal),
    // The socket says nothing of points.
    refresh: () => MINUTE,
  });
  return (metric) => labelOf(account, id, points, metric);
}

export function matches(find: string | undefined, ...names: string[]): boolean {
  return names.some((name) => name.toLowerCase().includes(find?.trim().toLowerCase() ?? ''));
}
