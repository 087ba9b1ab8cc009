// Version 0.1 kept the results stream in a LevelDB, in the folder that now holds its files.

import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { ClassicLevel } from 'classic-level';
import { Database } from './database.ts';
import { Log } from './log.ts';
import type { ResultsLog } from './results-log.ts';

/** If it is interrupted, the next start copies some results again, which their readers allow for. */
export async function moveOldResults(folder: string, results: ResultsLog): Promise<void> {
  if (!existsSync(join(folder, 'CURRENT'))) return;
  const database = (await Database.open(folder))!;
  try {
    const old = new Log(database, 'results', Date.now);
    for (let cursor: string | undefined = '0'; cursor; ) {
      const { records, next } = await old.read(cursor);
      results.append(records);
      cursor = next;
    }
    await results.sync();
  } finally {
    await database.close();
  }
  // This deletes only LevelDB's own files.
  await ClassicLevel.destroy(folder);
}
