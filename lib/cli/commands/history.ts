import { type Command, Option } from 'commander';
import * as z from 'zod';
import { timeZoneSchema } from '../../core/config/schemas.ts';
import { KEYS, type Key } from '../../core/wire/history-keys.ts';
import { rangeSchema } from '../../core/wire/history-ranges.ts';
import { intervalSchema, lengthSchema, percentilesSchema, type WrittenStep } from '../../core/wire/history-steps.ts';
import { noteCutoff } from '../cutoff-note.ts';
import { warningOfKinds } from '../kind-warning.ts';
import { type ListingOptions, listingCommand, printRows, printStatement } from '../listing.ts';
import { checkedBy } from '../options.ts';
import { usingTarget } from '../target.ts';
import { interruption, UsageError } from '../terminal.ts';

interface HistoryOptions extends ListingOptions {
  readonly siteFilter?: string;
  readonly equipFilter?: string;
  readonly range?: string;
  readonly merge?: string[];
  readonly join?: string;
  readonly tolerance?: string;
  readonly forward?: boolean;
  readonly joinBy?: Key;
  readonly cycles?: boolean;
  readonly every?: string;
  readonly timeZone?: string;
  readonly past?: string;
  readonly summarize?: boolean;
  readonly timeWeighted?: boolean;
  readonly increase?: boolean;
  readonly quantiles?: boolean;
  readonly percentiles?: string;
  readonly correlation?: boolean;
  readonly by?: Key;
  readonly of?: string;
  readonly explain?: boolean;
}

function refuseIf(isWrong: unknown, message: string): void {
  if (isWrong) throw new UsageError(message);
}

const percentileListSchema = z
  .string()
  .transform((text) => text.split(',').map((part) => (part.trim() === '' ? Number.NaN : Number(part))))
  .pipe(percentilesSchema);

/** The summary that takes the place of the usual one, if a flag asks for any. */
function otherSummary(options: HistoryOptions): WrittenStep | undefined {
  const { timeWeighted, increase, quantiles, correlation, by, every, timeZone, join, cycles, past, of } = options;
  const asked = [timeWeighted, increase, quantiles, correlation].filter(Boolean);
  refuseIf(asked.length > 1, 'Give only one of --time-weighted, --increase, --quantiles and --correlation.');
  refuseIf(options.percentiles !== undefined && !quantiles, '--percentiles needs --quantiles.');
  refuseIf(correlation && (join === undefined || cycles), '--correlation needs --join, and cannot follow --cycles.');
  refuseIf(
    (timeWeighted || increase) && (join !== undefined || cycles || of || (past && !every)),
    '--time-weighted and --increase work on readings, so not with --join, --cycles or --of, or after --past.',
  );
  const grouping = { by, every, timeZone };
  if (timeWeighted) return { op: 'summarizeTimeWeighted', ...grouping };
  if (increase) return { op: 'summarizeIncrease', ...grouping };
  if (correlation) return { op: 'summarizeCorrelation', ...grouping };
  const percentiles = percentileListSchema.optional().parse(options.percentiles);
  return quantiles ? { op: 'summarizeQuantiles', ...grouping, percentiles } : undefined;
}

function stepsOf(filter: string | undefined, options: HistoryOptions): WrittenStep[] {
  const { siteFilter, equipFilter, site, device, metric, range, from, to, merge = [] } = options;
  const { join, tolerance, forward, joinBy, cycles, every, timeZone, past, summarize, by, of } = options;
  const instead = otherSummary(options);
  const summaries: WrittenStep[] = [];
  if (cycles) summaries.push({ op: 'summarizeCycles', by });
  if (every) summaries.push(instead ?? { op: 'summarizeIntervals', every, by, timeZone });
  if (past) summaries.push({ op: 'summarizeWindows', past, by });
  if (instead && !every) summaries.push(instead);
  else if (summarize) summaries.push({ op: 'summarize', by });

  refuseIf(!(filter ?? site ?? device ?? metric ?? range ?? from ?? to), 'Give a filter, a time range, or both.');
  refuseIf(join !== undefined && !tolerance, '--join needs --tolerance, such as 15m, or 0s for equal times.');
  refuseIf(join === undefined && (tolerance || forward || joinBy), '--tolerance, --forward and --join-by need --join.');
  refuseIf(!summaries[0] && (by || of), '--by and --of need --cycles, --every, --past or --summarize.');
  refuseIf(timeZone && !every, '--time-zone needs --every.');

  // The other histories share the sites and the time. Their own filters say which devices and metrics they have.
  const read = { op: 'read', siteFilter, site, range, from, to } as const;
  const steps: WrittenStep[] = [{ ...read, filter, equipFilter, device, metric }];
  for (const other of merge) steps.push({ ...read, filter: other }, { op: 'merge' });
  if (join !== undefined && tolerance) {
    steps.push({ ...read, filter: join }, { op: forward ? 'futureLeftJoin' : 'leftJoin', tolerance, by: joinBy });
  }
  return [...steps, ...summaries.map((step, index) => (index === 0 ? { ...step, of } : step))];
}

