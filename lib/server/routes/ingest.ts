import * as z from 'zod';
import { WindrowError } from '../../core/errors.ts';
import { nameSchema } from '../../core/readings/names.ts';
import { changeNoteSchema } from '../../core/wire/changes.ts';
import { editIdSchema } from '../../core/wire/edits.ts';
import { receiptSchema } from '../../core/wire/receipt.ts';
import { INPUT_LIMITS } from '../../input/limits.ts';
import { noInput, type Route, route } from '../route.ts';
import { takeRequest } from '../sends.ts';

const instant = z.union([z.string(), z.number()]);
const messageSchema = z.object({
  site: z.string(),
  device: z.string(),
  time: instant.describe(
    "ISO 8601, or a count since 1970. Without an offset it is in the site's zone. A number that spells a date, or a local time that came twice, is rejected.",
  ),
  values: z.record(z.string(), z.union([z.number(), z.boolean(), z.string(), z.null()])),
  sentAt: instant.optional().describe('Orders corrections. Keep it through retries.'),
});

const deletionSchema = messageSchema.omit({ values: true }).extend({
  delete: z.array(z.string()).describe('The metrics whose readings at this time are to go.'),
});

const originSchema = z.strictObject({
  site: nameSchema.optional().describe("For messages that name no site. By default, the token's only site."),
  device: nameSchema.optional().describe("For forms that name no device. By default, the token's name."),
  topic: z
    .string()
    .min(1)
    .max(INPUT_LIMITS.topicCharacters)
    .optional()
    .describe('Reads the body as if it had come on this MQTT topic.'),
  upload: editIdSchema
    .optional()
    .describe('Logs all the readings, so that they can be undone. Requests with the same value share one entry.'),
  note: changeNoteSchema.optional().describe("For an upload's entry."),
  dryRun: z
    .stringbool('must be true or false')
    .default(false)
    .describe('Stores nothing, and says what an upload would replace.'),
  event: z.string().optional().describe('Ignored. ChirpStack adds it to every request.'),
});

export const ingestRoutes: Route[] = [
  route({
    method: 'POST',
    path: '/v1/readings',
    summary:
      'Send one message, an array of them, or one a line, gzipped or not. Good readings are accepted even beside bad ones.',
    role: 'send',
    input: originSchema,
    rawBody: z.union([messageSchema, deletionSchema, z.array(z.union([messageSchema, deletionSchema]))]),
    output: receiptSchema,
    status: 202,
    recordsRefusals: true,
    handle({ site, device, topic, upload: key, note, dryRun }, call) {
      if (key === undefined && (dryRun || note !== undefined))
        throw new WindrowError('invalid', 'Invalid request: note and dryRun are only for an upload.');
      const upload = key === undefined ? undefined : { key, note: note ?? '', dryRun };
      return takeRequest(call, 'http', { site, device, topic, upload });
    },
  }),
  route({
    method: 'POST',
    path: '/v1/drain',
    summary:
      'Wait until the readings accepted so far are in every answer. A deployment cannot tell, and says so at once.',
    role: 'send',
    input: noInput,
    output: z.object({ drained: z.boolean() }),
    handle: async (_input, { ports }) => ({ drained: await ports.backlog.drain('all') }),
  }),
];
