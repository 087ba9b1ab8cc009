import type { Ports } from '../../core/ports.ts';
import { readManifest } from '../../lake/index.ts';
import { announceSettings } from '../../setup/settings.ts';
import type { StatePorts } from '../../state/index.ts';
import { listRemains, noticeLostState } from '../../state/index.ts';

/**
 * A check to run before a deployment's state is used, so that a new table beside a restored lake asks for a rebuild.
 * Only compacted and expired days show that a state was lost. Incoming files can exist before the aggregator's first delivery.
 */
export function lostStateCheck(ports: StatePorts & Pick<Ports, 'lake'>): () => Promise<void> {
  let settled = false;
  let isAnnounced = false;
  return async () => {
    if (settled) return;
    const hasRecord = await noticeLostState(ports, async () => {
      const { compacted, removals } = await readManifest(ports.lake);
      return (
        Object.keys(compacted).length > 0 || (removals !== undefined && (await listRemains(ports.lake)).length > 0)
      );
    });
    // A new table knows nothing of the settings in a restored lake.
    if (!isAnnounced) await announceSettings(ports);
    isAnnounced = true;
    settled = hasRecord;
  };
}
