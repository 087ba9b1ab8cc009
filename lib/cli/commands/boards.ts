// `windrow boards apply`, `list` and `delete`.
import type { Command } from 'commander';
import * as z from 'zod';
import { Boards } from '../../client/boards.ts';
import type { Transport } from '../../client/transport.ts';
import { collect } from '../../core/collections.ts';
import { quote, WindrowError } from '../../core/errors.ts';
import { type Board, boardIdSchema, boardSchema } from '../../core/wire/boards.ts';
import { listFileHelp, readListFile } from '../list-file.ts';
import { type FormatOptions, parsedBy, withFormat } from '../options.ts';
import { Output } from '../output.ts';
import { type TargetOptions, usingTarget, withTargetOptions } from '../target.ts';
import { print, tell } from '../terminal.ts';

const fileSchema = z
  .array(boardSchema.partial({ revision: true }), 'must be a list of boards, in square brackets')
  .refine((boards) => new Set(boards.map(({ id }) => id)).size === boards.length, 'two boards have the same id');

function storedBoards(api: Transport): Promise<Board[]> {
  return collect(api.pages<Board>('/v1/boards'));
}

async function apply(file: string, options: TargetOptions): Promise<void> {
  const written = await readListFile(file, fileSchema, 'boards');
  await usingTarget(
    options,
    async ({ api }) => {
      const revisions = new Map((await storedBoards(api)).map(({ id, revision }) => [id, revision]));
      for (const board of written) {
        const stored = revisions.get(board.id);
        // A board that is not there yet may have been listed on another server, whose revisions mean nothing here.
        const revision = stored === undefined ? 0 : (board.revision ?? stored);
        const saved = await new Boards(api).save({ ...board, revision }).catch((error: unknown) => {
          if (!(error instanceof WindrowError)) throw error;
          const advice =
            error.code === 'conflict' && revision !== stored ? ' Or leave out "revision", to replace it.' : '';
          throw new WindrowError(error.code, `${quote(board.name)} was not saved. ${error.message}${advice}`);
        });
        const outcome = stored === undefined ? 'Added' : saved.revision === stored ? 'Kept' : 'Changed';
        tell(`${outcome} ${quote(board.name)}, at revision ${saved.revision}.`);
      }
    },
    'write',
  );
}

function list(options: TargetOptions & FormatOptions): Promise<void> {
  return usingTarget(options, async ({ api }) => {
    const boards = await storedBoards(api);
    // Whole, so that they can be applied again.
    if (options.format === 'json') return print(boards.map((board) => `${JSON.stringify(board)}\n`).join(''));
    const output = new Output(options.format, Object.keys(boardSchema.shape));
    await output.objects(
      boards.map(({ range, panels, ...board }) => ({
        ...board,
        range: typeof range === 'string' ? range : `${range.from} to ${range.to}`,
        panels: panels.map(({ type }) => type).join(', '),
      })),
    );
    await output.end();
  });
}

function remove(id: string, options: TargetOptions): Promise<void> {
  return usingTarget(
    options,
    async ({ api }) => {
      const board = (await storedBoards(api)).find((each) => each.id === id);
      if (!board) throw new WindrowError('not-found', `There is no board with the id ${quote(id)}.`);
      await new Boards(api).delete(board);
      // In full, so that it can be applied again.
      tell(`Deleted ${JSON.stringify(board)}`);
    },
    'edit',
  );
}

export function boardsCommand(program: Command): void {
  const boards = program.command('boards').description("keep the dashboard's boards as code");
  withTargetOptions(boards.command('apply').description('make or replace the boards in a file, and keep the others'))
    .argument('<file>', listFileHelp('boards'))
    .action(apply);
  const listing = boards
    .command('list', { isDefault: true })
    .description('print the boards; as json they can be applied');
  withTargetOptions(withFormat(listing)).action(list);
  withTargetOptions(boards.command('delete').description('delete a board'))
    .argument('<id>', 'as "boards list" shows it', parsedBy(boardIdSchema))
    .action(remove);
}
