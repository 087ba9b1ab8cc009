// The stored form of a device's latest values.
//
//   natural      format: 1; 2 with deletions; 3 with kinds; 5 with a counter without resets; 6 with labels
//   2 naturals   `size` and `every` of the windows that the means below are for
//   list         for each metric:
//     text         its name
//     integer      its latest time, less that of the metric before (or less 0)
//     double       its latest value
//     order        relative to that of the metric before: see core/readings/series-codec.ts
//     integer      from format 2: the greatest time that was deleted, or -1
//     kind         from format 3: see core/summaries/kind-sums.ts
//     option       unless it is a gauge, its carry: integer `into`, and an option of natural time and double value
//     option       from format 6, its label marks: naturals `from` and `to`, and `neverHadNumbers` as 0 or 1
//     list         for each window: naturals for the latest time less its start, its revision and its count; a double
//                  mean; and a double that is a counter's increase, or a step's or an angle's weight (a gauge has none)
//   natural      the item's version less its revision; left out if that is 0 and no coverage follows
//   coverage     if there is any: see roll-ups/coverage.ts

import type { Item } from '../../core/ports.ts';
import { FORMAT_WITH_DELETIONS } from '../../core/readings/deletions.ts';
import { FORMAT_WITH_LABELS } from '../../core/readings/labels.ts';
import type { TimedValue } from '../../core/readings/series.ts';
import { NO_ORDER, readOrder, writeOrder } from '../../core/readings/series-codec.ts';
import { ByteReader, ByteWriter } from '../../core/storage/bytes.ts';
import { readKind, writeKind } from '../../core/summaries/kind-sums.ts';
import { isSameKind, type Kind, type Kinds } from '../../core/summaries/kinds.ts';
import type { WindowSpec } from '../../core/summaries/windows.ts';
import type { Span } from '../../core/time/time.ts';
import { type Coverage, readCoverage, writeCoverage } from '../roll-ups/coverage.ts';
import type { Latest, WindowMean } from '../state.ts';
import { FORMAT_WITH_KINDS, formatOfItem } from './head.ts';

/** What a step or a counter carries into the windows that hold its latest reading, so that the next needs no search. */
export interface Carry {
  /** The start of the earliest of those windows. */
  readonly into: number;
  /** The last reading before that. One older than the hold may be left out. */
  readonly reading: TimedValue | undefined;
}

/** What is kept of a series that has ever been sent a label. */
export interface LabelMarks {
  /** It has no label outside this span. */
  readonly span: Span;
  /** Whether it has never had a number, so that subscribers have nothing of it to take back. */
  readonly neverHadNumbers: boolean;
}

/** What is kept of a series. While it has no number, `value` is DELETED. */
export interface LatestEntry extends Latest {
  /** The kind that `windows` and `carry` were worked out for. */
  readonly kind?: Kind | undefined;
  readonly carry?: Carry | undefined;
  readonly labels?: LabelMarks | undefined;
}

/** One item of a device's latest values. */
export interface LatestSegment {
  /** By metric. */
  readonly entries: ReadonlyMap<string, LatestEntry>;
  readonly version: number;
  /** It counts only the writes that changed a reading, so that subscribers can tell a repeat from news. */
  readonly revision: number;
  /** Which hours of these metrics the roll-ups may answer. */
  readonly coverage?: Coverage | undefined;
}

export const EMPTY_SEGMENT: LatestSegment = { entries: new Map(), version: 0, revision: 0 };

/** By kind, what each window stores beside its count and mean. */
const EXTRA = { step: 'weight', counter: 'increase', angle: 'weight' } as const;

function writeCarry(writer: ByteWriter, carry: Carry | undefined): void {
  writer.list(carry ? [carry] : [], ({ into, reading }) =>
    writer.integer(into).list(reading ? [reading] : [], ({ time, value }) => writer.natural(time).double(value)),
  );
}

function readCarry(reader: ByteReader): Carry | undefined {
  const readReading = (): TimedValue => ({ time: reader.natural(), value: reader.double() });
  return reader.list(() => ({ into: reader.integer(), reading: reader.list(readReading)[0] }))[0];
}

