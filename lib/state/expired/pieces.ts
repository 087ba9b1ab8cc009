// Where a site's days or shifts begin within an hour, as they do in India, that hour's pieces are kept too. They are an
// object beside the volume, in the same format, with a record for each metric:
//
//   to the end   for each piece that has a reading, naturals for its start less the volume's and for its length, and a
//                whole summary: see core/summaries/summary.ts

import type { Config } from '../../core/config/config.ts';
import { shiftsOf } from '../../core/config/shifts.ts';
import type { ObjectStore } from '../../core/ports.ts';
import { ByteReader, ByteWriter } from '../../core/storage/bytes.ts';
import { Summary } from '../../core/summaries/summary.ts';
import { type Periods, periodsAt } from '../../core/time/periods.ts';
import { floorTo, HOUR, overlaps, type Span } from '../../core/time/time.ts';
import { fetchRecord, type PageObject } from '../pages/page-object.ts';
import { recordName } from '../roll-ups/volume.ts';

export interface Piece extends Span {
  readonly summary: Summary;
}

export const piecesKey = (volumeKey: string): string => `${volumeKey}.pieces`;

/** The ends of the periods within a span cut it into these. */
export function cutAtEnds({ from, to }: Span, periods: Periods): Span[] {
  const spans: Span[] = [];
  for (let start = from; start < to; start = spans.at(-1)!.to)
    spans.push({ from: start, to: Math.min(periods.at(start).to, to) });
  return spans;
}

/** The pieces into which a site's days and shifts cut some whole hours. Weeks, months and years begin with a day. */
export function piecesOfHours(config: Config, site: string, hours: Span): Span[] {
  const pieces = new Map<string, Span>();
  for (const unit of shiftsOf(config, site).length > 0 ? (['day', 'shift'] as const) : (['day'] as const)) {
    const periods = periodsAt(config, site, unit);
    for (const { from } of cutAtEnds(hours, periods)) {
      const hour = floorTo(from, HOUR);
      if (hour === from) continue;
      for (const piece of cutAtEnds({ from: hour, to: hour + HOUR }, periods))
        pieces.set(`${piece.from} ${piece.to}`, piece);
    }
  }
  return [...pieces.values()];
}

function encode(start: number, pieces: readonly Piece[]): Uint8Array {
  const writer = new ByteWriter();
  for (const { from, to, summary } of pieces) summary.writeWhole(writer.natural(from - start).natural(to - from));
  return writer.bytes();
}

function decode(start: number, record: Uint8Array | undefined): Piece[] {
  const pieces: Piece[] = [];
  for (const reader = new ByteReader(record ?? new Uint8Array()); !reader.done; ) {
    const from = start + reader.natural();
    pieces.push({ from, to: from + reader.natural(), summary: new Summary().readWhole(reader) });
  }
  return pieces;
}

export async function readPieces(
  lake: Pick<ObjectStore, 'get'>,
  key: string,
  start: number,
  metric: string,
): Promise<Piece[]> {
  return decode(start, await fetchRecord(lake, key, recordName(metric)));
}

/** Stores an object with other pieces within a span. False if it has changed since it was read. */
export async function replacePieces(
  object: PageObject,
  start: number,
  span: Span,
  pieces: ReadonlyMap<string, readonly Piece[]>,
): Promise<boolean> {
  const records = Array.from(pieces, ([metric, own]) => {
    const others = decode(start, object.recordOf(recordName(metric))).filter((piece) => !overlaps(piece, span));
    return { ...recordName(metric), data: encode(start, [...others, ...own]) };
  });
  return records.length === 0 || object.commit(records);
}
