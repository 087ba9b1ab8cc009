import { gzipSync } from 'node:zlib';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { ALL_TIME, DAY, HOUR } from '../../lib/core/time/time.ts';
import { pack } from '../../lib/input/packed.ts';
import { encodeParcel } from '../../lib/input/parcel.ts';
import { addToDigest, digestPage } from '../../lib/queries/digests.ts';
import { readState } from '../../lib/state/index.ts';
import { startEmbedded } from '../helpers/embedded.ts';

const START = Date.parse('2024-06-01T00:00:00Z');
let server: Awaited<ReturnType<typeof startEmbedded>>;

beforeAll(async () => {
  server = await startEmbedded({ metrics: [{ match: 'lot', kind: 'label' }] });
});
afterAll(() => server.close());

function parcelOf(site: string, times: number[], path = ['plant'], sentAt = 1) {
  const series = {
    metric: 'heat',
    times,
    values: times.map(Math.sqrt),
    orders: times.map(() => ({ sentAt, sequence: '' })),
  };
  const records = pack({ site, device: 'oven', series: [series] }).map(({ data }) => data);
  return gzipSync(encodeParcel({ path, records }));
}
const post = (body: Uint8Array) => server.api.request('POST', '/v1/parcels', { body });

test.each([
  ['text', Buffer.from('{}'), 'not a gzipped parcel'],
  ['cut short', parcelOf('mill', [START]).subarray(0, -9), 'not a gzipped parcel'],
  ['of a later release', gzipSync(Uint8Array.of(0xd7, 0x59, 2)), 'upgrade Windrow'],
  ['with a bad path', parcelOf('mill', [START], ['a,b']), 'path is not valid'],
  ['too large', gzipSync(new Uint8Array(5e6)), 'over the limit of 4194304 bytes'],
])('a parcel that is %s gets an error with the cause', async (_name, body, cause) => {
  await expect(post(body)).rejects.toThrow(cause);
});

test("times and orders are held to the far end's maxFutureSkew, and refused alone", async () => {
  expect(await post(parcelOf('future', [START, Date.now() + 2 * HOUR, Date.now() + 900 * DAY]))).toMatchObject({
    accepted: 1,
    refused: [{ count: 2, reason: 'a time is more than 1h in the future (maxFutureSkew)' }],
  });
  const sentIn = (lead: number) => post(parcelOf('future', [START], ['plant'], Date.now() + lead));
  expect(await sentIn(2 * HOUR)).toMatchObject({ refused: [{ reason: expect.stringContaining('sentAt is more') }] });
  expect(await sentIn(HOUR + 1_000)).toMatchObject({ accepted: 1 });
});

test('a day that several pages cut has the same digest in sum', async () => {
  await post(
    parcelOf(
      'long',
      Array.from({ length: 12_000 }, (_, second) => START + second * 1_000),
    ),
  );
  await server.drain();
  let now = 0;
  const slowHost = { now: () => (now += DAY) };
  const { items } = await server.api.request('GET', '/v1/digests', { query: { site: 'long' } });
  const total = { ...items[0], count: 0, hash: 0 };
  let [cursor, pages] = [undefined, 0];
  do {
    const page = await readState(server.pipeline, (state) =>
      digestPage({ ...state, host: slowHost }, 'long', ALL_TIME, cursor),
    );
    for (const digest of page.items) addToDigest(total, digest);
    [cursor, pages] = [page.next, pages + 1];
  } while (cursor);
  expect(pages).toBeGreaterThan(2);
  expect([total]).toEqual(items);
});

test('the hash is the one that other releases work out', async () => {
  await server.client.send([{ site: 'fixed', device: 'oven', time: START, values: { heat: 1.5, lot: 'Ä' } }]);
  await server.client.delete([{ site: 'fixed', device: 'oven', time: START, delete: ['probe'] }]);
  await server.drain();
  const { items } = await server.api.request('GET', '/v1/digests', { query: { site: 'fixed' } });
  expect(items).toEqual([
    { site: 'fixed', device: 'oven', day: '2024-06-01', count: 2, hash: 2034216209, deletions: 1 },
  ]);
});
