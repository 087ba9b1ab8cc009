// Makes a manifest for a lake that has lost its own. A repair then makes every day again from the state, but for the
// batches and estimates of expired days, which exist only as the files that the lost manifest named.

import { groupBy } from '../core/collections.ts';
import type { Ports } from '../core/ports.ts';
import { listOwn, MANIFEST, WORK } from './keys.ts';
import { encodeManifest, type Manifest, NO_BASIS } from './manifest.ts';
import { type LakeRemovals, SitesPast } from './removals.ts';
import { BATCHES, ESTIMATES, type Table } from './tables.ts';

const runOf = (key: string): string => key.split('/')[2]!;

/** By expired day, its newest run. Runs sort by time. One that still has a work folder may be unfinished, and comes last. */
async function finalDays(
  { lake }: Pick<Ports, 'lake'>,
  table: Table,
  removals: LakeRemovals,
): Promise<Manifest['derived']> {
  const working = new Set((await listOwn(lake, WORK)).map((key) => key.split('/')[1]));
  const byDay = groupBy(await listOwn(lake, table.prefix), (key) => key.split('/')[1]!.slice('day='.length));
  const days = [...byDay].filter(([day]) => !new SitesPast(removals, 'expired', day).none);
  return Object.fromEntries(
    days.map(([day, keys]) => {
      const run = runOf(keys.findLast((key) => !working.has(runOf(key))) ?? keys.at(-1)!);
      return [day, { run, basis: NO_BASIS, hasIncrease: true, marks: removals.marks }];
    }),
  );
}

/** It does nothing if there is a manifest. */
export async function ensureManifest(ports: Pick<Ports, 'lake' | 'config'>): Promise<void> {
  const { lake, config } = ports;
  if (await lake.get(MANIFEST)) return;
  const removals = config.removals && { cutoffs: config.removals.cutoffs, marks: config.removals.discarded };
  const [derived, estimated] = removals
    ? [await finalDays(ports, BATCHES, removals), await finalDays(ports, ESTIMATES, removals)]
    : [{}, {}];
  await lake.putIf(MANIFEST, encodeManifest({ compacted: {}, derived, estimated, removals, ended: [] }), undefined);
}
