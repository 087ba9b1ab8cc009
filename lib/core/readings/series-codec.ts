// The binary encoding of series, which the state, packed records and the daily job's spills share.
//
//   device    text site, text device, series
//   series    a list, with for each metric:
//     text      its name
//     natural   0 if its rows follow, or 1 to 4 to share the rows that were written so many lists of rows ago;
//               plus 8 if it has texts
//     rows      a list, with for each reading a natural, its time less the one before (or less 0), and an order
//     doubles   a value for each row; positive infinity stands for a tombstone or a label
//     texts     if it has any, a natural for each row: 0 for no text, 1 for the last text again, or 2 and a new text
//   order     an integer, its `sentAt` less that of the order before (or of NO_ORDER); a natural, how many leading
//             characters its sequence shares with that order's; and a text, the rest of its sequence

import type { ByteReader, ByteWriter } from '../storage/bytes.ts';
import { holdsLabels } from './labels.ts';
import type { Order } from './order.ts';
import type { DeviceReadings } from './reading-set.ts';
import { type Series, sameRows, textsOf } from './series.ts';

/**
 * The starting value when orders are encoded or decoded. It must equal no real order, or readings from different files
 * would share this object and be taken for one send.
 */
export const NO_ORDER: Order = { sentAt: -1, sequence: '' };

/**
 * Writes an order as its difference from the previous one, since a shard's sequence numbers share their first digits.
 */
export function writeOrder(writer: ByteWriter, order: Order, previous: Order): void {
  const { sequence } = order;
  let shared = sequence === previous.sequence ? sequence.length : 0;
  while (shared < sequence.length && sequence.charCodeAt(shared) === previous.sequence.charCodeAt(shared)) shared++;
  writer.integer(order.sentAt - previous.sentAt);
  writer.natural(shared).text(sequence.slice(shared));
}

export function readOrder(reader: ByteReader, previous: Order): Order {
  const sentAt = previous.sentAt + reader.integer();
  const sequence = previous.sequence.slice(0, reader.natural()) + reader.text();
  return sentAt === previous.sentAt && sequence === previous.sequence ? previous : { sentAt, sequence };
}

/** How many of the last written lists of times and orders a series may refer back to. */
const SHARED_ROWS_LOOKBACK = 4;
/** Added to that distance if texts follow the series' values. */
const WITH_TEXTS = 8;

/** What stands for each reading among a series' texts. Most labels repeat the one before. */
const TEXT = { none: 0, same: 1, follows: 2 } as const;

function writeTexts(writer: ByteWriter, texts: readonly (string | undefined)[]): void {
  let last: string | undefined;
  for (const text of texts) {
    if (text === undefined) writer.natural(TEXT.none);
    else if (text === last) writer.natural(TEXT.same);
    else writer.natural(TEXT.follows).text(text);
    last = text ?? last;
  }
}

function readTexts(reader: ByteReader, count: number): (string | undefined)[] {
  let last: string | undefined;
  return Array.from({ length: count }, () => {
    const mark = reader.natural();
    if (mark === TEXT.follows) last = reader.text();
    return mark === TEXT.none ? undefined : last;
  });
}

/** Writes times and orders, each as its difference from the one before. */
export function writeRows(writer: ByteWriter, { times, orders }: Series, timeBefore = 0, orderBefore = NO_ORDER): void {
  for (let index = 0; index < times.length; index++) {
    writer.natural(times[index]! - (index > 0 ? times[index - 1]! : timeBefore));
    writeOrder(writer, orders[index]!, index > 0 ? orders[index - 1]! : orderBefore);
  }
}

/** Metrics that a device sends together have the same times and orders, which are then written once. */
export function writeColumns<Column extends Pick<Series, 'metric' | 'values' | 'texts'>>(
  writer: ByteWriter,
  columns: readonly Column[],
  haveSameRows: (a: Column, b: Column) => boolean,
  writeItsRows: (writer: ByteWriter, column: Column) => void,
): void {
  const written: Column[] = [];
  writer.natural(columns.length);
  for (const column of columns) {
    let back = Math.min(written.length, SHARED_ROWS_LOOKBACK);
    while (back > 0 && !haveSameRows(column, written[written.length - back]!)) back--;
    const hasTexts = holdsLabels(column);
    writer.text(column.metric).natural(hasTexts ? back + WITH_TEXTS : back);
    if (back === 0) {
      written.push(column);
      writeItsRows(writer.natural(column.values.length), column);
    }
    writer.doubles(column.values);
    if (hasTexts) writeTexts(writer, textsOf(column));
  }
}

export function writeSeries(writer: ByteWriter, all: readonly Series[]): void {
  writeColumns(writer, all, sameRows, writeRows);
}

/** The series that it returns may share their `times` and `orders`. */
export function readSeries(reader: ByteReader): Series[] {
  const seen: Pick<Series, 'times' | 'orders'>[] = [];
  return reader.list(() => {
    const metric = reader.text();
    const mark = reader.natural();
    const back = mark % WITH_TEXTS;
    if (back === 0) {
      const orders: Order[] = [];
      let time = 0;
      let order = NO_ORDER;
      const times = reader.list(() => {
        time += reader.natural();
        order = readOrder(reader, order);
        orders.push(order);
        return time;
      });
      seen.push({ times, orders });
    }
    const rows = seen.at(-Math.max(back, 1));
    if (!rows) throw new RangeError('a series refers to rows that are not there');
    const series = { metric, times: rows.times, values: reader.doubles(rows.times.length), orders: rows.orders };
    return mark < WITH_TEXTS ? series : { ...series, texts: readTexts(reader, rows.times.length) };
  });
}

/**
 * Like `readSeries`, but skips decoding the orders, which is most of the work. Labels come without their texts.
 * @param metrics if given, the values of other metrics are skipped too
 */
export function readWithoutOrders(reader: ByteReader, metrics?: ReadonlySet<string>): Omit<Series, 'orders'>[] {
  const seen: number[][] = [];
  const all: Omit<Series, 'orders'>[] = [];
  for (let left = reader.natural(); left > 0; left--) {
    const metric = reader.text();
    const mark = reader.natural();
    const back = mark % WITH_TEXTS;
    if (back === 0) {
      let time = 0;
      const readTime = (): number => {
        time += reader.natural();
        reader.natural();
        reader.natural();
        reader.skipText();
        return time;
      };
      seen.push(reader.list(readTime));
    }
    const times = seen.at(-Math.max(back, 1));
    if (!times) throw new RangeError('a series refers to rows that are not there');
    if (metrics?.has(metric) === false) reader.skipDoubles(times.length);
    else all.push({ metric, times, values: reader.doubles(times.length) });
    if (mark >= WITH_TEXTS) readTexts(reader, times.length);
  }
  return all;
}

export function writeDevice(writer: ByteWriter, { site, device, series }: DeviceReadings): void {
  writeSeries(writer.text(site).text(device), series);
}

export function readDevice(reader: ByteReader): DeviceReadings {
  return { site: reader.text(), device: reader.text(), series: readSeries(reader) };
}
