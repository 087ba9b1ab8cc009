// The IAM permissions of each function and of analysts. They are listed by hand, since the CDK's own grants allow much
// more than the adapters call.
import { Stack } from 'aws-cdk-lib';
import { Grant, type IGrantable } from 'aws-cdk-lib/aws-iam';
import type { IStream } from 'aws-cdk-lib/aws-kinesis';
import type { IQueue } from 'aws-cdk-lib/aws-sqs';
import { SOCKET_STAGE } from '../aws/deployment.ts';
import { VALUES } from '../changes/entries.ts';
import { DRAFTS } from '../edits/drafts.ts';
import { FORMULAS_PARTITION } from '../formulas/stored.ts';
import {
  BATCHES,
  CHANGES,
  DAILY_TABLES,
  DAMAGED,
  FORMULAS_FILE,
  INCOMING,
  MANIFEST,
  POINTS_FILE,
  REJECTED,
  TABLES,
  WORK,
} from '../lake/index.ts';
import { SETUP } from '../setup/lake-document.ts';
import { SETTINGS_FILE } from '../setup/settings.ts';
import { GENERATIONS_PARTITION, REMAINS } from '../state/index.ts';
import { CONFIGS_PARTITION } from '../streams/config-timeline.ts';
import { QUERY_RESULTS, type Storage, TIMESTREAM_REJECTED } from './storage.ts';

export interface Permission {
  readonly actions: string[];
  readonly resourceArns: string[];
  readonly conditions?: Record<string, Record<string, unknown>>;
}

export function allow(grantee: IGrantable, permissions: readonly Permission[]): Grant {
  return permissions
    .map((permission) => Grant.addToPrincipal({ grantee, ...permission }))
    .reduce((all, grant) => all.combine(grant));
}

export function may(service: string, actions: string[], ...resourceArns: string[]): Permission {
  return { actions: actions.map((action) => `${service}:${action}`), resourceArns };
}

export interface Reachable {
  readonly storage: Storage;
  readonly queue: IQueue;
  readonly alerterQueue: IQueue;
  readonly workgroup: string;
  readonly socketApiId: string;
}

export type Access = Record<
  'aggregator' | 'archiver' | 'broadcaster' | 'timestream' | 'jobs' | 'alerter' | 'api' | 'socket' | 'analyst',
  Permission[]
>;

