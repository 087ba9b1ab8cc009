// The kinds of sensor whose average is not the plain mean of their readings. docs/kinds.md defines them.

import { fitsPattern, type MetricRule, ruleFor } from '../config/metric-rules.ts';
import type { DeviceId } from '../readings/names.ts';
import { DAY } from '../time/time.ts';

const DEFAULT_HOLD = 7 * DAY;

/** Wherever a kind may be undefined, that means a gauge. */
export interface Kind {
  readonly name: 'step' | 'counter' | 'angle';
  /** For how many milliseconds a reading bears on what follows it. It is 0 for an angle. */
  readonly hold: number;
  /** Set for a counter that never starts again from zero, so that every fall subtracts. */
  readonly resets?: false;
}

/** A series that takes text. Any numbers that it has from before it was given this kind count as a gauge's. */
export interface LabelKind {
  readonly name: 'label';
  /** For how many milliseconds a text lasts, unless another follows. */
  readonly hold: number;
}

/** The kinds of numbers. */
export type KindName = Kind['name'] | 'gauge';

export interface KindTraits {
  /** What its mean is of: the readings, the time that each lasts, or their directions. */
  readonly average: 'readings' | 'time' | 'directions' | undefined;
  /** The column that says how much of it there was in a period. */
  readonly total: 'sum' | 'increase' | 'on_hours' | undefined;
  /** Whether a reading bears on what follows it, for as long as its hold. */
  readonly looksBack: boolean;
  /** Whether its value lasts into periods that have no reading. */
  readonly isHeld: boolean;
}

/** What each kind does. Code asks this table, and not for a kind's name. kind-sums.ts has the arithmetic. */
export const KINDS: Readonly<Record<KindName | 'label', KindTraits>> = {
  gauge: { average: 'readings', total: 'sum', looksBack: false, isHeld: false },
  step: { average: 'time', total: 'on_hours', looksBack: true, isHeld: true },
  counter: { average: 'readings', total: 'increase', looksBack: true, isHeld: false },
  angle: { average: 'directions', total: undefined, looksBack: false, isHeld: false },
  label: { average: undefined, total: undefined, looksBack: true, isHeld: true },
};

export function traitsOf(kind: Pick<Kind | LabelKind, 'name'> | undefined): KindTraits {
  return KINDS[kind?.name ?? 'gauge'];
}

/** Gives the kind by which the numbers of each of a device's metrics are summarised. */
export type Kinds = (metric: string) => Kind | undefined;

export const ONLY_GAUGES: Kinds = () => undefined;

export interface Rules {
  readonly metrics?: readonly MetricRule[] | undefined;
}

/** The kind of a series' numbers. */
export function kindOfRule(rule: MetricRule | undefined): Kind | undefined {
  const name = rule?.kind ?? 'gauge';
  if (name === 'gauge' || name === 'label') return undefined;
  const hold = KINDS[name].looksBack ? (rule?.hold ?? DEFAULT_HOLD) : 0;
  return rule?.resets === false ? { name, hold, resets: false } : { name, hold };
}

/** The kinds that the rules name, or with `id` those that may apply to that device. */
export function configuredKinds({ metrics = [] }: Rules, id?: DeviceId): Kind[] {
  return metrics
    .filter(({ site, device }) => !id || (fitsPattern(id.site, site) && fitsPattern(id.device, device)))
    .flatMap((rule) => kindOfRule(rule) ?? []);
}

export function kindsOfLabels({ metrics = [] }: Rules): LabelKind[] {
  return metrics.flatMap(({ kind, hold = DEFAULT_HOLD }) => (kind === 'label' ? { name: kind, hold } : []));
}

export function hasCounters(rules: Rules): boolean {
  return configuredKinds(rules).some((kind) => traitsOf(kind).total === 'increase');
}

export function longestHold(rules: Rules): number {
  return Math.max(0, ...configuredKinds(rules).map(({ hold }) => hold));
}

/** The parts of the rules that decide kinds. If they change, derived results are out of date. Empty if all are gauges. */
export function kindSettings(rules: Rules): unknown[] {
  const omitted = { range: undefined, hold: undefined, resets: undefined };
  const all = rules.metrics?.map((rule) => ({ ...rule, ...omitted, kind: kindOfRule(rule) })) ?? [];
  return all.slice(0, all.findLastIndex(({ kind }) => kind) + 1);
}

export function numericKindsOf(rules: Rules, id: DeviceId): Kinds {
  const { metrics } = rules;
  if (!metrics?.some(({ kind }) => kind && kind !== 'label')) return ONLY_GAUGES;
  const known = new Map<string, Kind | undefined>();
  return (metric) => {
    if (!known.has(metric)) known.set(metric, kindOfRule(ruleFor(metrics, id, metric)));
    return known.get(metric);
  };
}

/** Like `numericKindsOf`, but it also tells which metrics are labels. */
export function kindsOf(rules: Rules, id: DeviceId): (metric: string) => Kind | LabelKind | undefined {
  return (metric) => {
    const rule = rules.metrics && ruleFor(rules.metrics, id, metric);
    return rule?.kind === 'label' ? { name: 'label', hold: rule.hold ?? DEFAULT_HOLD } : kindOfRule(rule);
  };
}

export function isSameKind(a: Kind | undefined, b: Kind | undefined): boolean {
  return a?.name === b?.name && a?.hold === b?.hold && a?.resets === b?.resets;
}

/** Whether a period's statistics depend on the last reading before it, as a step's and a counter's do. */
export function looksBack(kind: Kind | undefined): kind is Kind {
  return kind !== undefined && kind.hold > 0;
}
