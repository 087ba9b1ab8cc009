import * as z from 'zod';
import { validate } from '../errors.ts';
import { LIMITS } from '../limits.ts';
import type { ResultName } from '../readings/calculated.ts';
import { nameSchema } from '../readings/names.ts';
import type { Removals } from '../readings/removals.ts';
import { paneLength, type WindowSpec } from '../summaries/windows.ts';
import { DAY, formatDuration, MINUTE, SECOND } from '../time/time.ts';
import { Zone } from '../time/zones.ts';
import { channelsSchema } from './channels.ts';
import { deploymentSchema } from './deployment.ts';
import { mappingSchema } from './mappings.ts';
import { metricRulesSchema } from './metric-rules.ts';
import { retentionSchema, siteRetentionSchema } from './retention.ts';
import { daySchema, durationSchema, recordSchema, timeOfDaySchema, timeZoneSchema } from './schemas.ts';
import { shiftsSchema } from './shifts.ts';
import { signInSchema } from './sign-in.ts';
import { sqlLimitsSchema } from './sql-limits.ts';
import { stateOptionsSchema } from './state-options.ts';

export const MAX_FUTURE_SKEW = 366 * DAY;

const windowSchema = z
  .strictObject({ size: durationSchema(SECOND, 31 * DAY), every: durationSchema(SECOND, 31 * DAY).optional() })
  .transform(({ size, every }): WindowSpec => ({ size, every: every ?? size }));

function windowProblems(windows: readonly WindowSpec[]): string[] {
  const pane = paneLength(windows);
  return windows.flatMap(({ size, every }, index) => {
    const window = `size ${formatDuration(size)} every ${formatDuration(every)}`;
    if (every > size) return `${window} would leave readings in no window`;
    if (windows.findIndex((other) => other.size === size) < index) return `size ${formatDuration(size)} is given twice`;
    if (size / every > LIMITS.windowsPerReading) {
      return `${window} puts a reading in more than ${LIMITS.windowsPerReading} windows`;
    }
    if (size / pane > LIMITS.panesPerWindow) {
      return `${window} spans more than ${LIMITS.panesPerWindow} panes of ${formatDuration(pane)}, the longest step that divides every size and step`;
    }
    return [];
  });
}

const siteSchema = z.strictObject({
  timeZone: timeZoneSchema.optional(),
  shifts: shiftsSchema.optional(),
  retention: siteRetentionSchema.optional(),
});

export const configSchema = z.strictObject({
  timeZone: timeZoneSchema.default('UTC'),
  sites: recordSchema(nameSchema, siteSchema, 'must be an object of sites').default({}),
  shifts: shiftsSchema.optional(),
  windows: z
    .array(windowSchema)
    .min(1)
    .max(8)
    .superRefine(
      (windows, context) => {
        for (const message of windowProblems(windows)) context.addIssue({ code: 'custom', message });
      },
      { when: ({ issues }) => issues.length === 0 },
    )
    .prefault([{ size: '1h', every: '30m' }]),
  batches: z
    .array(
      z.strictObject({
        sample: nameSchema.default('productHumidity'),
        carryOver: durationSchema(0, 31 * DAY).default(0),
        lag: durationSchema(0, 31 * DAY).optional(),
      }),
    )
    .refine((rules) => new Set(rules.map(({ sample }) => sample)).size === rules.length, 'a sample is given twice')
    .prefault([{}]),
  dailyAt: timeOfDaySchema.default('04:00'),
  maxFutureSkew: durationSchema(0, MAX_FUTURE_SKEW).prefault('1h'),
  earliest: daySchema.optional(),
  retention: retentionSchema.optional(),
  metrics: metricRulesSchema.optional(),
  mappings: z.array(mappingSchema).default([]),
  alerts: z
    .strictObject({
      lateLimit: durationSchema(MINUTE, 7 * DAY).prefault('1h'),
      sampleLateLimit: durationSchema(MINUTE, 31 * DAY).optional(),
    })
    .prefault({}),
  channels: channelsSchema.optional(),
  signIn: signInSchema.optional(),
  state: stateOptionsSchema.prefault({}),
  sql: sqlLimitsSchema.prefault({}),
  aws: deploymentSchema.prefault({}),
});

