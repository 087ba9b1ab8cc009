// What AWS does under load, which no local server does.
import { ApiGatewayManagementApiClient } from '@aws-sdk/client-apigatewaymanagementapi';
import { StartQueryExecutionCommand, StopQueryExecutionCommand } from '@aws-sdk/client-athena';
import { DynamoDBClient } from '@aws-sdk/client-dynamodb';
import { GetRecordsCommand, GetShardIteratorCommand, KinesisClient, ListShardsCommand } from '@aws-sdk/client-kinesis';
import { S3Client } from '@aws-sdk/client-s3';
import { SQSClient } from '@aws-sdk/client-sqs';
import { describe, expect, test, vi } from 'vitest';
import { S3Store } from '../../lib/aws/objects.ts';
import { SqsQueue } from '../../lib/aws/queue.ts';
import { GatewaySockets } from '../../lib/aws/sockets.ts';
import { AthenaEngine } from '../../lib/aws/sql.ts';
import { KinesisStream } from '../../lib/aws/stream.ts';
import { DynamoTable } from '../../lib/aws/table.ts';
import { Transport } from '../../lib/client/transport.ts';
import { createApp } from '../../lib/server/app.ts';
import { bytes, readAll, textOf, upTo } from '../contracts/adapters.ts';
import { memoryPorts } from '../helpers/memory.ts';
import { all } from '../helpers/waiting.ts';
import { awsError, fakeAthena, mocked } from './fakes.ts';

const { waits } = vi.hoisted(() => ({ waits: [] }));
vi.mock('node:timers/promises', () => ({ setTimeout: async (duration) => void waits.push(duration) }));

const THROTTLED = { ErrorCode: 'ProvisionedThroughputExceededException' };
const records = upTo(30).map((index) => ({ key: 'k', data: bytes(String(index)) }));

describe('Kinesis', () => {
  test('gets only the failed entries again, for as long as it takes some', async () => {
    const stored = [];
    mocked(KinesisClient).callsFake(({ Records }) => ({
      Records: Records.map(({ Data }, index) =>
        index === Records.length >>> 1 ? { SequenceNumber: String(stored.push(Number(textOf(Data)))) } : THROTTLED,
      ),
    }));
    await new KinesisStream('s').put(records);
    expect(stored.toSorted((a, b) => a - b)).toEqual(upTo(30));
  });

  test('is given up on, after backing off, when it takes none', async () => {
    mocked(KinesisClient).callsFake(({ Records }) => ({ Records: Records.map(() => THROTTLED) }));
    waits.length = 0;
    await expect(new KinesisStream('s').put(records)).rejects.toMatchObject({
      code: 'unavailable',
      message: expect.stringContaining(THROTTLED.ErrorCode),
    });
    expect(waits.at(-1)).toBeGreaterThan(4 * waits[0]);
  });

  test('is read past empty pages, an expired iterator, a closed shard and a second page of shards', async () => {
    const record = (number) => ({
      Data: bytes(number),
      SequenceNumber: number,
      ApproximateArrivalTimestamp: new Date(),
    });
    const pages = {
      'a TRIM_HORIZON undefined': { Records: [], NextShardIterator: 'a, further', MillisBehindLatest: 9 },
      'a, further': { Records: [record('1')], NextShardIterator: 'expired', MillisBehindLatest: 5 },
      'a AFTER_SEQUENCE_NUMBER 1': { Records: [record('2')], MillisBehindLatest: 5 },
      'b TRIM_HORIZON undefined': { Records: [record('3')], NextShardIterator: 'the end', MillisBehindLatest: 0 },
    };
    mocked(KinesisClient)
      .on(ListShardsCommand)
      .callsFake(({ NextToken }) =>
        NextToken ? { Shards: [{ ShardId: 'b' }] } : { Shards: [{ ShardId: 'a' }], NextToken: 'more' },
      )
      .on(GetShardIteratorCommand)
      .callsFake((input) => ({
        ShardIterator: `${input.ShardId} ${input.ShardIteratorType} ${input.StartingSequenceNumber}`,
      }))
      .on(GetRecordsCommand)
      .callsFake(({ ShardIterator }) => pages[ShardIterator] ?? Promise.reject(awsError('ExpiredIteratorException')));
    expect((await readAll(new KinesisStream('s'))).map(({ data }) => textOf(data))).toEqual(['1', '2', '3']);
  });
});

