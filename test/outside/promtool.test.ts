// For series with a reading each minute, Prometheus' own rule engine must agree on when `for` fires.
import { execFileSync } from 'node:child_process';
import { expect, test } from 'vitest';
import { at, plantWith } from '../alerts/plant.ts';
import { temporaryFolder } from '../helpers/embedded.ts';
import { writeFiles } from '../helpers/folders.ts';
import { Random } from '../simulation/random.ts';

const MINUTES = 50;

test('promtool finds the same alerts firing at every minute', async () => {
  const random = new Random(1);
  const series = Array.from({ length: 12 }, () =>
    Array.from({ length: MINUTES }, () => random.pick([0, 10, 11, 20, 30])),
  );
  const rules = [0, 1, 2, 5].flatMap((minutes) => [
    { name: `Above${minutes}`, above: 10, for: `${minutes}m` },
    { name: `Below${minutes}`, below: 20, for: `${minutes * 60 + 30}s` },
  ]);
  const plant = await plantWith([]);
  for (const [index, values] of series.entries()) await plant.heat({ ...values }, `d${index}`);
  const spells = await plant.trial(rules);
  expect(new Set(spells.map(({ rule }) => rule)).size).toBe(rules.length);

  const judge = (claimed) => {
    const cases = rules.flatMap(({ name }) =>
      Array.from({ length: MINUTES }, (_, minute) => ({
        eval_time: `${minute}m`,
        alertname: name,
        exp_alerts: claimed
          .filter(({ rule, start, end }) => rule === name && start <= at(minute) && (end === null || at(minute) < end))
          .map(({ device }) => ({ exp_labels: { device } })),
      })),
    );
    const input = series.map((values, index) => ({ series: `heat{device="d${index}"}`, values: values.join(' ') }));
    const alerts = rules.map(({ name, above, below, for: lasting }) => ({
      alert: name,
      expr: above ? `heat > ${above}` : `heat < ${below}`,
      for: lasting,
    }));
    const cwd = temporaryFolder();
    // JSON is YAML too.
    writeFiles(cwd, {
      'rules.yml': JSON.stringify({ groups: [{ name: 'all', rules: alerts }] }),
      'test.yml': JSON.stringify({
        rule_files: ['rules.yml'],
        evaluation_interval: '1m',
        tests: [{ interval: '1m', input_series: input, alert_rule_test: cases }],
      }),
    });
    return execFileSync('promtool', ['test', 'rules', 'test.yml'], { cwd, encoding: 'utf8', stdio: 'pipe' });
  };
  expect(judge(spells)).toContain('SUCCESS');
  expect(() => judge(spells.slice(1))).toThrow('FAILED');
});
