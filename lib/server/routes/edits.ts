import * as z from 'zod';
import { authorize } from '../../auth/access.ts';
import { pageOfSwaps } from '../../changes/swap-pages.ts';
import { changing, type Swap, valueOrNull } from '../../changes/swaps.ts';
import { WindrowError } from '../../core/errors.ts';
import { changeNoteSchema } from '../../core/wire/changes.ts';
import { type Edit, editIdSchema, editRequestSchema, editSchema, plannedSeriesSchema } from '../../core/wire/edits.ts';
import { readDraft } from '../../edits/drafts.ts';
import { type EditRecord, shownEdit } from '../../edits/record.ts';
import { confirmEdit, findEdit, requestEdit } from '../../edits/requests.ts';
import { pagingShape, type Route, route } from '../route.ts';

const byId = z.strictObject({ id: editIdSchema });
const PLANNED_PER_PAGE = 50_000;

/** An edit that fails within its request is that request's error, as a caller would expect. */
function answerWith(edit: EditRecord): Edit {
  if (edit.failure && edit.next === 'nothing') throw new WindrowError(edit.failure, edit.error!);
  return shownEdit(edit);
}

export const editRoutes: Route[] = [
  route({
    method: 'POST',
    path: '/v1/edits',
    summary:
      'Delete, move or correct readings, or take a change back. A large edit goes on after the answer: while its `state` is `planning` or `running`, ask GET /v1/edits with the same token. All but a dry run of `retract` need the role write.',
    role: 'read',
    input: editRequestSchema,
    output: editSchema,
    async handle(request, { ports, caller }) {
      // `ingest --undo --dry-run` changes nothing, and works with a token that can only read.
      if (!(request.action === 'retract' && request.dryRun)) authorize(caller, { role: 'write' });
      return answerWith(await requestEdit(ports, caller, request));
    },
  }),
  route({
    method: 'POST',
    path: '/v1/edits/confirm',
    summary: 'Make an edit that `dryRun` has planned.',
    role: 'write',
    input: byId.extend({ note: changeNoteSchema.optional().describe("Replaces the plan's note.") }),
    output: editSchema,
    handle: async ({ id, note }, { ports, caller }) => answerWith(await confirmEdit(ports, caller, id, note)),
  }),
  route({
    method: 'GET',
    path: '/v1/edits',
    summary: "How far one of the token's edits has come.",
    role: 'read',
    input: byId,
    output: editSchema,
    handle: async ({ id }, { ports, caller }) => shownEdit(await findEdit(ports, caller, id)),
  }),
  route({
    method: 'GET',
    path: '/v1/edits/plan',
    summary:
      'The values that a planned edit expects to find, and those that it would leave. A series may come in pieces.',
    role: 'read',
    input: byId.extend({ cursor: pagingShape.cursor }),
    output: z.object({ series: z.array(plannedSeriesSchema), next: z.string().optional() }),
    async handle({ id, cursor }, { ports, caller }) {
      const edit = await findEdit(ports, caller, id);
      const read = async (part: number): Promise<readonly Swap[]> =>
        changing((await readDraft(ports, edit, edit.plan[part]!)).swaps);
      const { items, next } = await pageOfSwaps(edit.plan.length, read, { cursor, limit: PLANNED_PER_PAGE });
      const series = items.map(({ site, device, metric, times, before, after }) => ({
        ...{ site, device, metric, times: [...times] },
        ...{ before: before.map(valueOrNull), after: after.map(valueOrNull) },
      }));
      return { series, next };
    },
  }),
];
