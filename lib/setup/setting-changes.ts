// Changes to settings. Each names only the values that it sets or, with null, gives back to the configuration file, so
// two people who change different values at once lose nothing.

import { isDeepStrictEqual } from 'node:util';
import type { Config } from '../core/config/config.ts';
import { isPattern, MOST_METRIC_RULES, ruleFor } from '../core/config/metric-rules.ts';
import { quote, WindrowError } from '../core/errors.ts';
import { SETUP_LIMITS } from '../core/limits.ts';
import { isLongerThan } from '../core/readings/names.ts';
import type { MetricChange, SeriesChange, Settings, SiteChange } from '../core/wire/settings.ts';
import { overlayOf } from './overlay.ts';

export type SettingsChange =
  | { readonly of: 'series'; readonly values: SeriesChange }
  | { readonly of: 'sites'; readonly values: SiteChange }
  | { readonly of: 'metrics'; readonly values: MetricChange };

type Entry = Readonly<Record<string, unknown>>;

const NAMES = ['site', 'device', 'metric'];

/** What is set for the series, site or metric that a change names. */
export function entryFor(settings: Settings, { of, values }: SettingsChange): Entry | undefined {
  const entries: readonly Entry[] = settings[of];
  return entries.find((entry) => NAMES.every((name) => entry[name] === (values as Entry)[name]));
}

function checkKind({ metrics = [] }: Config, { site, device, metric }: SeriesChange): void {
  const rule = 'Give it a rule in "metrics" of the configuration';
  if ([site, device, metric].some(isPattern))
    throw new WindrowError('invalid', `A series with * in its names cannot get a kind here. ${rule}.`);
  if (ruleFor(metrics, { site, device }, metric)?.kind === 'label')
    throw new WindrowError('invalid', `${quote(metric)} is a label, which only the configuration can change.`);
}

function checkSettings(file: Config, settings: Settings): void {
  const crossed = settings.series.find(({ low, high }) => low !== undefined && high !== undefined && low > high);
  if (crossed)
    throw new WindrowError('invalid', `The low limit, ${crossed.low}, is above the high one, ${crossed.high}.`);
  const tooMany = (what: string): WindrowError => new WindrowError('too-large', `There may be up to ${what}.`);
  if (settings.metrics.length > SETUP_LIMITS.labMetrics) throw tooMany(`${SETUP_LIMITS.labMetrics} lab results`);
  if ((overlayOf(file, settings).metrics?.length ?? 0) > MOST_METRIC_RULES)
    throw tooMany(
      `${MOST_METRIC_RULES} kinds and rules in all. Give many series their kind by a pattern, in "metrics"`,
    );
  if (isLongerThan(SETUP_LIMITS.settingsBytes, JSON.stringify(settings)))
    throw tooMany(`${SETUP_LIMITS.settingsBytes} bytes of settings, as JSON`);
}

/**
 * The settings after a change, or the very same object if it changes nothing.
 * @throws WindrowError if they would be wrong, or over a limit
 */
export function withChange(file: Config, settings: Settings, change: SettingsChange): Settings {
  if (change.of === 'series' && change.values.kind) checkKind(file, change.values);
  const before = entryFor(settings, change);
  const given = Object.entries(change.values).filter(([, value]) => value !== undefined);
  const merged = Object.entries({ ...before, ...Object.fromEntries(given) }).filter(([, value]) => value !== null);
  const after = merged.some(([key]) => !NAMES.includes(key)) ? Object.fromEntries(merged) : undefined;
  if (isDeepStrictEqual(before, after)) return settings;
  const entries: readonly Entry[] = settings[change.of];
  // An entry keeps its place, since the daily job makes its tables again if the rules change their order.
  const replaced = before
    ? entries.flatMap((entry) => (entry === before ? (after ?? []) : entry))
    : [...entries, after];
  const changed = { ...settings, [change.of]: replaced };
  if (after) checkSettings(file, changed);
  return changed;
}
