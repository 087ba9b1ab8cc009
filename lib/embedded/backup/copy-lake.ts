import { constants } from 'node:fs';
import { copyFile, mkdir, readFile } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { isDeepStrictEqual } from 'node:util';
import { DRAFTS } from '../../edits/drafts.ts';
import { CHANGES, decodeManifest, dispensableUnder, MANIFEST } from '../../lake/index.ts';
import { SETUP } from '../../setup/lake-document.ts';
import { SETTINGS_FILE } from '../../setup/settings.ts';
import { REMAINS } from '../../state/index.ts';
import { pathsIn } from '../data-folder.ts';
import { ifMissing, syncFile, syncFolder } from '../stores/disk.ts';
import { FileStore } from '../stores/objects.ts';

/** Without a manifest that can be read, any file may be what a repair needs. */
function skippedUnder(manifest: Buffer | undefined): (key: string) => boolean {
  try {
    return manifest ? dispensableUnder(decodeManifest(manifest)) : () => false;
  } catch {
    return () => false;
  }
}

/**
 * Copies the lake of a data folder, which may be in use. A file is whole once it has its name, and is deleted only after
 * a manifest or the removals have stopped needing it. So if those are the same after a pass as before, it has found all.
 */
export async function copyLake(folder: string, backup: string): Promise<void> {
  const { lake: from, scratch } = pathsIn(folder);
  const to = pathsIn(backup).lake;
  const read = (key: string): Promise<Buffer | undefined> => readFile(join(from, key)).catch(ifMissing(undefined));
  const readGuides = async (): Promise<(Buffer | undefined)[]> => [await read(MANIFEST), await read(SETTINGS_FILE)];
  const copied = new Set([MANIFEST]);
  await mkdir(to, { recursive: true });
  const copyUnder = async (prefix: string, isSkipped: (key: string) => boolean): Promise<void> => {
    for (const { key } of await new FileStore(from, scratch).list(prefix)) {
      if (copied.has(key) || isSkipped(key)) continue;
      const copy = join(to, key);
      await mkdir(dirname(copy), { recursive: true });
      await copyFile(join(from, key), copy, constants.COPYFILE_FICLONE).then(
        () => syncFile(copy),
        ifMissing(undefined),
      );
      copied.add(key);
    }
  };
  let guides = await readGuides();
  for (;;) {
    const isSkipped = skippedUnder(guides[0]);
    // A device's list of volumes is written after the volumes, so it is copied before them.
    await copyUnder(REMAINS, (key) => !key.endsWith('.json'));
    await copyUnder('', (key) => key.startsWith(CHANGES) || isSkipped(key));
    const after = await readGuides();
    if (isDeepStrictEqual(after, guides)) break;
    guides = after;
    // These files change under their names.
    for (const key of copied) if (key.startsWith(REMAINS) || key.startsWith(SETUP)) copied.delete(key);
  }
  const [manifest] = guides;
  // An entry is written before its change, so copying the log last gives every change in the backup its entry.
  await copyUnder(CHANGES, (key) => key.startsWith(DRAFTS));
  if (manifest) await syncFile(join(to, MANIFEST), manifest);
  // A file survives a power cut only if every folder on the way to it does.
  const folders = new Set(['.']);
  for (const key of copied) for (let path = dirname(key); !folders.has(path); path = dirname(path)) folders.add(path);
  for (const path of folders) await syncFolder(join(to, path));
}
