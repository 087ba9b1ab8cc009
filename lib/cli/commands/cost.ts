import type { Command } from 'commander';
import * as z from 'zod';
import { type Config, parseConfig } from '../../core/config/config.ts';
import { readConfigFile } from '../../core/config/config-file.ts';
import { keptFor, retentionOf } from '../../core/config/retention.ts';
import { durationSchema } from '../../core/config/schemas.ts';
import { WindrowError } from '../../core/errors.ts';
import { LIMITS } from '../../core/limits.ts';
import { DAY, formatDuration, SECOND } from '../../core/time/time.ts';
import { alertRulesSchema } from '../../core/wire/alert-rules.ts';
import { formulasSchema } from '../../core/wire/formulas.ts';
import type { Estimate } from '../../cost/estimate.ts';
import type { Traffic } from '../../cost/sample.ts';
import { adviseOnLayout, adviseOnPages, dollars, type Variation } from '../layout-advice.ts';
import { readListFile } from '../list-file.ts';
import { type FormatOptions, parsedBy, withFormat } from '../options.ts';
import { Output } from '../output.ts';
import { counted, tell } from '../terminal.ts';

interface CostOptions extends Traffic, FormatOptions {
  readonly config?: string;
  readonly http?: boolean;
  readonly retention?: string;
  readonly rules?: string;
  readonly formulas?: string;
}

/** What the log of changes adds to a send. The traffic does not say how many sends have a lab sample. */
const LOGGED_SEND = { objectWrites: 3, writeUnits: 3 };

const upTo = (max: number): ((text: string) => number) => {
  const error = `must be a whole number from 1 to ${max}`;
  return parsedBy(z.coerce.number({ error }).int(error).min(1, error).max(max, error));
};

/** The flag is for every site, so it replaces each retention of readings that the file has. */
function withRetention(config: Config, readings: string | undefined): Config {
  if (readings === undefined) return config;
  const sites = Object.entries(config.sites).map(([name, { retention: _own, ...site }]) => [name, site] as const);
  return { ...config, retention: { ...config.retention, readings }, sites: Object.fromEntries(sites) };
}

function tellThirdYear(settings: Config, { thirdYear }: Estimate): void {
  const kept = retentionOf(settings, 'readings');
  const length = Number.isFinite(kept) ? formatDuration(kept) : 'good';
  tell(
    `With readings kept for ${length}, the third year costs ${dollars(thirdYear)}, or ${dollars(thirdYear / 12)} a month.`,
  );
  if (Object.keys(settings.sites).some((site) => retentionOf(settings, 'readings', site) !== kept))
    tell('Some sites have another retention, which this leaves out: price their devices apart, with --retention.');
}

