const GROUP = 8;
/** A shorter run of equal values would save fewer bytes than the two headers that it adds. */
const SHORTEST_RUN = 16;

function runLength(values: Int32Array, start: number): number {
  let end = start + 1;
  while (end < values.length && values[end] === values[start]) end++;
  return end - start;
}

/**
 * Parquet's RLE/bit-packing hybrid, for numbers of up to 24 bits: runs of one value, and bit-packed groups of eight.
 */
export function packRuns(values: Int32Array, bitWidth: number): Uint8Array {
  const bytes = new Uint8Array(Math.ceil(values.length / GROUP) * (bitWidth + 5));
  let size = 0;
  for (let start = 0; start < values.length; ) {
    let end = start;
    while (end < values.length && runLength(values, end) < SHORTEST_RUN) end += GROUP;
    const isRun = end === start;
    if (isRun) end += runLength(values, start);

    let header = isRun ? (end - start) << 1 : (((end - start) / GROUP) << 1) | 1;
    for (; header > 127; header >>>= 7) bytes[size++] = header | 128;
    bytes[size++] = header;

    // A run's value is padded to whole bytes, and the last group to eight values. The buffer's zeros are the padding.
    const stop = size + (isRun ? Math.ceil(bitWidth / 8) : ((end - start) / GROUP) * bitWidth);
    let pending = 0;
    let bits = 0;
    for (let index = start, last = isRun ? start + 1 : Math.min(end, values.length); index < last; index++) {
      pending |= values[index]! << bits;
      for (bits += bitWidth; bits >= 8; bits -= 8, pending >>>= 8) bytes[size++] = pending;
    }
    if (bits > 0) bytes[size] = pending;
    size = stop;
    start = end;
  }
  return bytes.subarray(0, size);
}

/** The first `count` numbers that `packRuns` wrote. */
export function unpackRuns(bytes: Uint8Array, bitWidth: number, count: number): Int32Array {
  const values = new Int32Array(count);
  const mask = 2 ** bitWidth - 1;
  for (let start = 0, at = 0; start < count; ) {
    let header = 0;
    for (let shift = 0, byte = 128; byte > 127; shift += 7) {
      byte = bytes[at++] ?? 0;
      header |= (byte & 127) << shift;
    }
    const isRun = header % 2 === 0;
    const length = header >>> 1;
    const stop = at + (isRun ? Math.ceil(bitWidth / 8) : length * bitWidth);
    if (length === 0 || stop > bytes.length || !(bitWidth <= 24)) throw new Error('a run of values is cut short');

    const end = Math.min(count, start + (isRun ? length : length * GROUP));
    let pending = 0;
    let bits = 0;
    for (let index = start, last = isRun ? start + 1 : end; index < last; index++) {
      for (; bits < bitWidth; bits += 8) pending |= bytes[at++]! << bits;
      values[index] = pending & mask;
      pending >>>= bitWidth;
      bits -= bitWidth;
    }
    if (isRun) values.fill(values[start]!, start, end);
    at = stop;
    start = end;
  }
  return values;
}
