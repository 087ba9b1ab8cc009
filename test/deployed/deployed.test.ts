// Deploys the real stacks with the real `cdk`, and uses them as a user would. The tests run in order.
import { execFile } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import { mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { CloudFormationClient } from '@aws-sdk/client-cloudformation';
import { CreateSecretCommand, SecretsManagerClient } from '@aws-sdk/client-secrets-manager';
import { CreateTopicCommand, SNSClient, SubscribeCommand } from '@aws-sdk/client-sns';
import { CreateQueueCommand, SQSClient } from '@aws-sdk/client-sqs';
import { Webhook } from 'standardwebhooks';
import { afterAll, beforeAll, beforeEach, describe, expect, inject, test, vi } from 'vitest';
import { GlueCatalog } from '../../lib/aws/catalog.ts';
import { S3Store } from '../../lib/aws/objects.ts';
import { SqsQueue } from '../../lib/aws/queue.ts';
import { describeStack, openStack } from '../../lib/aws/stack.ts';
import { KinesisStream } from '../../lib/aws/stream.ts';
import { DynamoTable } from '../../lib/aws/table.ts';
import { systemHost } from '../../lib/core/host.ts';
import { requestEdit } from '../../lib/edits/requests.ts';
import { foldersOf, readManifest, updateManifest } from '../../lib/lake/manifest.ts';
import { DAILY_TABLES } from '../../lib/lake/tables.ts';
import { expireOldReadings } from '../acceptance/expiry.ts';
import { acceptanceSuite } from '../acceptance/suite.ts';
import { ACCEPTANCE_CONFIG, apiOf, clientOf, newSite, runDaily, type Target } from '../acceptance/target.ts';
import { failedBatch, failedMqttMessage } from '../aws/failure-files.ts';
import { useBrowser } from '../browser/chromium.ts';
import { editAndUndo } from '../browser/edit-and-undo.ts';
import { signInTests } from '../browser/signing-in.ts';
import { forwardOverRoughLink } from '../forwarding/rough-link.ts';
import { jsonLines, startWindrow, WINDROW, windrow } from '../helpers/cli.ts';
import { CLIENT_SECRET, startProvider } from '../helpers/provider.ts';
import { startReceiver } from '../helpers/receiver.ts';
import { expectRows, sortedBy } from '../helpers/reference.ts';
import { csvRows, expectedRows, needsSharedData, sharedPath } from '../helpers/shared-data.ts';
import { all, eventually } from '../helpers/waiting.ts';
import { endpointOf } from './endpoint.ts';
import { isAllowed, needsOf, statementsByFunction } from './policies.ts';
import { endOf } from './processes.ts';

const NAME = `Windrow-${randomBytes(3).toString('hex')}`;
const TIME = '2024-06-01T00:00:00.000Z';
const SECRET = `whsec_${randomBytes(32).toString('base64')}`;
const folder = mkdtempSync(join(tmpdir(), 'windrow-deployed-'));
const assembly = join(folder, 'cdk.out');
const emulator = inject('emulator');
const endpoint = endpointOf(emulator);
let target: Target;
let receiver: Target['receiver'];
let channels = {};
let provider: Awaited<ReturnType<typeof startProvider>>;
let stack: Awaited<ReturnType<typeof describeStack>>;

const node = (...args: string[]) => promisify(execFile)(process.execPath, args, { maxBuffer: 2 ** 26 });

/** Runs `cdk` on the project's own app, which npm has built already. */
function cdk(args: string[], aws: object = {}, config: object = {}) {
  const file = join(folder, 'windrow.config.json');
  const options = { name: NAME, emulator: endpoint.url, archiveWindow: '0s', removalPolicy: 'destroy', ...aws };
  writeFileSync(file, JSON.stringify({ ...ACCEPTANCE_CONFIG, channels, ...config, aws: options }));
  return node(
    'node_modules/aws-cdk/bin/cdk',
    ...args,
    '-c',
    `config=${file}`,
    '-o',
    assembly,
    '--build',
    'node -v',
    '--no-notices',
  );
}

async function deploy(aws: { name?: string } & Record<string, unknown> = {}, config = {}) {
  const name = aws.name ?? NAME;
  const outputs = join(folder, 'outputs.json');
  await cdk(['deploy', '--all', '--require-approval', 'never', '--outputs-file', outputs], aws, config);
  const { stdout } = await node(WINDROW, 'token', 'create', '--role', 'admin', '--stack', name);
  return { url: JSON.parse(readFileSync(outputs, 'utf8'))[name].WindrowApiUrl, token: stdout.trim() };
}

async function cli(...args: string[]) {
  const { code, stdout, stderr } = await windrow([...args, '--stack', NAME], {
    cwd: folder,
    env: { XDG_STATE_HOME: folder },
  });
  expect(code, stderr).toBe(0);
  return stdout;
}

const message = (site, values, more = {}) => ({ site, device: 'oven', time: TIME, values, ...more });
const valuesAt = async (site, where = target) =>
  Object.fromEntries((await all(clientOf(where).readings({ site }))).map(({ metric, value }) => [metric, value]));

async function keep(name, SecretString) {
  await new SecretsManagerClient().send(new CreateSecretCommand({ Name: `${NAME}/${name}`, SecretString }));
  return { secretsManager: `${NAME}/${name}` };
}

/** A webhook whose URL and key are both secrets, and a topic. */
async function makeChannels() {
  receiver = await startReceiver();
  const { TopicArn: topic } = await new SNSClient().send(new CreateTopicCommand({ Name: NAME }));
  channels = { ops: { url: await keep('url', receiver.url), secret: await keep('key', SECRET) }, mail: { topic } };
}

beforeAll(async () => {
  for (const [name, value] of Object.entries(endpoint.env)) vi.stubEnv(name, value);
  if (emulator) await makeChannels();
  await cdk(['bootstrap', `aws://${endpoint.account}/${await new CloudFormationClient().config.region()}`]);
  const address = await deploy();
  stack = await describeStack(NAME);
  const readings = new KinesisStream(stack.readingsStream);
  target = {
    ...address,
    putOnStream: (records) => readings.put(records.map((data) => ({ key: 'test', data: Buffer.from(data) }))),
    runsSql: Boolean(emulator) || !endpoint.url,
    receiver,
  };
});

beforeEach(({ onTestFailed }) =>
  onTestFailed(() => {
    if (emulator) console.error(`The emulator's log ends:\n${endOf(emulator.logFile)}`);
  }),
);

afterAll(async () => {
  try {
    if (stack) await cdk(['destroy', '--all', '--force']);
  } finally {
    receiver?.close();
    provider?.close();
    rmSync(folder, { recursive: true, force: true });
  }
});

acceptanceSuite(() => target);

test('a server forwards to it through cuts, stalls and kills, and both give identical answers', () =>
  forwardOverRoughLink(target));

describe('in a browser', () => {
  const newPage = useBrowser();
  test('an edit and its undo show', () => editAndUndo(newPage, target));
});

describe('with --stack', () => {
  test('the first three days of the real cereal file give the expected windows and batches', async (context) => {
    needsSharedData(context);
    // New York's midnight, so that no batch is cut.
    const end = '2014-05-24T04:00:00.000Z';
    const [header, ...lines] = readFileSync(sharedPath('data/cereal-oven.csv'), 'utf8').trim().split('\n');
    const early = lines.filter((line) => Date.parse(line.split(';')[0]) < Date.parse(end));
    writeFileSync(join(folder, 'early.csv'), [header, ...early].join('\n'));
    await cli('ingest', 'early.csv', '--site', '001', '--device', '001');

    const whole = (rows) =>
      sortedBy(
        rows.filter((row) => row.end <= end),
        'start',
        'metric',
      );
    const windows = whole(expectedRows('cereal-windows'));
    const batches = expectedRows('cereal-batches').filter(({ sample_time }) => sample_time < end);
    expect(Math.min(windows.length, batches.length)).toBeGreaterThan(20);
    // The configuration has a counter, so the commands add a column, which is empty for these gauges.
    const listed = async (command) =>
      csvRows(await cli(command, '--site', '001', '--format', 'csv')).map(({ increase, ...row }) => {
        expect(increase).toBe('');
        return row;
      });
    await eventually(async () => expectRows(whole(await listed('windows')), windows));
    await eventually(async () => {
      await cli('daily');
      expectRows(await listed('batches'), batches);
    });
  });

  test('move and delete change the readings', async () => {
    const site = newSite();
    const client = clientOf(target);
    const sent = message(site, { heat: 7, probe: -127 });
    const expectStored = (...rows) =>
      eventually(async () => expect(await all(client.readings({ site }))).toMatchObject(rows));
    await client.send([sent]);
    await expectStored({ value: 7 }, { value: -127 });
    await cli('move', '--site', site, '--device', sent.device, '--new-device', 'kiln', '--yes');
    await expectStored({ device: 'kiln' }, { device: 'kiln' });
    await cli('delete', '--site', site, '--device', 'kiln', '--below', '0', '--yes');
    await expectStored({ value: 7 });
  });

  test('the jobs function finishes an edit whose caller has gone', async () => {
    const site = newSite();
    const client = clientOf(target);
    const sent = message(site, { heat: 7 });
    await client.send([sent]);
    const { ports } = await openStack(NAME);
    const gone = { ...ports, backlog: { allowance: 0, drain: () => Promise.reject(new Error('The lid is closed.')) } };
    const request = { action: 'move', site, device: sent.device, newDevice: 'kiln' };
    expect(await requestEdit(gone, { role: 'admin' }, request)).toMatchObject({
      written: 0,
      error: 'The lid is closed.',
    });
    await eventually(async () =>
      expect(await all(client.changes({ site, action: 'move' }))).toMatchObject([{ state: 'done' }]),
    );
    expect(await all(client.readings({ site }))).toMatchObject([{ device: 'kiln', value: 7 }]);
  });

  test('watch prints a running average', async () => {
    const site = newSite();
    const { output } = startWindrow(['watch', '--site', site, '--format', 'json', '--stack', NAME], { cwd: folder });
    await eventually(() => expect(output.stderr).toContain('Watching'));
    await clientOf(target).send([message(site, { heat: 7 })]);
    await eventually(() => expect(jsonLines(output.stdout)).toContainEqual(expect.objectContaining({ site, mean: 7 })));
  });

  test('sql reaches the workgroup', async () => {
    expect(jsonLines(await cli('sql', 'select 1', '--format', 'json'))).toHaveLength(1);
    expect(await all(clientOf(target).sql('select 1'))).toHaveLength(1);
  });

  test('ping reaches a signed webhook and a topic, and no secret is in the templates', async ({ skip }) => {
    skip(!receiver, "channels are made only in the suite's own emulator");
    await cli('alerts', 'ping', 'ops');
    const { body, headers } = receiver.requests.at(-1);
    expect(new Webhook(SECRET).verify(body, headers)).toMatchObject({ type: 'ping' });

    const { QueueUrl } = await new SQSClient().send(new CreateQueueCommand({ QueueName: NAME }));
    const { topic } = channels.mail;
    await new SNSClient().send(
      new SubscribeCommand({ TopicArn: topic, Protocol: 'sqs', Endpoint: topic.replace(':sns:', ':sqs:') }),
    );
    await cli('alerts', 'ping', 'mail');
    const [mail] = await all(new SqsQueue(QueueUrl).receive(1_000));
    expect(JSON.parse(mail.body)).toMatchObject({ Subject: 'Windrow: a test', Message: 'This channel works.' });

    const written = readdirSync(assembly, { recursive: true }).filter((name) => name.endsWith('.json'));
    const text = written.map((name) => readFileSync(join(assembly, name), 'utf8')).join();
    expect([`${NAME}/key`, SECRET, receiver.url].map((each) => text.includes(each))).toEqual([true, false, false]);
  });

  test('rejected prints what was set aside', async () => {
    await target.putOnStream(['not a message']);
    await eventually(async () => expect(await cli('rejected')).toMatch(/not JSON.*not a message/));
  });

  // No emulator fills the destination or the dead-letter queue, so the test puts there what AWS would.
  test('redrive hands back failed batches, messages and jobs, in their old order', async () => {
    const site = newSite();
    const failures = new S3Store(stack.failuresBucket);
    const hourAgo = Date.now() - 3_600_000;
    await clientOf(target).send([message(site, { corrected: 2 })]);
    await failures.put(...failedBatch(stack.consumers.aggregator, hourAgo, message(site, { corrected: 9, lost: 1 })));
    await failures.put(...failedMqttMessage(hourAgo, message(site, { corrected: 8, published: 3 })));
    const job = { id: 'given-up', restarts: 0 };
    await new SqsQueue(stack.deadLetterQueueUrl).send([JSON.stringify({ do: 'daily', job })]);

    const waiting = jsonLines(await cli('redrive', '--dry-run', '--format', 'json'));
    expect(waiting.map(({ consumer }) => consumer)).toEqual(['aggregator', 'aggregator archiver', 'jobs']);
    await eventually(async () => {
      await cli('redrive');
      expect(await apiOf(target).request('GET', '/v1/job', { query: { id: job.id } })).toMatchObject({ state: 'done' });
    });
    await eventually(async () => expect(await valuesAt(site)).toEqual({ corrected: 2, lost: 1, published: 3 }));
    expect(await cli('redrive', '--dry-run', '--format', 'json')).toBe('');
  });

  test.each([
    ['Absent', 'There is no stack "Absent"'],
    [`${NAME}-Data`, 'runs no Windrow'],
  ])('a wrong stack is refused in one sentence (%#)', async (name, cause) => {
    const { code, stderr } = await windrow(['report', '--stack', name], { cwd: folder });
    expect([code, stderr.trim().split('\n')]).toEqual([1, [expect.stringContaining(cause)]]);
  });
});

describe('moved to the paged layout,', () => {
  test('it gives the same answers, from objects in S3', async () => {
    const client = clientOf(target);
    const answers = async () => [await all(client.report()), await all(client.windows({ site: '001' }))];
    const before = await answers();
    await deploy({}, { state: { layout: 'pages', pages: 3 }, sites: { fading: { retention: { readings: '30d' } } } });
    await cli('rebuild');
    expect(await answers()).toEqual(before);
    const objects = await new S3Store(stack.pagesBucket).list('');
    expect(objects.filter(({ key }) => key.endsWith('/latest'))).toHaveLength(3);
  });

  acceptanceSuite(() => target);

  test('old readings expire, and their hours and batches stay', async () => {
    const stores = { lake: new S3Store(stack.lakeBucket), pages: new S3Store(stack.pagesBucket) };
    await expireOldReadings(target, { ...(await openStack(NAME)).ports, ...stores }, 'fading');
  });
});

describe('the deployment', () => {
  test('has Parquet in S3, which Glue points at, and sweeps away what it has replaced', async () => {
    const lake = new S3Store(stack.lakeBucket);
    await clientOf(target).send([message(newSite(), { heat: 1 })]);
    await eventually(async () => {
      await runDaily(target);
      expect((await readManifest(lake)).ended.flatMap(({ incoming }) => incoming)).not.toEqual([]);
    });
    // As if the grace period were over.
    const { ended } = await updateManifest({ lake, host: systemHost }, (manifest) => ({
      ...manifest,
      ended: manifest.ended.map((run) => ({ ...run, at: 0 })),
    }));
    await runDaily(target);
    const [replaced] = ended.flatMap(({ incoming }) => incoming);
    expect(replaced).toMatch(/\.parquet$/);
    expect(await lake.get(replaced)).toBeUndefined();

    const manifest = await readManifest(lake);
    for (const table of DAILY_TABLES) {
      const folders = await new GlueCatalog(stack.database, stack.lakeBucket).folders(table.name);
      expect(folders).toEqual(foldersOf(manifest, table));
      const [{ key }] = await lake.list(folders.get('2024-11-03'));
      expect(Buffer.from((await lake.get(key, { offset: 0, length: 4 })).data).toString()).toBe('PAR1');
    }
  });

  test('keeps its data and tokens through a second deploy, whose configuration is far over 4 KB', async () => {
    const site = newSite();
    await clientOf(target).send([message(site, { before: 1 })]);
    await eventually(async () => expect(await valuesAt(site)).toEqual({ before: 1 }));
    const batches = await all(clientOf(target).batches());
    const sites = Object.fromEntries(Array.from({ length: 500 }, (_, n) => [`plant ${n}`, { timeZone: 'Asia/Tokyo' }]));
    // As for a user, the first deploy gave the address that the provider needs.
    provider = emulator && (await startProvider(`${target.url}/`));
    const signIn = provider && { ...provider.settings, secret: await keep('sign-in', CLIENT_SECRET) };
    const aws = { resultsStream: { retention: '7d' }, mqttTopic: 'plant/+/readings' };
    const { url } = await deploy(aws, { sites, signIn });

    expect(url).toBe(target.url);
    expect((await apiOf(target).request('GET', '/v1/session')).config.sites).toEqual(sites);
    await clientOf(target).send([message(site, { after: 2 })]);
    await eventually(async () => expect(await valuesAt(site)).toEqual({ before: 1, after: 2 }));
    expect(await all(clientOf(target).batches())).toEqual(batches);
  });

  // A real account cannot reach a provider on loopback.
  describe.skipIf(!emulator)('signs people in:', () => {
    signInTests(useBrowser(), () => ({ ...target, provider, table: new DynamoTable(stack.table) }));
  });

  test("made no call that its functions' policies do not allow", async ({ skip }) => {
    skip(!emulator, "calls are recorded only in the suite's own emulator");
    const policies = await statementsByFunction(assembly, NAME);
    const calls = jsonLines(readFileSync(emulator.callsFile, 'utf8'));
    const needs = calls.flatMap((call) => needsOf(call, stack).map((need) => ({ caller: call.caller, ...need })));
    expect(needs.filter((need) => !isAllowed(policies.get(need.caller), need))).toEqual([]);

    expect(new Set(needs.map(({ caller }) => caller))).toEqual(new Set(policies.keys()));
    const broadcaster = policies.get(stack.consumers.broadcaster);
    const othersCalls = needs.filter(({ caller }) => caller === stack.consumers.aggregator);
    expect(othersCalls.filter((need) => isAllowed(broadcaster, need))).toEqual([]);
    console.info(`Checked ${calls.length} calls, of ${new Set(needs.map(({ action }) => action)).size} actions.`);
  });

  test('ran its functions on the Node that they declare', ({ skip }) => {
    skip(!emulator, "calls are recorded only in the suite's own emulator");
    const declared = readFileSync(join(assembly, `${NAME}.template.json`), 'utf8').match(/nodejs\d+\.x/g);
    const used = jsonLines(readFileSync(emulator.callsFile, 'utf8')).map(({ runtime }) => runtime);
    expect(new Set(used)).toEqual(new Set(declared));
  });

  test('shares its account and region with another, whose data outlives its functions', async ({ skip }) => {
    skip(!emulator, 'it would leave retained resources behind');
    const options = { name: `${NAME}-other`, removalPolicy: 'retain' };
    const other = await deploy(options);
    const site = newSite();
    await clientOf(other).send([message(site, { heat: 1 })]);
    await eventually(async () => expect(await valuesAt(site, other)).toEqual({ heat: 1 }));
    expect(await valuesAt(site)).toEqual({});

    await cdk(['destroy', options.name, '--force'], options);
    const { url } = await deploy(options);
    expect(await valuesAt(site, { ...other, url })).toEqual({ heat: 1 });
  });
});
