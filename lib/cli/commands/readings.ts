import type { Command } from 'commander';
import { type Fields, pagesOfObjects } from '../../core/exports/columns.ts';
import { type Label, labelSchema, type Reading, readingSchema } from '../../core/wire/rows.ts';
import { noteCutoff } from '../cutoff-note.ts';
import { type ListingOptions, listingCommand, printRows } from '../listing.ts';
import type { Names } from '../name-hints.ts';
import { filterOf } from '../options.ts';
import { usingTarget } from '../target.ts';

function printReadings(
  path: string,
  options: ListingOptions & Names,
  fields: Fields = readingSchema.shape,
): Promise<void> {
  return usingTarget(options, ({ api, config }) => {
    if (path !== '/v1/report') noteCutoff(config, options);
    return printRows(pagesOfObjects(fields, api.pages<Reading | Label>(path, filterOf(options))), options, config);
  });
}

export function readingsCommand(program: Command): void {
  listingCommand(program, 'readings', 'print stored readings').action((options: ListingOptions) =>
    printReadings('/v1/readings', options),
  );
}

export function labelsCommand(program: Command): void {
  listingCommand(program, 'labels', 'print stored labels, such as lots and recipes').action((options: ListingOptions) =>
    printReadings('/v1/labels', { ...options, wants: 'labels' }, labelSchema.shape),
  );
}

export function reportCommand(program: Command): void {
  listingCommand(program, 'report', 'print the latest reading of each series').action((options: ListingOptions) =>
    printReadings('/v1/report', options),
  );
}