export function accessTo({ storage, queue, alerterQueue, workgroup, socketApiId }: Reachable): Access {
  const { lake, pages, table, database, timestream } = storage;
  const arn = (service: string, resource: string): string => Stack.of(queue).formatArn({ service, resource });
  const under = (...prefixes: string[]): string[] => prefixes.map((prefix) => lake.arnForObjects(`${prefix}*`));
  const catalog = [arn('glue', 'catalog'), arn('glue', `database/${database}`), arn('glue', `table/${database}/*`)];
  const dailyPrefixes = DAILY_TABLES.map(({ prefix }) => prefix);
  /** The prefixes that the API writes to: those of the tables that neither the archiver nor the daily job fills. */
  const apiPrefixes = TABLES.map(({ prefix }) => prefix).filter((each) => ![INCOMING, ...dailyPrefixes].includes(each));

  const put = (stream: IStream): Permission => may('kinesis', ['PutRecords'], stream.streamArn);
  const readState = may('dynamodb', ['BatchGetItem', 'Query'], table.tableArn);
  const writeState = may('dynamodb', ['PutItem', 'BatchWriteItem'], table.tableArn);
  const only = (permission: Permission, ...partitions: string[]): Permission => ({
    ...permission,
    conditions: { 'ForAllValues:StringEquals': { 'dynamodb:LeadingKeys': partitions } },
  });
  const readSettings = may('s3', ['GetObject'], lake.arnForObjects(SETTINGS_FILE));
  /** A series' last reading may have expired. */
  const readRemains = may('s3', ['GetObject'], ...under(REMAINS));
  const fixConfigs = [
    only(may('dynamodb', ['BatchGetItem', 'PutItem', 'BatchWriteItem'], table.tableArn), CONFIGS_PARTITION),
    only(may('dynamodb', ['BatchGetItem'], table.tableArn), FORMULAS_PARTITION, GENERATIONS_PARTITION),
    readSettings,
  ];
  const pushToSockets = may(
    'execute-api',
    ['ManageConnections'],
    arn('execute-api', `${socketApiId}/${SOCKET_STAGE}/*/@connections/*`),
  );
  const sendWork = may('sqs', ['SendMessage'], queue.queueArn);
  const wakeAlerter = may('sqs', ['SendMessage'], alerterQueue.queueArn);
  // Without the right to list, S3 answers 403 for a key that is merely absent.
  const listLake = may('s3', ['ListBucket'], lake.bucketArn);
  const readLake = [listLake, may('s3', ['GetObject'], ...under(''))];
  /** For estimates. */
  const copyFormulas = may('s3', ['PutObject'], lake.arnForObjects(FORMULAS_FILE));
  const readBatches = [listLake, may('s3', ['GetObject'], lake.arnForObjects(MANIFEST), ...under(BATCHES.prefix))];
  const inPages = (...actions: string[]): Permission[] => [
    may('s3', ['ListBucket'], pages.bucketArn),
    may('s3', actions, pages.arnForObjects('*')),
  ];
  const workgroupArn = arn('athena', `workgroup/${workgroup}`);
  const query = [
    may(
      'athena',
      ['StartQueryExecution', 'GetQueryExecution', 'GetQueryResults', 'StopQueryExecution', 'GetWorkGroup'],
      workgroupArn,
    ),
    // Athena makes the calls below itself, with its caller's permissions.
    may(
      'glue',
      ['GetDatabase', 'GetDatabases', 'GetTable', 'GetTables', 'GetPartition', 'GetPartitions', 'BatchGetPartition'],
      ...catalog,
    ),
    ...readLake,
    may('s3', ['GetBucketLocation', 'ListBucketMultipartUploads'], lake.bucketArn),
    may('s3', ['PutObject', 'AbortMultipartUpload', 'ListMultipartUploadParts'], ...under(QUERY_RESULTS)),
  ];
  /** The further calls of Superset, Grafana and the JDBC driver. Glue's permissions limit them to this database. */
  const sqlTools = [
    may('athena', ['GetQueryResultsStream'], workgroupArn),
    may(
      'athena',
      ['GetDataCatalog', 'ListDatabases', 'GetDatabase', 'ListTableMetadata', 'GetTableMetadata'],
      // Tools spell the catalog either way, and IAM compares ARNs by case.
      arn('athena', 'datacatalog/AwsDataCatalog'),
      arn('athena', 'datacatalog/awsdatacatalog'),
    ),
    // IAM cannot limit these two actions to a resource.
    may('athena', ['ListDataCatalogs', 'ListWorkGroups'], '*'),
  ];

  return {
    analyst: [...query, ...sqlTools],
    aggregator: [
      readState,
      writeState,
      ...inPages('GetObject', 'PutObject'),
      put(storage.readings),
      put(storage.results),
      wakeAlerter,
      listLake,
      may('s3', ['GetObject'], lake.arnForObjects(MANIFEST)),
      readSettings,
      readRemains,
    ],
    archiver: [...fixConfigs, may('s3', ['PutObject'], ...under(INCOMING, REJECTED))],
    broadcaster: [
      only(readState, 'sockets', 'tokens'),
      only(may('dynamodb', ['BatchWriteItem'], table.tableArn), 'sockets'),
      pushToSockets,
    ],
    timestream: timestream
      ? [
          ...fixConfigs,
          may('timestream', ['WriteRecords'], timestream.arn),
          may('timestream', ['DescribeEndpoints'], '*'),
          may('s3', ['PutObject'], ...under(REJECTED, TIMESTREAM_REJECTED)),
        ]
      : [],
    jobs: [
      readState,
      writeState,
      ...inPages('GetObject', 'PutObject', 'DeleteObject'),
      put(storage.readings),
      put(storage.results),
      sendWork,
      ...readLake,
      may(
        's3',
        ['PutObject'],
        lake.arnForObjects(MANIFEST),
        ...under(INCOMING, DAMAGED, WORK, CHANGES, SETUP, REMAINS, ...dailyPrefixes),
      ),
      copyFormulas,
      may(
        's3',
        ['DeleteObject'],
        lake.arnForObjects(POINTS_FILE),
        ...under(INCOMING, REJECTED, WORK, DRAFTS, VALUES, REMAINS, ...dailyPrefixes),
      ),
      // For a Batch* call, Glue also requires the matching action on a single partition.
      may(
        'glue',
        [
          'GetTable',
          'GetPartitions',
          'BatchCreatePartition',
          'CreatePartition',
          'BatchUpdatePartition',
          'UpdatePartition',
          'BatchDeletePartition',
          'DeletePartition',
        ],
        ...catalog,
      ),
    ],
    alerter: [
      readState,
      writeState,
      ...inPages('GetObject'),
      ...readBatches,
      readSettings,
      readRemains,
      put(storage.readings),
      put(storage.results),
      wakeAlerter,
    ],
    api: [
      readState,
      writeState,
      ...inPages('GetObject'),
      put(storage.readings),
      may('kinesis', ['ListShards', 'GetShardIterator', 'GetRecords'], storage.results.streamArn),
      sendWork,
      wakeAlerter,
      pushToSockets,
      ...query,
      may('s3', ['PutObject'], ...under(...apiPrefixes, CHANGES, SETUP)),
      copyFormulas,
    ],
    socket: [
      readState,
      only(writeState, 'sockets', 'tickets'),
      ...inPages('GetObject'),
      ...readBatches,
      readSettings,
      readRemains,
      pushToSockets,
    ],
  };
}
