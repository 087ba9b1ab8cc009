import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { expect, onTestFinished, test } from 'vitest';
import { windrow } from '../helpers/cli.ts';
import { embeddedForTest, temporaryFolder } from '../helpers/embedded.ts';
import { all, eventually } from '../helpers/waiting.ts';

const ROOT = fileURLToPath(new URL('../..', import.meta.url));

/** Runs an example with Node alone, so its `windrow` is the built package. */
function startExample(file: string, env: Record<string, string>) {
  const child = spawn(process.execPath, [join('examples', file)], { cwd: ROOT, env: { ...process.env, ...env } });
  const output = { stdout: '', stderr: '' };
  for (const name of ['stdout', 'stderr']) {
    child[name].setEncoding('utf8').on('data', (text) => {
      output[name] += text;
    });
  }
  const ended = once(child, 'close').then(([code]) => ({ code, ...output }));
  const stop = (signal) => {
    child.kill(signal);
    return ended;
  };
  onTestFinished(async () => {
    await stop('SIGKILL');
  });
  return { output, ended, stop };
}

/** The server's address, and a token with the rights that the example's README gives it. */
async function accessTo({ url, api }, rights) {
  const { secret } = await api.request('POST', '/v1/tokens', { body: rights });
  return { WINDROW_URL: url, WINDROW_TOKEN: secret };
}

test('the device keeps sending, and what it prints is stored', async () => {
  const embedded = await embeddedForTest();
  const device = startExample('device/device.mjs', await accessTo(embedded, { role: 'send', sites: ['plant'] }));
  const printed = () => [...device.output.stdout.matchAll(/^Sent 2 readings: temperature (\d+)$/gm)];
  await eventually(() => expect(printed().length, device.output.stderr).toBeGreaterThanOrEqual(2));
  expect((await device.stop('SIGINT')).stderr).toBe('');

  await embedded.drain();
  const stored = await all(embedded.client.readings({ site: 'plant', device: 'kiln', metric: 'temperature' }));
  const sent = printed().map(([, value]) => Number(value));
  expect(stored.slice(0, sent.length).map(({ value }) => value)).toEqual(sent);
});

test('the subscriber prints the current running average and then each change', async () => {
  const embedded = await embeddedForTest();
  const send = (time, heat) => embedded.client.send([{ site: 'plant', device: 'kiln', time, values: { heat } }]);
  await send('2024-03-05T10:10Z', 10);
  await embedded.drain();

  const access = await accessTo(embedded, { role: 'read', sites: ['plant'] });
  const subscriber = startExample('subscriber/subscriber.mjs', access);
  const current = 'kiln heat: mean 10.00 of 1 readings\n';
  await eventually(() => expect(subscriber.output).toEqual({ stdout: current, stderr: '' }));
  await send('2024-03-05T10:20Z', 20);
  await eventually(() => expect(subscriber.output.stdout).toBe(`${current}kiln heat: mean 15.00 of 2 readings\n`));
  expect(await subscriber.stop('SIGINT')).toMatchObject({ code: 0, stderr: '' });
});

test('the analysis agrees with the CSV', async () => {
  const embedded = await embeddedForTest();
  const file = join(ROOT, 'data/oven.csv');
  await windrow(['ingest', file, '--url', embedded.url], {
    cwd: temporaryFolder(),
    env: { WINDROW_TOKEN: embedded.token },
  });
  await embedded.drain();

  const [headings, ...rows] = readFileSync(file, 'utf8')
    .trim()
    .split('\n')
    .map((line) => line.split(','));
  const series = (metric) =>
    rows
      .map((cells) => ({ time: cells[headings.indexOf('time')], value: cells[headings.indexOf(metric)] }))
      .filter(({ value }) => value !== '');
  const samples = series('productHumidity').map((sample) => {
    const halfHour = series('temperatureProcess2').filter(
      ({ time }) => time <= sample.time && Date.parse(sample.time) - Date.parse(time) <= 30 * 60_000,
    );
    const mean = halfHour.reduce((sum, { value }) => sum + Number(value), 0) / halfHour.length;
    return `${sample.time} humidity ${sample.value}, mean temperature ${mean.toFixed(1)}\n`;
  });
  const stopped = series('processIsOn').filter(({ value }) => value === '0').length;

  expect(await startExample('analysis/analysis.mjs', await accessTo(embedded, { role: 'read' })).ended).toEqual({
    code: 0,
    stdout: `${samples.join('')}2024-03-30 stopped for ${stopped} minutes\n`,
    stderr: '',
  });
});

test('the CDK app synthesizes, with its options and its grant', async () => {
  const folder = temporaryFolder();
  const template = join(folder, 'Plant.template.json');
  const app = startExample('cdk-app/app.mjs', { CDK_OUTDIR: folder });
  expect(await app.ended).toMatchObject({ code: 0, stdout: `Wrote ${template}\n` });

  const resources = Object.entries(JSON.parse(readFileSync(template, 'utf8')).Resources);
  const [readingsStream] = resources.find(([, { Properties }]) => Properties?.RetentionPeriodHours === 7 * 24);
  const [, policy] = resources.find(([id]) => id.startsWith('GatewayDefaultPolicy'));
  expect(policy.Properties.PolicyDocument.Statement).toContainEqual({
    Effect: 'Allow',
    Action: expect.arrayContaining(['kinesis:PutRecords']),
    Resource: { 'Fn::GetAtt': [readingsStream, 'Arn'] },
  });
});
