import * as z from 'zod';
import { authorizeSite } from '../../auth/access.ts';
import { authorOf } from '../../changes/entries.ts';
import { logged } from '../../changes/logged.ts';
import { zoneOf } from '../../core/config/config.ts';
import { quote, WindrowError } from '../../core/errors.ts';
import { nameSchema } from '../../core/readings/names.ts';
import { ALL_TIME, END_OF_TIME, formatTime } from '../../core/time/time.ts';
import { newNoteSchema, noteSchema } from '../../core/wire/notes.ts';
import { spanAt } from '../../queries/filter.ts';
import { inOrder, pageOf } from '../../queries/paging.ts';
import { addNote, readNotes, removeNote } from '../../setup/notes.ts';
import { readState } from '../../state/index.ts';
import { pageSchema, pagingShape, periodShape, type Route, route } from '../route.ts';

const deviceShape = { site: nameSchema, device: nameSchema };

export const noteRoutes: Route[] = [
  route({
    method: 'GET',
    path: '/v1/notes',
    summary: "A device's notes that reach into a period, by time.",
    role: 'read',
    input: z.strictObject({ ...deviceShape, ...periodShape, ...pagingShape }),
    output: pageSchema(noteSchema),
    handle(query, { ports, caller }) {
      authorizeSite(caller, query.site);
      return pageOf(async function* () {
        const notes = await readNotes(ports, query, spanAt(ports.config, query, query.site));
        yield inOrder(notes.map((row) => ({ at: [row.from, row.at, row.id], row })));
      }, query);
    },
  }),
  route({
    method: 'POST',
    path: '/v1/notes',
    summary: 'Pin a note to a time or a period of a device. The same note by the same author is stored once.',
    role: 'write',
    input: newNoteSchema,
    output: noteSchema,
    status: 201,
    async handle({ site, device, text, ...period }, { ports, caller }) {
      authorizeSite(caller, site);
      const zone = zoneOf(ports.config, site);
      const from = zone.instantOf(period.from);
      const to = period.to && zone.instantOf(period.to);
      if (to !== undefined && to <= from) throw new WindrowError('invalid', 'A note must end after it begins.');
      if (from < 0 || (to ?? from) >= END_OF_TIME)
        throw new WindrowError('invalid', 'A note must lie in the years from 1970 to 9999.');
      // A note on a misspelt device would never be seen again.
      if (
        !(await readState(ports, (state) => state.latest([{ site, device }]))).some(({ latest }) => latest.length > 0)
      )
        throw new WindrowError('not-found', `There are no readings of ${quote(device)} at ${quote(site)}.`);
      const times = { from: formatTime(from), to: to === undefined ? null : formatTime(to) };
      return addNote(ports, { site, device, ...times, text, by: authorOf(caller).who });
    },
  }),
  route({
    method: 'DELETE',
    path: '/v1/notes',
    summary: 'Remove a note.',
    role: 'write',
    input: z.strictObject({ ...deviceShape, id: z.string() }),
    output: z.object({}),
    async handle(named, { ports, caller }) {
      authorizeSite(caller, named.site);
      const note = (await readNotes(ports, named, ALL_TIME)).find(({ id }) => id === named.id);
      if (!note)
        throw new WindrowError('not-found', `${quote(named.device)} has no note with the id ${quote(named.id)}.`);
      const change = { sites: [note.site], device: note.device, note: `removed ${quote(note.text)}`, before: note };
      await logged(ports, caller, { action: 'note', ...change }, () => removeNote(ports, note));
      return {};
    },
  }),
];
