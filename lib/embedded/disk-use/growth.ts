// How fast the data folder grows, from a week of its sizes. They are in the table, so that they survive a restart.
import * as z from 'zod';
import type { Ports } from '../../core/ports.ts';
import { Documents } from '../../core/storage/documents.ts';
import { DAY, floorTo, formatTime, HOUR } from '../../core/time/time.ts';
import type { Disk } from '../../core/wire/disk.ts';

const KEPT_FOR = 8 * DAY;

const sizeSchema = z.object({ at: z.number(), bytes: z.number() });
type Size = z.infer<typeof sizeSchema>;

const documents = new Documents('disk', z.array(sizeSchema));

/** Stores a size, and returns the growth up to it. Undefined until the sizes span a day. */
export async function recordSize(ports: Pick<Ports, 'table' | 'host'>, latest: Size): Promise<Disk['growth']> {
  // This keeps one size for each hour, and drops those that a clock which was ahead has left in the future.
  const isKept = ({ at }: Size): boolean => at > latest.at - KEPT_FOR && at < floorTo(latest.at, HOUR);
  const sizes = (await documents.update(ports, 'sizes', (stored = []) => [...stored.filter(isKept), latest]))!;

  // The folder swells until each daily job and shrinks after it, so sizes are compared whole days apart.
  const span = floorTo(latest.at - sizes[0]!.at, DAY);
  if (span === 0) return undefined;
  const earlier = sizes.findLast(({ at }) => at < latest.at - span + HOUR / 2)!;
  const bytesPerDay = Math.round(((latest.bytes - earlier.bytes) * DAY) / (latest.at - earlier.at));
  return { since: formatTime(earlier.at), bytesPerDay };
}
