// Options that several commands share, and the means to check an option against a schema.
import { type Command, InvalidArgumentError, Option } from 'commander';
import type * as z from 'zod';
import { clockTimeSchema } from '../core/config/schemas.ts';
import { nameSchema } from '../core/readings/names.ts';
import type { Selection } from '../core/readings/selection.ts';
import { parseIsoTime } from '../core/time/time.ts';
import { changeNoteSchema } from '../core/wire/changes.ts';
import { FORMATS, type Format } from './output.ts';
import { UsageError } from './terminal.ts';

/** Turns an option's text into what a schema makes of it, or refuses it as wrong usage. */
export function parsedBy<Value>(schema: z.ZodType<Value>): (text: string) => Value {
  return (text) => {
    const result = schema.safeParse(text);
    if (result.success) return result.data;
    throw new InvalidArgumentError(`${result.error.issues[0]?.message}.`.replace(/^(must|is) /, 'It $1 '));
  };
}

/** Checks an option against a schema, and keeps it as the text that the API takes. */
export function checkedBy(schema: z.ZodType): (text: string) => string {
  return (text) => {
    parsedBy(schema)(text);
    return text;
  };
}

/** Given twice, a flag would keep only its last value, and so pick other readings than the user meant. */
export function once<Value>(schema: z.ZodType<Value>): (text: string, earlier: Value | undefined) => Value {
  return (text, earlier) => {
    if (earlier !== undefined) throw new InvalidArgumentError('It can be given only once.');
    return parsedBy(schema)(text);
  };
}

export interface FormatOptions {
  readonly format: Format;
}

export function withFormat(command: Command, formats: readonly string[] = FORMATS): Command {
  return command.addOption(
    new Option('--format <format>', 'how to print; json is one object a line').choices(formats).default('table'),
  );
}

export interface ConsentOptions {
  readonly yes?: boolean;
}

export function withConsent(command: Command): Command {
  return command.option('-y, --yes', 'do not ask before deleting or overwriting readings');
}

export function withNote(command: Command): Command {
  return command.option('--note <text>', 'why, for the log of changes', parsedBy(changeNoteSchema));
}

export function withSelection(command: Command): Command {
  return command
    .option('--site <name>', 'only this site', parsedBy(nameSchema))
    .option('--device <name>', 'only this device', parsedBy(nameSchema))
    .option('--metric <name>', 'only this metric', parsedBy(nameSchema));
}

export function withPeriod(command: Command): Command {
  return command
    .option(
      '--from <time>',
      "from this date or time, in the site's zone unless it has an offset",
      checkedBy(clockTimeSchema),
    )
    .option('--to <time>', 'up to, but without, this date or time', checkedBy(clockTimeSchema));
}

export interface FilterOptions extends Selection {
  readonly from?: string;
  readonly to?: string;
}

export function checkPeriod({ from = '', to = '' }: FilterOptions): void {
  const [start, end] = [from, to].map(parseIsoTime);
  if (start && end && start.offset === end.offset && start.wall >= end.wall) {
    throw new UsageError('--to must be after --from, since the period ends just before --to.');
  }
}

export function filterOf({ site, device, metric, from, to }: FilterOptions): Record<string, string | undefined> {
  return { site, device, metric, from, to };
}
