// Finds damage among the remains. Nothing can make them again, so it must show while a backup still has them.

import { NewerFormat, WindrowError } from '../../core/errors.ts';
import type { ObjectStore } from '../../core/ports.ts';
import { dayOf } from '../../core/time/time.ts';
import { openVolume } from '../roll-ups/volume.ts';
import { decodeRemains, type Remains } from './remains.ts';

/** The keys of the files that are missing, damaged or out of date, of the remains with this key. */
export async function damagedRemains(lake: ObjectStore, key: string): Promise<string[]> {
  const file = await lake.get(key);
  let remains: Remains | undefined;
  try {
    remains = file && decodeRemains(key, file.data);
  } catch (error) {
    if (!(error instanceof WindrowError) || error instanceof NewerFormat) throw error;
  }
  const folder = key.slice(0, key.lastIndexOf('/') + 1);
  // A device's remains go when it is forgotten.
  if (!remains) return (await lake.list(folder)).length > 0 ? [key] : [];
  const damaged: string[] = [];
  for (const { from, to } of remains.volumes) {
    const { maker: reach = 0 } = await openVolume(lake, folder + dayOf(from), from);
    if (reach < to) damaged.push(folder + dayOf(from));
  }
  return damaged;
}
