// Forgetting a site or a device, as clients see it.
import * as z from 'zod';
import { quote } from '../errors.ts';
import { nameSchema } from '../readings/names.ts';
import { changeNoteSchema } from './changes.ts';
import { editIdSchema } from './edits.ts';

export const forgetRequestSchema = z.strictObject({
  site: nameSchema,
  device: nameSchema.optional().describe("Without it, all the site's devices."),
  id: editIdSchema.optional().describe('Choose one, such as a UUID, and a retry forgets nothing that was sent since.'),
  dryRun: z.boolean().optional().describe('Only count what would go.'),
  note: changeNoteSchema.optional().describe('Why, for the log of changes.'),
});
export type ForgetRequest = z.input<typeof forgetRequestSchema>;

export const forgettingSchema = z.object({
  devices: z.int().describe('How many had readings when the request came.'),
  series: z.int(),
  upTo: z.iso.datetime().optional().describe('What was sent up to this time is forgotten. Absent for a dry run.'),
  job: z.string().optional().describe('The daily job that deletes it, for GET /v1/job. Absent for a dry run.'),
});
export type Forgetting = z.infer<typeof forgettingSchema>;

/** As in `the device "oven" at "plant"`. */
export function describeForgotten({ site, device }: Pick<ForgetRequest, 'site' | 'device'>): string {
  return device === undefined ? `the site ${quote(site)}` : `the device ${quote(device)} at ${quote(site)}`;
}
