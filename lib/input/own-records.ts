import * as z from 'zod';
import { asBuffer } from '../core/storage/bytes.ts';

interface OwnRecords<Content> {
  encode(content: Content): Uint8Array;
  /** Undefined for any other record. */
  open(data: Uint8Array): Content | undefined;
}

/** A kind of record that Windrow sends to its own aggregator: a JSON object whose only key is `name`. */
export function ownRecords<Content>(name: string, schema: z.ZodType<Content>): OwnRecords<Content> {
  const opening = Buffer.from(`{"${name}":`);
  const recordSchema = z.strictObject({ [name]: schema });
  return {
    encode: (content) => Buffer.from(JSON.stringify({ [name]: content })),
    open(data) {
      // Every record passes here, and one byte rules out most.
      if (data[2] !== opening[2] || !opening.equals(data.subarray(0, opening.length))) return undefined;
      try {
        return recordSchema.parse(JSON.parse(asBuffer(data).toString()))[name];
      } catch {
        return undefined;
      }
    },
  };
}
