// Writes rows as JSON, straight into bytes. Every reading causes three rows, so building a string for each would be the
// aggregator's largest cost. Times and finite numbers need no escaping.

import { type JsonBytes, type Literal, literal } from './json-bytes.ts';
import type { LatestUpdate, WindowUpdate } from './rows.ts';

/** Writes each of the rows, and calls `out.endRow` after it. */
export type RowJson<Row> = (rows: readonly Row[], out: JsonBytes) => void;

/** Remembers the bytes for recent keys, since the same names and times come in row after row. */
function remembering(textOf: (key: string) => string): (key: string) => Literal {
  const known = new Map<string, Literal>();
  const create = (key: string): Literal => {
    if (known.size > 20_000) known.clear();
    return known.set(key, literal(textOf(key))).get(key)!;
  };
  let lastKey = '';
  let last = literal(textOf(lastKey));
  return (key) => {
    if (key !== lastKey) last = known.get(key) ?? create(key);
    lastKey = key;
    return last;
  };
}

const siteField = remembering((site) => `{"site":${JSON.stringify(site)},"device":`);
const deviceField = remembering((device) => JSON.stringify(device));
const metricField = remembering((metric) => `,"metric":${JSON.stringify(metric)}`);
const startField = remembering((start) => `,"start":"${start}"`);
const endField = remembering((end) => `,"end":"${end}","count":`);
const timeField = remembering((time) => `,"time":"${time}","value":`);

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
  for (const row of rows) out.raw(Buffer.from(JSON.stringify(row))).endRow();
};

export const windowJson: RowJson<WindowUpdate> = (rows, out) => {
  const long: number[] = [];
  // JSON has null for NaN.
  for (const { mean, stddev } of rows) long.push(mean, stddev ?? Number.NaN);
  out.formatAhead(long);
  for (const { site, device, metric, start, end, count, min, max, revision, running, increase, resumed } of rows) {
    out.add(siteField(site)).add(deviceField(device)).add(metricField(metric));
    out.add(startField(start)).add(endField(end));
    out.number(count).add(MEAN).nextFormatted().add(MIN).number(min).add(MAX).number(max).add(STDDEV).nextFormatted();
    out.add(REVISION).number(revision);
    out.add(running ? RUNNING : NOT_RUNNING);
    if (increase !== undefined) out.add(INCREASE).number(increase);
    if (resumed) out.add(RESUMED);
    out.add(CLOSE).endRow();
  }
};

export const latestJson: RowJson<LatestUpdate> = (rows, out) => {
  for (const { site, device, metric, time, value, revision } of rows) {
    out.add(siteField(site)).add(deviceField(device)).add(metricField(metric)).add(timeField(time)).number(value);
    out.add(REVISION).number(revision).add(CLOSE).endRow();
  }
};
