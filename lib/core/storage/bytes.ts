// The parts that Windrow's binary formats are made of. The layout at the top of each encoder uses these names:
//
//   natural   a whole number as a varint: seven bits to a byte, lowest first, with the top bit set if more follow
//   integer   a signed whole number n, as the natural 2n, or -2n - 1 if it is negative
//   double    eight bytes of IEEE 754, little-endian
//   blob      a natural length, and that many bytes
//   text      a blob of UTF-8
//   list      a natural count, and that many items
//   option    a list of no item or of one
//
// Fields follow one another without padding. Times and durations are in milliseconds unless a layout says otherwise.

import { checkFormat } from '../errors.ts';

/** Writes the compact binary form that state items and packed records share. */
export class ByteWriter {
  #buffer: Buffer;
  #view: DataView;
  #length = 0;

  /** @param expected about how many bytes will be written. More can be, at the price of a copy. */
  constructor(expected = 1_024) {
    this.#buffer = Buffer.allocUnsafe(expected);
    this.#view = viewOf(this.#buffer);
  }

  /** Writes a whole number from 0 to 2^53 as a varint, seven bits to a byte. */
  natural(value: number): this {
    this.#reserve(8);
    let rest = value;
    while (rest >= 128) {
      const high = Math.floor(rest / 128);
      this.#buffer[this.#length++] = rest - high * 128 + 128;
      rest = high;
    }
    this.#buffer[this.#length++] = rest;
    return this;
  }

  /** Writes a signed whole number, zigzag encoded. */
  integer(value: number): this {
    return this.natural(value < 0 ? -2 * value - 1 : 2 * value);
  }

  doubles(values: readonly number[]): this {
    this.#reserve(values.length * 8);
    for (let index = 0; index < values.length; index++) {
      this.#view.setFloat64(this.#length + index * 8, values[index]!, true);
    }
    this.#length += values.length * 8;
    return this;
  }

  double(value: number): this {
    this.#reserve(8);
    this.#view.setFloat64(this.#length, value, true);
    this.#length += 8;
    return this;
  }

  text(value: string): this {
    if (!isAscii(value)) return this.blob(Buffer.from(value));
    // For short text, a loop beats a call into native code.
    this.natural(value.length).#reserve(value.length);
    for (let at = 0; at < value.length; at++) this.#buffer[this.#length + at] = value.charCodeAt(at);
    this.#length += value.length;
    return this;
  }

  blob(bytes: Uint8Array): this {
    return this.natural(bytes.length).raw(bytes);
  }

  /** Writes bytes without their length. */
  raw(bytes: Uint8Array): this {
    this.#reserve(bytes.length);
    this.#buffer.set(bytes, this.#length);
    this.#length += bytes.length;
    return this;
  }

  list<Item>(items: readonly Item[], write: (item: Item, index: number) => void): this {
    this.natural(items.length);
    items.forEach(write);
    return this;
  }

  bytes(): Uint8Array {
    return this.#buffer.subarray(0, this.#length);
  }

  #reserve(size: number): void {
    if (this.#length + size <= this.#buffer.length) return;
    const grown = Buffer.allocUnsafe(2 * (this.#length + size));
    this.#buffer.copy(grown, 0, 0, this.#length);
    this.#buffer = grown;
    this.#view = viewOf(grown);
  }
}

/** Reads what ByteWriter wrote. It throws on bytes that end early, and allocates no more than they can hold. */
export class ByteReader {
  readonly #buffer: Buffer;
  readonly #view: DataView;
  #at = 0;

  constructor(bytes: Uint8Array) {
    this.#buffer = asBuffer(bytes);
    this.#view = viewOf(bytes);
  }

  /** Reads the format version that stored bytes begin with, and refuses a newer one. */
  format(subject: string, supported: number): this {
    checkFormat(subject, this.natural(), supported);
    return this;
  }

  get done(): boolean {
    return this.#at === this.#buffer.length;
  }

  natural(): number {
    let value = 0;
    for (let unit = 1; unit <= 2 ** 49; unit *= 128) {
      const byte = this.#buffer[this.#take(1)]!;
      value += (byte & 127) * unit;
      if (byte < 128) return value;
    }
    throw new RangeError('a number is too long');
  }

  integer(): number {
    const value = this.natural();
    return value % 2 === 0 ? value / 2 : -(value + 1) / 2;
  }

  double(): number {
    return this.#view.getFloat64(this.#take(8), true);
  }

  doubles(count: number): number[] {
    const start = this.#take(count * 8);
    const values = new Array<number>(count);
    for (let index = 0; index < count; index++) values[index] = this.#view.getFloat64(start + index * 8, true);
    return values;
  }

  text(): string {
    const size = this.natural();
    return size === 0 ? '' : this.#buffer.toString('utf8', this.#take(size), this.#at);
  }

  blob(): Uint8Array {
    return this.#buffer.subarray(this.#take(this.natural()), this.#at);
  }

  skipDoubles(count: number): void {
    this.#take(count * 8);
  }

  skipText(): void {
    this.#take(this.natural());
  }

  list<Item>(read: () => Item): Item[] {
    const items: Item[] = [];
    for (let left = this.natural(); left > 0; left--) items.push(read());
    return items;
  }

  #take(size: number): number {
    const start = this.#at;
    this.#at += size;
    if (this.#at > this.#buffer.length) throw new RangeError('the data ends early');
    return start;
  }
}

/** The same memory as a Buffer. */
export function asBuffer(bytes: Uint8Array): Buffer {
  return Buffer.isBuffer(bytes) ? bytes : Buffer.from(bytes.buffer, bytes.byteOffset, bytes.byteLength);
}

export function viewOf(bytes: Uint8Array): DataView {
  return new DataView(bytes.buffer, bytes.byteOffset, bytes.byteLength);
}

function isAscii(text: string): boolean {
  for (let at = 0; at < text.length; at++) if (text.charCodeAt(at) > 127) return false;
  return true;
}
