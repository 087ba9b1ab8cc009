import { asBuffer } from '../core/bytes.ts';
import type { StreamRecord } from '../core/ports.ts';
import { type Result, resultSchema } from '../core/wire/rows.ts';

/** Parses the records that are results, and skips anything else that was put on the stream. */
export function parseResults(records: readonly StreamRecord[]): Result[] {
  return records.flatMap(({ data }) => {
    try {
      return [resultSchema.parse(JSON.parse(asBuffer(data).toString()))];
    } catch {
      return [];
    }
  });
}
