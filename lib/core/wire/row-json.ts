// Writes rows as JSON, straight into bytes. Every reading causes three rows, so building a string for each would be the
// aggregator's largest cost. Times and finite numbers need no escaping.

import { entry } from '../collections.ts';
import { type JsonBytes, literal } from './json-bytes.ts';
import type { LatestUpdate, WindowUpdate } from './rows.ts';

/** Writes each of the rows, and calls `out.endRow` after it. */
export type RowJson<Row> = (rows: readonly Row[], out: JsonBytes) => void;

/** Remembers the bytes for recent keys, since the same names and times come in row after row. */
function remembering(textOf: (key: string) => string): (key: string) => Uint8Array {
  const known = new Map<string, Uint8Array>();
  const create = (key: string): Uint8Array => {
    if (known.size > 20_000) known.clear();
    return literal(textOf(key));
  };
  return (key) => entry(known, key, create);
}

const metricField = remembering((metric) => `,"metric":${JSON.stringify(metric)}`);
const startField = remembering((start) => `,"start":"${start}"`);
const endField = remembering((end) => `,"end":"${end}","count":`);

let last = { site: '', device: '', bytes: literal('') };

function deviceFields(site: string, device: string): Uint8Array {
  if (site !== last.site || device !== last.device)
    last = { site, device, bytes: Buffer.from(JSON.stringify({ site, device }).slice(0, -1)) };
  return last.bytes;
}

const MEAN = literal(',"mean":');
const MIN = literal(',"min":');
const MAX = literal(',"max":');
const STDDEV = literal(',"stddev":');
const REVISION = literal(',"revision":');
const RUNNING = literal(',"running":true');
const NOT_RUNNING = literal(',"running":false');
const INCREASE = literal(',"increase":');
const RESUMED = literal(',"resumed":true');
const CLOSE = literal('}');

export const anyJson: RowJson<unknown> = (rows, out) => {
  for (const row of rows) out.add(Buffer.from(JSON.stringify(row))).endRow();
};

export const windowJson: RowJson<WindowUpdate> = (rows, out) => {
  const long: number[] = [];
  // JSON has null for NaN.
  for (const { mean, stddev } of rows) long.push(mean, stddev ?? Number.NaN);
  out.formatAhead(long);
  for (const { site, device, metric, start, end, count, min, max, revision, running, increase, resumed } of rows) {
    out.add(deviceFields(site, device)).add(metricField(metric)).add(startField(start)).add(endField(end));
    out.number(count).add(MEAN).nextFormatted().add(MIN).number(min).add(MAX).number(max).add(STDDEV).nextFormatted();
    out.add(REVISION).number(revision);
    out.add(running ? RUNNING : NOT_RUNNING);
    if (increase !== undefined) out.add(INCREASE).number(increase);
    if (resumed) out.add(RESUMED);
    out.add(CLOSE).endRow();
  }
};

export const latestJson: RowJson<LatestUpdate> = (rows, out) => {
  let timeField = { time: '', bytes: CLOSE };
  for (const { site, device, metric, time, value, revision } of rows) {
    if (time !== timeField.time) timeField = { time, bytes: Buffer.from(`,"time":"${time}","value":`) };
    out.add(deviceFields(site, device)).add(metricField(metric)).add(timeField.bytes).number(value);
    out.add(REVISION).number(revision).add(CLOSE).endRow();
  }
};
