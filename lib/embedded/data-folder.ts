// What Windrow keeps in a data folder: these folders and, while it is served, `serve.json` (serving/server-address.ts).
// Anything else there is the user's, and is left alone.
import { access } from 'node:fs/promises';
import { join, resolve } from 'node:path';
import { INCOMING, MANIFEST } from '../lake/index.ts';

export interface FolderPaths {
  /** The LevelDB of the state table and the readings' log. The process that holds its lock owns the whole folder. */
  readonly state: string;
  /** The state's pages, in the paged layout. They are inside `state`, so that the two are copied or removed together. */
  readonly pages: string;
  /** The files of the results stream. */
  readonly results: string;
  readonly lake: string;
  /** Holds files that are still being written, and what SQL spills to disk. It is emptied at each start. */
  readonly scratch: string;
}

export function pathsIn(folder: string): FolderPaths {
  return {
    state: join(folder, 'state'),
    pages: resolve(folder, 'state', 'pages'),
    results: join(folder, 'results'),
    lake: resolve(folder, 'lake'),
    scratch: resolve(folder, '.windrow-scratch'),
  };
}

/** Whether Windrow has kept anything in a folder, or a lake has been restored there. */
export async function isDataFolder(folder: string): Promise<boolean> {
  const { state, lake } = pathsIn(folder);
  for (const path of [join(state, 'CURRENT'), join(lake, MANIFEST), join(lake, INCOMING)]) {
    try {
      await access(path);
      return true;
    } catch (error) {
      if (!['ENOENT', 'ENOTDIR'].includes((error as NodeJS.ErrnoException).code ?? '')) throw error;
    }
  }
  return false;
}
