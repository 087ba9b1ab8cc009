// What a summary keeps for a step, a counter or an angle, beyond the plain statistics of its values.
//
//   kind   a natural: 0 for a gauge, 1 step, 2 counter, 3 angle, 4 counter without resets; unless 0, a natural hold
//   sums   the first and the last reading, each as a natural time and a double value; then four doubles: the sum and
//          the rounding error of `amount`, and those of `extent`

import type { TimedValue } from '../readings/series.ts';
import type { ByteReader, ByteWriter } from '../storage/bytes.ts';
import { resultant, unitVector } from './angles.ts';
import { type Kind, traitsOf } from './kinds.ts';
import { finite, type Period, type Statistics } from './statistics.ts';

/** Terms are multiplied by this, so that no sum of them overflows. A power of two loses no precision. */
const SCALE = 2 ** -48;
/** A kind is stored as its place in this list, counted from 1, and its hold. */
const STORED_KINDS: readonly Omit<Kind, 'hold'>[] = [
  { name: 'step' },
  { name: 'counter' },
  { name: 'angle' },
  { name: 'counter', resets: false },
];

/** A sum that also keeps what rounding has dropped from it. */
class Total {
  sum = 0;
  error = 0;

  get value(): number {
    return this.sum + this.error;
  }

  add(term: number, error = 0): void {
    const sum = this.sum + term;
    this.error += error + (Math.abs(this.sum) >= Math.abs(term) ? this.sum - sum + term : term - sum + this.sum);
    this.sum = sum;
  }
}

/**
 * Whether a counter has fallen to below 90%, and so has started again from zero. It compares 10/16 of one value with 9/16
 * of the other, because 0.9 is not exact in binary and a factor of 10 could overflow.
 */
export function isReset(before: number, value: number): boolean {
  return before > 0 && value * 0.625 < before * 0.5625;
}

export function writeKind(writer: ByteWriter, kind: Kind | undefined): void {
  writer.natural(STORED_KINDS.findIndex(({ name, resets }) => name === kind?.name && resets === kind.resets) + 1);
  if (kind) writer.natural(kind.hold);
}

export function readKind(reader: ByteReader): Kind | undefined {
  const place = reader.natural();
  const stored = place === 0 ? undefined : STORED_KINDS[place - 1];
  return stored && { ...stored, hold: reader.natural() };
}

/** Readings must be added, and sums merged, in time order. */
export class KindSums {
  readonly kind: Kind;
  #first: TimedValue | undefined;
  #last: TimedValue | undefined;
  /** Of a step, its values times their durations; of a counter, its rises; of an angle, its sines. */
  readonly #amount = new Total();
  /** Of a step, the milliseconds that are covered; of an angle, its cosines. */
  readonly #extent = new Total();
  /** Of a step, the milliseconds in which it is not 0. NaN after `read`, since a head does not store them. */
  timeOnBetween = 0;

  constructor(kind: Kind) {
    this.kind = kind;
  }

  get last(): TimedValue | undefined {
    return this.#last;
  }

  add(reading: TimedValue): void {
    this.#advanceTo(reading);
    this.#last = reading;
    if (this.kind.name !== 'angle') return;
    const [sin, cos] = unitVector(reading.value);
    this.#amount.add(sin);
    this.#extent.add(cos);
  }

