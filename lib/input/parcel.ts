// A parcel is what one Windrow forwards to another: packed records, and the servers that they have passed through.
// A far end that forwards too keeps parcels on its own stream, so that it never sends readings back the way they came.
//
//   D7 59     the mark
//   natural   format: 1
//   list      the path: each server's id as a text
//   list      packed records, each as a blob

import { FORWARD_LIMITS } from '../core/limits.ts';
import { ByteReader, ByteWriter } from '../core/storage/bytes.ts';

/** It is written as the bytes D7 59. */
const MARK = 0x2cd7;
const FORMAT = 1;
const SERVER_ID = /^\w{1,16}$/;

export interface Parcel {
  /** The ids of the servers that have forwarded it, in order. */
  readonly path: readonly string[];
  readonly records: readonly Uint8Array[];
}

export function isParcel(data: Uint8Array): boolean {
  return data[0] === 0xd7 && data[1] === 0x59;
}

export function encodeParcel({ path, records }: Parcel): Uint8Array {
  const writer = new ByteWriter().natural(MARK).natural(FORMAT);
  writer.list(path.slice(-FORWARD_LIMITS.path), (server) => writer.text(server));
  return writer.list(records, (record) => writer.blob(record)).bytes();
}

/** @throws if it is not a parcel */
export function openParcel(data: Uint8Array): Parcel {
  if (!isParcel(data)) throw new Error('it does not begin as one');
  const reader = new ByteReader(data);
  reader.natural();
  const path = reader.format('it', FORMAT).list(() => reader.text());
  if (path.length > FORWARD_LIMITS.path || !path.every((server) => SERVER_ID.test(server)))
    throw new Error('its path is not valid');
  return { path, records: reader.list(() => reader.blob()) };
}

/** Any record of the readings stream as a parcel. One that was not forwarded here has an empty path. */
export function asParcel(data: Uint8Array): Parcel {
  try {
    if (isParcel(data)) return openParcel(data);
  } catch {
    // Decoding it rejects it, with the reason.
  }
  return { path: [], records: [data] };
}
