// `windrow notes list`, `add` and `remove`.
import type { Command } from 'commander';
import { Notes } from '../../client/notes.ts';
import { clockTimeSchema } from '../../core/config/schemas.ts';
import { type DeviceId, nameSchema } from '../../core/readings/names.ts';
import { type Note, noteSchema, noteTextSchema } from '../../core/wire/notes.ts';
import {
  checkedBy,
  type FilterOptions,
  type FormatOptions,
  once,
  parsedBy,
  withFormat,
  withPeriod,
} from '../options.ts';
import { Output } from '../output.ts';
import { type TargetOptions, usingTarget, withTargetOptions } from '../target.ts';
import { tell } from '../terminal.ts';

type NoteOptions = TargetOptions & FilterOptions & DeviceId;

function list(options: NoteOptions & FormatOptions): Promise<void> {
  const { site, device, from, to } = options;
  return usingTarget(options, async ({ api, config }) => {
    const output = new Output(options.format, Object.keys(noteSchema.shape), config);
    for await (const notes of api.pages<Note>('/v1/notes', { site, device, from, to })) await output.objects(notes);
    await output.end();
  });
}

function add(text: string, options: NoteOptions): Promise<void> {
  const { site, device, from = new Date(), to } = options;
  return usingTarget(
    options,
    async ({ api }) => tell(`Added the note ${(await new Notes(api).add({ site, device, from, to, text })).id}.`),
    'edit',
  );
}

function remove(id: string, options: NoteOptions): Promise<void> {
  return usingTarget(
    options,
    async ({ api }) => {
      await new Notes(api).remove({ ...options, id });
      tell(`Removed the note ${id}.`);
    },
    'edit',
  );
}

function withDevice(command: Command): Command {
  return withTargetOptions(
    command
      .requiredOption('--site <name>', "the device's site", once(nameSchema))
      .requiredOption('--device <name>', 'the device', once(nameSchema)),
  );
}

export function notesCommand(program: Command): void {
  const notes = program.command('notes').description("pin remarks to a device's charts");
  const listing = notes.command('list', { isDefault: true }).description("print a device's notes");
  withFormat(withPeriod(withDevice(listing))).action(list);
  withDevice(notes.command('add').description('pin a note to a time or a period'))
    .argument('<text>', 'such as "burner replaced"', parsedBy(noteTextSchema))
    .option(
      '--from <time>',
      "its time, in the site's zone unless it has an offset (default: now)",
      checkedBy(clockTimeSchema),
    )
    .option('--to <time>', 'the end of its period', checkedBy(clockTimeSchema))
    .action(add);
  withDevice(notes.command('remove').description('remove a note'))
    .argument('<id>', 'as "notes list" shows it')
    .action(remove);
}
