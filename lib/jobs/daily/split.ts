// The daily job's split step: reads each incoming file once, and sorts its readings by day and bucket of devices.
//
// It writes a spill for each day: devices one after another (core/readings/series-codec.ts), in order of bucket. A
// spill has no header. The task's outcome lists each bucket with its number of readings and the byte at which it ends.

import pMap from 'p-map';
import * as z from 'zod';
import { chunk, entry, groupBy, sum } from '../../core/collections.ts';
import { spanSchema } from '../../core/config/schemas.ts';
import { type DeviceReadings, ReadingSet } from '../../core/readings/reading-set.ts';
import { countReadings, cutEvery, extentOf } from '../../core/readings/series.ts';
import { writeDevice } from '../../core/readings/series-codec.ts';
import { ByteWriter } from '../../core/storage/bytes.ts';
import { DAY, dayOf } from '../../core/time/time.ts';
import {
  bucketOf,
  compactedDaySchema,
  lakeRemovalsSchema,
  listOwn,
  loadReadings,
  readingsInIncoming,
  snapshot,
  workFolder,
} from '../../lake/index.ts';
import type { JobStep, PlannedStep } from '../fan-out.ts';
import type { JobPorts, TaskPorts } from '../messages.ts';
import { budgetOf } from '../messages.ts';
import { newId } from '../status.ts';

/**
 * A spill is a work file with one task's readings for one day, in order of bucket. Each section is a bucket, its number
 * of readings, and the byte offset at which it ends.
 */
const spillSchema = z.object({
  key: z.string(),
  day: z.string(),
  extent: spanSchema,
  sections: z.array(z.tuple([z.int(), z.int(), z.int()])),
});
export type Spill = z.infer<typeof spillSchema>;

/** `base` is the compacted days as they were at the start, so that a repeated join plans exactly the same tasks. */
const planSchema = z.object({
  incoming: z.array(z.string()),
  base: z.record(z.string(), compactedDaySchema),
  removals: lakeRemovalsSchema.optional(),
});
export type SplitPlan = z.infer<typeof planSchema>;

const spillsFolder = (run: string): string => `${workFolder(run)}spills/`;

/** For a run that has ended. Its spills are several times the size of its output, and no query reads them. */
export async function deleteSpills({ lake }: JobPorts, run: string): Promise<void> {
  await lake.delete(await listOwn(lake, spillsFolder(run)));
}

export const split: JobStep<SplitPlan, string[], Spill[], TaskPorts> = {
  name: 'split',
  plan: planSchema,
  task: z.array(z.string()),
  outcome: z.array(spillSchema),

  async work({ lake }, files, { stage: { run }, index }) {
    const readings = new ReadingSet();
    // Fetched ahead but added in order, so that the outcome is always the same.
    for (const some of chunk(files, 8)) {
      for (const devices of await Promise.all(some.map((key) => loadReadings(lake, key)))) {
        for (const device of devices) readings.addDevice(device);
      }
    }
    const days = new Map<number, DeviceReadings[]>();
    for (const device of readings.devices()) {
      for (const [start, series] of cutEvery(device.series, DAY)) {
        entry(days, start, (): DeviceReadings[] => []).push({ ...device, series });
      }
    }
    return pMap(
      days,
      async ([start, devices]) => {
        const day = dayOf(start);
        const key = `${spillsFolder(run)}${day}-${index}`;
        const { data, sections } = encodeSpill(devices);
        await lake.put(key, data);
        return { key, day, extent: extentOf(devices.flatMap(({ series }) => series)), sections };
      },
      { concurrency: 8 },
    );
  },
};

function encodeSpill(devices: readonly DeviceReadings[]): { data: Uint8Array; sections: Spill['sections'] } {
  const writer = new ByteWriter();
  const sections = [...groupBy(devices, bucketOf)]
    .sort(([a], [b]) => a - b)
    .map(([bucket, inBucket]): Spill['sections'][number] => {
      for (const device of inBucket) writeDevice(writer, device);
      return [bucket, countReadings(inBucket.flatMap(({ series }) => series)), writer.bytes().length];
    });
  return { data: writer.bytes(), sections };
}

/** Groups incoming files into tasks that fit in memory. */
export function groupIncoming(ports: JobPorts, files: readonly string[]): string[][] {
  return chunk(files, budgetOf(ports), readingsInIncoming);
}

/** Undefined if no incoming file is waiting. */
export async function planSplit(ports: JobPorts): Promise<PlannedStep<SplitPlan, string[]> | undefined> {
  const { manifest, pending } = await snapshot(ports.lake);
  if (pending.length === 0) return undefined;
  return {
    run: newId(ports),
    plan: { incoming: pending, base: manifest.compacted, removals: manifest.removals },
    tasks: groupIncoming(ports, pending).map((files) => () => files),
    readings: sum(pending.map(readingsInIncoming)),
  };
}
