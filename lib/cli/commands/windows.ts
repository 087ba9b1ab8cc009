import type { Command } from 'commander';
import { chunk } from '../../core/collections.ts';
import { durationSchema } from '../../core/config/schemas.ts';
import { pagesOfObjects, shownFields } from '../../core/exports/columns.ts';
import { compareNames } from '../../core/readings/names.ts';
import { DAY, SECOND } from '../../core/time/time.ts';
import { type WindowSummary, windowSchema } from '../../core/wire/rows.ts';
import { noteCutoff } from '../cutoff-note.ts';
import { type ListingOptions, listingCommand, printRows } from '../listing.ts';
import { checkedBy, filterOf } from '../options.ts';
import { usingTarget } from '../target.ts';

/** The API orders a device's windows by start. They are gathered, up to this many, to be printed by metric. */
const MAX_GATHERED = 500_000;

async function* byMetric(pages: AsyncIterable<WindowSummary[]>): AsyncGenerator<WindowSummary[]> {
  const gathered: WindowSummary[] = [];
  const sorted = (): WindowSummary[][] => {
    gathered.sort(
      (a, b) => compareNames(a.site, b.site) || compareNames(a.device, b.device) || compareNames(a.metric, b.metric),
    );
    return chunk(gathered.splice(0), 10_000);
  };
  for await (const page of pages) {
    for (const row of page) {
      const last = gathered.at(-1);
      const newDevice = last?.site !== row.site || last.device !== row.device;
      if (gathered.length >= (newDevice ? 1_000 : MAX_GATHERED)) yield* sorted();
      gathered.push(row);
    }
  }
  yield* sorted();
}

function printWindows(options: ListingOptions & { size?: string }): Promise<void> {
  return usingTarget(options, ({ api, config }) => {
    noteCutoff(config, options);
    const pages = api.pages<WindowSummary>('/v1/windows', { ...filterOf(options), size: options.size });
    return printRows(pagesOfObjects(shownFields(windowSchema, config), byMetric(pages)), options, config);
  });
}

export function windowsCommand(program: Command): void {
  listingCommand(program, 'windows', 'print windows; --from and --to apply to their start')
    .option(
      '--size <duration>',
      'one of the configured sizes (default: the first)',
      checkedBy(durationSchema(SECOND, 31 * DAY)),
    )
    .action(printWindows);
}
