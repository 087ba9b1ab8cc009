import { readFileSync } from 'node:fs';
import { Command, CommanderError } from 'commander';
import * as z from 'zod';
import { messageOf } from '../core/errors.ts';
import { alertsCommand } from './commands/alerts.ts';
import { backupCommand } from './commands/backup.ts';
import { batchesCommand } from './commands/batches.ts';
import { boardsCommand } from './commands/boards.ts';
import { changesCommand } from './commands/changes.ts';
import { correctCommand } from './commands/correct.ts';
import { costCommand } from './commands/cost.ts';
import { dailyCommand } from './commands/daily.ts';
import { deleteCommand } from './commands/delete.ts';
import { estimatesCommand } from './commands/estimates.ts';
import { fleetCommand } from './commands/fleet.ts';
import { forgetCommand } from './commands/forget.ts';
import { formulasCommand } from './commands/formulas.ts';
import { forwardCommand } from './commands/forward.ts';
import { historyCommand } from './commands/history.ts';
import { ingestCommand } from './commands/ingest.ts';
import { moveCommand } from './commands/move.ts';
import { notesCommand } from './commands/notes.ts';
import { pointsCommand } from './commands/points.ts';
import { labelsCommand, readingsCommand, reportCommand } from './commands/readings.ts';
import { rebuildCommand } from './commands/rebuild.ts';
import { redriveCommand } from './commands/redrive.ts';
import { rejectedCommand } from './commands/rejected.ts';
import { repairCommand } from './commands/repair.ts';
import { seriesCommand } from './commands/series.ts';
import { serveCommand } from './commands/serve.ts';
import { sessionCommand } from './commands/session.ts';
import { settingsCommand } from './commands/settings.ts';
import { simulateCommand } from './commands/simulate.ts';
import { sqlCommand } from './commands/sql.ts';
import { tokenCommand } from './commands/token.ts';
import { watchCommand } from './commands/watch.ts';
import { windowsCommand } from './commands/windows.ts';
import { tell, UsageError } from './terminal.ts';

const COMMANDS: readonly ((program: Command) => void)[] = [
  serveCommand,
  ingestCommand,
  deleteCommand,
  moveCommand,
  correctCommand,
  forgetCommand,
  changesCommand,
  simulateCommand,
  readingsCommand,
  labelsCommand,
  reportCommand,
  seriesCommand,
  windowsCommand,
  watchCommand,
  formulasCommand,
  alertsCommand,
  boardsCommand,
  notesCommand,
  settingsCommand,
  dailyCommand,
  batchesCommand,
  estimatesCommand,
  fleetCommand,
  sqlCommand,
  pointsCommand,
  historyCommand,
  tokenCommand,
  sessionCommand,
  rejectedCommand,
  redriveCommand,
  rebuildCommand,
  repairCommand,
  backupCommand,
  forwardCommand,
  costCommand,
];

function packageVersion(): string {
  // Found from the package's entry point, since this file runs both bundled and as it is, at different depths.
  const file = new URL('../../package.json', import.meta.resolve('windrow'));
  return z.object({ version: z.string() }).parse(JSON.parse(readFileSync(file, 'utf8'))).version;
}

/** Runs a command line, and sets the exit code: 1 for a failure, 2 for wrong usage. */
export async function run(argv: readonly string[]): Promise<void> {
  const program = new Command('windrow')
    .description('Running averages, a Parquet lake and daily lab batches from sensor readings.')
    .version(packageVersion(), '--version', "print Windrow's version")
    .exitOverride();
  for (const register of COMMANDS) register(program);
  try {
    await program.parseAsync(argv);
  } catch (error) {
    if (error instanceof CommanderError) {
      process.exitCode = error.exitCode === 0 ? 0 : 2;
    } else if (!(error instanceof Error && error.name === 'AbortError')) {
      tell(`error: ${messageOf(error)}`);
      process.exitCode = error instanceof UsageError ? 2 : 1;
    }
  }
}