function printHistory(filter: string | undefined, options: HistoryOptions): Promise<void> {
  const body = { steps: stepsOf(filter, options) };
  const { explain, timeZone } = options;
  const filters = [filter, options.join, ...(options.merge ?? [])];
  return usingTarget({ ...options, filters }, ({ api, config }) => {
    if (explain) return printStatement(api, '/v1/history', body);
    noteCutoff(config, { ...options, from: options.from ?? options.range });
    const zones = timeZone ? { ...config, timeZone, sites: {} } : config;
    const pages = api.queryPages('/v1/history', body, interruption());
    const rules = options.timeWeighted || options.increase ? undefined : config.metrics;
    // Merged rows can come from any device and metric.
    const named = options.merge ? { ...options, device: undefined, metric: undefined } : options;
    return printRows(rules ? warningOfKinds(pages, rules, named) : pages, named, zones);
  });
}

export function historyCommand(program: Command): void {
  const keys = Object.keys(KEYS);
  listingCommand(program, 'history', 'print, join and summarise the readings of the points that a filter finds')
    .argument('[filter]', 'a Haystack filter such as "zone and temp"')
    .option('--site-filter <filter>', 'only the sites that match')
    .option('--equip-filter <filter>', 'only the equipment that matches')
    .addOption(
      new Option('--range <range>', 'today, yesterday, this-month, last-month, or like "last 7d"')
        .argParser(checkedBy(rangeSchema))
        .conflicts(['from', 'to']),
    )
    .option('--explain', 'print the SQL, and run nothing')
    .optionsGroup('Operations, which apply in this order:')
    .option('--merge <filter>', "add other points' rows; may be repeated", (one, all: string[] = []) => [...all, one])
    .option(
      '--join <filter>',
      `add to each row the latest of these points at or before it; 'windrowMetric == "kwh"' names a metric`,
    )
    .option('--cycles', 'summarise the rows that share a time')
    .option(
      '--every <interval>',
      'summarise each interval: 15m, 1h, day, week, month, shift',
      checkedBy(intervalSchema),
    )
    .option('--past <duration>', 'add to each row a summary of this much time up to it', checkedBy(lengthSchema))
    .option('--summarize', 'summarise all time')
    .optionsGroup('Other summaries, of each interval of --every or else of all time:')
    .option('--time-weighted', 'weight each value by how long it lasted: mean, integral and hours on')
    .option('--increase', 'add up how much a meter rose, across its resets')
    .option('--quantiles', 'the median and the --percentiles')
    .option('--correlation', 'the correlation with the values of --join')
    .optionsGroup('Their settings:')
    .option('--percentiles <list>', 'those of --quantiles (default: 25,75)', checkedBy(percentileListSchema))
    .option('--tolerance <duration>', 'how far apart in time joined rows may be', checkedBy(lengthSchema))
    .option('--forward', 'join the earliest at or after each row instead')
    .addOption(new Option('--join-by <key>', 'what joined rows share (default: device)').choices(keys))
    .addOption(
      new Option('--by <key>', 'what summarised rows share (default: series; for --cycles, all)').choices(keys),
    )
    .option(
      '--of <column>',
      'the column of the first summary (default: value); later ones use the mean, increase or median',
    )
    .option(
      '--time-zone <zone>',
      "the zone of the days, weeks, months and shifts of --every (default: each site's)",
      checkedBy(timeZoneSchema),
    )
    .action(printHistory);
}
