import * as z from 'zod';

export const receiptSchema = z.object({
  accepted: z.int().describe('Readings and deletions that are now durable.'),
  rejectedCount: z.int(),
  rejected: z
    .array(z.object({ message: z.int(), reason: z.string() }))
    .describe('The first 100, by their place in the request, from 1.'),
  skipped: z.int().optional().describe('Text, values of bad quality and events that were passed over, if any.'),
  collided: z.int().optional().describe('Values that a later one of the same millisecond replaced, if any.'),
  rounded: z.int().optional().describe('Integers of line protocol that were too large to be stored exactly, if any.'),
  forgotten: z.int().optional().describe('Accepted ones that count as sent before their device was forgotten, if any.'),
  change: z.string().optional().describe('Only for an upload: the id of its entry in the log.'),
  replaced: z.int().optional().describe('Only for an upload: how many stored values it replaced or deleted.'),
  outranked: z
    .int()
    .optional()
    .describe('Only for an upload: how many of its values lost to one with a later `sentAt`.'),
});
/**
 * What `WindrowClient.send` did. A bad message or value is listed here, and does not stop the others.
 *
 * - `accepted`: how many readings are now durable, duplicates included.
 * - `rejectedCount`: how many messages or values could not be readings.
 * - `rejected`: each one's `reason`, and in `message` its message's position, counted from 1. It lists only the first
 *   100 of each request, and a large send makes several requests.
 * - `forgotten`: how many of the accepted ones are not stored, since they count as sent before their device was forgotten.
 * - `skipped`, `collided`, `rounded`: only for devices' own forms and line protocol. See docs/devices.md.
 */
export type Receipt = z.infer<typeof receiptSchema>;
