// Makes a new data folder from the lake of a running one. The lake holds every reading and deletion, the points and the
// configuration, so nothing here depends on how the state or the logs are stored.
import { constants } from 'node:fs';
import { copyFile, mkdir, readdir, readFile } from 'node:fs/promises';
import { join } from 'node:path';
import { isDeepStrictEqual } from 'node:util';
import { storeMute } from '../alerts/mutes.ts';
import { changeRules } from '../alerts/rules.ts';
import { type StoredToken, storeToken } from '../auth/tokens.ts';
import type { AlertRule } from '../core/alert-rules.ts';
import { WindrowError } from '../core/errors.ts';
import type { Mute } from '../core/wire/alerts.ts';
import { jobStatus, startJob } from '../jobs/status.ts';
import { MANIFEST } from '../lake/index.ts';
import { pathsIn } from './data-folder.ts';
import { ifMissing, syncFile, syncFolder } from './disk.ts';
import { openPipeline } from './pipeline.ts';

/** Copies the files that `copied` does not list yet. One that is deleted meanwhile is left out. */
async function copyNewFiles(from: string, to: string, copied: Set<string>): Promise<void> {
  const entries = await readdir(from, { withFileTypes: true }).catch(ifMissing([]));
  await mkdir(to, { recursive: true });
  for (const entry of entries) {
    const source = join(from, entry.name);
    const copy = join(to, entry.name);
    if (entry.isDirectory()) await copyNewFiles(source, copy, copied);
    else if (!copied.has(source)) {
      await copyFile(source, copy, constants.COPYFILE_FICLONE).then(() => syncFile(copy), ifMissing(undefined));
      copied.add(source);
    }
  }
  await syncFolder(to);
}

/**
 * A file is whole once it has its name, and is deleted only after a manifest has stopped needing it. So if the manifest
 * is the same after a pass as before, that pass has found all that it needs.
 */
export async function copyLake(folder: string, backup: string): Promise<void> {
  const from = pathsIn(folder).lake;
  const to = pathsIn(backup).lake;
  const readManifest = (): Promise<Buffer | undefined> => readFile(join(from, MANIFEST)).catch(ifMissing(undefined));
  const copied = new Set([join(from, MANIFEST)]);
  let manifest = await readManifest();
  for (;;) {
    await copyNewFiles(from, to, copied);
    const after = await readManifest();
    if (isDeepStrictEqual(after, manifest)) break;
    manifest = after;
  }
  if (manifest) await syncFile(join(to, MANIFEST), manifest);
  await syncFolder(to);
}

/** What people have set up, and the lake does not hold. */
export interface Settings {
  readonly tokens: readonly StoredToken[];
  readonly rules: readonly AlertRule[];
  readonly mutes: readonly Mute[];
}

/** Gives a copied lake its settings and, if asked, its state. */
export async function completeBackup(
  backup: string,
  { tokens, rules, mutes }: Settings,
  rebuilds: boolean,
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
