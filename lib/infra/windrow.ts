import { join } from 'node:path';
import { CfnOutput, Stack } from 'aws-cdk-lib';
import type { Grant, IGrantable } from 'aws-cdk-lib/aws-iam';
import type { IStream } from 'aws-cdk-lib/aws-kinesis';
import type { Function as LambdaFunction } from 'aws-cdk-lib/aws-lambda';
import type { IBucket } from 'aws-cdk-lib/aws-s3';
import { Asset } from 'aws-cdk-lib/aws-s3-assets';
import type { ITopic } from 'aws-cdk-lib/aws-sns';
import { Construct } from 'constructs';
import {
  CONFIG_FILE,
  DESCRIPTION_FORMAT,
  DESCRIPTION_OUTPUT,
  type Description,
  type Resources,
} from '../aws/deployment.ts';
import { parseConfig, type WindrowConfig } from '../core/config/config.ts';
import { accessTo, allow, may, type Permission } from './access.ts';
import { AlerterQueue } from './alerts.ts';
import { type ConsumerProps, consume } from './consumers.ts';
import { alphanumeric, uniqueName } from './conventions.ts';
import { defineFunction, type LambdaName, stageConfig } from './functions.ts';
import { Gateways } from './gateways.ts';
import { JobQueue } from './jobs.ts';
import { Monitoring } from './monitoring.ts';
import { defineMqttRule } from './mqtt.ts';
import { mayReadSecret } from './secrets.ts';
import { Storage } from './storage.ts';
import { defineWorkgroup } from './workgroup.ts';

/**
 * The keys of `windrow.config.json`, and the stack that holds the data. All are optional. By default:
 * - times without an offset are UTC (`timeZone`, `sites`);
 * - windows are an hour long, and start every 30 minutes (`windows`);
 * - `productHumidity` is the lab sample (`batches`), and the daily job runs at 04:00 (`dailyAt`);
 * - each stream has one shard and keeps records for 24 hours (`aws.readingsStream`, `aws.resultsStream`);
 * - data is retained when its stack is destroyed (`aws.removalPolicy`).
 */
export interface WindrowProps extends WindrowConfig {
  /**
   * A separate stack for the streams, the table, the buckets and the catalog, so that everything else can be destroyed
   * and deployed again without touching them. Choose before the first deployment: a later change makes new, empty ones.
   * @default the construct's own stack
   */
  readonly storageStack?: Stack;
}

/**
 * The whole pipeline on AWS: streams, state table, lake, functions, APIs, daily job and alarms.
 *
 * Never change its id after deploying. The logical ids of the resources that hold data begin with it, so CloudFormation
 * would replace them.
 *
 * Each `grant` method adds to the grantee's IAM policy, and returns the CDK's `Grant`.
 *
 * @example
 * const stack = new Stack(new App(), 'Plant');
 * const windrow = new Windrow(stack, 'Windrow', { timeZone: 'Europe/Rome' });
 * const gateway = new Role(stack, 'Gateway', { assumedBy: new ServicePrincipal('ec2.amazonaws.com') });
 * windrow.grantPutReadings(gateway);
 */
export class Windrow extends Construct {
  /** The stream that takes messages from any Kinesis producer. See {@link Windrow.grantPutReadings}. */
  readonly readingsStream: IStream;
  /** The stream of running averages, latest values and reports, as JSON. See {@link Windrow.grantReadResults}. */
  readonly resultsStream: IStream;
  /** The bucket of the lake's Parquet files. See {@link Windrow.grantQuery}. */
  readonly lakeBucket: IBucket;
  /** The name of the Glue database that holds the lake's tables and views. */
  readonly databaseName: string;
  /** The name of the Athena workgroup. It cancels a query that scans more than `aws.scanLimitGb`, by default 100. */
  readonly workgroupName: string;
  /** The topic that every alarm is published to. It has no subscriber unless `aws.alarmEmail` is set. */
  readonly alarmTopic: ITopic;
  /** The address of the HTTP API and the dashboard. It is the `url` of a `WindrowClient`. */
  readonly apiUrl: string;
  /** The address of the WebSocket API. A connection needs a token or a ticket. */
  readonly socketUrl: string;
  readonly #analyst: Permission[];
  readonly #operator: Permission[];

