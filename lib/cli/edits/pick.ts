// The filters with which `delete` and `move` pick stored readings.
import type { Command } from 'commander';
import * as z from 'zod';
import { nameSchema } from '../../core/readings/names.ts';
import { checkPeriod, type FilterOptions, once, withPeriod } from '../options.ts';

export interface PickOptions extends FilterOptions {
  readonly site: string;
  readonly device: string;
  readonly above?: number | undefined;
  readonly below?: number | undefined;
}

export const numberSchema = z
  .string()
  .regex(/\d/, 'must be a number')
  .transform(Number)
  .pipe(z.number({ error: 'must be a number' }));

export function withPickOptions(command: Command): Command {
  command
    .requiredOption('--site <name>', 'the site of the readings', once(nameSchema))
    .requiredOption('--device <name>', 'their device', once(nameSchema))
    .option('--metric <name>', 'only this metric', once(nameSchema));
  return withPeriod(command)
    .option('--above <value>', 'only values above this', once(numberSchema))
    .option('--below <value>', 'only values below this', once(numberSchema))
    .hook('preAction', () => checkPeriod(command.opts()));
}
