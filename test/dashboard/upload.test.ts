import { afterAll, beforeAll, expect, test } from 'vitest';
import { WindrowError } from '../../lib/core/errors.ts';
import { DELETED } from '../../lib/core/readings/deletions.ts';
import { Upload } from '../../lib/dashboard/import/upload.ts';
import { startEmbedded } from '../helpers/embedded.ts';
import { all } from '../helpers/waiting.ts';

const START = Date.parse('2024-03-05T00:00Z');
const quietly = () => undefined;
let server: Awaited<ReturnType<typeof startEmbedded>>;
let sites = 0;
beforeAll(async () => {
  server = await startEmbedded();
});
afterAll(() => server.close());

/** A site with stored values for `a` and `b`, and a way to it that can lose the next request or its answer. */
async function siteWith(rows, names = ['a.csv']) {
  const site = `site ${sites++}`;
  const store = async (device, heat) => {
    await server.client.send([{ site, device, time: new Date(START), values: { heat } }]);
    await server.drain();
  };
  await store('a', 50);
  await store('b', 60);
  const line = { loses: undefined };
  const api = {
    async request(...given) {
      const { loses } = line;
      line.loses = undefined;
      const answer = loses === 'request' ? undefined : await server.api.request(...given);
      if (loses) throw new WindrowError('unavailable', 'Cut.');
      return answer;
    },
  };
  const fileRows = rows.map(([device, minute, value, sentAt], index) => ({
    ...{ site, device, time: START + minute * 60_000, metrics: ['heat'], values: [value], sentAt },
    ...{ file: 'a.csv', line: index + 1 },
  }));
  return {
    upload: new Upload(api, fileRows, names),
    line,
    store,
    log: () => all(server.client.changes({ site })),
    async stored() {
      await server.drain();
      return (await all(server.client.readings({ site }))).map(({ device, value }) => `${device} ${value}`);
    },
  };
}

const FILE = [
  ['a', 0, 1],
  ['a', 1, 2],
  ['b', 0, DELETED],
  ['c', 0, 3],
];
const AFTER = { send: ['a 1', 'a 2', 'c 3'], undo: ['a 50', 'b 60'] };

test.each(['request', 'answer'])('a send and an undo that lose their %s are each made once', async (loses) => {
  const { upload, line, stored, log } = await siteWith(FILE);
  line.loses = loses;
  await expect(upload.send(quietly)).rejects.toThrow('Cut.');
  expect(upload.isBegun).toBe(true);
  expect(await upload.send(quietly)).toMatchObject({ readings: 3, deletions: 1, replaced: 2, outranked: 0 });
  expect(await stored()).toEqual(AFTER.send);
  line.loses = loses;
  await expect(upload.undo(quietly)).rejects.toThrow('Cut.');
  expect(await upload.undo(quietly)).toMatchObject({ written: 4, left: 0 });
  expect(await stored()).toEqual(AFTER.undo);
  expect(await log()).toMatchObject([
    { action: 'undo', count: 4 },
    { action: 'upload', count: 4, note: 'a.csv' },
  ]);
});

test('repeats count once, and a forecast changes nothing', async () => {
  const { upload, stored, log } = await siteWith([...FILE, ['a', 1, 2], ['c', 0, 4]]);
  expect(await upload.forecast()).toMatchObject({ readings: 3, deletions: 1, overwritten: 1, replaced: 2 });
  expect([upload.isBegun, await stored(), await log()]).toEqual([false, AFTER.undo, []]);
  await upload.send(quietly);
  expect(await stored()).toEqual(['a 1', 'a 2', 'c 4']);
});

test("a row that loses by its own sentAt is reported, and one that was undone doesn't lose to the undo", async () => {
  const { upload, stored } = await siteWith([
    ['a', 0, 1, START],
    ['c', 0, 3, START],
  ]);
  expect(await upload.forecast()).toMatchObject({ replaced: 0, outranked: 1 });
  expect(await upload.send(quietly)).toMatchObject({ replaced: 0, outranked: 1 });
  await upload.undo(quietly);
  await upload.send(quietly);
  expect(await stored()).toContain('c 3');
});

test('Undo restores what somebody stored between an undo and the next send', async () => {
  const { upload, store, stored } = await siteWith(FILE);
  await upload.send(quietly);
  await upload.undo(quietly);
  await store('a', 77);
  await upload.send(quietly);
  await upload.undo(quietly);
  expect(await stored()).toEqual(['a 77', 'b 60']);
});

test('the names of many files are cut to fit the note, between characters', async () => {
  const { upload, log } = await siteWith(FILE, ['🌾'.repeat(300)]);
  await upload.send(quietly);
  expect(await log()).toMatchObject([{ note: `${'🌾'.repeat(249)}…` }]);
});
