// Stand-ins for the services that have no server in Node. Each lasts for one test.
import {
  ApiGatewayManagementApiClient,
  DeleteConnectionCommand,
  PostToConnectionCommand,
} from '@aws-sdk/client-apigatewaymanagementapi';
import {
  AthenaClient,
  GetQueryExecutionCommand,
  GetQueryResultsCommand,
  StartQueryExecutionCommand,
  StopQueryExecutionCommand,
} from '@aws-sdk/client-athena';
import {
  BatchCreatePartitionCommand,
  BatchDeletePartitionCommand,
  BatchUpdatePartitionCommand,
  GetPartitionsCommand,
  GetTableCommand,
  GlueClient,
} from '@aws-sdk/client-glue';
import { mockClient } from 'aws-sdk-client-mock';
import { expect, onTestFinished } from 'vitest';
import { entry } from '../../lib/core/collections.ts';

export function mocked(client) {
  const mock = mockClient(client);
  onTestFinished(() => mock.restore());
  return mock;
}

export const awsError = (name: string, httpStatusCode = 400, message = name) =>
  Object.assign(new Error(message), { name, $metadata: { httpStatusCode } });

/** What each open connection has received. */
export function fakeGateway() {
  const open = new Map<string, string[]>();
  const inboxOf = (id) => open.get(id) ?? Promise.reject(awsError('GoneException', 410));
  mocked(ApiGatewayManagementApiClient)
    .on(PostToConnectionCommand)
    .callsFake(async ({ ConnectionId, Data }) => (await inboxOf(ConnectionId)).push(String(Data)))
    .on(DeleteConnectionCommand)
    .callsFake(async ({ ConnectionId }) => (await inboxOf(ConnectionId)) && open.delete(ConnectionId));
  return open;
}

/** The partitions of each table, by day. */
export function fakeGlue() {
  const tables = new Map();
  const partitionsOf = (table) => entry(tables, table, () => new Map());
  const write = (table, partitions, wanted, ErrorCode) => {
    expect(partitions.length).toBeLessThanOrEqual(100);
    const stored = partitionsOf(table);
    const refused = partitions.filter(({ Values }) => stored.has(Values[0]) !== wanted);
    for (const each of partitions) if (!refused.includes(each)) stored.set(each.Values[0], each);
    return { Errors: refused.map(({ Values }) => ({ PartitionValues: Values, ErrorDetail: { ErrorCode } })) };
  };
  const mock = mocked(GlueClient);
  mock
    .on(GetTableCommand)
    .resolves({ Table: { StorageDescriptor: { InputFormat: 'parquet', Location: 's3://elsewhere/' } } })
    .on(GetPartitionsCommand)
    .callsFake(({ TableName, NextToken = '0' }) => {
      const all = [...partitionsOf(TableName).values()];
      const end = Number(NextToken) + 70;
      return { Partitions: all.slice(end - 70, end), NextToken: end < all.length ? String(end) : undefined };
    })
    .on(BatchCreatePartitionCommand)
    .callsFake(({ TableName, PartitionInputList }) =>
      write(TableName, PartitionInputList, false, 'AlreadyExistsException'),
    )
    .on(BatchDeletePartitionCommand)
    .callsFake(({ TableName, PartitionsToDelete }) => {
      expect(PartitionsToDelete.length).toBeLessThanOrEqual(25);
      const absent = PartitionsToDelete.filter(({ Values }) => !partitionsOf(TableName).delete(Values[0]));
      const ErrorDetail = { ErrorCode: 'EntityNotFoundException' };
      return { Errors: absent.map(({ Values }) => ({ PartitionValues: Values, ErrorDetail })) };
    })
    .on(BatchUpdatePartitionCommand)
    .callsFake(({ TableName, Entries }) =>
      write(
        TableName,
        Entries.map(({ PartitionInput }) => PartitionInput),
        true,
        'EntityNotFoundException',
      ),
    );
  return { mock, partitionsOf };
}

/**
 * Gives set answers in Athena's form: still running at the first look, text for every value, a header, pages of 1,000.
 * @param answers by query, its `columns` (name to type) and `rows`, or the `status` that it ends with
 */
export function fakeAthena(answers) {
  const queries = new Map();
  const queryOf = (id) => queries.get(id) ?? Promise.reject(awsError('InvalidRequestException'));
  const mock = mocked(AthenaClient);
  mock
    .on(StartQueryExecutionCommand)
    .callsFake(({ QueryString }) => {
      const QueryExecutionId = crypto.randomUUID();
      queries.set(QueryExecutionId, { status: { State: 'SUCCEEDED' }, looks: 0, ...answers[QueryString] });
      return { QueryExecutionId };
    })
    .on(GetQueryExecutionCommand)
    .callsFake(async ({ QueryExecutionId }) => {
      const query = await queryOf(QueryExecutionId);
      return { QueryExecution: { Status: query.looks++ === 0 ? { State: 'QUEUED' } : query.status } };
    })
    .on(StopQueryExecutionCommand)
    .callsFake(async ({ QueryExecutionId }) => {
      (await queryOf(QueryExecutionId)).status = { State: 'CANCELLED', StateChangeReason: 'Query cancelled by user' };
    })
    .on(GetQueryResultsCommand)
    .callsFake(async ({ QueryExecutionId, NextToken = 'from.0' }) => {
      const { columns, rows } = await queryOf(QueryExecutionId);
      const all = [Object.keys(columns), ...rows];
      const end = Number(NextToken.slice(5)) + 1_000;
      return {
        ResultSet: {
          ResultSetMetadata: { ColumnInfo: Object.entries(columns).map(([Name, Type]) => ({ Name, Type })) },
          Rows: all.slice(end - 1_000, end).map((row) => ({ Data: row.map((VarCharValue) => ({ VarCharValue })) })),
        },
        NextToken: end < all.length ? `from.${end}` : undefined,
      };
    });
  return mock;
}
