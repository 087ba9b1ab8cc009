// Notes that people pin to a device's history. docs/boards.md says what they mean.

import * as z from 'zod';
import { clockTimeSchema } from '../config/schemas.ts';
import { SETUP_LIMITS } from '../limits.ts';
import { nameSchema } from '../readings/names.ts';

export const noteTextSchema = z
  .string('must be text')
  .trim()
  .min(1, 'is empty')
  .max(SETUP_LIMITS.noteCharacters, `must be at most ${SETUP_LIMITS.noteCharacters} characters`)
  .refine((text) => text.isWellFormed(), 'is not valid Unicode');

export const newNoteSchema = z.strictObject({
  site: nameSchema,
  device: nameSchema,
  from: clockTimeSchema.describe(
    "The note's time, or the start of its period. Without an offset it is in the site's zone.",
  ),
  to: clockTimeSchema.optional().describe('The end of its period, exclusive.'),
  text: noteTextSchema,
});

export const noteSchema = z.object({
  id: z.string(),
  site: z.string(),
  device: z.string(),
  from: z.iso.datetime(),
  to: z.iso.datetime().nullable().describe('Null for a note on one instant.'),
  text: z.string(),
  by: z.string().describe('Who wrote it.'),
  at: z.iso.datetime().describe('When it was written.'),
});
/**
 * A remark on a device, such as "burner replaced". It is pinned to the time `from` or, unless `to` is null, to the
 * period up to `to`. `by` wrote it at the time `at`. All times are ISO 8601 in UTC.
 */
export type Note = z.infer<typeof noteSchema>;
