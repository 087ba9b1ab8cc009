// What a token that is limited to some sites may see of the things that belong to no one site: rules, formulas, mutes,
// channels and the configuration. A rule without a site can still name another site's device or metric.

import { trackedAlerts } from '../alerts/listing.ts';
import { readRules } from '../alerts/rules.ts';
import type { Config } from '../core/config/config.ts';
import { fitsPattern } from '../core/config/metric-rules.ts';
import { type Cutoffs, NO_REMOVALS } from '../core/readings/removals.ts';
import { inScope, type Scope, type Selection } from '../core/readings/selection.ts';
import { type AlertRule, PIPELINE_BEHIND } from '../core/wire/alert-rules.ts';
import type { Mute } from '../core/wire/alerts.ts';
import type { Formula } from '../core/wire/formulas.ts';
import { type DeviceLatest, readState, type StatePorts } from '../state/index.ts';

/** The rules whose patterns name one of the sites, fit a series there, or fit everything there. */
async function applying<Rule>(
  ports: StatePorts,
  sites: readonly string[],
  rules: readonly Rule[],
  patternsOf: (rule: Rule) => Selection,
): Promise<Rule[]> {
  const found: Rule[] = [];
  let devices: DeviceLatest[] | undefined;
  for (const rule of rules) {
    const { site, device = '*', metric = '*' } = patternsOf(rule);
    if (!sites.some((own) => fitsPattern(own, site))) continue;
    const fits = (each: DeviceLatest): boolean =>
      fitsPattern(each.site, site) &&
      fitsPattern(each.device, device) &&
      each.latest.some((series) => fitsPattern(series.metric, metric));
    if ((site !== undefined && sites.includes(site)) || (device === '*' && metric === '*')) found.push(rule);
    else {
      devices ??= await readState(ports, (state) => state.latestAt(sites), { evenIfIncomplete: true });
      if (devices.some(fits)) found.push(rule);
    }
  }
  return found;
}

export async function visibleConfig(ports: StatePorts, sites: Scope): Promise<Config> {
  const { config } = ports;
  if (!sites) return config;
  const { metrics, removals } = config;
  const isOwn = ({ site }: Cutoffs): boolean => site === undefined || inScope(sites, site);
  return {
    ...config,
    sites: Object.fromEntries(Object.entries(config.sites).filter(([site]) => inScope(sites, site))),
    metrics: metrics && (await applying(ports, sites, metrics, (rule) => ({ ...rule, metric: rule.match }))),
    removals: removals && { ...NO_REMOVALS, cutoffs: removals.cutoffs.filter(isOwn) },
    // A mapping can name any site.
    mappings: [],
  };
}

export async function visibleRules(ports: StatePorts, sites: Scope): Promise<AlertRule[]> {
  const rules = (await readRules(ports)).map(({ rule }) => rule);
  return sites ? applying(ports, sites, rules, (rule) => rule) : rules;
}

export async function visibleFormulas(ports: StatePorts, sites: Scope, formulas: Formula[]): Promise<Formula[]> {
  return sites ? applying(ports, sites, formulas, (formula) => formula) : formulas;
}

/** The names by which a mute can mean a rule. */
export async function visibleRuleNames(ports: StatePorts, sites: Scope): Promise<string[]> {
  return [PIPELINE_BEHIND, ...(await visibleRules(ports, sites)).map(({ name }) => name)];
}

/** Whether any of the sites has readings or alerts of the device or, without one, of any device. */
export async function isKnown(ports: StatePorts, sites: Scope, device: string | undefined): Promise<boolean> {
  const hasReadings = await readState(ports, async (state) => {
    const own = (await state.sites()).filter((site) => inScope(sites, site));
    if (device === undefined) return own.length > 0;
    return (await state.latest(own.map((site) => ({ site, device })))).some(({ latest }) => latest.length > 0);
  });
  if (hasReadings) return true;
  return (await trackedAlerts(ports)).some(
    (alert) => inScope(sites, alert.site) && (device ?? alert.device) === alert.device,
  );
}

/** The mutes that can hold back a notice of one of the sites. */
export async function visibleMutes(ports: StatePorts, sites: Scope, mutes: readonly Mute[]): Promise<Mute[]> {
  if (!sites || mutes.length === 0) return [...mutes];
  const rules = await visibleRuleNames(ports, sites);
  const found: Mute[] = [];
  for (const mute of mutes) {
    const { rule, site, device } = mute;
    if (rule !== undefined && !rules.includes(rule)) continue;
    if (site === undefined ? device === undefined || (await isKnown(ports, sites, device)) : inScope(sites, site))
      found.push(mute);
  }
  return found;
}