/**
 * The configuration as written in `windrow.config.json`. Every key is optional. A duration is text such as `"90s"`,
 * `"30m"`, `"1h"` or `"7d"`. An unknown key or a bad value throws a `WindrowError` with the code `invalid`, whose
 * message names the key.
 *
 * - `timeZone` (default `"UTC"`): the IANA zone of every site that names none. It sets where a batch's day begins, and
 *   how times without an offset are read.
 * - `sites` (`{}`): a `timeZone`, `shifts` or `retention` for each site that needs its own. A site need not be listed
 *   to send readings.
 * - `shifts` (none): the local time at which each shift begins, as in `{ early: "06:00", late: "14:00" }`. Up to 24.
 * - `windows` (`[{ size: "1h", every: "30m" }]`): one to eight window sizes, from 1 second to 31 days. `every` is the
 *   step between windows, and defaults to `size`. The first entry gives the running average.
 * - `batches` (`[{ sample: "productHumidity", carryOver: "0s" }]`): the metrics that are lab samples. `carryOver` is
 *   how far a batch may reach back before the start of its sample's local day, up to 31 days. `lag` (none) moves
 *   a batch's whole period back, by the time that the product takes from the sensors to the sampling point.
 * - `dailyAt` (`"04:00"`): when the daily job runs, in `timeZone`.
 * - `maxFutureSkew` (`"1h"`): a reading whose time is further ahead of its arrival is rejected.
 * - `earliest` (none): a UTC day such as `"2020-01-01"`. A reading before it is rejected.
 * - `retention` (none): how long to keep `readings`, the values in the log of `changes`, and `rejected` records, as in
 *   `{ readings: "400d" }`. Each is from 1 day to 100 years, or `"forever"`. A site's has only `readings`. Hourly
 *   summaries, batches and estimates stay for good. See docs/retention.md.
 * - `metrics` (none): rules such as `{ match: "temp*", range: [-50, 150] }`, with optional `site` and `device` patterns.
 *   The first that matches a series applies. A value outside its `range` is rejected. `kind` chooses the average:
 *   `"gauge"` (the default), `"step"`, `"counter"` or `"angle"`. `hold` (`"7d"`, up to 31 days) is how long a step's
 *   or a counter's reading stays in force. With `resets: false`, every fall of a counter subtracts, and none is taken
 *   for a new start from zero. See docs/kinds.md.
 * - `mappings` (`[]`): where your devices' own messages keep each field. See docs/devices.md.
 * - `alerts` (`{ lateLimit: "1h" }`): a reading that arrives later than this raises no alert. From 1 minute to 7 days.
 *   Lab samples have `sampleLateLimit` instead, up to 31 days. It defaults to 3 days, or to `lateLimit` if that is longer.
 * - `channels` (none): by name, where alert rules can send notices, as in `{ ops: { url: "https://…" } }`. Each has a
 *   `url`, and perhaps a `format` and a `secret`, or else the ARN of an SNS `topic`. See docs/alerts.md.
 * - `signIn` (none): the OpenID Connect provider through which people sign in: its `issuer`, a `clientId`, a `secret`,
 *   the dashboard's address as `redirectUrl`, and `people`, which gives roles and sites to groups or addresses. It also
 *   takes `groupsClaim` (`"groups"`) and `sessionLength` (`"12h"`). See docs/sign-in.md.
 * - `state`: how the live state is stored. A change takes effect with `windrow rebuild`. See docs/fleets.md.
 *   - `layout` (`"table"`): `"pages"` keeps thousands of devices in each object of S3, which is cheaper for a fleet.
 *   - `pages` (one for each shard of the readings stream): how many pages, up to 4,096. `windrow cost` works it out.
 * - `sql`: limits on queries. See docs/sql.md.
 *   - `concurrency` (4): how many run at once, without AWS.
 *   - `timeout` (`"10m"`): one query's running time.
 *   - `memoryGb` (4), `spillGb` (10): one query's memory and temporary disk space, without AWS.
 * - `aws`: the options of a deployment. See docs/deploy.md.
 *   - `name` (`"Windrow"`): the name of the stacks.
 *   - `readingsStream`, `resultsStream` (`{ shards: 1, retention: "24h" }`): `shards` may also be `"on-demand"`.
 *   - `batchingWindow` (`"0s"`): how long the aggregator gathers records, up to 20 seconds.
 *   - `archiveWindow` (`"5m"`): how long the archiver gathers records for one file, up to 5 minutes.
 *   - `enhancedFanOut` (`false`): gives each stream consumer its own bandwidth, at a price.
 *   - `jobConcurrency` (5): how many tasks of a job run at once, from 2.
 *   - `requestsPerSecond` (1000): throttles the HTTP API and the WebSocket API.
 *   - `scanLimitGb` (100): Athena cancels a query that scans more.
 *   - `removalPolicy` (`"retain"`): `"destroy"` deletes the data with its stack.
 *   - `alarmEmail` (none): an address to subscribe to the alarms.
 *   - `timestream` (`false`): also writes to Amazon Timestream.
 *   - `mqttTopic` (none): an MQTT topic filter whose messages go to the readings stream.
 *   - `emulator` (none): the URL of an emulator of AWS, such as LocalStack.
 *
 * @example
 * const config: WindrowConfig = { timeZone: 'Europe/Rome', windows: [{ size: '15m', every: '5m' }] };
 */
