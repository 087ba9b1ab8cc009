// A part is one object of the lake with some of a change's values. Only forgetting changes it. It is a gzipped JSON document:
//
//   {"format": 1, "content": {"swaps": [SWAP, …]}}
//   SWAP is {"site", "device", "metric", "times", "before", "after", "sentAt", "outranked"}
//
// `times` and `sentAt` are in milliseconds since 1970, each as its distance from the one before. A null value stands
// for no reading. `sentAt` and `outranked` (a boolean for each time) may be absent. Beside `swaps`, an edit's part has
// `left` (edits/write.ts), and a draft has `tally` and `position` (edits/drafts.ts). A change to a setting has one
// part, whose content is {"before", "after"}.

import { gunzipSync, gzipSync } from 'node:zlib';
import * as z from 'zod';
import { messageOf, WindrowError } from '../core/errors.ts';
import type { Ports } from '../core/ports.ts';
import { DELETED } from '../core/readings/deletions.ts';
import type { DeviceId } from '../core/readings/names.ts';
import type { Value } from '../core/readings/series.ts';
import { decodeDocument, encodeDocument } from '../core/storage/documents.ts';
import { untilCommitted } from '../core/storage/optimistic.ts';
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

const encodePart = (content: object): Uint8Array => gzipSync(encodeDocument(content), { level: 1 });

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
  return lake.putIf(key, encodePart({ ...content, swaps }), undefined);
}

export async function readPart<Content>(
  { lake }: LakePorts,
  key: string,
  schema: z.ZodType<Content>,
): Promise<Content | undefined> {
  const file = await lake.get(key);
  return file && decodePart(key, file.data, schema);
}

function decodePart<Content>(key: string, zipped: Uint8Array, schema: z.ZodType<Content>): Content {
  const subject = `file ${key} in the lake`;
  let data: Uint8Array;
  try {
    data = gunzipSync(zipped);
  } catch (cause) {
    throw new WindrowError('conflict', `The ${subject} is damaged: ${messageOf(cause)}.`, { cause });
  }
  return decodeDocument(data, schema, subject);
}

/** Passes everything but the names through as it is stored. */
const namesSchema = z.looseObject({ swaps: z.array(z.looseObject({ site: z.string(), device: z.string() })) });

/** Writes a part again without some devices' swaps, if it has any. `beforehand` is then called first. */
export function dropSwaps(
  { lake, host }: Pick<Ports, 'lake' | 'host'>,
  key: string,
  isDropped: (device: DeviceId) => boolean,
  beforehand: () => Promise<unknown>,
): Promise<void> {
  return untilCommitted(host, `the file ${key}`, async () => {
    const file = await lake.get(key);
    const part = file && decodePart(key, file.data, namesSchema);
    if (!file || !part?.swaps.some(isDropped)) return { value: undefined };
    await beforehand();
    const swaps = part.swaps.filter((swap) => !isDropped(swap));
    return (await lake.putIf(key, encodePart({ ...part, swaps }), file.version)) && { value: undefined };
  });
}
