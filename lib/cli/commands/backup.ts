import { mkdir, mkdtemp, readdir, rename, rm } from 'node:fs/promises';
import { basename, dirname, isAbsolute, join, relative, resolve, sep } from 'node:path';
import type { Command } from 'commander';
import type { StoredToken } from '../../auth/tokens.ts';
import { collect } from '../../core/collections.ts';
import { messageOf, WindrowError } from '../../core/errors.ts';
import type { AlertRule } from '../../core/wire/alert-rules.ts';
import type { Mute } from '../../core/wire/alerts.ts';
import type { Settings } from '../../embedded/backup/complete.ts';
import { ifMissing, syncFolder } from '../../embedded/stores/disk.ts';
import { DEFAULT_FOLDER, usingTarget } from '../target.ts';
import { tell, UsageError, warn } from '../terminal.ts';

interface BackupOptions {
  readonly data?: string;
  readonly rebuild: boolean;
}

export function backupCommand(program: Command): void {
  program
    .command('backup')
    .description('copy a data folder, also while it is being served')
    .argument('<folder>', 'a new or empty folder, which becomes a data folder itself')
    .option('--data <folder>', `the folder to copy (default: "${DEFAULT_FOLDER}")`)
    .option('--no-rebuild', 'be quicker, and leave "windrow rebuild" to whoever restores it')
    .action(backup);
}

async function checkFolders(data: string, folder: string): Promise<void> {
  const { isDataFolder } = await import('../../embedded/data-folder.ts');
  if (!(await isDataFolder(data))) {
    throw new WindrowError('not-found', `There is no Windrow data in ${data}. --data names another folder.`);
  }
  const way = relative(data, folder);
  if (way.split(sep)[0] !== '..' && !isAbsolute(way)) throw new UsageError(`The backup cannot be inside ${data}.`);
  if ((await readdir(folder).catch(ifMissing([]))).length > 0) {
    throw new WindrowError('conflict', `${folder} is not empty: name a new folder.`);
  }
}

/** Waits until the lake holds all that has been acknowledged, and reads the settings. */
async function askPipeline(data: string): Promise<Settings> {
  let settings: Settings | undefined;
  await usingTarget({ data }, async ({ api }) => {
    await api.request('POST', '/v1/drain');
    settings = {
      tokens: await collect(api.pages<StoredToken>('/v1/tokens/stored')),
      rules: await collect(api.pages<AlertRule>('/v1/alerts/rules')),
      mutes: await collect(api.pages<Mute>('/v1/alerts/mutes')),
    };
  });
  return settings!;
}

async function copy(data: string, folder: string): Promise<Settings> {
  const { copyLake } = await import('../../embedded/backup/copy-lake.ts');
  const { salvage } = await import('../../embedded/backup/salvage.ts');
  const settings = await askPipeline(data).catch((error: unknown) => {
    warn(
      `${data} cannot be brought up to date, so the backup takes the waiting readings from its log. ${messageOf(error)}`,
    );
  });
  if (!settings) return salvage(data, folder);
  await copyLake(data, folder);
  return settings;
}

async function backup(folder: string, { data = DEFAULT_FOLDER, rebuild }: BackupOptions): Promise<void> {
  await checkFolders(data, folder);
  const { completeBackup } = await import('../../embedded/backup/complete.ts');
  const parent = dirname(resolve(folder));
  await mkdir(parent, { recursive: true });
  // It gets its name last, so that a backup which was cut short is never taken for a whole one.
  const partial = await mkdtemp(join(parent, `${basename(resolve(folder))}.partial-`));
  try {
    const settings = await copy(data, partial);
    if (rebuild) tell('The lake is copied. Making the state from it.');
    await completeBackup(partial, settings, rebuild, (key) => {
      warn(`the expired hours in lake/${key} are damaged or missing, here and in ${data}. Keep your older backups.`);
      process.exitCode = 1;
    });
    await rename(partial, folder);
    await syncFolder(parent);
  } finally {
    await rm(partial, { recursive: true, force: true });
  }
  const steps = rebuild ? 'serve a copy of it' : 'run "windrow rebuild" on a copy of it, and serve that';
  tell(`Backed up ${data} to ${folder}. To restore it, ${steps}.`);
}
