// How settings lie over the configuration file: a value that is set wins, and the file decides all else.

import type { Config } from '../core/config/config.ts';
import { type MetricRule, ruleFor } from '../core/config/metric-rules.ts';
import type { SeriesSettings, Settings } from '../core/wire/settings.ts';

/** The keys of the configuration that come from the file of the settings. */
export type Overlay = Pick<Config, 'sites' | 'batches' | 'metrics' | 'removals'>;

/** Only the first rule that matches a series applies, so this one repeats the rest of the file's rule. */
function ruleOf(rules: readonly MetricRule[], { site, device, metric, kind }: SeriesSettings): MetricRule | undefined {
  const written = ruleFor(rules, { site, device }, metric);
  if (kind === undefined || kind === (written?.kind ?? 'gauge')) return undefined;
  // A label takes text, which no kind of number could summarise.
  if (written?.kind === 'label') return undefined;
  const { range, hold } = written ?? {};
  return { match: metric, site, device, ...(range && { range }), kind, ...(hold && { hold }) };
}

function metricsUnder({ metrics }: Config, { series }: Settings): Config['metrics'] {
  const own = series.flatMap((each) => ruleOf(metrics ?? [], each) ?? []);
  if (own.length === 0) return metrics;
  // A configuration with a rule that can never apply would be refused by the clients that read it.
  const isReplaced = ({ match, site, device }: MetricRule): boolean =>
    own.some((rule) => rule.match === match && rule.site === site && rule.device === device);
  return [...own, ...(metrics ?? []).filter((rule) => !isReplaced(rule))];
}

function batchesUnder({ batches }: Config, { metrics }: Settings): Config['batches'] {
  const added = metrics.filter(({ metric, lab }) => lab && !batches.some(({ sample }) => sample === metric));
  return [
    ...batches.filter(({ sample }) => metrics.find(({ metric }) => metric === sample)?.lab ?? true),
    ...added.map(({ metric }) => ({ sample: metric, carryOver: 0 })),
  ];
}

export function overlayOf(file: Config, settings: Settings): Overlay {
  const sites = new Map(Object.entries(file.sites));
  for (const { site, ...own } of settings.sites) sites.set(site, { ...sites.get(site), ...own });
  const metrics = metricsUnder(file, settings);
  return { sites: Object.fromEntries(sites), batches: batchesUnder(file, settings), ...(metrics && { metrics }) };
}