function writeLabelMarks(writer: ByteWriter, marks: LabelMarks | undefined): void {
  writer.list(marks ? [marks] : [], ({ span, neverHadNumbers }) =>
    writer.natural(span.from).natural(span.to).natural(Number(neverHadNumbers)),
  );
}

function readLabelMarks(reader: ByteReader): LabelMarks | undefined {
  return reader.list(() => ({
    span: { from: reader.natural(), to: reader.natural() },
    neverHadNumbers: reader.natural() === 1,
  }))[0];
}

export function encodeLatest(segment: LatestSegment, { size, every }: WindowSpec): Uint8Array {
  const { entries, version, revision, coverage } = segment;
  const all = [...entries.values()];
  const withDeletions = all.some(({ deletedUpTo }) => deletedUpTo !== undefined);
  const format = all.some(({ labels }) => labels) ? FORMAT_WITH_LABELS : formatOfItem(all, withDeletions);
  const writer = new ByteWriter().natural(format).natural(size).natural(every);
  writer.list(all, ({ metric, time, value, order, windows, deletedUpTo, kind, carry, labels }, index) => {
    const previous = index > 0 ? all[index - 1] : undefined;
    writer
      .text(metric)
      .integer(time - (previous?.time ?? 0))
      .double(value);
    writeOrder(writer, order, previous?.order ?? NO_ORDER);
    if (format >= FORMAT_WITH_DELETIONS) writer.integer(deletedUpTo ?? -1);
    if (format >= FORMAT_WITH_KINDS) writeKind(writer, kind);
    if (kind) writeCarry(writer, carry);
    if (format >= FORMAT_WITH_LABELS) writeLabelMarks(writer, labels);
    writer.list(windows, (window) => {
      writer
        .natural(time - window.start)
        .natural(window.revision)
        .natural(window.count)
        .double(window.mean);
      if (kind) writer.double(window[EXTRA[kind.name]]!);
    });
  });
  // Older versions stop reading before these, so they need no new format. Such a writer drops the coverage, which is
  // right, since it would not take a late reading's hour out of it.
  if (revision < version || coverage) writer.natural(version - revision);
  if (coverage) writeCoverage(writer, coverage);
  return writer.bytes();
}

/** An entry that was stored for other windows or another kind comes without its `windows` and `carry`. */
export function decodeLatest(
  { data, version }: Pick<Item, 'data' | 'version'>,
  spec: WindowSpec,
  kinds: Kinds,
): LatestSegment {
  const reader = new ByteReader(data).format('A stored latest value', FORMAT_WITH_LABELS);
  const format = data[0]!;
  const size = reader.natural();
  const every = reader.natural();
  let time = 0;
  let order = NO_ORDER;
  const entries = new Map<string, LatestEntry>();
  for (let left = reader.natural(); left > 0; left--) {
    const metric = reader.text();
    time += reader.integer();
    const value = reader.double();
    order = readOrder(reader, order);
    const deletedUpTo = format >= FORMAT_WITH_DELETIONS ? reader.integer() : -1;
    const kind = format >= FORMAT_WITH_KINDS ? readKind(reader) : undefined;
    const carry = kind && readCarry(reader);
    const labels = format >= FORMAT_WITH_LABELS ? readLabelMarks(reader) : undefined;
    const windows = reader.list((): WindowMean => {
      const window = {
        start: time - reader.natural(),
        revision: reader.natural(),
        count: reader.natural(),
        mean: reader.double(),
      };
      return kind ? { ...window, [EXTRA[kind.name]]: reader.double() } : window;
    });
    const fits = isSameKind(kind, kinds(metric));
    entries.set(metric, {
      metric,
      time,
      value,
      order,
      windows: fits && size === spec.size && every === spec.every ? windows : [],
      deletedUpTo: deletedUpTo < 0 ? undefined : deletedUpTo,
      kind: kinds(metric),
      carry: fits ? carry : undefined,
      labels,
    });
  }
  const revision = reader.done ? version : version - reader.natural();
  return { entries, version, revision, coverage: reader.done ? undefined : readCoverage(reader) };
}