  /** @throws WindrowError `invalid` if the props have an unknown key or an impossible value. The message names it. */
  constructor(scope: Construct, id: string, { storageStack, ...written }: WindrowProps = {}) {
    super(scope, id);
    const config = parseConfig(written);
    const { aws } = config;
    const name = uniqueName(this, id);
    const storage = new Storage(storageStack ?? this, id, config);
    const workgroup = defineWorkgroup(this, name, storage, config).ref;
    const jobs = new JobQueue(this, 'JobQueue', config);
    const alerts = new AlerterQueue(this, 'AlerterQueue', config);
    const gateways = new Gateways(this, 'Gateways', name, aws);
    const { readings, results, failures, timestream } = storage;

    const resources: Resources = {
      name,
      readingsStream: readings.streamName,
      resultsStream: results.streamName,
      table: storage.table.tableName,
      pagesBucket: storage.pages.bucketName,
      lakeBucket: storage.lake.bucketName,
      queueUrl: jobs.queue.queueUrl,
      alerterQueueUrl: alerts.queue.queueUrl,
      database: storage.database,
      workgroup,
      socketUrl: gateways.socketUrl,
      timestream: timestream && { database: timestream.database, table: timestream.table },
    };
    const access = accessTo({
      storage,
      queue: jobs.queue,
      alerterQueue: alerts.queue,
      workgroup,
      socketApiId: gateways.sockets.apiId,
    });
    const functions = new Map<LambdaName, LambdaFunction>();
    const define = (lambdaName: LambdaName): LambdaFunction => {
      const lambda = defineFunction(this, lambdaName, { config: written, resources, permissions: access[lambdaName] });
      functions.set(lambdaName, lambda);
      return lambda;
    };

    const fromReadings: ConsumerProps = {
      stream: readings,
      retention: aws.readingsStream.retention,
      batchingWindow: aws.batchingWindow,
      enhancedFanOut: aws.enhancedFanOut,
      failures,
    };
    const watchedForStalls = new Map<LambdaName, IStream>();
    const defineConsumer = (lambdaName: LambdaName, props: ConsumerProps): void => {
      consume(define(lambdaName), props);
      // The MiniStack emulator refuses the metric math that the stall alarms use.
      if (!aws.emulator) watchedForStalls.set(lambdaName, props.stream);
    };
    defineConsumer('aggregator', fromReadings);
    defineConsumer('archiver', { ...fromReadings, batchingWindow: aws.archiveWindow });
    // Timestream always uses fan-out, since the aggregator and the archiver use up a full shard's reads.
    if (timestream) defineConsumer('timestream', { ...fromReadings, enhancedFanOut: true });
    defineConsumer('broadcaster', {
      ...fromReadings,
      stream: results,
      retention: aws.resultsStream.retention,
      batchingWindow: 0,
    });
    const consumers = [...functions];
    jobs.workedBy(define('jobs'));
    alerts.workedBy(define('alerter'));
    const api = define('api');
    if (config.signIn) allow(api, [mayReadSecret(this, 'signIn', config.signIn.secret)]);
    gateways.routeTo(api, define('socket'));
    if (aws.mqttTopic) {
      // In an upgrade the consumers change first, since older ones would reject the rule's records.
      defineMqttRule(this, aws.mqttTopic, storage).node.addDependency(
        ...consumers.map(([, consumer]) => consumer.node.defaultChild!),
      );
    }
    const watched = { name, email: aws.alarmEmail, functions, watchedForStalls, storage, jobs, http: gateways.http };

    this.alarmTopic = new Monitoring(this, 'Monitoring', watched).topic;
    this.readingsStream = readings;
    this.resultsStream = results;
    this.lakeBucket = storage.lake;
    this.databaseName = storage.database;
    this.workgroupName = workgroup;
    this.apiUrl = gateways.apiUrl;
    this.socketUrl = gateways.socketUrl;

    const configFile = new Asset(this, 'Config', { path: join(stageConfig(this, written), CONFIG_FILE) });
    const description: Description = {
      format: DESCRIPTION_FORMAT,
      ...resources,
      config: { bucket: configFile.s3BucketName, key: configFile.s3ObjectKey },
      failuresBucket: failures.bucketName,
      deadLetterQueueUrl: jobs.deadLetters.queueUrl,
      consumers: Object.fromEntries(consumers.map(([lambdaName, lambda]) => [lambdaName, lambda.functionName])),
    };
    const outputs = {
      ApiUrl: this.apiUrl,
      SocketUrl: this.socketUrl,
      ReadingsStreamName: readings.streamName,
      ResultsStreamName: results.streamName,
      DatabaseName: this.databaseName,
      WorkgroupName: this.workgroupName,
      AlarmTopicArn: this.alarmTopic.topicArn,
      [DESCRIPTION_OUTPUT]: Stack.of(this).toJsonString(description),
    };
    for (const [key, value] of Object.entries(outputs)) {
      new CfnOutput(this, key, { key: alphanumeric(id) + key, value });
    }

    this.#analyst = access.analyst;
    this.#operator = [
      ...access.api,
      may('cloudformation', ['DescribeStacks'], Stack.of(this).stackId),
      may('s3', ['GetObject'], configFile.bucket.arnForObjects(configFile.s3ObjectKey)),
      may('s3', ['ListBucket'], failures.bucketArn),
      may('s3', ['GetObject', 'DeleteObject'], failures.arnForObjects('*')),
      may('sqs', ['ReceiveMessage', 'DeleteMessage'], jobs.deadLetters.queueArn),
      may('lambda', ['InvokeFunction'], ...consumers.map(([, lambda]) => lambda.functionArn)),
    ];
  }

  /**
   * Lets a producer put messages on the readings stream, for any site. To limit a sender to some sites, give it a token
   * for the HTTP API instead.
   */
  grantPutReadings(grantee: IGrantable): Grant {
    return this.readingsStream.grantWrite(grantee);
  }

  /** Lets a consumer read the results stream, which carries the results of all sites. */
  grantReadResults(grantee: IGrantable): Grant {
    return this.resultsStream.grantRead(grantee);
  }

  /**
   * Lets an analyst read the lake's files for all sites, and query them in the workgroup, also from Superset, Grafana
   * or JDBC. The analyst can write only query results.
   */
  grantQuery(grantee: IGrantable): Grant {
    return allow(grantee, this.#analyst);
  }

  /** Lets an operator run every CLI command with `--stack`. That is full access: it includes making admin tokens. */
  grantOperate(grantee: IGrantable): Grant {
    return allow(grantee, this.#operator);
  }
}
