import { LIMITS } from '../../core/limits.ts';

/** The first packet comes before any token has been checked. */
const CONNECT_BYTES = 2 ** 14;

/** Follows the lengths in a connection's packet headers. aedes would buffer a packet of up to 256 MB, from anyone. */
export class PacketSizes {
  #limit: number = CONNECT_BYTES;
  /** How many bytes of the current header have come. */
  #headerBytes = 0;
  #length = 0;
  #bodyLeft = 0;

  get isWithinPacket(): boolean {
    return this.#headerBytes > 0 || this.#bodyLeft > 0;
  }

  /** Takes the next bytes. False if they announce a packet over the limit. */
  admit(chunk: Uint8Array): boolean {
    for (let at = 0; at < chunk.length; ) {
      if (this.#bodyLeft > 0) {
        const taken = Math.min(this.#bodyLeft, chunk.length - at);
        this.#bodyLeft -= taken;
        at += taken;
        continue;
      }
      const byte = chunk[at++]!;
      // The first byte is the type. Up to four follow, with seven bits of the length each.
      if (this.#headerBytes++ === 0) continue;
      this.#length += (byte & 127) * 128 ** (this.#headerBytes - 2);
      if (this.#length > this.#limit || this.#headerBytes > 5) return false;
      if (byte > 127) continue;
      this.#bodyLeft = this.#length;
      this.#headerBytes = this.#length = 0;
      this.#limit = LIMITS.requestBytes;
    }
    return true;
  }
}
