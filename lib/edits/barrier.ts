// Tells when the state holds all that was put on the stream for some devices. On AWS nothing says how far the aggregator
// has read, so a marker is sent behind each device's records, and the aggregator notes the markers that it meets.
// This relies on Lambda keeping the order of the records that share a partition key.

import * as z from 'zod';
import { groupBy } from '../core/collections.ts';
import type { Ports } from '../core/ports.ts';
import type { DeviceId } from '../core/readings/names.ts';
import { Documents } from '../core/storage/documents.ts';
import { DAY } from '../core/time/time.ts';
import { type Marker, markerRecord } from '../input/marker.ts';

const met = new Documents('markers', z.object({ indexes: z.array(z.int()), at: z.number() }), {
  expiry: ({ at }) => at + DAY,
});

/** Call it once the delivery's readings are committed. */
export async function noteMarkers(ports: Pick<Ports, 'table' | 'host'>, markers: readonly Marker[]): Promise<void> {
  for (const [barrier, own] of groupBy(markers, (marker) => marker.barrier)) {
    // Each delivery has its own item, so that shards do not compete for one.
    await met.update(ports, `${barrier}/${own[0]!.index}`, (stored) => ({
      indexes: [...new Set([...(stored?.indexes ?? []), ...own.map(({ index }) => index)])],
      at: ports.host.now(),
    }));
  }
}

export const barrierSchema = z.object({ id: z.string(), markers: z.int(), raisedAt: z.number() });
export type Barrier = z.infer<typeof barrierSchema>;

/** Undefined if the state has caught up by now. */
export async function raiseBarrier(
  { backlog, readings, host }: Pick<Ports, 'backlog' | 'readings' | 'host'>,
  devices: readonly DeviceId[],
): Promise<Barrier | undefined> {
  if (devices.length === 0 || (await backlog.drain('state'))) return undefined;
  const id = host.uniqueNumber().toString(36);
  await readings.put(devices.map((device, index) => markerRecord(device, { barrier: id, index })));
  return { id, markers: devices.length, raisedAt: host.now() };
}

export async function isPassed(ports: Pick<Ports, 'table'>, { id, markers }: Barrier): Promise<boolean> {
  const seen = new Set<number>();
  for await (const [, { indexes }] of met.each(ports, { first: `${id}/`, last: `${id}/~` }))
    for (const index of indexes) seen.add(index);
  return seen.size >= markers;
}
