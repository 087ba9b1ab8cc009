import * as z from 'zod';
import { authorizeSite, type Caller } from '../../auth/access.ts';
import { logged, type SettingChange } from '../../changes/logged.ts';
import { quote, WindrowError } from '../../core/errors.ts';
import { compareNames } from '../../core/readings/names.ts';
import { inScope } from '../../core/readings/selection.ts';
import { sitesOfBoard } from '../../core/wire/board-sites.ts';
import { type Board, boardIdSchema, boardSchema, revisionSchema } from '../../core/wire/boards.ts';
import { conditionIn } from '../../formulas/condition.ts';
import { summaryIn } from '../../queries/series/summary.ts';
import { checkRevision, deleteBoard, isSameBoard, readBoards, saveBoard } from '../../setup/boards.ts';
import { type Route, route } from '../route.ts';

function maySee({ sites }: Caller, board: Board): boolean {
  return !sites || (sitesOfBoard(board)?.every((site) => inScope(sites, site)) ?? false);
}

function authorizeBoard(caller: Caller, board: Board): void {
  for (const site of sitesOfBoard(board) ?? []) authorizeSite(caller, site);
  if (!maySee(caller, board))
    throw new WindrowError(
      'forbidden',
      'The token is for some sites only, so each panel must name its site, without *.',
    );
}

/** A mistake is refused now, since a board may be opened first on a wall where nobody can correct it. */
function checkExpressions({ panels }: Board): void {
  for (const [index, panel] of panels.entries()) {
    if ('while' in panel && panel.while) conditionIn(panel.while, `"while" of panel ${index + 1}`);
    if (panel.type !== 'table') continue;
    if (panel.per) conditionIn(panel.per, `"per" of panel ${index + 1}`);
    for (const { summary } of panel.series) if (summary) summaryIn(summary);
  }
}

function changeOf(before: Board | undefined, after: Board | undefined): SettingChange {
  const sites = [before, after].map((board) => (board ? sitesOfBoard(board) : []));
  return {
    action: 'board',
    sites: sites.every((each) => each !== undefined) ? [...new Set(sites.flat())] : undefined,
    note: `${before ? (after ? 'changed' : 'deleted') : 'added'} ${quote((after ?? before)!.name)}`,
    // Without revisions, so that either can be applied again.
    before: before && { ...before, revision: undefined },
    after: after && { ...after, revision: undefined },
  };
}

export const boardRoutes: Route[] = [
  route({
    method: 'GET',
    path: '/v1/boards',
    summary: 'The boards whose sites the token may all see, by name.',
    role: 'read',
    input: z.strictObject({ id: boardIdSchema.optional().describe('Only this one.') }),
    output: z.object({ items: z.array(boardSchema) }),
    async handle({ id }, { ports, caller }) {
      const items = (await readBoards(ports)).filter((board) => (id ?? board.id) === board.id && maySee(caller, board));
      return { items: items.sort((a, b) => compareNames(a.name, b.name) || compareNames(a.id, b.id)) };
    },
  }),
  route({
    method: 'POST',
    path: '/v1/boards',
    summary: 'Make or replace a board, unless it has changed since `revision`. The answer has its new revision.',
    role: 'write',
    input: boardSchema,
    output: boardSchema,
    async handle(board, { ports, caller }) {
      authorizeBoard(caller, board);
      checkExpressions(board);
      const before = (await readBoards(ports)).find(({ id }) => id === board.id);
      if (before && !maySee(caller, before))
        throw new WindrowError('forbidden', `The id ${quote(board.id)} belongs to a board that the token cannot see.`);
      if (before && isSameBoard(before, board)) return before;
      checkRevision(before, board);
      return logged(ports, caller, changeOf(before, board), () => saveBoard(ports, board));
    },
  }),
  route({
    method: 'DELETE',
    path: '/v1/boards',
    summary: 'Delete a board, unless it has changed since `revision`.',
    role: 'write',
    input: z.strictObject({
      id: boardIdSchema,
      revision: z.coerce.number('must be a number').pipe(revisionSchema.min(1)),
    }),
    output: z.object({}),
    async handle(named, { ports, caller }) {
      const before = (await readBoards(ports)).find((board) => board.id === named.id && maySee(caller, board));
      if (!before) throw new WindrowError('not-found', `There is no board with the id ${quote(named.id)}.`);
      checkRevision(before, named);
      await logged(ports, caller, changeOf(before, undefined), () => deleteBoard(ports, named));
      return {};
    },
  }),
];