async function printEstimate({
  format,
  config,
  http = false,
  retention,
  rules: rulesFile,
  formulas: formulasFile,
  ...traffic
}: CostOptions): Promise<void> {
  const [{ estimate }, { dollarsFor, PRICES_AS_OF }, { MANAGED_FLINK_FLOOR }] = await Promise.all([
    import('../../cost/estimate.ts'),
    import('../../cost/prices.ts'),
    import('../../cost/comparisons.ts'),
  ]);
  const settings = withRetention(parseConfig(readConfigFile(config) ?? {}), retention);
  const rules = rulesFile === undefined ? undefined : await readListFile(rulesFile, alertRulesSchema, 'rules');
  const formulas =
    formulasFile === undefined ? undefined : await readListFile(formulasFile, formulasSchema, 'formulas');
  const own = await estimate(settings, { ...traffic, http, rules, formulas });
  const { lines, total, shards, growth, dashboard, flink } = own;
  const money = (amount: number): number => (format === 'table' ? Number(amount.toFixed(2)) : amount);
  await new Output(format, ['service', 'item', 'quantity', 'dollars', 'price', 'thirdYearDollars']).rows([
    ...lines.map(({ service, unit, quantity, total, confirmed, thirdYear }) => [
      service,
      unit,
      format === 'table' ? Number(quantity.toPrecision(3)) : quantity,
      money(total),
      confirmed ? 'listed' : 'unconfirmed',
      money(thirdYear),
    ]),
    ['Total', 'the first month', null, money(total), null, money(own.thirdYear)],
  ]);
  const kept = retentionOf(settings, 'readings');
  const until = Number.isFinite(kept) ? `, but only until they begin to expire after ${formatDuration(kept)}` : '';
  tell(
    `It needs ${counted(shards.readings, 'shard')} for readings and ${shards.results} for results. Each month of stored readings adds ${dollars(growth)} to later bills${until}.`,
  );
  tellThirdYear(settings, own);
  for (const stream of ['readings', 'results'] as const) {
    const configured = settings.aws[`${stream}Stream`].shards;
    if (configured === 'on-demand' || configured >= shards[stream]) continue;
    tell(
      `aws.${stream}Stream.shards is ${configured}, which is too few for this traffic: raise it to ${shards[stream]}. The estimate is for ${shards[stream]}.`,
    );
  }
  const vary: Variation = (changed, usage) =>
    estimate({ ...settings, ...changed }, { ...traffic, http, rules, formulas, ...usage }).catch((error: unknown) => {
      if (error instanceof WindrowError && error.code === 'too-large') return undefined;
      throw error;
    });
  if (own.state.pages !== undefined) await adviseOnPages(settings, own, own.state.pages, vary);
  await adviseOnLayout(settings, traffic, own, vary);
  tell(
    `A dashboard that stays open all month adds ${dollars(dashboard.live)} on its Live page, or ${dollars(dashboard.fleet)} on Fleet. On Overview it adds ${dollars(dashboard.overview)}.`,
  );
  if (rules) tell(`Of the total, the alert rules take ${dollars(own.rules)} while they raise nothing.`);
  if (rules?.some(({ of }) => of === 'estimate'))
    tell('Working out estimates for them is extra: see docs/estimates.md.');
  if (formulas) {
    const without = await estimate(settings, { ...traffic, http, rules });
    tell(
      `Of the total, the formulas take ${dollars(total - without.total)}, without the backfill of earlier readings.`,
    );
  }
  tell(
    `The log of changes is extra: about ${dollars(1_000 * dollarsFor(LOGGED_SEND))} for 1,000 sends with a lab sample, and a copy of each upload in S3.`,
  );
  if (settings.aws.mqttTopic) tell("IoT Core's charges for MQTT are extra.");
  tell(
    `Prices are us-east-1's as of ${PRICES_AS_OF}; viewers and queries are extra. Managed Flink starts at ${dollars(MANAGED_FLINK_FLOOR)}, without a stream or a store.`,
  );
  tell(
    `For this traffic, Flink would cost about ${dollars(flink.withStreams)} with the same streams, and ${dollars(flink.withStore)} with a store to query.`,
  );
}

export function costCommand(program: Command): void {
  withFormat(program.command('cost').description('estimate the AWS bill of the first month and the third year'))
    .requiredOption('--devices <number>', 'how many devices send', upTo(1e8))
    .requiredOption('--metrics <number>', 'how many readings a message holds', upTo(LIMITS.metricsPerMessage))
    .requiredOption(
      '--interval <duration>',
      "the time between a device's messages, such as 1m",
      parsedBy(durationSchema(SECOND, DAY)),
    )
    .option('--http', 'each message is an HTTP request (default: it goes straight to the stream)')
    .option(
      '--retention <duration>',
      'how long readings are kept, such as 400d or forever (default: as configured)',
      parsedBy(keptFor),
    )
    .option('--rules <file>', 'alert rules to price, as if each watched every device')
    .option('--formulas <file>', 'formulas to price, as if every device fed each')
    .option('--config <file>', 'the configuration to price (default: "windrow.config.json", if it is there)')
    .action(printEstimate);
}
