import type { Command } from 'commander';
import { QUERY_DESCRIPTIONS } from '../../analytics/named-queries.ts';
import { noteCutoff } from '../cutoff-note.ts';
import { type ListingOptions, listingCommand, printRows, printStatement } from '../listing.ts';
import { filterOf } from '../options.ts';
import { usingTarget } from '../target.ts';
import { interruption, UsageError } from '../terminal.ts';

function runQuery(query: string, options: ListingOptions & { readonly explain?: boolean }): Promise<void> {
  const filter = filterOf(options);
  // A single word cannot be a SELECT, so it is the name of a query.
  const isName = /^[\w-]+$/.test(query);
  if (!isName && (options.explain || Object.values(filter).some(Boolean))) {
    throw new UsageError('--site, --device, --metric, --from, --to and --explain are for named queries.');
  }
  const [path, body] = isName ? ['/v1/sql/named', { name: query, ...filter }] : ['/v1/sql', { query }];
  return usingTarget(options, ({ api, config }) => {
    if (options.explain) return printStatement(api, path, body);
    if (QUERY_DESCRIPTIONS.some(({ name, beginsAtCutoff }) => name === query && beginsAtCutoff))
      noteCutoff(config, options);
    return printRows(api.queryPages(path, body, interruption()), options, config, { tableInUtc: true });
  });
}

export function sqlCommand(program: Command): void {
  const names = QUERY_DESCRIPTIONS.map(({ name, description }) => `\n  ${name}\n    ${description}`);
  listingCommand(program, 'sql', 'run a SELECT over the lake, or a named query, which the filters narrow')
    .argument('<query>', 'a SELECT, or the name of a query')
    .option('--explain', "print a named query's SQL, and run nothing")
    .addHelpText('after', `\nNamed queries:${names.join('')}`)
    .action(runQuery);
}
