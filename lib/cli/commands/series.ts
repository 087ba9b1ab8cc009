import { type Command, Option } from 'commander';
import { pagesOfObjects } from '../../core/exports/columns.ts';
import { nameSchema } from '../../core/readings/names.ts';
import { expressionSchema } from '../../core/wire/formulas.ts';
import { everySchema, pointsSchema, type SeriesRow, seriesRowSchema } from '../../core/wire/series.ts';
import { noteCutoff } from '../cutoff-note.ts';
import { type ListingOptions, printRows, withArrangement, withFileFormat } from '../listing.ts';
import { checkedBy, checkPeriod, once, parsedBy, withPeriod } from '../options.ts';
import { usingTarget, withTargetOptions } from '../target.ts';

interface SeriesOptions extends Omit<ListingOptions, 'metric'> {
  readonly metric?: readonly string[];
  readonly every?: string;
  readonly points?: number;
  readonly while?: string;
  readonly per?: string;
  readonly summary?: string;
}

function printSeries(options: SeriesOptions): Promise<void> {
  const { site, device, metric, from, to, every, points, per, summary } = options;
  return usingTarget({ ...options, takesPatterns: true }, ({ api, config }) => {
    if (options.while ?? per) noteCutoff(config, options);
    const query = { site, device, metric, from, to, every, points, while: options.while, per, summary };
    return printRows(pagesOfObjects(seriesRowSchema.shape, api.pages<SeriesRow>('/v1/series', query)), options, config);
  });
}

export function seriesCommand(program: Command): void {
  const name = parsedBy(nameSchema);
  const command = program
    .command('series')
    .description('print any series, summarised by period; in names, * stands for any text')
    .option('--site <name>', 'only the sites that fit this name', once(nameSchema))
    .option('--device <name>', 'only the devices that fit this name', once(nameSchema))
    .option('--metric <name>', 'only these metrics; it may be repeated', (text, earlier: string[] = []) => [
      ...earlier,
      name(text),
    ]);
  withPeriod(command)
    .option(
      '--every <period>',
      'a duration such as 5m, or day, week, month, year, shift or all (default: all)',
      checkedBy(everySchema),
    )
    .addOption(
      new Option('--points <count>', 'choose a round duration that gives a series this many rows at most')
        .argParser(parsedBy(pointsSchema))
        .conflicts('every'),
    )
    .option(
      '--while <condition>',
      "count only what is read while this holds, as in 'processIsOn == 1'",
      once(expressionSchema),
    )
    .addOption(
      new Option('--per <expression>', 'a row for each run in which this keeps one value other than 0, such as a lot')
        .argParser(once(expressionSchema))
        .conflicts(['every', 'points']),
    )
    .addOption(
      new Option('--summary <formula>', "work this out for each period, as in 'increase(kwh) / increase(tonnes)'")
        .argParser(once(expressionSchema))
        .conflicts(['metric', 'points']),
    );
  withTargetOptions(withArrangement(withFileFormat(command)))
    .hook('preAction', () => checkPeriod(command.opts()))
    .action(printSeries);
}
