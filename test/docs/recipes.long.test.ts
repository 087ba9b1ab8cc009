import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { parquetReadObjects } from 'hyparquet';
import { expect, test } from 'vitest';
import { blocksOf, expectAsShown, folderWithSamples, stepsOf, terminal } from '../helpers/manual.ts';
import { eventually } from '../helpers/waiting.ts';

const ROOT = fileURLToPath(new URL('../..', import.meta.url));

/** Keeps `cdk` away from any real account, and from the network. */
const WITHOUT_AWS = {
  AWS_ACCESS_KEY_ID: 'test',
  AWS_SECRET_ACCESS_KEY: 'test',
  AWS_SESSION_TOKEN: '',
  AWS_PROFILE: '',
  AWS_REGION: 'us-east-1',
  AWS_ENDPOINT_URL: 'http://127.0.0.1:1',
  AWS_EC2_METADATA_DISABLED: 'true',
  CDK_DISABLE_CLI_TELEMETRY: 'true',
  CDK_DISABLE_VERSION_CHECK: 'true',
};

/** Fetches what the Python code reads, from the server's real port and with the token in place of `TOKEN`. */
async function frameOf(python: string, { port, token }: { port: string; token: string }) {
  const [, url] = /pd\.read_parquet\(\s*"([^"]+)"/.exec(python);
  const [, headers] = /storage_options=(\{.*\})/.exec(python);
  const response = await fetch(url.replace(':3000/', `:${port}/`), {
    headers: JSON.parse(headers.replace('TOKEN', token)),
  });
  expect(response.status).toBe(200);
  return parquetReadObjects({ file: await response.arrayBuffer() });
}

/**
 * Runs what needs no account. `cdk synth` stands in for `cdk deploy`, and a second data folder for the deployment.
 * The deployed suite runs the real `bootstrap`, `deploy` and `--stack`, on an emulator.
 */
async function rehearseDeployment(script: string, cwd: string) {
  // The project's own settings, but without its build step, which would replace dist/ under the other tests.
  const { context } = JSON.parse(readFileSync(join(ROOT, 'cdk.json'), 'utf8'));
  writeFileSync(join(cwd, 'cdk.json'), JSON.stringify({ app: '"$NODE" "$ROOT/dist/bin/app.js"', context }));
  for (const command of script.trim().split('\n')) {
    if (command === 'npx cdk bootstrap') continue;
    const rehearsed = command
      .replace('npx cdk deploy --all', 'exec "$NODE" "$ROOT/node_modules/aws-cdk/bin/cdk" synth --quiet --no-notices')
      .replace('--stack Windrow', '--data deployed');
    expect(rehearsed, 'a command that this test cannot rehearse').not.toBe(command);
    const { exitCode, output } = terminal(rehearsed, cwd, { ...WITHOUT_AWS, ROOT });
    expect(await exitCode, `${command}\n${output()}`).toBe(0);
  }
}

test('the recipes take a plant from its file to a deployment, and print what the page shows', async () => {
  const cwd = folderWithSamples();
  let server: ReturnType<typeof terminal>;
  let token: string;
  let frame: Record<string, unknown>[];

  for (const { language, text, introduction } of blocksOf('recipes.md')) {
    if (language === 'json') {
      const [, name] = /`([\w.]+\.json)`:$/.exec(introduction);
      writeFileSync(join(cwd, name), text);
    } else if (language === 'python') {
      const [, port] = /:(\d+)\/#token=/.exec(server.output());
      frame = await frameOf(text, { port, token });
      expect(await server.stop('SIGINT')).toBe(0);
    } else if (language === 'sh') {
      await rehearseDeployment(text, cwd);
    } else {
      expect(language, 'a block that this test would not run').toBe('console');
      for (const step of stepsOf(text)) {
        if (step.command.includes('windrow serve')) {
          server = terminal(step.command, cwd);
          await eventually(() => expect(server.printed()).toBe(step.shown));
        } else {
          const output = await expectAsShown(step, cwd);
          token ??= /^wr_\S+/m.exec(output)?.[0];
        }
      }
    }
  }

  expect(frame).toHaveLength(24);
  // The file's first two rows have inlets of 160.6 and 160.4, and outlets of 72.5 and 71.4.
  expect(frame[0]).toMatchObject({
    start: new Date('2024-05-13T06:00+02:00'),
    inlet: expect.closeTo(160.5),
    cooling: expect.closeTo(88.55),
  });
  const template = readFileSync(join(cwd, 'cdk.out/Windrow.template.json'), 'utf8');
  expect(template.match(/"ScheduleExpressionTimezone": "[^"]+"/)?.[0]).toContain('Europe/Rome');
});
