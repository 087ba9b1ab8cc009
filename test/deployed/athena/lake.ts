// A lake on Trino without a deployment: the embedded pipeline writes the files, and the stack's own catalog names them.
import { randomBytes } from 'node:crypto';
import { AthenaClient, GetQueryExecutionCommand } from '@aws-sdk/client-athena';
import { CreateDatabaseCommand, CreateTableCommand, GlueClient } from '@aws-sdk/client-glue';
import { CreateBucketCommand, S3Client } from '@aws-sdk/client-s3';
import { Stack } from 'aws-cdk-lib';
import { Template } from 'aws-cdk-lib/assertions';
import { Bucket } from 'aws-cdk-lib/aws-s3';
import { afterAll, beforeAll, describe, inject, vi } from 'vitest';
import { GlueCatalog } from '../../../lib/aws/catalog.ts';
import { S3Store } from '../../../lib/aws/objects.ts';
import { AthenaEngine } from '../../../lib/aws/sql.ts';
import type { WindrowConfig } from '../../../lib/core/config/config.ts';
import { startServer } from '../../../lib/embedded/serving/server.ts';
import { defineCatalog } from '../../../lib/infra/catalog.ts';
import { foldersOf, readManifest } from '../../../lib/lake/manifest.ts';
import { DAILY_TABLES, TABLES } from '../../../lib/lake/tables.ts';
import { apiOf, clientOf } from '../../acceptance/target.ts';
import { startEmbedded } from '../../helpers/embedded.ts';
import { all } from '../../helpers/waiting.ts';
import { newApp } from '../../infra/synth.ts';
import { endpointOf } from '../endpoint.ts';

async function declareCatalog(name: string, config) {
  const stack = new Stack(newApp(), 'Catalog');
  defineCatalog(stack, { name, lake: Bucket.fromBucketName(stack, 'Lake', name), config, keep: (_, kept) => kept });
  const glue = new GlueClient();
  await glue.send(new CreateDatabaseCommand({ DatabaseInput: { Name: name } }));
  for (const { Properties } of Object.values(Template.fromStack(stack).findResources('AWS::Glue::Table')))
    await glue.send(new CreateTableCommand({ DatabaseName: name, TableInput: Properties.TableInput }));
}

async function copyLake(lake, name: string) {
  await new S3Client({ forcePathStyle: true }).send(new CreateBucketCommand({ Bucket: name }));
  const bucket = new S3Store(name);
  for (const { prefix } of TABLES)
    for (const { key } of await lake.list(prefix)) await bucket.put(key, (await lake.get(key)).data);
  const manifest = await readManifest(lake);
  for (const table of DAILY_TABLES) await new GlueCatalog(name, name).point(table.name, foldersOf(manifest, table));
}

/** The ways to ask a server for SQL that it writes. */
function askerOf(address: { url: string; token: string }) {
  const api = apiOf(address);
  return {
    api,
    client: clientOf(address),
    async named(name: string, filter = {}) {
      const pages = await all(api.queryPages('/v1/sql/named', { name, ...filter }));
      return pages.flatMap(({ columns, rows }) =>
        rows.map((row) => Object.fromEntries(columns.map((column, index) => [column, row[index]]))),
      );
    },
  };
}

async function openLake(config: WindrowConfig, fill: (embedded) => Promise<unknown>) {
  const name = `lake${randomBytes(4).toString('hex')}`;
  const embedded = await startEmbedded(config);
  const { pipeline, token } = embedded;
  await fill(embedded);
  await embedded.drain();
  await declareCatalog(name, pipeline.config);
  await copyLake(pipeline.lake, name);

  const sql = new AthenaEngine(name, 'primary');
  const server = await startServer({ ...pipeline, sql }, { port: 0, adminSecrets: [token], onError: console.error });
  return {
    config: pipeline.config,
    database: name,
    trino: askerOf({ url: server.url, token }),
    duckdb: askerOf(embedded),
    /** Runs a statement on Trino, and gives the bytes that it read. */
    async bytesRead(statement: string) {
      const QueryExecutionId = await sql.start(statement);
      while ((await sql.page(QueryExecutionId)).columns.length === 0);
      const { QueryExecution } = await new AthenaClient().send(new GetQueryExecutionCommand({ QueryExecutionId }));
      return QueryExecution.Statistics.DataScannedInBytes;
    },
    async close() {
      await server.close();
      await embedded.close();
    },
  };
}

type Lake = Awaited<ReturnType<typeof openLake>>;

/**
 * Describes tests of one lake, which run side by side. `fill` sends its readings to an embedded pipeline. Inside a test,
 * `lake.trino` then answers with Athena's SQL on Trino, and `lake.duckdb` as a laptop would. A query takes a second
 * or more, so prefer few queries on rich data.
 */
export function describeLake(
  title: string,
  config: WindrowConfig,
  fill: (embedded) => Promise<unknown>,
  tests: (lake: Lake) => void,
) {
  const emulator = inject('emulator');
  // Only the suite's own emulator has Trino.
  describe.runIf(emulator)(title, () => {
    const lake = {} as Lake;
    beforeAll(async () => {
      for (const [name, value] of Object.entries(endpointOf(emulator).env)) vi.stubEnv(name, value);
      Object.assign(lake, await openLake(config, fill));
    });
    afterAll(() => lake.close?.());
    describe.concurrent('on Trino,', () => tests(lake));
  });
}