describe('DynamoDB', () => {
  const keys = upTo(5).map((index) => ({ partition: 'p', sort: String(index) }));

  test('is asked again, consistently, for unprocessed keys', async () => {
    mocked(DynamoDBClient).callsFake(({ RequestItems: { t } }) => ({
      Responses: { t: t.ConsistentRead ? [{ ...t.Keys.at(-1), v: { N: '1' }, d: { B: bytes('x') } }] : [] },
      UnprocessedKeys: { t: { Keys: t.Keys.slice(0, -1) } },
    }));
    expect(await new DynamoTable('t').get(keys)).toMatchObject(keys);
  });

  test('gets unprocessed deletions again', async () => {
    const deleted = [];
    mocked(DynamoDBClient).callsFake(({ RequestItems: { t } }) => {
      deleted.push(t[0].DeleteRequest.Key.sk.S);
      return { UnprocessedItems: { t: t.slice(1) } };
    });
    await new DynamoTable('t').delete(keys);
    expect(deleted).toEqual(keys.map(({ sort }) => sort));
  });

  test('throttling is a failure, and not a lost race', async () => {
    mocked(DynamoDBClient).rejects(awsError('ThrottlingException'));
    await expect(new DynamoTable('t').put({ ...keys[0], version: 1, data: bytes('x') })).rejects.toThrow('Throttling');
  });
});

describe('S3', () => {
  test('a conflict is a lost race, but a refusal is neither that nor an absent object', async () => {
    mocked(S3Client).rejectsOnce(awsError('ConditionalRequestConflict', 409)).rejects(awsError('AccessDenied', 403));
    const store = new S3Store('b');
    expect(await store.putIf('k', bytes('x'), 'tag')).toBe(false);
    await expect(store.putIf('k', bytes('x'), 'tag')).rejects.toThrow('AccessDenied');
    await expect(store.get('k')).rejects.toThrow('AccessDenied');
  });

  test('a key that it will not delete fails the deletion', async () => {
    mocked(S3Client).resolves({ Errors: [{ Key: 'b', Code: 'AccessDenied' }] });
    await expect(new S3Store('b').delete(['a', 'b'])).rejects.toThrow('AccessDenied');
  });
});

test('SQS gets the failed entries again', async () => {
  const queued = [];
  mocked(SQSClient).callsFake(({ Entries: [first, ...rest] }) => queued.push(first.MessageBody) && { Failed: rest });
  await new SqsQueue('q').send(['a', 'b', 'c']);
  expect(queued).toEqual(['a', 'b', 'c']);
});

test('a socket that is too slow has not gone', async () => {
  mocked(ApiGatewayManagementApiClient).rejects(awsError('LimitExceededException', 429));
  await expect(new GatewaySockets('ws://127.0.0.1:1/live').send('c', 'hello')).rejects.toThrow('LimitExceeded');
});

describe('Athena', () => {
  const query = (signal?: AbortSignal) => {
    const ports = { sql: new AthenaEngine('d', 'w'), backlog: { drain: async () => false }, adminSecrets: ['t'] };
    const app = createApp({ ...memoryPorts(), ...ports, onError: expect.unreachable });
    const api = new Transport({ url: 'http://windrow', token: 't', fetch: (url, init) => app.request(url, init) });
    return all(api.queryPages('/v1/sql', { query: 'SELECT 1' }, signal));
  };

  test.each([
    ['invalid', 1, { State: 'CANCELLED', StateChangeReason: 'Bytes scanned limit was exceeded' }],
    ['unavailable', 1, { State: 'FAILED', StateChangeReason: 'Internal error', AthenaError: { ErrorCategory: 1 } }],
    ['conflict', 3, { State: 'FAILED', StateChangeReason: 'HIVE_CANNOT_OPEN_SPLIT: Error Code: NoSuchKey' }],
  ])('a query that ends as %s is started %i times, and gives its reason', async (code, starts, status) => {
    const athena = fakeAthena({ 'SELECT 1': { status } });
    await expect(query()).rejects.toMatchObject({ code, message: expect.stringContaining(status.StateChangeReason) });
    expect(athena.commandCalls(StartQueryExecutionCommand)).toHaveLength(starts);
  });

  test('a syntax error is the fault of the query', async () => {
    fakeAthena({})
      .on(StartQueryExecutionCommand)
      .rejects(awsError('InvalidRequestException', 400, 'line 1:8: mismatched'));
    await expect(query()).rejects.toMatchObject({ code: 'invalid', message: 'line 1:8: mismatched' });
  });

  test('an interrupted query is stopped', async () => {
    const interrupt = new AbortController();
    const status = {
      get State() {
        interrupt.abort();
        return 'RUNNING';
      },
    };
    const athena = fakeAthena({ 'SELECT 1': { status } });
    await expect(query(interrupt.signal)).rejects.toMatchObject({ name: 'AbortError' });
    expect(athena.commandCalls(StopQueryExecutionCommand)).toHaveLength(1);
  });

  test('a time with an offset becomes UTC', async () => {
    const rows = [
      ['2014-05-21 14:58:00.000 UTC'],
      ['2014-05-21 10:58:00.000 -04:00'],
      ['2014-05-21 10:58:00.000 America/New_York'],
    ];
    fakeAthena({ 'SELECT 1': { columns: { at: 'timestamp with time zone' }, rows } });
    expect((await query())[0].rows.flat()).toEqual([
      '2014-05-21T14:58:00.000Z',
      '2014-05-21T14:58:00.000Z',
      rows[2][0],
    ]);
  });
});
