import { readFileSync } from 'node:fs';
import { runInNewContext } from 'node:vm';
import { Stack, Validations } from 'aws-cdk-lib';
import { Match, Template } from 'aws-cdk-lib/assertions';
import { Queue } from 'aws-cdk-lib/aws-sqs';
import { AwsSolutionsChecks } from 'cdk-nag';
import { describe, expect, test } from 'vitest';
import { wakeSchema } from '../../lib/aws/alerter.ts';
import { groupBy } from '../../lib/core/collections.ts';
import { parseConfig } from '../../lib/core/config/config.ts';
import { JobQueue } from '../../lib/infra/jobs.ts';
import { workSchema } from '../../lib/jobs/messages.ts';
import { EVERY_OPTION, newApp, plain, policyLines, synth } from './synth.ts';

const standard = synth();
const full = synth(EVERY_OPTION);
const partOf = (reference) => plain(reference).replace(/Function|[<>]/g, '');
const mappings = ({ ofType }) =>
  Object.fromEntries(ofType('Lambda::EventSourceMapping').map((mapping) => [partOf(mapping.FunctionName), mapping]));

/** The properties whose change makes CloudFormation replace a resource of each type that holds data. */
const REPLACING = {
  'AWS::Kinesis::Stream': ({ Name }) => ({ Name }),
  'AWS::S3::Bucket': ({ BucketName }) => ({ BucketName }),
  'AWS::DynamoDB::Table': ({ TableName, KeySchema }) => ({ TableName, KeySchema }),
  'AWS::Glue::Database': ({ DatabaseInput }) => ({ Name: DatabaseInput.Name }),
  'AWS::Glue::Table': ({ DatabaseName, TableInput }) => ({ DatabaseName, Name: TableInput.Name }),
  'AWS::Timestream::Database': ({ DatabaseName }) => ({ DatabaseName }),
  'AWS::Timestream::Table': ({ DatabaseName, TableName }) => ({ DatabaseName, TableName }),
};
const identities = (template) =>
  Object.fromEntries(
    Object.entries(template.toJSON().Resources)
      .filter(([, { Type }]) => Type in REPLACING)
      .map(([id, { Type, Properties = {} }]) => [id, { Type, ...REPLACING[Type](Properties) }]),
  );

describe('resources that hold data', () => {
  // Lines may be added to that file. Changing or removing one would replace a user's resource.
  test('are replaced neither by an upgrade nor by any option', () => {
    const released = JSON.parse(readFileSync(new URL('released-resources.json', import.meta.url), 'utf8'));
    expect(identities(full.data)).toEqual(released);
    expect(identities(full.data)).toMatchObject(identities(standard.data));
  });

  test('are in a stack of their own, which has no function', () => {
    expect(identities(full.pipeline)).toEqual({});
    full.data.resourceCountIs('AWS::Lambda::Function', 0);
  });

  test('are retained unless the configuration says otherwise', () => {
    const policies = ({ data, resources }) =>
      new Set(Object.keys(identities(data)).map((id) => resources[id].DeletionPolicy));
    expect(policies(full)).toEqual(new Set(['Retain', 'RetainExceptOnCreate']));
    expect(policies(synth({ aws: { removalPolicy: 'destroy' } }))).toEqual(new Set(['Delete']));
  });

  test('are encrypted, private and recoverable', () => {
    const { data } = standard;
    data.allResourcesProperties('AWS::Kinesis::Stream', { StreamEncryption: { EncryptionType: 'KMS' } });
    data.allResourcesProperties('AWS::S3::Bucket', {
      BucketEncryption: Match.anyValue(),
      PublicAccessBlockConfiguration: { BlockPublicPolicy: true, RestrictPublicBuckets: true },
    });
    data.resourcePropertiesCountIs(
      'AWS::S3::BucketPolicy',
      { PolicyDocument: { Statement: [{ Effect: 'Deny', Condition: { Bool: { 'aws:SecureTransport': 'false' } } }] } },
      standard.ofType('S3::Bucket').length,
    );
    data.hasResourceProperties('AWS::DynamoDB::Table', {
      PointInTimeRecoverySpecification: { PointInTimeRecoveryEnabled: true },
      DeletionProtectionEnabled: true,
      TimeToLiveSpecification: { AttributeName: 'ttl', Enabled: true },
    });
  });

  test('lose nothing but query results to a lifecycle rule', () => {
    const rules = standard.ofType('S3::Bucket').flatMap((bucket) => bucket.LifecycleConfiguration?.Rules ?? []);
    expect(rules.filter((rule) => rule.ExpirationInDays).map((rule) => rule.Prefix)).toEqual(['query-results/']);
  });
});

