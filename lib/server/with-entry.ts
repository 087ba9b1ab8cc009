// The part of taking a send in that concerns the log of changes.

import { authorize, type Caller } from '../auth/access.ts';
import { authorOf } from '../changes/entries.ts';
import { logSend, swapsOf } from '../changes/log-send.ts';
import type { Swap } from '../changes/swaps.ts';
import { DELETED } from '../core/readings/deletions.ts';
import { type DeviceReadings, ReadingSet } from '../core/readings/reading-set.ts';
import { readDevice } from '../core/readings/series-codec.ts';
import { ByteReader } from '../core/storage/bytes.ts';
import { contentHash } from '../core/storage/hash.ts';
import type { Receipt } from '../core/wire/receipt.ts';
import type { Send } from './decode-send.ts';
import type { ApiPorts } from './route.ts';

/** A person's upload, which may take many requests. */
export interface Upload {
  readonly key: string;
  readonly note: string;
  /** Whether only to say what the request would replace. */
  readonly dryRun: boolean;
}

export type Effects = Pick<Receipt, 'change' | 'replaced' | 'outranked'>;

function readingsIn(data: Uint8Array): DeviceReadings[] {
  const readings = new ReadingSet();
  for (const reader = new ByteReader(data); !reader.done; ) readings.addDevice(readDevice(reader));
  return readings.devices();
}

function effectsOf(swaps: readonly Swap[]): Effects {
  const counts = { replaced: 0, outranked: 0 };
  for (const { before, after, outranked } of swaps) {
    before.forEach((value, index) => {
      if (outranked?.[index]) counts.outranked++;
      else if (value !== DELETED && value !== after[index]) counts.replaced++;
    });
  }
  return counts;
}

/** Runs `put`, which stores some sends, after their logged readings have an entry. Of an upload, it tells what it did. */
export async function withEntry(
  ports: ApiPorts,
  caller: Caller,
  sends: readonly Send[],
  upload: Upload | undefined,
  put: () => Promise<void>,
): Promise<Effects> {
  const logged = sends.flatMap((send) => send.logged ?? []);
  if (logged.length === 0) return put().then(() => ({}));
  const data = Buffer.concat(logged.map((each) => each.data));
  const [hash, readings] = [contentHash(data), readingsIn(data)];
  const action = upload ? 'upload' : logged.some(({ hasValues }) => hasValues) ? 'sample' : 'delete';
  const { key = hash, note = '' } = upload ?? {};
  const { id, swaps } = await logSend(ports, { author: authorOf(caller), action, note, key, hash, readings }, put);
  // The counts would tell a token that cannot read what is stored.
  return upload ? { change: id, ...(caller.role !== 'send' && effectsOf(swaps)) } : {};
}

/** What a part of an upload would do, if it were sent now. */
export async function forecastOf(ports: ApiPorts, caller: Caller, { logged }: Send): Promise<Effects> {
  authorize(caller, { role: 'write' });
  return effectsOf(logged ? (await swapsOf(ports, readingsIn(logged.data))).swaps : []);
}
