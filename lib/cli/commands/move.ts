import type { Command } from 'commander';
import * as z from 'zod';
import { nameSchema } from '../../core/readings/names.ts';
import { parseDuration } from '../../core/time/time.ts';
import type { MoveOptions } from '../edits/move.ts';
import { withPickOptions } from '../edits/pick.ts';
import { parsedBy, withConsent, withNote } from '../options.ts';
import { withTargetOptions } from '../target.ts';
import { UsageError } from '../terminal.ts';

const shiftSchema = z
  .string()
  .transform((text) => (parseDuration(text.replace(/^[+-]/, '')) ?? Number.NaN) * (text.startsWith('-') ? -1 : 1))
  .pipe(z.number({ error: 'must be a duration such as -5h, 30m or +1d12h' }));

function checkDestination({ site, device, metric, newSite, newDevice, newMetric, shift }: MoveOptions): void {
  if (newMetric !== undefined && metric === undefined) {
    throw new UsageError("--new-metric needs --metric, or all of the device's metrics would become one.");
  }
  if (shift || (newSite ?? site) !== site || (newDevice ?? device) !== device || (newMetric ?? metric) !== metric)
    return;
  throw new UsageError(
    'The readings would stay where they are: give --new-site, --new-device, --new-metric or --shift.',
  );
}

export function moveCommand(program: Command): void {
  const command = program.command('move').description("give a device's readings another site, device, metric or time");
  withPickOptions(command)
    .option('--new-site <name>', 'the site to move them to', parsedBy(nameSchema))
    .option('--new-device <name>', 'the device to move them to', parsedBy(nameSchema))
    .option('--new-metric <name>', 'the metric to move them to', parsedBy(nameSchema))
    .option('--shift <duration>', 'what to add to their times, as in --shift=-5h', parsedBy(shiftSchema));
  withTargetOptions(withNote(withConsent(command))).action(async (options: MoveOptions) => {
    checkDestination(options);
    // Loaded only now, so that no other command waits for it.
    const { move } = await import('../edits/move.ts');
    await move(options);
  });
}
