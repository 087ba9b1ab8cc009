// Only AWS has a catalog: DuckDB follows the lake's manifest by itself.
import {
  BatchCreatePartitionCommand,
  BatchDeletePartitionCommand,
  BatchUpdatePartitionCommand,
} from '@aws-sdk/client-glue';
import { expect, test } from 'vitest';
import { GlueCatalog } from '../../lib/aws/catalog.ts';
import { fakeGlue } from '../aws/fakes.ts';
import { upTo } from './adapters.ts';

const folders = (days, run) => new Map(days.map((day) => [`day ${day}`, `windows/day=${day}/${run}/`]));

test('creates and moves any number of days, of one table only', async () => {
  const { partitionsOf } = fakeGlue();
  const catalog = new GlueCatalog('database', 'lake');
  await catalog.point('windows', folders(upTo(150), 'first'));
  const later = folders(upTo(260).slice(30), 'second');
  await catalog.point('windows', later);
  expect(await catalog.folders('windows')).toEqual(new Map([...folders(upTo(30), 'first'), ...later]));
  expect(await catalog.folders('batches')).toEqual(new Map());
  expect(partitionsOf('windows').get('day 30').StorageDescriptor).toEqual({
    InputFormat: 'parquet',
    Location: 's3://lake/windows/day=30/second/',
  });
});

test.each([BatchCreatePartitionCommand, BatchUpdatePartitionCommand])(
  'fails if an entry of $name does',
  async (command) => {
    const { mock } = fakeGlue();
    const catalog = new GlueCatalog('database', 'lake');
    await catalog.point('windows', folders([1], 'first'));
    mock.on(command).resolves({ Errors: [{ ErrorDetail: { ErrorCode: 'InternalServiceException' } }] });
    await expect(catalog.point('windows', folders([1], 'second'))).rejects.toThrow('InternalServiceException');
  },
);

test('drops any number of days, also those that it lacks, and fails if an entry does', async () => {
  const { mock } = fakeGlue();
  const catalog = new GlueCatalog('database', 'lake');
  for (const table of ['windows', 'batches']) await catalog.point(table, folders(upTo(60), 'first'));
  await catalog.drop('windows', [...folders(upTo(90).slice(2), 'first').keys()]);
  expect(await catalog.folders('windows')).toEqual(folders(upTo(2), 'first'));
  expect(await catalog.folders('batches')).toEqual(folders(upTo(60), 'first'));
  mock
    .on(BatchDeletePartitionCommand)
    .resolves({ Errors: [{ ErrorDetail: { ErrorCode: 'InternalServiceException' } }] });
  await expect(catalog.drop('windows', ['day 1'])).rejects.toThrow('InternalServiceException');
});