describe('functions', () => {
  test('each have a role of their own, with these permissions and no managed policy', async () => {
    const roles = full.ofType('Lambda::Function').map(({ Role }) => plain(Role));
    expect(new Set(roles).size).toBe(8);
    expect(full.ofType('IAM::Role').filter((role) => role.ManagedPolicyArns)).toEqual([]);
    const roleOf = ({ Roles }) =>
      plain(Roles[0])
        .replace(/<|Role.*/g, '')
        .toLowerCase();
    // Each schedule has a role of its own, and those share a file.
    for (const [role, policies] of groupBy(full.ofType('IAM::Policy'), roleOf))
      await expect(`${policies.flatMap(policyLines).join('\n')}\n`).toMatchFileSnapshot(`permissions/${role}.txt`);
  });

  test("are not made if a channel's secret, or that of signIn, is only in the environment", () => {
    expect(() => synth({ signIn: { ...EVERY_OPTION.signIn, secret: { env: 'KEY' } } })).toThrow('Invalid signIn');
    expect(() => synth({ channels: { ops: { url: { env: 'OPS_URL' } } } })).toThrow('add "secretsManager"');
  });

  test('keep their logs for a month', () => {
    full.pipeline.allResourcesProperties('AWS::Logs::LogGroup', { RetentionInDays: 30 });
    full.pipeline.allResourcesProperties('AWS::Lambda::Function', { LoggingConfig: { LogGroup: Match.anyValue() } });
  });

  test('read streams from the start, retry until an hour before a record expires, and then keep the delivery', () => {
    const { Jobs: _jobs, Alerter: _alerter, ...streams } = mappings(standard);
    expect(Object.keys(streams)).toEqual(['Aggregator', 'Archiver', 'Broadcaster']);
    for (const mapping of Object.values(streams)) {
      expect(mapping).toMatchObject({ StartingPosition: 'TRIM_HORIZON', MaximumRecordAgeInSeconds: 23 * 3_600 });
      expect(mapping).not.toHaveProperty('MaximumRetryAttempts');
      expect(plain(mapping.DestinationConfig.OnFailure.Destination)).toBe('<FailuresBucket>');
    }
    expect(Object.values(streams).map((mapping) => mapping.MaximumBatchingWindowInSeconds)).toEqual([0, 300, 0]);
  });

  test('may be invoked by each WebSocket route', () => {
    const permitted = standard
      .ofType('Lambda::Permission')
      .filter(({ FunctionName }) => partOf(FunctionName) === 'Socket');
    const routes = standard.ofType('ApiGatewayV2::Route').filter(({ ApiId }) => plain(ApiId) === '<GatewaysSockets>');
    expect(routes.map(({ RouteKey }) => RouteKey).toSorted()).toEqual(['$connect', '$default', '$disconnect']);
    for (const { RouteKey } of routes) {
      expect(permitted.map(({ SourceArn }) => plain(SourceArn).split(':').at(-1))).toContain(
        `<GatewaysSockets>/*${RouteKey}`,
      );
    }
  });
});

describe('jobs', () => {
  test("start at the configured time in the configuration's zone", () => {
    const [schedule, restart] = full.ofType('Scheduler::Schedule');
    expect(schedule).toMatchObject({
      ScheduleExpression: 'cron(7 5 * * ? *)',
      ScheduleExpressionTimezone: 'Europe/Rome',
    });
    expect(workSchema.parse(JSON.parse(schedule.Target.Input))).toEqual({ do: 'daily' });
    expect(restart.ScheduleExpression).toBe('rate(1 day)');
    expect(wakeSchema.parse(JSON.parse(restart.Target.Input))).toEqual({ at: 0 });
  });

  test.each([
    ['europe/rome', 'Europe/Rome', '0 4'],
    ['europe/amsterdam', 'Europe/Amsterdam', '0 4'],
    ['Asia/Kolkata', 'Asia/Kolkata', '0 4'],
    ['EUROPE/KYIV', 'Europe/Kyiv', '0 4'],
    ['PST', 'America/Los_Angeles', '0 4'],
    ['utc', 'UTC', '0 4'],
    ['+01:00', 'UTC', '0 3'],
    ['+0545', 'UTC', '15 22'],
    ['-03:30', 'UTC', '30 7'],
    ['-23', 'UTC', '0 3'],
  ])('at 04:00 in %s are scheduled in %s', (timeZone, ScheduleExpressionTimezone, minuteAndHour) => {
    const stack = new Stack(newApp(), 'Plant');
    // Not through parseConfig, which takes an offset only from Node 22.
    new JobQueue(stack, 'Jobs', { ...parseConfig({}), timeZone });
    Template.fromStack(stack).hasResourceProperties('AWS::Scheduler::Schedule', {
      ScheduleExpression: `cron(${minuteAndHour} * * ? *)`,
      ScheduleExpressionTimezone,
    });
  });

  test('may form long chains, stay hidden while they run, and end in a dead-letter queue', () => {
    const jobs = standard.ofType('Lambda::Function').find(({ id }) => id.includes('Jobs'));
    const queue = standard.ofType('SQS::Queue').find(({ RedrivePolicy }) => RedrivePolicy);
    expect(jobs.RecursiveLoop).toBe('Allow');
    expect(queue.VisibilityTimeout).toBeGreaterThan(jobs.Timeout);
    expect(mappings(standard).Jobs.BatchSize).toBe(1);
  });
});

