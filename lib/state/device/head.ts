// The stored form of a pane: a head with its newest readings, and blocks with the older ones.
//
//   head
//     natural   format: 1; 2 with tombstones; 3 with kinds; 5 with a counter without resets; 6 with labels in its tail
//     list      for each block, a natural id, and a natural: its end less that of the block before (or less 0)
//     list      for each metric of the blocks, its name as a text, and its summary, which has a kind from format 3 on
//     series    the tail: the readings after the last block
//   block
//     natural   format: 1; 2 with tombstones; 6 with labels
//     series    its readings
//
// core/readings/series-codec.ts has the layout of series, and core/summaries/summary.ts that of a summary. A summary
// records its kind. If another is configured, the blocks are summarised again, so a change of kind needs no rebuild.

import { entry } from '../../core/collections.ts';
import { FORMAT_WITH_DELETIONS, formatFor } from '../../core/readings/deletions.ts';
import { FORMAT_WITH_LABELS } from '../../core/readings/labels.ts';
import type { Series } from '../../core/readings/series.ts';
import { readSeries, readWithoutOrders, writeSeries } from '../../core/readings/series-codec.ts';
import { ByteReader, ByteWriter } from '../../core/storage/bytes.ts';
import { isSameKind, type Kind, type Kinds, ONLY_GAUGES } from '../../core/summaries/kinds.ts';
import { Summary } from '../../core/summaries/summary.ts';

/** The format of a head or a latest value that holds the sums of a step, a counter or an angle. */
export const FORMAT_WITH_KINDS = 3;
/** The same, if one is a counter with `resets: false`, which older code would take for a gauge. */
const FORMAT_WITHOUT_RESETS = 5;

/** The oldest format of a head or a latest value that can hold all of these. */
export function formatOfItem(all: readonly { readonly kind?: Kind | undefined }[], withDeletions: boolean): number {
  if (all.some(({ kind }) => kind?.resets === false)) return FORMAT_WITHOUT_RESETS;
  if (all.some(({ kind }) => kind)) return FORMAT_WITH_KINDS;
  return withDeletions ? FORMAT_WITH_DELETIONS : 1;
}

/** DynamoDB bills each write by the size of the whole item, so a head keeps about 3 KB of readings at most. */
export const MAX_TAIL_READINGS = 320;

/** An immutable item with the pane's readings from the end of the block before it up to `to`. */
export interface Block {
  readonly id: number;
  readonly to: number;
}

/** The only item of a pane's segment that changes. Writing it commits the readings. */
export interface Head {
  readonly blocks: readonly Block[];
  /** By metric, the summary of all that the blocks hold. */
  readonly sealed: ReadonlyMap<string, Summary>;
  /** The readings after the last block. */
  readonly tail: readonly Series[];
}

export const EMPTY_HEAD: Head = { blocks: [], sealed: new Map(), tail: [] };

export function writeBeforeTail(writer: ByteWriter, { blocks, sealed }: Omit<Head, 'tail'>, tailFormat: number): void {
  const summaries = [...sealed.values()];
  const format = Math.max(
    tailFormat,
    formatOfItem(
      summaries,
      summaries.some(({ count }) => count === 0),
    ),
  );
  writer.natural(format);
  writer.list(blocks, ({ id, to }, index) => writer.natural(id).natural(to - (blocks[index - 1]?.to ?? 0)));
  writer.list([...sealed], ([metric, summary]) => summary.write(writer.text(metric), format >= FORMAT_WITH_KINDS));
}

export function encodeHead(head: Head): Uint8Array {
  const writer = new ByteWriter();
  writeBeforeTail(writer, head, formatFor(head.tail));
  writeSeries(writer, head.tail);
  return writer.bytes();
}

function decode<Tail>(data: Uint8Array, readTail: (reader: ByteReader) => Tail): Omit<Head, 'tail'> & { tail: Tail } {
  const reader = new ByteReader(data).format('A stored pane', FORMAT_WITH_LABELS);
  const withKinds = data[0]! >= FORMAT_WITH_KINDS;
  let to = 0;
  const blocks = reader.list(() => {
    const id = reader.natural();
    to += reader.natural();
    return { id, to };
  });
  const sealed = new Map(reader.list(() => [reader.text(), new Summary().read(reader, withKinds)] as const));
  return { blocks, sealed, tail: readTail(reader) };
}

export function decodeHead(data: Uint8Array): Head {
  return decode(data, readSeries);
}

/** What a head has of some metrics, or of all, without the readings' orders. */
export function decodeWithoutOrders(
  data: Uint8Array,
  metrics?: ReadonlySet<string>,
): Omit<Head, 'tail'> & { readonly tail: readonly Omit<Series, 'orders'>[] } {
  const { blocks, sealed, tail } = decode(data, (reader) => readWithoutOrders(reader, metrics));
  const isNarrowed = metrics && sealed.size > 0;
  return { blocks, sealed: isNarrowed ? new Map([...sealed].filter(([metric]) => metrics.has(metric))) : sealed, tail };
}

/** Whether the summaries of a head's blocks will do for these kinds. They will not if a kind has been set or changed. */
export function fitsKinds(sealed: Head['sealed'], kinds: Kinds): boolean {
  for (const [metric, summary] of sealed) {
    if (summary.count > 0 && kinds(metric) && !isSameKind(summary.kind, kinds(metric))) return false;
  }
  return true;
}

/** By metric, the summary of a head's whole pane. Undefined if its blocks were summarised for other kinds. */
export function decodeSummaries(data: Uint8Array, kinds: Kinds): Map<string, Summary> | undefined {
  return summariesOfHead(decodeWithoutOrders(data), kinds);
}

export function summariesOfHead(
  { sealed, tail }: ReturnType<typeof decodeWithoutOrders>,
  kinds: Kinds,
): Map<string, Summary> | undefined {
  return fitsKinds(sealed, kinds) ? extendSummaries(sealed, tail, kinds) : undefined;
}

/** The metrics of which a head's pane has a reading that is not deleted. */
export function metricsWithReadings(data: Uint8Array): string[] {
  return [...decodeSummaries(data, ONLY_GAUGES)!].flatMap(([metric, { count }]) => (count > 0 ? metric : []));
}

export function encodeBlock(readings: readonly Series[]): Uint8Array {
  const writer = new ByteWriter().natural(formatFor(readings));
  writeSeries(writer, readings);
  return writer.bytes();
}

export function decodeBlock(data: Uint8Array): Series[] {
  return readSeries(new ByteReader(data).format('A stored block', FORMAT_WITH_LABELS));
}

export function metricsOf({ sealed, tail }: Head): Set<string> {
  return new Set([...sealed.keys(), ...tail.map(({ metric }) => metric)]);
}

/** Adds later readings to summaries, one by one, so the results are the same wherever the blocks end. */
export function extendSummaries(
  earlier: ReadonlyMap<string, Summary>,
  later: readonly Omit<Series, 'orders'>[],
  kinds: Kinds,
): Map<string, Summary> {
  const summaries = new Map<string, Summary>();
  const create = (metric: string): Summary => new Summary(kinds(metric));
  for (const [metric, summary] of earlier) summaries.set(metric, create(metric).merge(summary));
  for (const series of later) entry(summaries, series.metric, create).add(series);
  return summaries;
}
