import { WindrowError } from '../../core/errors.ts';
import { cutoffsIn, NO_REMOVALS } from '../../core/readings/removals.ts';
import { readManifest } from '../../lake/index.ts';
import { SETTINGS_FILE, type SettingsPorts, withSettings } from '../../setup/settings.ts';

/**
 * Without its removals, a lake would hide its expired hours, and a job would write over them.
 * @throws WindrowError if the manifest knows of removals that the settings' file lacks
 */
export async function requireRemovals(ports: SettingsPorts): Promise<void> {
  // A damaged manifest is reported by whatever needs it. It is read first, since it learns of removals last.
  const adopted = (await readManifest(ports.lake).catch(() => undefined))?.removals;
  if (!adopted) return;
  const { cutoffs, marks } = (await withSettings(ports)).config.removals ?? NO_REMOVALS;
  const isKnown = adopted.cutoffs.every(({ site, expired }) => cutoffsIn(cutoffs, site).expired >= expired);
  if (isKnown && marks.length >= adopted.marks) return;
  const cause = `The lake's ${SETTINGS_FILE} is missing or out of date, and says too little of what has expired or been forgotten`;
  throw new WindrowError(
    'conflict',
    `${cause}. Put back a copy from after the last of those, or restore a whole backup.`,
  );
}