  merge(other: KindSums): void {
    if (!other.#first) return;
    this.#advanceTo(other.#first);
    this.#last = other.#last;
    this.#amount.add(other.#amount.sum, other.#amount.error);
    this.#extent.add(other.#extent.sum, other.#extent.error);
    this.timeOnBetween += other.timeOnBetween;
  }

  /** For how many milliseconds of a period a step is not 0. */
  timeOn(period: Period): number {
    const { carried, opening, closing } = this.#ends(period);
    return (carried?.value ? opening : 0) + this.timeOnBetween + (this.#last?.value ? closing : 0);
  }

  /** Turns the plain statistics of the same readings into those of the kind. */
  statistics(plain: Statistics, period: Period): Statistics {
    const { count, min, max } = plain;
    if (this.kind.name === 'step') return this.#overTime(plain, period);
    if (this.kind.name === 'angle') {
      const { mean, weight } = resultant(this.#amount.value, this.#extent.value, count, this.#last?.value ?? 0);
      return { count, mean, min, max, stddev: null, weight };
    }
    const firstRise = period.before && this.#first ? this.#rise(period.before, this.#first) : 0;
    const increase = (this.#amount.sum + firstRise + this.#amount.error) / SCALE;
    return { ...plain, increase: finite(increase) };
  }

  /** Only for sums of at least one reading. */
  write(writer: ByteWriter): void {
    for (const { time, value } of [this.#first!, this.#last!]) writer.natural(time).doubles([value]);
    writer.doubles([this.#amount.sum, this.#amount.error, this.#extent.sum, this.#extent.error]);
  }

  static read(reader: ByteReader, kind: Kind): KindSums {
    const sums = new KindSums(kind);
    sums.#first = { time: reader.natural(), value: reader.double() };
    sums.#last = { time: reader.natural(), value: reader.double() };
    sums.#amount.add(reader.double(), reader.double());
    sums.#extent.add(reader.double(), reader.double());
    if (kind.name === 'step') sums.timeOnBetween = Number.NaN;
    return sums;
  }

  /** Adds what lies between the last reading so far and the next. */
  #advanceTo(next: TimedValue): void {
    const last = this.#last;
    if (!last) this.#first = next;
    else if (this.kind.name === 'counter') this.#amount.add(this.#rise(last, next));
    else if (this.kind.name === 'step') {
      const duration = this.#duration(last, last.time, next.time);
      this.#amount.add(last.value * SCALE * duration);
      this.#extent.add(duration);
      if (last.value !== 0) this.timeOnBetween += duration;
    }
  }

  #rise(before: TimedValue, { time, value }: TimedValue): number {
    if (time - before.time > this.kind.hold) return 0;
    const startsAgain = this.kind.resets !== false && isReset(before.value, value);
    return startsAgain ? value * SCALE : value * SCALE - before.value * SCALE;
  }

  /** The milliseconds of `[from, to)` in which a step's reading is in force. The reading must not be after `from`. */
  #duration({ time }: TimedValue, from: number, to: number): number {
    return Math.max(Math.min(time + this.kind.hold, to) - from, 0);
  }

  /** The value that a step carries into a period, for how long that lasts, and for how long its last reading does. */
  #ends(period: Period): { carried: TimedValue | undefined; opening: number; closing: number } {
    const first = this.#first;
    const last = this.#last;
    const carried = heldAtStart(this.kind, period) && first?.time !== period.from ? period.before : undefined;
    const opening = carried ? this.#duration(carried, period.from, first?.time ?? period.to) : 0;
    return { carried, opening, closing: last ? this.#duration(last, last.time, period.to) : 0 };
  }

  #overTime(plain: Statistics, period: Period): Statistics {
    const first = this.#first;
    const last = this.#last;
    const { carried, opening, closing } = this.#ends(period);
    const weight = opening + this.#extent.value + closing;

    const amount = new Total();
    amount.add(this.#amount.sum, this.#amount.error);
    amount.add((carried?.value ?? 0) * SCALE * opening);
    amount.add((last?.value ?? 0) * SCALE * closing);
    const values = [...(first ? [plain.min, plain.max] : []), ...(carried ? [carried.value] : [])];
    const min = Math.min(...values);
    const max = Math.max(...values);
    // With no time covered, there is only one value.
    const mean = weight > 0 ? Math.min(Math.max(amount.value / weight / SCALE, min), max) : min;
    return { count: plain.count, mean, min, max, stddev: null, weight };
  }
}

/** Whether a step's reading from before a period is still in force at its start. */
export function heldAtStart(kind: Kind | undefined, { from, before }: Omit<Period, 'to'>): boolean {
  return traitsOf(kind).isHeld && before !== undefined && before.time + kind!.hold > from;
}
