import { describe, expect, test } from 'vitest';
import { DynamoTable } from '../../lib/aws/table.ts';
import { collect } from '../../lib/core/collections.ts';
import { createTable, useAwsServers } from '../aws/servers.ts';
import { all } from '../helpers/waiting.ts';
import { bytes, embeddedPorts, lentPorts, textOf, upTo } from './adapters.ts';

useAwsServers();

const item = (sort, version = 1, text = sort, partition = 'p') => ({ partition, sort, version, data: bytes(text) });
const shown = (items) => items.map((each) => each && { ...each, data: Buffer.from(each.data) });

describe.each([
  ['embedded', async () => (await embeddedPorts()).table],
  ['lent', async () => (await lentPorts()).table],
  ['DynamoDB', async () => new DynamoTable(await createTable())],
])('the %s table', (_name, open) => {
  test('writes only the next version', async () => {
    const table = await open();
    const outcomes = [];
    for (const version of [2, 1, 1, 3, 2, 2])
      outcomes.push(await table.put(item('a', version, `try ${outcomes.length}`)));
    expect(outcomes).toEqual([false, true, false, false, true, false]);
    expect(shown(await table.get([item('a')]))).toEqual([item('a', 2, 'try 4')]);
  });

  test('lets one of several rivals win', async () => {
    const table = await open();
    const outcomes = await Promise.all(upTo(10).map((rival) => table.put(item('a', 1, String(rival)))));
    expect(outcomes.filter(Boolean)).toHaveLength(1);
    expect(textOf((await table.get([item('a')]))[0].data)).toBe(String(outcomes.indexOf(true)));
  });

  test('gets and deletes any number of keys, with repeats and gaps', async () => {
    const table = await open();
    const items = upTo(130).map((index) => item(`s${index}`));
    await Promise.all(items.map((each) => table.put(each)));
    const keys = [item('absent'), ...items.toReversed(), items[0], items[129]];
    expect(shown(await table.get(keys))).toEqual([undefined, ...keys.slice(1)]);
    expect(await table.get([])).toEqual([]);

    await table.delete([]);
    await table.delete([...items.slice(1), items[1], item('absent')]);
    expect(shown(await collect(table.query('p')))).toEqual([items[0]]);
    expect(await table.put(items[1])).toBe(true);
  });

  test('keeps keys apart however they split', async () => {
    const table = await open();
    const items = [item('b/c', 1, 'one', 'a'), item('c', 1, 'two', 'a/b'), item('/c', 1, 'three', 'ab')];
    for (const each of items) await table.put(each);
    expect(shown(await table.get(items))).toEqual(items);
    expect(shown(await collect(table.query('a')))).toEqual([items[0]]);
  });

  test('queries a range, inclusive, in the order of UTF-8', async () => {
    const table = await open();
    const sorts = ['A', 'a', 'a/1', 'b', 'é', '\uffee', '😀'];
    for (const sort of sorts.toReversed()) await table.put(item(sort));
    const within = async (range) => (await collect(table.query('p', range))).map(({ sort }) => sort);
    expect(await within(undefined)).toEqual(sorts);
    expect(await within({ first: '' })).toEqual(sorts);
    expect(await within({ first: 'a', last: 'b' })).toEqual(['a', 'a/1', 'b']);
    expect(await within({ first: '\uffee' })).toEqual(['\uffee', '😀']);
    expect(await within({ last: 'a' })).toEqual(['A', 'a']);
    expect(await within({ first: 'b', last: 'a' })).toEqual([]);
    expect(await within({ last: '' })).toEqual([]);
  });

  test('queries backwards, through more than one page', async () => {
    const table = await open();
    const sorts = upTo(60).map((index) => `s${100 + index}`);
    await Promise.all(sorts.map((sort) => table.put(item(sort))));
    const pages = await all(table.query(item('a').partition, { first: 's101', search: 'backwards' }));
    expect(pages.length).toBeGreaterThan(1);
    expect(pages.flat().map(({ sort }) => sort)).toEqual(sorts.slice(1).toReversed());
  });

  test('pages through megabytes, and refuses an item over 400 KB', async () => {
    const table = await open();
    const items = upTo(8).map((index) => item(`s${index}`, 1, 'x'.repeat(390 * 1024)));
    for (const each of items) await table.put(each);
    expect((await collect(table.query('p'))).map(({ sort }) => sort)).toEqual(items.map(({ sort }) => sort));
    expect((await table.get(items)).map(({ data }) => data.length)).toEqual(items.map(({ data }) => data.length));
    await expect(table.put(item('large', 1, 'x'.repeat(400 * 1024)))).rejects.toThrow(/size|limit/);
  });

  test('keeps an expiry, and still returns an item that is past it', async () => {
    const table = await open();
    const expired = { ...item('a'), expiresAt: 1_700_000_000_000 };
    await table.put(expired);
    expect(shown(await table.get([expired]))).toEqual([expired]);
  });
});
