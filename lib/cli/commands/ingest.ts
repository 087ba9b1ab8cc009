import { type Command, Option } from 'commander';
import * as z from 'zod';
import { nameSchema } from '../../core/readings/names.ts';
import { DATE_ORDERS } from '../../input/files/time/date-order.ts';
import { BELOW_LIMIT } from '../../input/files/values/lab-limits.ts';
import { DECIMAL_MARKS } from '../../input/files/values/numbers.ts';
import { checkedOption } from '../ingest/checked-option.ts';
import type { IngestOptions } from '../ingest/send-files.ts';
import { type ConsentOptions, parsedBy, withConsent, withFormat, withNote } from '../options.ts';
import { withTargetOptions } from '../target.ts';
import { UsageError } from '../terminal.ts';

const lineSchema = z.coerce
  .number({ error: 'must be a line number' })
  .int('must be a whole number')
  .min(1, 'must be 1 or more');
const speedSchema = z.coerce.number({ error: 'must be a number' }).positive('must be above 0');

const repeatable = (value: string, earlier: string[] = []): string[] => [...earlier, value];

export function ingestCommand(program: Command): void {
  const command = program
    .command('ingest')
    .description('send the readings in files: CSV, TSV, JSON, JSON Lines, xlsx or Parquet, gzipped, zipped or not')
    .argument('[files...]', '- is standard input, which is also read if no file is named')
    .option('--site <name>', 'the site of the readings (default: a column, or "default")', parsedBy(nameSchema))
    .option('--device <name>', "their device (default: a column, or the file's name)", parsedBy(nameSchema))
    .option(
      '--time-zone <zone>',
      "the zone of times without an offset (default: the site's)",
      checkedOption('timeZone'),
    )
    .option('--dry-run', 'print the readings, and send nothing')
    .option('--undo', 'delete the readings that the same command would send');
  withTargetOptions(withFormat(withNote(withConsent(command))))
    .optionsGroup('Replay:')
    .addOption(
      new Option('--speed <times>', 'send in time order, at this many times real time')
        .argParser(parsedBy(speedSchema))
        .conflicts('dryRun'),
    )
    .option('--shift-to-now', 'shift all times equally, so that the last reading is at the moment it is sent')
    .optionsGroup('For what a file does not make plain:')
    .option('--encoding <name>', 'the encoding of text that is not Unicode or Windows-1252', checkedOption('encoding'))
    .option('--sheet <name>', 'the sheet of a workbook')
    .addOption(
      new Option('--all-sheets <how>', 'read every sheet with times, as a device each or as one').choices([
        'apart',
        'together',
      ]),
    )
    .option('--header-line <number>', 'the line that names the columns', parsedBy(lineSchema))
    .option('--header <names>', 'names for the columns, with commas between them')
    .option('--skip <column>', 'leave out a column, a metric, or a file in a zip; repeatable', repeatable)
    .option('--keep <column>', 'read a column, or a file in a zip, whatever it looks like; repeatable', repeatable)
    .option('--time-column <column>', 'the column of times; repeatable, for a time in parts', repeatable)
    .option('--time-format <format>', 'as in "DD.MM.YYYY HH:mm" or "%d.%m.%Y %H:%M"', checkedOption('timeFormat'))
    .addOption(new Option('--date-order <order>', 'how to read dates such as 01/02/24').choices(DATE_ORDERS))
    .option(
      '--period-end <length>',
      'times end periods this long; stamp them with their starts',
      checkedOption('periodEnd'),
    )
    .option('--site-column <column>', 'the column that names sites')
    .option('--device-column <column>', 'the column that names devices; repeatable', repeatable)
    .option('--metric-column <column>', 'the column that names metrics, in a long table; repeatable', repeatable)
    .option('--value-column <column>', 'the column of values, in a long table')
    .option('--quality-column <column>', "the column that marks a row's values as good or bad")
    .option('--good-quality <code>', 'a quality that is good, so that other codes are bad; repeatable', repeatable)
    .option('--bad-quality <code>', 'a quality that is bad, so that its values are missing; repeatable', repeatable)
    .addOption(new Option('--titles <role>', "what the titles of a file's tables name").choices(['device', 'metric']))
    .option('--columns <pattern>', 'split headings, as in "{device}_{metric}"', checkedOption('columns'))
    .option('--metric <name>', 'the metric of a table whose headings are times of day', parsedBy(nameSchema))
    .addOption(new Option('--decimal <mark>', 'the decimal mark of numbers such as 1,234').choices(DECIMAL_MARKS))
    .option('--missing <marker>', 'further text that means a missing value; repeatable', repeatable)
    .addOption(
      new Option('--below-limit <value>', 'what to take for values such as <0.5').choices(Object.keys(BELOW_LIMIT)),
    )
    .addOption(new Option('--above-limit <value>', 'what to take for values such as >100').choices(['limit']))
    .option('--last-wins', 'send a file even if many of its rows overwrite others')
    .action(async (files: string[], options: IngestOptions & ConsentOptions & { undo?: boolean }) => {
      if (files.length === 0 && process.stdin.isTTY) throw new UsageError('Name a file, or pipe one in.');
      if (!options.dryRun && command.getOptionValueSource('format') === 'cli') {
        throw new UsageError('--format is for --dry-run. The format of a file is known by its content.');
      }
      if (options.undo && options.shiftToNow) {
        throw new UsageError('--undo cannot tell how far --shift-to-now moved the times. Use "windrow delete".');
      }
      if (options.note !== undefined && options.speed !== undefined)
        throw new UsageError('--note is for the log of changes, and a replay with --speed has no entry there.');
      // The file readers are loaded only now, so that no other command waits for them.
      const run = options.undo
        ? (await import('../ingest/undo.ts')).undoIngest
        : (await import('../ingest/send-files.ts')).ingest;
      await run(files.length > 0 ? files : ['-'], options);
    });
}
