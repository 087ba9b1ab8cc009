// The paged layout: a whole fleet beside its estimate, and queries against a slow S3.
import { strictEqual } from 'node:assert';
import pMap from 'p-map';
import { sum } from '../lib/core/collections.ts';
import { parseConfig } from '../lib/core/config/config.ts';
import { systemHost } from '../lib/core/host.ts';
import { deviceHash } from '../lib/core/readings/names.ts';
import { DAY, formatTime, MINUTE } from '../lib/core/time/time.ts';
import type { Page } from '../lib/core/wire/page.ts';
import type { WindowSummary } from '../lib/core/wire/rows.ts';
import { estimate } from '../lib/cost/estimate.ts';
import { MeteredPages } from '../lib/cost/meters.ts';
import { createApp } from '../lib/server/app.ts';
import type { ApiPorts } from '../lib/server/route.ts';
import { START } from './fleet.ts';
import { MapTable } from './map-table.ts';
import { type Figures, medianOf, runScript, type Settings, secondsFor, show } from './measure.ts';
import { checkWindow, idOf, METRICS, shardOf, storeHistory, upTo } from './minute-fleet.ts';
import { withS3 } from './with-s3.ts';

const TOLERANCE = 0.2;

/** Runs a fleet on the shards and pages that `windrow cost` works out, and holds its counts to that estimate. */
export async function pagedFleet({ devices }: Settings): Promise<void> {
  const config = parseConfig({ state: { layout: 'pages' }, aws: { batchingWindow: '10s' } });
  const { state, total } = await estimate(config, { devices, metrics: METRICS.length, interval: MINUTE, http: false });
  const shards = state.shards.priced;
  const runs = await pMap(
    upTo(shards),
    (shard) => runScript<Figures>('paged-shard', [shard, shards, state.pages, devices].map(String)),
    { concurrency: 2 },
  );
  const counted = (name: string): number => sum(runs.map((run) => run[name]!));
  show(`A fleet of ${devices} in ${state.pages} pages on ${shards} shards`, {
    'dollars a month': total,
    visits: counted('visits'),
    'windows checked': counted('checked'),
    'CPU µs a visit': (1e6 * counted('cpuSeconds')) / counted('visits'),
    'MB of pages a second': counted('objectBytes') / runs[0]!.seconds! / 1e6,
    'DynamoDB write units': counted('writeUnits'),
    "MB of memory, with a shard's objects": Math.max(...runs.map(({ megabytes }) => megabytes!)),
  });
  const { objectReads, objectWrites, readUnits } = state.requests;
  const [resultBytes, putUnits] = [state.resultsOfVisit.bytes, state.resultsOfVisit.putUnits].map(
    (each) => each * state.visits,
  );
  for (const [name, estimated] of Object.entries({ objectReads, objectWrites, readUnits, resultBytes, putUnits })) {
    const rate = counted(name) / runs[0]!.seconds!;
    show(`  ${name} a second`, { counted: rate, estimated: estimated! });
    if (Math.abs(estimated! / rate - 1) > TOLERANCE)
      throw new Error(`The estimate of ${name} is out by more than a fifth.`);
  }
}

const PAGES = 50;
const MONTH_MINUTES = (30 * DAY) / MINUTE;
const SMALL_SITE = upTo(50).map((device) => device + 50);

/** Device 0 and four that share its page and its slot, since a reader fetches all of those on a full page. */
function withSlotMates(): number[] {
  const placeOf = (device: number): string => `${shardOf(device, PAGES)} ${deviceHash(idOf(device)) % 512}`;
  const place = placeOf(0);
  const found = [0];
  for (let device = 100; found.length < 5; device++) if (placeOf(device) === place) found.push(device);
  return found;
}

/** Through the API's handlers and the SDK, with 100 ms added to each request to S3. */
export function pageQueries({ runs }: Settings): Promise<void> {
  return withS3(100, async (s3) => {
    const config = parseConfig({ state: { layout: 'pages', pages: PAGES } });
    const [pages, lake] = [new MeteredPages().unmetered, new MeteredPages().unmetered];
    const ports = { config, host: systemHost, table: new MapTable(), pages, lake };
    await storeHistory(ports, withSlotMates(), MONTH_MINUTES);
    await storeHistory(ports, SMALL_SITE, 60);
    await pMap(await ports.pages.list(''), async ({ key }) => s3.put(key, (await ports.pages.get(key))!.data), {
      concurrency: 16,
    });

    // These routes use no other port.
    const app = createApp({
      ...ports,
      pages: s3,
      adminSecrets: ['secret'],
      onError: console.error,
    } as unknown as ApiPorts);
    const ask = async <Row>(path: string, query: Record<string, string>): Promise<Row[]> => {
      const response = await app.request(`${path}?${new URLSearchParams({ ...query, limit: '5000' })}`, {
        headers: { authorization: 'Bearer secret' },
      });
      const { items, next } = (await response.json()) as Page<Row>;
      return next ? [...items, ...(await ask<Row>(path, { ...query, cursor: next }))] : items;
    };
    for (const [name, days] of [
      ["A device's day of windows", 1],
      ['Its month', 30],
    ] as const) {
      let windows: WindowSummary[] = [];
      const period = { from: formatTime(START), to: formatTime(START + days * DAY) };
      const load = async (): Promise<void> => {
        windows = await ask('/v1/windows', { ...idOf(0), ...period });
      };
      show(name, await medianOf(runs, async () => ({ seconds: await secondsFor(load) })));
      strictEqual(windows.length, days * 48 * METRICS.length);
      for (const window of windows) checkWindow(window, MONTH_MINUTES);
    }
    const report = async (): Promise<void> =>
      strictEqual(
        (await ask('/v1/report', { site: idOf(SMALL_SITE[0]!).site })).length,
        SMALL_SITE.length * METRICS.length,
      );
    show(
      `The report of a site of ${SMALL_SITE.length} devices`,
      await medianOf(runs, async () => ({ seconds: await secondsFor(report) })),
    );
  });
}
