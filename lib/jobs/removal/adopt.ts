// Makes the lake follow the removals. Once its manifest has them, the days that they bear on are out of date, and the
// daily job's ordinary steps write those again.

import { cutoffsIn, NO_REMOVALS } from '../../core/readings/removals.ts';
import { arrivedBefore, type Manifest, readManifest, snapshot, updateManifest } from '../../lake/index.ts';
import { unclearedDays } from '../daily/compact.ts';
import { staleDays } from '../daily/derive.ts';
import { EstimateBases } from '../daily/estimate-bases.ts';
import type { JobPorts } from '../messages.ts';
import { CLOSED_FOR } from './cutoffs.ts';

export async function adoptMarks(ports: JobPorts): Promise<void> {
  const marks = ports.config.removals?.marks.length ?? 0;
  if (marks === 0) return;
  await updateManifest(ports, ({ removals = { cutoffs: [], marks: 0 }, ...manifest }) =>
    removals.marks < marks ? { ...manifest, removals: { ...removals, marks } } : undefined,
  );
}

/** This makes the expired days' batches and estimates final, so it waits until all are up to date. False if it is not due. */
export async function adoptCutoffs(ports: JobPorts): Promise<boolean> {
  const { config } = ports;
  const { cutoffs } = config.removals ?? NO_REMOVALS;
  const isBehind = ({ removals }: Manifest): boolean => {
    const leads = [...cutoffs, ...(removals?.cutoffs ?? [])].flatMap(({ site }) =>
      (['expired', 'deleted'] as const).map(
        (cutoff) => cutoffsIn(cutoffs, site)[cutoff] - cutoffsIn(removals?.cutoffs, site)[cutoff],
      ),
    );
    return leads.some((lead) => lead > 0) && leads.every((lead) => lead >= 0);
  };
  if (cutoffs.length === 0 || !isBehind(await readManifest(ports.lake))) return false;
  // A job that has waited in the queue has not compacted what came meanwhile. The next one will, and adopts them then.
  const [oldest] = (await snapshot(ports.lake)).pending;
  if (oldest !== undefined && arrivedBefore(oldest, ports.host.now() - CLOSED_FOR / 2)) return false;
  await updateManifest(ports, (manifest) => {
    const stale = [
      unclearedDays(manifest),
      staleDays(manifest, config),
      new EstimateBases(manifest, config).staleDays(),
    ];
    if (!isBehind(manifest) || stale.flat().length > 0) return undefined;
    return { ...manifest, removals: { cutoffs, marks: manifest.removals?.marks ?? 0 } };
  });
  return true;
}
