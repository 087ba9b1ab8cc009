// The stored form of a summary:
//
//   natural     count; if it is 0, nothing follows
//   6 doubles   min, max, sum, sumError, rise and m2, of which the last four are scaled: see the fields of `Summary`
//   kind        only where the format has room for one: see kind-sums.ts
//   sums        only if that kind is not a gauge: see kind-sums.ts
//
// A whole summary, as in a roll-up, always has the kind. A step's then ends with a natural, its `timeOnBetween`.

import { DELETED } from '../readings/deletions.ts';
import type { Series, TimedValue } from '../readings/series.ts';
import type { ByteReader, ByteWriter } from '../storage/bytes.ts';
import { KindSums, readKind, writeKind } from './kind-sums.ts';
import { type Kind, traitsOf } from './kinds.ts';
import { finite, type Period, type Statistics } from './statistics.ts';

/** A power of two to multiply values in this range by, so that their squares neither overflow nor underflow. */
function scaleFor(min: number, max: number): number {
  const magnitude = Math.max(-min, max);
  if (magnitude > 1e100) return 2 ** -600;
  return magnitude < 1e-100 ? 2 ** 600 : 1;
}

/**
 * The count, mean, extremes and standard deviation of some readings. Summaries merge without losing precision.
 *
 * The last bits of the results depend on the order of the calls. Every caller adds and merges in time order, so the
 * same readings always give the same results.
 */
export class Summary {
  count = 0;
  #min = 0;
  #max = 0;
  // The fields below are multiplied by scaleFor(min, max).
  #sum = 0;
  /** What rounding has dropped from the sum, so that values which cancel still leave the right mean. */
  #sumError = 0;
  /** The mean minus the minimum. It keeps its precision for large, close values, such as a meter's near 1e9. */
  #rise = 0;
  /** The sum of squared distances from the mean. */
  #m2 = 0;

  #kindSums: KindSums | undefined;

  constructor(kind?: Kind) {
    this.#kindSums = kind && new KindSums(kind);
  }

  get kind(): Kind | undefined {
    return this.#kindSums?.kind;
  }

  /** The last reading. A gauge's summary does not keep it. */
  get last(): TimedValue | undefined {
    return this.#kindSums?.last;
  }

  get sum(): number {
    return finite((this.#sum + this.#sumError) / scaleFor(this.#min, this.#max));
  }

  /** False if it comes from `read` and so lacks a step's time on. Everything else about it is right. */
  get isWhole(): boolean {
    return !Number.isNaN(this.#kindSums?.timeOnBetween);
  }

  /** For how many milliseconds of a period a step is not 0. */
  timeOn(period: Period): number {
    return this.#kindSums!.timeOn(period);
  }

  /** Adds the readings from index `start` up to, but without, `end`. It passes over tombstones. */
  add({ times, values }: Pick<Series, 'times' | 'values'>, start = 0, end: number = values.length): this {
    for (let index = start; index < end; index++) {
      const value = values[index]!;
      if (value === DELETED) continue;
      this.#absorb(1, value, value, value * scaleFor(value, value), 0, 0, 0);
      this.#kindSums?.add({ time: times[index]!, value });
    }
    return this;
  }

  /** Summaries of unlike kinds make a gauge's. They meet if a kind has changed since some of its hours expired. */
  merge(other: Summary): this {
    if (other.count > 0) {
      if (this.#kindSums && this.#kindSums.kind.name !== other.kind?.name) this.#kindSums = undefined;
      this.#absorb(other.count, other.#min, other.#max, other.#sum, other.#sumError, other.#rise, other.#m2);
      this.#kindSums?.merge(other.#kindSums!);
    }
    return this;
  }

  statistics(period: Period): Statistics {
    return this.#kindSums?.statistics(this.#plainStatistics(), period) ?? this.#plainStatistics();
  }

  #plainStatistics(): Statistics {
    const { count } = this;
    const scale = scaleFor(this.#min, this.#max);
    const mean = (this.#sum + this.#sumError) / count / scale;
    return {
      count,
      mean: Math.min(Math.max(mean, this.#min), this.#max),
      min: this.#min,
      max: this.#max,
      stddev: count < 2 ? null : Math.min(Math.sqrt(this.#m2 / (count - 1)) / scale, Number.MAX_VALUE),
    };
  }

  /** @param withKind whether the stored format has room for a kind */
  write(writer: ByteWriter, withKind: boolean): void {
    writer.natural(this.count);
    if (this.count === 0) return;
    writer.doubles([this.#min, this.#max, this.#sum, this.#sumError, this.#rise, this.#m2]);
    if (withKind) writeKind(writer, this.kind);
    this.#kindSums?.write(writer);
  }

  /** Becomes the summary that `write` has written. */
  read(reader: ByteReader, withKind: boolean): this {
    this.count = reader.natural();
    if (this.count === 0) return this;
    this.#min = reader.double();
    this.#max = reader.double();
    this.#sum = reader.double();
    this.#sumError = reader.double();
    this.#rise = reader.double();
    this.#m2 = reader.double();
    const kind = withKind ? readKind(reader) : undefined;
    this.#kindSums = kind && KindSums.read(reader, kind);
    return this;
  }

  /** Like `write`, with the kind and all that `isWhole` asks for. Only for a summary of at least one reading. */
  writeWhole(writer: ByteWriter): void {
    this.write(writer, true);
    if (traitsOf(this.kind).isHeld) writer.natural(this.#kindSums!.timeOnBetween);
  }

  readWhole(reader: ByteReader): this {
    const sums = this.read(reader, true).#kindSums;
    if (sums && traitsOf(sums.kind).isHeld) sums.timeOnBetween = reader.natural();
    return this;
  }

  #absorb(count: number, min: number, max: number, sum: number, sumError: number, rise: number, m2: number): void {
    if (this.count === 0) {
      this.#min = min;
      this.#max = max;
    }
    const lowest = Math.min(this.#min, min);
    const highest = Math.max(this.#max, max);
    const scale = scaleFor(lowest, highest);
    const mine = scale / scaleFor(this.#min, this.#max);
    const theirs = scale / scaleFor(min, max);

    const a = this.#sum * mine;
    const b = sum * theirs;
    this.#sum = a + b;
    const lost = Math.abs(a) >= Math.abs(b) ? a - this.#sum + b : b - this.#sum + a;
    this.#sumError = this.#sumError * mine + sumError * theirs + lost;

    const myRise = this.#rise * mine + (this.#min * scale - lowest * scale);
    const gap = rise * theirs + (min * scale - lowest * scale) - myRise;
    const share = count / (this.count + count);
    this.#rise = myRise + gap * share;
    this.#m2 = this.#m2 * mine * mine + m2 * theirs * theirs + gap * gap * this.count * share;

    this.count += count;
    this.#min = lowest;
    this.#max = highest;
  }
}
