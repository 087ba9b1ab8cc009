// Makes a new data folder from the lake of a running one. The lake holds every reading and deletion, the points and the
// configuration, so nothing here depends on how the state or the logs are stored.
import { storeMute } from '../../alerts/mutes.ts';
import { changeRules } from '../../alerts/rules.ts';
import { type StoredToken, storeToken } from '../../auth/tokens.ts';
import { WindrowError } from '../../core/errors.ts';
import type { AlertRule } from '../../core/wire/alert-rules.ts';
import type { Mute } from '../../core/wire/alerts.ts';
import { jobStatus, startJob } from '../../jobs/status.ts';
import { damagedRemains, listRemains } from '../../state/index.ts';
import { openPipeline } from '../pipeline.ts';

/** What people have set up, and the lake does not hold. */
export interface Settings {
  readonly tokens: readonly StoredToken[];
  readonly rules: readonly AlertRule[];
  readonly mutes: readonly Mute[];
}

/**
 * Gives a copied lake its settings and, if asked, its state.
 * @param onDamage told of damaged expired hours, which no rebuild reads
 */
export async function completeBackup(
  backup: string,
  { tokens, rules, mutes }: Settings,
  rebuilds: boolean,
  onDamage: (key: string) => void,
): Promise<void> {
  // A job's error is also in its status.
  const ignore = (): void => undefined;
  const pipeline = await openPipeline({
    folder: backup,
    config: undefined,
    use: 'read',
    onNotice: ignore,
    onError: ignore,
  });
  if (!pipeline) throw new WindrowError('conflict', `Another command is using ${backup}.`);
  try {
    await Promise.all(tokens.map((token) => storeToken(pipeline, token)));
    await Promise.all(mutes.map((mute) => storeMute(pipeline, mute)));
    if (rules.length > 0) await changeRules(pipeline, () => rules);
    for (const key of await listRemains(pipeline.lake)) {
      const [damaged] = await damagedRemains(pipeline.lake, key);
      if (damaged) onDamage(damaged);
    }
    if (!rebuilds) return;
    const id = await startJob(pipeline, (job) => ({ do: 'rebuild', job }));
    for (; ; await pipeline.host.sleep(100)) {
      const status = await jobStatus(pipeline, id);
      if (status?.state === 'done') return;
      if (status?.state === 'failed') {
        throw new WindrowError(
          'conflict',
          `The copy of the lake cannot be read back, so no backup was made. ${status.error}`,
        );
      }
    }
  } finally {
    await pipeline.close();
  }
}
