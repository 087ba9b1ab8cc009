import { isDeepStrictEqual } from 'node:util';
import * as z from 'zod';
import { authorizeSite } from '../../auth/access.ts';
import { loggedExactly, Overtaken } from '../../changes/logged.ts';
import { writtenConfig } from '../../core/config/config.ts';
import { quote, WindrowError } from '../../core/errors.ts';
import { nameSchema } from '../../core/readings/names.ts';
import { inScope } from '../../core/readings/selection.ts';
import {
  metricChangeSchema,
  type Settings,
  type SettingsAnswer,
  seriesChangeSchema,
  settingsAnswerSchema,
  siteChangeSchema,
  specShareSchema,
} from '../../core/wire/settings.ts';
import { resumeBackfill } from '../../jobs/backfill.ts';
import { keptSpanAt } from '../../queries/expiry.ts';
import { specShare } from '../../queries/spec-share.ts';
import { entryFor, type SettingsChange, withChange } from '../../setup/setting-changes.ts';
import { fileConfigOf, readSettings, updateSettings, withSettings } from '../../setup/settings.ts';
import { readState } from '../../state/index.ts';
import { type ApiPorts, type Call, noInput, pagingShape, periodShape, type Route, route } from '../route.ts';

/** Athena's views are part of the stack, so they know only the file's kinds. */
function linesToDeploy({ config, sql }: ApiPorts): string | undefined {
  if (sql.dialect !== 'athena' || config.metrics === fileConfigOf(config).metrics) return undefined;
  const rules = writtenConfig(config).metrics!.map((rule) => `  ${JSON.stringify(rule)}`);
  return `"metrics": [\n${rules.join(',\n')}\n]`;
}

async function settingsFor({ ports, caller }: Call): Promise<SettingsAnswer> {
  const { series, sites, metrics } = await readSettings(ports);
  const isVisible = ({ site }: { site: string }): boolean => inScope(caller.sites, site);
  const toDeploy = caller.role === 'admin' ? linesToDeploy(ports) : undefined;
  return { series: series.filter(isVisible), sites: sites.filter(isVisible), metrics, toDeploy };
}

async function apply(call: Call, change: SettingsChange): Promise<SettingsAnswer> {
  const { ports, caller } = call;
  const file = fileConfigOf(ports.config);
  const { site, device, metric, ...values }: { site?: string; device?: string; metric?: string } = change.values;
  const note = Object.entries(values)
    .map(([key, value]) => (value === null ? `unset ${key}` : `set ${key} to ${JSON.stringify(value)}`))
    .join(', ');
  const sites = site === undefined ? undefined : [site];
  await loggedExactly(ports, caller, async () => {
    const current = await readSettings(ports);
    const [before, after] = [current, withChange(file, current, change)].map((each) => entryFor(each, change));
    const unlessOvertaken = (settings: Settings): Settings => {
      // A retry may meet this call's own write.
      if (![before, after].some((each) => isDeepStrictEqual(each, entryFor(settings, change)))) throw new Overtaken();
      return withChange(file, settings, change);
    };
    const entry = { action: 'setting', sites, device, metric, note, before, after } as const;
    return [entry, () => updateSettings(ports, unlessOvertaken)];
  });
  const changed = await withSettings(ports);
  // A formula's results depend on its site's zone, and on which of its inputs are steps.
  if ('kind' in values || 'timeZone' in values) await resumeBackfill(changed, { evenIfRunning: true });
  return settingsFor({ ...call, ports: changed });
}

const UNSET = 'A value that is left out stays, and null unsets it.';

export const settingRoutes: Route[] = [
  route({
    method: 'GET',
    path: '/v1/settings',
    summary: "What has been set over the configuration file, for the token's sites.",
    role: 'read',
    input: noInput,
    output: settingsAnswerSchema,
    handle: (_input, call) => settingsFor(call),
  }),
  route({
    method: 'POST',
    path: '/v1/settings/series',
    summary: `Set a series' name, unit, spec limits or kind. ${UNSET}`,
    role: 'admin',
    input: seriesChangeSchema,
    output: settingsAnswerSchema,
    handle: (values, call) => apply(call, { of: 'series', values }),
  }),
  route({
    method: 'POST',
    path: '/v1/settings/site',
    summary: `Set a site's time zone or shifts. ${UNSET}`,
    role: 'admin',
    input: siteChangeSchema,
    output: settingsAnswerSchema,
    handle: (values, call) => apply(call, { of: 'sites', values }),
  }),
  route({
    method: 'POST',
    path: '/v1/settings/metric',
    summary: 'Set whether a metric is a lab result, on every device. With null, the configuration file decides.',
    role: 'admin',
    input: metricChangeSchema,
    output: settingsAnswerSchema,
    handle: (values, call) => apply(call, { of: 'metrics', values }),
  }),
  route({
    method: 'GET',
    path: '/v1/spec',
    summary: "How many of a series' readings in a period lie within its spec limits.",
    role: 'read',
    input: z.strictObject({
      site: nameSchema,
      device: nameSchema,
      metric: nameSchema,
      ...periodShape,
      cursor: pagingShape.cursor,
    }),
    output: specShareSchema,
    async handle(query, { ports, caller }) {
      const { site, device, metric } = query;
      authorizeSite(caller, site);
      const { series } = await readSettings(ports);
      const own = series.find((each) => each.site === site && each.device === device && each.metric === metric);
      if (!own || (own.low ?? own.high) === undefined)
        throw new WindrowError('not-found', `${quote(metric)} of ${quote(device)} has no spec limits.`);
      return readState(ports, (state) => specShare(state, own, keptSpanAt(ports.config, query, site), query.cursor));
    },
  }),
];
