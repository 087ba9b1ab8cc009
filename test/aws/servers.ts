// Servers that speak AWS's protocols on loopback, and resources in them.
import { randomUUID } from 'node:crypto';
import { once } from 'node:events';
import { CreateTableCommand, DynamoDBClient } from '@aws-sdk/client-dynamodb';
import { CreateStreamCommand, DescribeStreamSummaryCommand, KinesisClient } from '@aws-sdk/client-kinesis';
import { CreateBucketCommand, S3Client } from '@aws-sdk/client-s3';
import { CreateQueueCommand, SQSClient } from '@aws-sdk/client-sqs';
import dynalite from 'dynalite';
import { buildApp } from 'fauxqs';
import kinesalite from 'kinesalite';
import { afterAll, beforeAll, expect, vi } from 'vitest';
import { ATTRIBUTES } from '../../lib/aws/deployment.ts';
import { clientOptions } from '../../lib/aws/requests.ts';
import { eventually } from '../helpers/waiting.ts';

/** fauxqs ignores the conditions of a put and a delete, so this applies S3's rules in front of it. */
function withConditionalWrites(app) {
  const tags = new Map();
  const pathOf = (request) => request.url.split('?')[0];
  let turn = Promise.resolve();
  app.addHook('preHandler', async (request, reply) => {
    const { 'if-match': match, 'if-none-match': noneMatch } = request.headers;
    if (!['PUT', 'DELETE'].includes(request.method) || !(match || noneMatch)) return;
    const before = turn;
    turn = before.then(() => once(reply.raw, 'close'));
    await before;
    const tag = tags.get(pathOf(request));
    const refuse = (status, code) =>
      reply.code(status).type('application/xml').send(`<Error><Code>${code}</Code></Error>`);
    if (match && !tag) return refuse(404, 'NoSuchKey');
    if (match ? match !== tag : tag) return refuse(412, 'PreconditionFailed');
  });
  app.addHook('onSend', async (request, reply) => {
    if (request.method === 'PUT' && reply.statusCode === 200) tags.set(pathOf(request), reply.getHeader('etag'));
    if (request.method === 'DELETE' && reply.statusCode === 204) tags.delete(pathOf(request));
  });
  return app;
}

/** Runs them for the length of a test file, and points the SDK at them. */
export function useAwsServers() {
  const dynamo = dynalite({ createTableMs: 0 });
  const kinesis = kinesalite({ createStreamMs: 0, updateStreamMs: 0, shardLimit: 1_000 });
  const fauxqs = withConditionalWrites(buildApp({ logger: false }));
  beforeAll(async () => {
    await Promise.all([dynamo, kinesis].map((server) => once(server.listen(0, '127.0.0.1'), 'listening')));
    await fauxqs.listen({ port: 0, host: '127.0.0.1' });
    const servers = { DYNAMODB: dynamo, KINESIS: kinesis, S3: fauxqs.server, SQS: fauxqs.server };
    for (const [service, server] of Object.entries(servers)) {
      vi.stubEnv(`AWS_ENDPOINT_URL_${service}`, `http://127.0.0.1:${server.address().port}`);
    }
  });
  afterAll(async () => {
    for (const server of [dynamo, kinesis, fauxqs.server]) server.closeAllConnections();
    await Promise.all([
      fauxqs.close(),
      ...[dynamo, kinesis].map((server) => new Promise((done) => server.close(done))),
    ]);
  });
}

export async function createTable() {
  const TableName = randomUUID();
  const { partition, sort } = ATTRIBUTES;
  await new DynamoDBClient().send(
    new CreateTableCommand({
      TableName,
      BillingMode: 'PAY_PER_REQUEST',
      AttributeDefinitions: [partition, sort].map((AttributeName) => ({ AttributeName, AttributeType: 'S' })),
      KeySchema: [
        { AttributeName: partition, KeyType: 'HASH' },
        { AttributeName: sort, KeyType: 'RANGE' },
      ],
    }),
  );
  return TableName;
}

export const kinesisClient = () => new KinesisClient(clientOptions());

export const untilActive = (StreamName: string) =>
  eventually(async () => {
    const { StreamDescriptionSummary } = await kinesisClient().send(new DescribeStreamSummaryCommand({ StreamName }));
    expect(StreamDescriptionSummary.StreamStatus).toBe('ACTIVE');
  });

export async function createStream(ShardCount: number) {
  const StreamName = randomUUID();
  await kinesisClient().send(new CreateStreamCommand({ StreamName, ShardCount }));
  await untilActive(StreamName);
  return StreamName;
}

export async function createBucket() {
  const Bucket = randomUUID();
  await new S3Client({ forcePathStyle: true }).send(new CreateBucketCommand({ Bucket }));
  return Bucket;
}

export async function createQueue() {
  return (await new SQSClient().send(new CreateQueueCommand({ QueueName: randomUUID() }))).QueueUrl;
}
