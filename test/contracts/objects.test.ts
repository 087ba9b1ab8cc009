import { describe, expect, test } from 'vitest';
import { S3Store } from '../../lib/aws/objects.ts';
import { createBucket, useAwsServers } from '../aws/servers.ts';
import { bytes, embeddedPorts, textOf, upTo } from './adapters.ts';

useAwsServers();

describe.each([
  ['embedded', async () => (await embeddedPorts()).lake],
  ['S3', async () => new S3Store(await createBucket())],
])('the %s object store', (_name, open) => {
  test('gives an object whole or by range, and nothing for an unknown key', async () => {
    const store = await open();
    const key = 'table/day=2024-01-01/run/0-1024.parquet';
    await store.put(key, bytes('replaced'));
    await store.put(key, bytes('__0123456789').subarray(2));
    expect(textOf((await store.get(key)).data)).toBe('0123456789');
    expect(textOf((await store.get(key, { offset: 2, length: 3 })).data)).toBe('234');
    expect(textOf((await store.get(key, { offset: 8, length: 5 })).data)).toBe('89');
    expect(textOf((await store.get(key, { offset: 12, length: 5 })).data)).toBe('');
    expect(await store.get('table/absent')).toBeUndefined();
    expect(await store.get('table/absent', { offset: 0, length: 1 })).toBeUndefined();
  });

  test('writes on a condition only while it holds', async () => {
    const store = await open();
    expect(await store.putIf('m', bytes('one'), undefined)).toBe(true);
    expect(await store.putIf('m', bytes('again'), undefined)).toBe(false);
    const { version } = await store.get('m');
    expect(await store.putIf('absent', bytes('x'), version)).toBe(false);
    const outcomes = await Promise.all(upTo(5).map((rival) => store.putIf('m', bytes(String(rival)), version)));
    expect(outcomes.filter(Boolean)).toHaveLength(1);
    expect(textOf((await store.get('m')).data)).toBe(String(outcomes.indexOf(true)));
  });

  test('deletes on a condition only while it holds', async () => {
    const store = await open();
    await store.put('m', bytes('one'));
    const { version } = await store.get('m');
    await store.put('m', bytes('two'));
    expect(await store.deleteIf('m', version)).toBe(false);
    const stored = await store.get('m');
    expect(textOf(stored.data)).toBe('two');
    expect(await store.deleteIf('m', stored.version)).toBe(true);
    expect(await store.get('m')).toBeUndefined();
    expect(await store.deleteIf('m', stored.version)).toBe(false);
  });

  test('lists a prefix in key order, with sizes', async () => {
    const store = await open();
    for (const key of ['a/c', 'a/b/1', 'ab/1', 'a/a']) await store.put(key, bytes(key));
    expect(await store.list('a/')).toEqual([
      { key: 'a/a', size: 3 },
      { key: 'a/b/1', size: 5 },
      { key: 'a/c', size: 3 },
    ]);
    expect(await store.list('absent/')).toEqual([]);
  });
});
