// The stored form of a page's objects: a record for each device, behind an index that lets a reader fetch just one.
//
//   format   one byte, which is 4
//   index    for each of 512 slots, two little-endian 32-bit numbers: where its bytes end, counted from the end of the
//            index, and their CRC-32
//   slots    each a run of text site, text device and blob record
//
// A device's slot is its `deviceHash` modulo 512, so the index has a fixed size and needs no search. A writer decodes
// only the slots of its own devices, and copies the others' bytes.

import { crc32 } from 'node:zlib';
import { entry, groupBy } from '../../core/collections.ts';
import { checkFormat } from '../../core/errors.ts';
import type { ObjectStore, StoredObject } from '../../core/ports.ts';
import { type DeviceId, deviceHash } from '../../core/readings/names.ts';
import { asBuffer, ByteReader, ByteWriter } from '../../core/storage/bytes.ts';
import { FORMAT_WITH_PAGES } from '../../core/storage/documents.ts';
import { DamagedState } from '../device/damage.ts';

const SLOTS = 512;
const indexEntry = (slot: number): number => 1 + 8 * slot;
export const PAGE_HEADER_BYTES = indexEntry(SLOTS);

export interface DeviceRecord extends DeviceId {
  readonly data: Uint8Array;
}

const emptyHeader = (): Buffer => Buffer.alloc(PAGE_HEADER_BYTES).fill(FORMAT_WITH_PAGES, 0, 1);
const slotOf = (id: DeviceId): number => deviceHash(id) % SLOTS;
const isFor = (a: DeviceId, b: DeviceId): boolean => a.device === b.device && a.site === b.site;
const damaged = (key: string): DamagedState => new DamagedState(`The state's object ${key} is damaged`);

/** @param header the object's bytes from its start, at least up to the slot's index entry */
function locate(key: string, header: Buffer, slot: number): { offset: number; length: number; checksum: number } {
  if (header.length < indexEntry(slot + 1)) throw damaged(key);
  checkFormat('A page of the state', header[0]!, FORMAT_WITH_PAGES);
  const start = slot > 0 ? header.readUInt32LE(indexEntry(slot - 1)) : 0;
  const length = header.readUInt32LE(indexEntry(slot)) - start;
  if (length < 0 || header[0] !== FORMAT_WITH_PAGES) throw damaged(key);
  return { offset: PAGE_HEADER_BYTES + start, length, checksum: header.readUInt32LE(indexEntry(slot) + 4) };
}

function decodeSlot(bytes: Uint8Array): DeviceRecord[] {
  const reader = new ByteReader(bytes);
  const records: DeviceRecord[] = [];
  while (!reader.done) records.push({ site: reader.text(), device: reader.text(), data: reader.blob() });
  return records;
}

/** A whole object. If none is stored yet, it is empty. */
export class PageObject<Store extends Pick<ObjectStore, 'get'> = ObjectStore> {
  readonly #store: Store;
  readonly #key: string;
  readonly #stored: StoredObject | undefined;
  readonly #bytes: Buffer;
  readonly #slots = new Map<number, DeviceRecord[]>();

  private constructor(store: Store, key: string, stored: StoredObject | undefined, data = stored?.data) {
    this.#store = store;
    this.#key = key;
    this.#stored = stored;
    this.#bytes = data ? asBuffer(data) : emptyHeader();
  }

  static async read<Store extends Pick<ObjectStore, 'get'>>(store: Store, key: string): Promise<PageObject<Store>> {
    return new PageObject(store, key, await store.get(key));
  }

  /** Deletes it. False if it has changed since it was read. */
  async delete(this: PageObject): Promise<boolean> {
    return !this.#stored || this.#store.deleteIf(this.#key, this.#stored.version);
  }

  /** The same version without any record, whose commit replaces the whole object. */
  emptied(): PageObject<Store> {
    return new PageObject(this.#store, this.#key, this.#stored, emptyHeader());
  }

  /** It shares the object's memory, so whoever keeps it for long should copy it. */
  recordOf(id: DeviceId): Uint8Array | undefined {
    return this.#recordsIn(slotOf(id)).find((record) => isFor(record, id))?.data;
  }

  *records(): Generator<DeviceRecord> {
    for (let slot = 0; slot < SLOTS; slot++) yield* this.#recordsIn(slot);
  }

  /** Stores the object with these records replaced or added. False if it has changed since it was read. */
  commit(this: PageObject, changed: readonly DeviceRecord[]): Promise<boolean> {
    const bySlot = groupBy(changed, slotOf);
    const header = emptyHeader();
    const pieces: Uint8Array[] = [header];
    let end = 0;
    for (let slot = 0; slot < SLOTS; slot++) {
      const { bytes, checksum } = bySlot.has(slot) ? this.#encodeSlot(slot, bySlot.get(slot)!) : this.#slot(slot);
      if (bytes.length > 0) pieces.push(bytes);
      end += bytes.length;
      header.writeUInt32LE(end, indexEntry(slot));
      header.writeUInt32LE(checksum, indexEntry(slot) + 4);
    }
    return this.#store.putIf(this.#key, Buffer.concat(pieces), this.#stored?.version);
  }

  #slot(slot: number): { bytes: Uint8Array; checksum: number } {
    const { offset, length, checksum } = locate(this.#key, this.#bytes, slot);
    if (offset + length > this.#bytes.length) throw damaged(this.#key);
    return { bytes: this.#bytes.subarray(offset, offset + length), checksum };
  }

  #recordsIn(slot: number): DeviceRecord[] {
    return entry(this.#slots, slot, () => {
      const { bytes, checksum } = this.#slot(slot);
      if (crc32(bytes) !== checksum) throw damaged(this.#key);
      return decodeSlot(bytes);
    });
  }

  #encodeSlot(slot: number, changed: readonly DeviceRecord[]): { bytes: Uint8Array; checksum: number } {
    const all = [...this.#recordsIn(slot).filter((old) => !changed.some((each) => isFor(each, old))), ...changed];
    const writer = new ByteWriter(all.reduce((size, { data }) => size + data.length + 64, 0));
    for (const { site, device, data } of all) writer.text(site).text(device).blob(data);
    const bytes = writer.bytes();
    return { bytes, checksum: crc32(bytes) };
  }
}

/** Fetches one device's record with two small requests: for the index, and for the slot. */
export async function fetchRecord(
  store: Pick<ObjectStore, 'get'>,
  key: string,
  id: DeviceId,
): Promise<Uint8Array | undefined> {
  const slot = slotOf(id);
  const header = await store.get(key, { offset: 0, length: indexEntry(slot + 1) });
  if (!header) return undefined;
  const { offset, length, checksum } = locate(key, asBuffer(header.data), slot);
  const bytes = length > 0 ? (await store.get(key, { offset, length }))?.data : new Uint8Array();
  if (bytes?.length === length && crc32(bytes) === checksum)
    return decodeSlot(bytes).find((record) => isFor(record, id))?.data;
  // The object was replaced between the two requests, or it is damaged. Reading it whole tells which.
  const record = (await PageObject.read(store, key)).recordOf(id);
  return record && Buffer.from(record);
}