export type WindrowConfig = z.input<typeof configSchema>;

/** The configuration, checked, with its defaults filled in and its durations in milliseconds. */
export type Config = z.output<typeof configSchema> & {
  /** The series that formulas calculate, which nobody may send to. Whoever judges readings adds them from the table. */
  readonly resultNames?: readonly ResultName[] | undefined;
  /** What has expired or been forgotten. It comes with the settings. */
  readonly removals?: Removals | undefined;
};

export function parseConfig(input: unknown, source = 'configuration'): Config {
  return validate(configSchema, input, source);
}

/** The reverse of `parseConfig`, without the keys that only the server needs. */
export function writtenConfig({
  alerts: _alerts,
  channels: _channels,
  signIn: _signIn,
  aws: _aws,
  sql: _sql,
  state: _state,
  resultNames: _resultNames,
  removals: _removals,
  windows,
  batches,
  maxFutureSkew,
  metrics,
  ...rest
}: Config): WindrowConfig {
  return {
    ...rest,
    windows: windows.map(({ size, every }) => ({ size: formatDuration(size), every: formatDuration(every) })),
    batches: batches.map(({ sample, carryOver, lag }) => ({
      sample,
      carryOver: formatDuration(carryOver),
      ...(lag !== undefined && { lag: formatDuration(lag) }),
    })),
    ...(metrics && {
      metrics: metrics.map(({ hold, ...rule }) => (hold ? { ...rule, hold: formatDuration(hold) } : rule)),
    }),
    maxFutureSkew: formatDuration(maxFutureSkew),
  };
}

export type BatchRule = Config['batches'][number];

type Zones = Pick<Config, 'timeZone' | 'sites'>;

export function timeZoneOf({ timeZone, sites }: Zones, site: string): string {
  return (Object.hasOwn(sites, site) ? sites[site]?.timeZone : undefined) ?? timeZone;
}

export function zoneOf(config: Zones, site: string): Zone {
  return Zone.named(timeZoneOf(config, site));
}

/** Every zone that some site is in. */
export function zonesOf({ timeZone, sites }: Zones): Zone[] {
  const names = new Set([timeZone, ...Object.values(sites).map((site) => site.timeZone ?? timeZone)]);
  return [...names].map(Zone.named);
}

/** The sites with their zones alone: what the daily job's tables depend on, and all that version 0.1 knows of them. */
export function siteZones({ sites }: Zones): Record<string, { timeZone?: string | undefined }> {
  const zoned = Object.entries(sites).filter(
    ([, { timeZone, shifts, retention }]) => timeZone || !(shifts ?? retention),
  );
  return Object.fromEntries(zoned.map(([site, { timeZone }]) => [site, timeZone ? { timeZone } : {}]));
}
