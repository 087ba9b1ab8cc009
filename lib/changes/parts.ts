// A part is one object of the lake with some of a change's values. It is written once, and is a gzipped JSON document:
//
//   {"format": 1, "content": {"swaps": [{"site", "device", "metric", "times", "before", "after", "sentAt"}]}}
//
// `times` and `sentAt` are in milliseconds since 1970, each as its distance from the one before. A null value stands for
// no reading. A change to a setting has one part, whose content is {"before", "after"}.

import { gunzipSync, gzipSync } from 'node:zlib';
import * as z from 'zod';
import { messageOf, WindrowError } from '../core/errors.ts';
import type { Ports } from '../core/ports.ts';
import { DELETED } from '../core/readings/deletions.ts';
import type { Value } from '../core/readings/series.ts';
import { decodeDocument, encodeDocument } from '../core/storage/documents.ts';
import type { Swap } from './swaps.ts';

type LakePorts = Pick<Ports, 'lake'>;

/** A schema for each item would take longer than all the rest of an edit. */
function listOf<Item>(isValid: (item: unknown) => boolean): z.ZodType<Item[]> {
  return z.custom<Item[]>((list) => Array.isArray(list) && list.every(isValid));
}

function distances(times: readonly number[]): number[] {
  return times.map((time, index) => time - (times[index - 1] ?? 0));
}

const timesSchema = listOf<number>(Number.isInteger).transform((steps) => {
  let time = 0;
  return steps.map((step) => (time += step));
});
const valuesSchema = listOf<Value | null>((value) => value === null || typeof value !== 'object').transform((values) =>
  values.map((value) => value ?? DELETED),
);

export const partSchema = z.object({
  swaps: z.array(
    z.object({
      site: z.string(),
      device: z.string(),
      metric: z.string(),
      times: timesSchema,
      before: valuesSchema,
      after: valuesSchema,
      sentAt: timesSchema.optional(),
      outranked: z.array(z.boolean()).optional(),
    }),
  ),
});

export const settingPartSchema = z.object({ before: z.unknown().optional(), after: z.unknown().optional() });

/** False if the key has a part already, which then stays. */
export function storePart<Content extends object>(
  { lake }: LakePorts,
  key: string,
  content: Content & { readonly swaps?: readonly Swap[] },
): Promise<boolean> {
  const swaps = content.swaps?.map((swap) => ({
    ...swap,
    times: distances(swap.times),
    sentAt: swap.sentAt && distances(swap.sentAt),
  }));
  // JSON writes DELETED, which is infinite, as null.
  return lake.putIf(key, gzipSync(encodeDocument({ ...content, swaps }), { level: 1 }), undefined);
}

export async function readPart<Content>(
  { lake }: LakePorts,
  key: string,
  schema: z.ZodType<Content>,
): Promise<Content | undefined> {
  const file = await lake.get(key);
  if (!file) return undefined;
  const subject = `file ${key} in the lake`;
  let data: Uint8Array;
  try {
    data = gunzipSync(file.data);
  } catch (cause) {
    throw new WindrowError('conflict', `The ${subject} is damaged: ${messageOf(cause)}.`, { cause });
  }
  return decodeDocument(data, schema, subject);
}