describe('options', () => {
  test('reach their resources', () => {
    expect(full.ofType('Kinesis::Stream')).toMatchObject([
      { StreamModeDetails: { StreamMode: 'ON_DEMAND' }, RetentionPeriodHours: 720 },
      { ShardCount: 3, RetentionPeriodHours: 168 },
    ]);
    expect(mappings(full)).toMatchObject({
      Aggregator: { MaximumBatchingWindowInSeconds: 5, MaximumRecordAgeInSeconds: 604_800 },
      Archiver: { MaximumBatchingWindowInSeconds: 60 },
      Jobs: { ScalingConfig: { MaximumConcurrency: 50 } },
    });
    expect(new Set(full.ofType('Kinesis::StreamConsumer').map(({ ConsumerName }) => ConsumerName)).size).toBe(4);
    full.pipeline.allResourcesProperties('AWS::ApiGatewayV2::Stage', {
      DefaultRouteSettings: { ThrottlingRateLimit: 20 },
    });
    full.pipeline.hasResourceProperties('AWS::Athena::WorkGroup', {
      WorkGroupConfiguration: { BytesScannedCutoffPerQuery: 2e9, EnforceWorkGroupConfiguration: true },
    });
    full.pipeline.hasResourceProperties('AWS::SNS::Subscription', { Endpoint: 'plant@example.com' });
    full.pipeline.hasResource('AWS::IoT::TopicRule', {
      DependsOn: Match.arrayWith([Match.stringLikeRegexp('AggregatorFunction')]),
    });
    full.pipeline.hasResourceProperties('AWS::IoT::TopicRule', {
      TopicRulePayload: {
        Sql: "SELECT encode(*, 'base64') AS mqttPayload, topic() AS mqttTopic, clientid() AS mqttClient, timestamp() AS mqttTime FROM 'plant/+/readings'",
        Actions: [{ Kinesis: Match.anyValue() }],
        ErrorAction: { S3: { Key: Match.stringLikeRegexp('^mqtt/..timestamp') } },
      },
    });
  });

  test('Timestream and MQTT are off by default, and Timestream always has its own fan-out', () => {
    expect(['Timestream::Table', 'IoT::TopicRule', 'Kinesis::StreamConsumer'].flatMap(standard.ofType)).toEqual([]);
    const { Timestream, Aggregator } = mappings(synth({ aws: { timestream: true } }));
    expect([Timestream, Aggregator].map(({ EventSourceArn }) => plain(EventSourceArn))).toEqual([
      '<TimestreamFunctionConsumer>',
      '<ReadingsStream>',
    ]);
  });

  test.each([
    [{ batchingWindow: '21s' }, 'aws.batchingWindow: must be from 0s to 20s'],
    [{ resultsStream: { retention: '1d30m' } }, 'aws.resultsStream.retention: must be whole hours'],
    [{ readingsStream: { shards: 'many' } }, 'aws.readingsStream.shards: must be a number of shards'],
    [{ mqttTopic: "plant' WHERE x" }, 'aws.mqttTopic: must be an MQTT topic filter'],
    [{ mqttTopic: 'plant/#/readings' }, 'aws.mqttTopic: must be an MQTT topic filter'],
    [{ name: 'my plant' }, 'aws.name: must be'],
    [{ shards: 2 }, 'Unrecognized key: "shards"'],
  ])('%j is refused by name', (aws, cause) => {
    expect(() => synth({ aws })).toThrow(cause);
  });
});

