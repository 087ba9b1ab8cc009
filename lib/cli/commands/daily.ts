import type { Command } from 'commander';
import { hasRetention } from '../../core/config/retention.ts';
import { daySchema } from '../../core/config/schemas.ts';
import { describeLoneSamples } from '../../input/files/lone-samples.ts';
import { previewExpiry, tellOfExpiry } from '../expiry.ts';
import { storedLoneSamples } from '../ingest/lone-samples.ts';
import { runJob } from '../jobs.ts';
import { parsedBy } from '../options.ts';
import { type Target, type TargetOptions, usingTarget, withTargetOptions } from '../target.ts';
import { counted, tell, UsageError } from '../terminal.ts';

interface Days {
  readonly from?: string;
  readonly to?: string;
}

async function runDaily({ api, config }: Target, { from, to }: Days): Promise<void> {
  const { daysCompacted, daysSummarised, hasExpired } = await runJob(api, '/v1/daily', { from, to });
  const isIdle = daysCompacted + daysSummarised === 0;
  if (isIdle && !hasExpired) tell('Every day is up to date.');
  if (!isIdle)
    tell(
      `Compacted ${counted(daysCompacted, 'day')}; wrote the windows and batches of ${counted(daysSummarised, 'day')}.`,
    );
  if (daysSummarised > 0) describeLoneSamples(await storedLoneSamples(api, config)).forEach(tell);
  if (hasExpired || hasRetention(config)) await tellOfExpiry(api, hasExpired === true);
}

export function dailyCommand(program: Command): void {
  withTargetOptions(program.command('daily').description('run the daily job now, for every day with new readings'))
    .option('--from <day>', 'also do the UTC days from this one again', parsedBy(daySchema))
    .option('--to <day>', 'up to and including this one', parsedBy(daySchema))
    .option('--dry-run', 'only say what retention is going to remove')
    .action(({ from, to, dryRun, ...options }: TargetOptions & Days & { dryRun?: boolean }) => {
      if (from && to && from > to) throw new UsageError('--from is after --to.');
      if (dryRun && (from ?? to)) throw new UsageError('--dry-run takes no --from or --to.');
      if (dryRun) return usingTarget(options, ({ api }) => previewExpiry(api), 'read');
      return usingTarget(options, (target) => runDaily(target, { from, to }), 'derive');
    });
}
