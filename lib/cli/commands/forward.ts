// `windrow forward status`, `check` and `stop`.
import type { Command } from 'commander';
import { type CheckOutcome, ForwardingClient } from '../../client/forwarding.ts';
import { daySchema } from '../../core/config/schemas.ts';
import { cutoffsAt } from '../../core/readings/removals.ts';
import { differenceSchema, type RefusedSeries, refusedSeriesSchema } from '../../core/wire/forwarding.ts';
import { describeForwarding } from '../../core/wire/forwarding-text.ts';
import type { DayRange } from '../../core/wire/jobs.ts';
import { type FormatOptions, parsedBy, withFormat } from '../options.ts';
import { Output } from '../output.ts';
import { type Target, type TargetOptions, usingTarget, withTargetOptions } from '../target.ts';
import { counted, print, printable, showProgress, tell, UsageError } from '../terminal.ts';

type CheckOptions = TargetOptions & FormatOptions & DayRange & { readonly dryRun?: boolean };

async function status({ api, config }: Target, { format }: FormatOptions): Promise<void> {
  const forwarding = await new ForwardingClient(api).status();
  if (format === 'json') return print(`${JSON.stringify(forwarding)}\n`);
  for (const line of describeForwarding(forwarding, (time) => time)) {
    if (format === 'table') await print(`${printable(line)}\n`);
    else tell(line);
  }
  if (forwarding.refusedCount === 0) return;
  await new Output(format, Object.keys(refusedSeriesSchema.shape), config).objects(forwarding.refused);
  const isFinal = ({ site, last, reason }: RefusedSeries): boolean =>
    /^forgotten |\(retention\)$/.test(reason) || Date.parse(last) < cutoffsAt(config, site).expired;
  if (forwarding.refused.some(isFinal)) tell('Readings that have expired or are forgotten cannot be sent again.');
  if (!forwarding.refused.every(isFinal))
    tell('Once the cause is mended, "windrow forward check" sends a refused reading again.');
}

function conclusionOf({ found, left }: CheckOutcome): string {
  if (found.days === 0)
    return found.leftOutExpired ? 'There was nothing else to compare.' : 'Neither end has readings of those days.';
  if (left.differing === 0)
    return `Both ends have the same readings${found.leftOutExpired ? ' on the other days' : ''}.`;
  const listed = left.differing > left.differences.length ? ` The first ${left.differences.length} are listed.` : '';
  if (found.purpose === 'dry-run') return `Nothing was sent.${listed}`;
  return `Sending cannot mend ${counted(left.differing, 'device-day')}: the far end has readings or later corrections of its own, or refuses some of these ("windrow forward" lists those), or one end has forgotten what the other still has.${listed}`;
}

async function check({ api }: Target, { from, to, dryRun, format }: CheckOptions): Promise<void> {
  const outcome = await new ForwardingClient(api).check({
    from,
    to,
    dryRun,
    onProgress: ({ days, sent }) =>
      showProgress(`${counted(days, 'device-day')} compared, ${counted(sent, 'reading')} sent`),
  });
  const { found, left } = outcome;
  const sent = found.sent > 0 ? ` Sent ${counted(found.sent, 'reading')} again.` : '';
  tell(`Compared ${counted(found.days, 'device-day')}, of which ${found.differing} differed.${sent}`);
  await new Output(format, Object.keys(differenceSchema.shape)).objects(left.differences);
  if (found.leftOutExpired) tell('Days that have expired at either end were left out.');
  tell(conclusionOf(outcome));
  if (left.differing > 0) process.exitCode = 1;
}

async function stop({ api }: Target): Promise<void> {
  const forwarding = new ForwardingClient(api);
  const { url } = await forwarding.status();
  await forwarding.stop();
  tell(`Forwarding to ${url} has ended. A later "windrow serve --forward" sends whatever the far end then lacks.`);
}

export function forwardCommand(program: Command): void {
  const forward = program.command('forward').description('show, check or end what "serve --forward" does');
  const subcommand = (name: string, description: string): Command =>
    withTargetOptions(forward.command(name, { isDefault: name === 'status' }).description(description));
  withFormat(subcommand('status', 'say what is waiting, and print what the far end has refused'))
    // It is the default, so it gets whatever follows "windrow forward".
    .allowExcessArguments()
    .action((options: TargetOptions & FormatOptions, { args }: Command) => {
      if (args.length > 0)
        throw new UsageError(
          '"windrow forward" takes status, check or stop. To begin forwarding, run "windrow serve --forward URL".',
        );
      return usingTarget(options, (target) => status(target, options));
    });
  withFormat(subcommand('check', 'compare both ends by device and day, and send again what differs'))
    .option('--from <day>', 'from this UTC day', parsedBy(daySchema))
    .option('--to <day>', 'up to and including this one', parsedBy(daySchema))
    .option('--dry-run', 'print the days that differ, and send nothing')
    .action((options: CheckOptions) => {
      if (options.from && options.to && options.from > options.to) throw new UsageError('--from is after --to.');
      return usingTarget(options, (target) => check(target, options), 'edit');
    });
  subcommand('stop', 'end forwarding, without sending what is waiting').action((options: TargetOptions) =>
    usingTarget(options, stop, 'edit'),
  );
}
