import { expect, test } from 'vitest';
import { runningDryer } from '../estimates/plants.ts';
import { jsonLines, windrow } from '../helpers/cli.ts';
import { temporaryFolder } from '../helpers/embedded.ts';

test('estimates prints a row for each sample, or with --now the present one, and explains mistakes', async () => {
  const cwd = temporaryFolder();
  const run = (...flags) => windrow(['estimates', ...flags], { cwd });
  const messages = runningDryer({ site: 'north', device: 'dryer' }, 25);
  await windrow(['ingest'], { cwd, input: messages.map((message) => JSON.stringify(message)).join('\n') });

  const [heading, ...rows] = (await run('--format', 'csv')).stdout.trim().split(/\r?\n/);
  expect(heading).toBe(
    'site,device,sample_metric,sample_time,sample_value,estimate,low,high,error,last_sample_error,no_sensors_error,verdict',
  );
  expect(rows).toHaveLength(25);
  expect(rows[0]).toMatch(/\d,{7}too-few-samples$/);
  expect(jsonLines((await run('--now', '--format', 'json')).stdout)).toMatchObject([{ estimate: expect.any(Number) }]);
  expect((await run('--metric', 'heat')).stderr).toContain(
    'must be a lab sample that "batches" names (productHumidity)',
  );
  expect((await run('--site', 'North')).stderr).toContain('There are no lab samples that match.');
});
