// Uploads a million readings of one device, and deletes them. With --command, another version does the same.
import { writeFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { emptyFolder, medianOf, runCommand, type Settings, show } from './measure.ts';

const METRICS = ['inlet', 'outlet', 'flow', 'speed', 'power', 'pressure', 'damper'];
const ROWS = Math.ceil(1_000_000 / METRICS.length);
const START = Date.parse('2024-01-01T00:00:00Z');

function table(): string {
  const rows = Array.from({ length: ROWS }, (_, minute) => {
    const values = METRICS.map((_metric, index) => (100 + 20 * Math.sin(minute / (50 + index))).toFixed(2));
    return [new Date(START + minute * 60_000).toISOString(), ...values].join();
  });
  return [['time', ...METRICS].join(), ...rows].join('\n');
}

export async function edits({ runs, command }: Settings): Promise<void> {
  const file = join(emptyFolder('edits-input'), 'oven.csv');
  writeFileSync(file, table());
  const figures = await medianOf(runs, async () => {
    const cwd = emptyFolder('edits');
    const run = (...args: string[]): ReturnType<typeof runCommand> =>
      runCommand(resolve(command), [...args, '--site', 'plant', '--device', 'oven'], cwd);
    const ingest = await run('ingest', file);
    const deletion = await run('delete', '--yes');
    if (!deletion.stderr.includes(`Deleted ${(ROWS * METRICS.length).toLocaleString('en-US')} readings.`))
      throw new Error(`Not all readings were deleted:\n${deletion.stderr}`);
    return {
      ingestSeconds: ingest.seconds,
      ingestMegabytes: ingest.megabytes,
      seconds: deletion.seconds,
      megabytes: deletion.megabytes,
    };
  });
  show('ingest, and then delete', figures);
}
