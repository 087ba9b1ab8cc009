import { snappyUncompress } from 'hyparquet';

/** No element of Snappy unpacks to more than this many times its size. */
const GREATEST_COMPRESSION = 22;
/** By the two low bits of an element's tag, the bytes that it takes. 0 is a literal, whose length varies. */
const COPY_BYTES = [0, 2, 3, 5];

/** Whether the elements end where the data does. hyparquet can loop for ever on a literal that does not. */
function isWhole(packed: Uint8Array): boolean {
  let at = packed.findIndex((byte) => byte < 128) + 1;
  while (at < packed.length) {
    const tag = packed[at]!;
    if (tag % 4 > 0) {
      at += COPY_BYTES[tag % 4]!;
      continue;
    }
    // A literal of over 60 bytes gives its length in the next one to four.
    const lengthBytes = Math.max(0, (tag >>> 2) - 59);
    let length = lengthBytes > 0 ? 0 : tag >>> 2;
    for (let index = lengthBytes; index > 0; index--) length = length * 256 + (packed[at + index] ?? 255);
    at += 1 + lengthBytes + length + 1;
  }
  return at === packed.length;
}

/** @throws if the data is damaged, or does not unpack to `size` bytes */
export function unsnappy(packed: Uint8Array, size: number): Uint8Array {
  if (size > packed.length * GREATEST_COMPRESSION || !isWhole(packed)) throw new Error('a page is cut short');
  const bytes = new Uint8Array(size);
  snappyUncompress(packed, bytes);
  return bytes;
}
