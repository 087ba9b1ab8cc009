import * as z from 'zod';
import { authorizeSite } from '../../auth/access.ts';
import { findChange, listChanges, listHistory, listValues } from '../../changes/listings.ts';
import { zoneOf } from '../../core/config/config.ts';
import { clockTimeSchema } from '../../core/config/schemas.ts';
import { nameSchema } from '../../core/readings/names.ts';
import { DAY } from '../../core/time/time.ts';
import {
  CHANGE_ACTIONS,
  changedValueSchema,
  changeIdSchema,
  changeSchema,
  readingChangeSchema,
} from '../../core/wire/changes.ts';
import { spanAt } from '../../queries/filter.ts';
import { readState, type StatePorts } from '../../state/index.ts';
import { pageSchema, pagingShape, periodShape, type Route, route, selectionShape } from '../route.ts';

/** The entries are in the state's table, so a lost one would make the log look empty. */
function checkWhole(ports: StatePorts): Promise<void> {
  return readState(ports, () => Promise.resolve());
}

/** Few enough that the longest names and notes fit in Lambda's 6 MB. */
const paging = { ...pagingShape, limit: z.coerce.number().int().min(1).max(1_000).default(1_000) };

export const changeRoutes: Route[] = [
  route({
    method: 'GET',
    path: '/v1/changes',
    summary: 'Who changed what, the newest first. `from` and `to` are about when the changes were made.',
    role: 'read',
    input: z.strictObject({
      id: changeIdSchema.optional().describe('Only this one, which must exist.'),
      ...selectionShape,
      who: z.string().max(200).optional(),
      action: z.enum(CHANGE_ACTIONS).optional(),
      ...periodShape,
      ...paging,
    }),
    output: pageSchema(changeSchema),
    async handle(query, { ports, caller }) {
      authorizeSite(caller, query.site);
      await checkWhole(ports);
      if (query.id !== undefined) return { items: [(await findChange(ports, caller, query.id))[0]] };
      return listChanges(ports, caller, { ...query, made: spanAt(ports.config, query, query.site ?? '') }, query);
    },
  }),
  route({
    method: 'GET',
    path: '/v1/changes/values',
    summary: "One change's old and new values, at the token's sites.",
    role: 'read',
    input: z.strictObject({ id: changeIdSchema, ...pagingShape }),
    output: pageSchema(changedValueSchema),
    handle: (query, { ports, caller }) => checkWhole(ports).then(() => listValues(ports, caller, query.id, query)),
  }),
  route({
    method: 'GET',
    path: '/v1/changes/reading',
    summary: 'The history of one reading, such as a lab sample, the newest first.',
    role: 'read',
    input: z.strictObject({
      ...{ site: nameSchema, device: nameSchema, metric: nameSchema },
      time: clockTimeSchema.describe("Without an offset it is in the site's zone."),
      cursor: pagingShape.cursor,
    }),
    output: pageSchema(readingChangeSchema),
    async handle({ cursor, ...reading }, { ports, caller }) {
      authorizeSite(caller, reading.site);
      await checkWhole(ports);
      const time = zoneOf(ports.config, reading.site).instantOf(reading.time);
      // An upload's entry is dated by its first request.
      return listHistory(ports, { ...reading, time }, time - ports.config.maxFutureSkew - DAY, cursor);
    },
  }),
];