describe('alarms', () => {
  const alarms = standard.ofType('CloudWatch::Alarm');

  test('each have a section of the runbook, and no section lacks its alarm', () => {
    const runbook = readFileSync(new URL('../../docs/runbook.md', import.meta.url), 'utf8');
    const sections = [...runbook.matchAll(/^### (\w+)$/gm)].map(([, name]) => name);
    const cited = alarms.map(({ AlarmDescription }) => /See "(\w+)"/.exec(AlarmDescription)[1]);
    expect([...new Set(cited)]).toEqual(sections);
  });

  test('go to a topic that lets them in', () => {
    expect(new Set(alarms.map(({ AlarmActions }) => plain(AlarmActions[0])))).toEqual(new Set(['<MonitoringTopic>']));
    expect(standard.ofType('SNS::TopicPolicy')[0].PolicyDocument.Statement).toContainEqual(
      expect.objectContaining({ Effect: 'Allow', Principal: { Service: 'cloudwatch.amazonaws.com' } }),
    );
  });

  const isStalled = ({ AlarmName }) => AlarmName.includes('-Stalled-');

  test('but for Stalled are of one metric each, since each metric is billed', () => {
    const others = alarms.filter((alarm) => !isStalled(alarm));
    expect(others.map(({ MetricName }) => typeof MetricName)).toEqual(Array(16).fill('string'));
  });

  test("Stalled compares each consumer's invocations with the records of its own stream", () => {
    const compared = full
      .ofType('CloudWatch::Alarm')
      .filter(isStalled)
      .map(({ AlarmName, Metrics }) => [
        AlarmName,
        ...Metrics.filter(({ MetricStat }) => MetricStat).map(
          ({ MetricStat: { Stat, Metric } }) => `${Stat} ${Metric.MetricName} ${plain(Metric.Dimensions[0].Value)}`,
        ),
      ]);
    expect(compared).toEqual([
      ['windrow-Stalled-aggregator', 'Sum IncomingRecords <ReadingsStream>', 'Sum Invocations <AggregatorFunction>'],
      ['windrow-Stalled-archiver', 'Sum IncomingRecords <ReadingsStream>', 'Sum Invocations <ArchiverFunction>'],
      ['windrow-Stalled-timestream', 'Sum IncomingRecords <ReadingsStream>', 'Sum Invocations <TimestreamFunction>'],
      ['windrow-Stalled-broadcaster', 'Sum IncomingRecords <ResultsStream>', 'Sum Invocations <BroadcasterFunction>'],
    ]);
  });

  test.each([
    [5, undefined, 'breaching'],
    [5, 0, 'breaching'],
    [5, 1, 'good'],
    [undefined, 1, 'good'],
    [0, undefined, 'missing'],
    [undefined, undefined, 'missing'],
  ])('for Stalled, a period with %s records and %s invocations is %s', (records, invocations, expected) => {
    const { Metrics, Threshold, ComparisonOperator, TreatMissingData } = alarms.find(isStalled);
    const IF = (condition, value) => (condition ? value : undefined);
    const FILL = (value, filler) => value ?? filler;
    const value = runInNewContext(Metrics.find(({ Expression }) => Expression).Expression, {
      IF,
      FILL,
      records,
      invocations,
    });
    expect(ComparisonOperator).toBe('LessThanThreshold');
    if (value === undefined) expect(TreatMissingData).toBe(expected);
    else expect(value < Threshold ? 'breaching' : 'good').toBe(expected);
  });

  test('Stalled is left out for an emulator, which would refuse it', () => {
    const emulated = synth({ aws: { emulator: 'http://127.0.0.1:4566' } }).ofType('CloudWatch::Alarm');
    expect(emulated.map(({ id }) => id)).toEqual(alarms.filter((alarm) => !isStalled(alarm)).map(({ id }) => id));
  });

  test('DailyJobMissed gives the first job as long as any other, and goes off if none ever finishes', () => {
    expect(alarms.find(({ AlarmName }) => AlarmName === 'windrow-DailyJobMissed-dailyJobs')).toMatchObject({
      Period: 3_600,
      EvaluationPeriods: 26,
      TreatMissingData: 'breaching',
      WarmUpConfiguration: { WarmUpPeriodDurationInMinutes: 26 * 60, OnlyStartEvaluatingAfterWarmUpPeriodEnds: true },
    });
  });
});

describe("cdk-nag's AWS Solutions pack", () => {
  const checked = (config, spoil = (_app) => undefined) => {
    const app = newApp();
    Validations.of(app).addPlugins(new AwsSolutionsChecks(app));
    spoil(app);
    return () => synth(config, app);
  };

  test.each([
    ['by default', {}],
    ['with every option', EVERY_OPTION],
    ['with resources that are destroyed', { aws: { removalPolicy: 'destroy' } }],
  ])('finds nothing %s', (_name, config) => {
    expect(checked(config)).not.toThrow();
  });

  test('does find a plain queue', () => {
    expect(checked({}, (app) => new Queue(new Stack(app, 'Careless'), 'Queue'))).toThrow();
  });
});
