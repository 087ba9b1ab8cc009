// How a server tells its clients its configuration, so that older clients can still read it.

import * as z from 'zod';
import { validate } from '../errors.ts';
import { NO_REMOVALS } from '../readings/removals.ts';
import type { Session } from '../wire/session.ts';
import { type Config, configSchema, parseConfig, siteZones, writtenConfig } from './config.ts';
import { isPlain } from './mappings.ts';
import { hasLabels } from './metric-rules.ts';

type SessionConfig = Pick<Session, 'config' | 'fullConfig'>;

const closedSchema = z.array(
  z.object({ site: z.string().optional(), closed: z.number(), expired: z.number().default(0) }),
);

/** All that a client, or whoever judges readings, must know of the removals. `fromSession` reads it. */
export function closedDays({ removals }: Config): { closedDays?: z.infer<typeof closedSchema> } {
  return removals?.cutoffs.length
    ? { closedDays: removals.cutoffs.map(({ site, closed, expired }) => ({ site, closed, expired })) }
    : {};
}

/** The command of version 0.1 refuses any key that it does not know, so `config` has only those of that version. */
export function toSession(config: Config): SessionConfig {
  // Versions up to 0.2 refuse a mapping that lacks `device` or has another kind of source, but skip an unknown key.
  const mappings = config.mappings.filter(isPlain);
  const allMappings = mappings.length < config.mappings.length && { allMappings: config.mappings };
  const written = writtenConfig(config);
  // Versions up to 0.3 refuse the kind `label`. To them it is a gauge, as it is to every answer that they can ask for.
  const labels = hasLabels(config.metrics) && {
    metrics: written.metrics?.map((rule) => (rule.kind === 'label' ? { ...rule, kind: 'gauge' as const } : rule)),
    allMetrics: written.metrics,
  };
  const fullConfig = { ...written, mappings, ...allMappings, ...labels, ...closedDays(config) };
  const { timeZone, windows, dailyAt, maxFutureSkew } = fullConfig;
  const sites = siteZones(config);
  const batches = fullConfig.batches?.map(({ sample, carryOver }) => ({ sample, carryOver }));
  return { config: { timeZone, sites, windows, batches, dailyAt, maxFutureSkew, mappings }, fullConfig };
}

/** Leaves out the keys that a newer server has added. */
export function fromSession({ config, fullConfig = config }: SessionConfig): Config {
  const { allMappings, allMetrics, closedDays: closed, ...rest } = structuredClone(fullConfig);
  const known: Record<string, unknown> = rest;
  if (allMappings) known.mappings = allMappings;
  if (allMetrics) known.metrics = allMetrics;
  for (const issue of configSchema.safeParse(known).error?.issues ?? []) {
    if (issue.code !== 'unrecognized_keys') continue;
    const owner = issue.path.reduce<object>((object, key) => Reflect.get(object, key), known);
    for (const key of issue.keys) Reflect.deleteProperty(owner, key);
  }
  const subject = "server's configuration";
  const cutoffs = validate(closedSchema, closed ?? [], subject).map((each) => ({ ...each, deleted: 0 }));
  return { ...parseConfig(known, subject), ...(cutoffs.length > 0 && { removals: { ...NO_REMOVALS, cutoffs } }) };
}
