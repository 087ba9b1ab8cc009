// One schedule: play it, let it settle, and hold every answer against the reference.
//
// The faults enter at the ports, so the AWS adapters' own retries are left to tests against mocks. A seed draws from:
// - a crash before or after any call, or a write that succeeds but answers with a timeout or a failed condition;
// - throttling, unprocessed keys, partial puts, short pages and slow sockets;
// - deliveries that come again with other boundaries, are bisected, or are redriven days later;
// - duplicates from producers, a device on several shards, and shard splits;
// - deletions before their reading, twice, tied, of a sample, of the latest, in a block, or of a whole series or site;
// - steps, counters and angles, with holds shorter and longer than their gaps, and batches with a lag;
// - a busy device whose readings come in order, and fill its head;
// - rebuilds that fail, overlap, meet a lagging archiver or change the layout, and damaged files with their repair;
// - daily jobs that die at any step, run twice at once or skip a week.
//
// Some schedules add alerts, edits, formulas, labels, estimates, roll-ups, removals, clock jumps, or changes of a range
// or a zone. Each has its own file here. The reference has no model for estimates, so their table must equal the
// rows that the state gives, and alerts on them must equal a trial of their rule on the final readings.
import { deepStrictEqual, strictEqual } from 'node:assert';
import { isCalculated } from '../../lib/core/readings/calculated.ts';
import { DELETED } from '../../lib/core/readings/deletions.ts';
import { decodeRecords } from '../../lib/input/records.ts';
import { FORMULAS_FILE, workFolder } from '../../lib/lake/keys.ts';
import { readManifest } from '../../lib/lake/manifest.ts';
import { BATCH_READINGS, COMPACTED_READINGS, TABLES, WINDOWS } from '../../lib/lake/tables.ts';
import { createApp } from '../../lib/server/app.ts';
import { answers, asApiWindows, estimatesInLake, filesOf, tableRows } from '../helpers/pipeline.ts';
import {
  expectedBatches,
  expectedFleet,
  expectedLatest,
  expectedReadings,
  expectedWindows,
  expectRows,
  iso,
  kindsIn,
  slackFor,
} from '../helpers/reference.ts';
import { checkConditions, FORMULA_SITE, formulaResults } from './formulas.ts';
import { checkLabels } from './labels.ts';
import { CONTESTED, keptContested } from './range-changes.ts';
import { hasRemovals, Removing } from './removing.ts';
import { checkSeries } from './roll-ups.ts';
import { readingsView, seriesInSql } from './sql-view.ts';
import { LastSeen, seriesKey, windowKey } from './viewer.ts';
import { type Layout, World } from './world.ts';

const DAY = 86_400_000;

/** A store must be right about each identity of which its consumer has handled every version so far. */
function checkSettled(store, rows, world: World, { handled }) {
  const versionsIn = (records) =>
    decodeRecords(records, world.ports.config)
      .readings.devices()
      .flatMap((device) =>
        device.series
          .filter(({ metric, orders }) => metric !== CONTESTED && !orders.some(isCalculated))
          .flatMap(({ metric, times, values }) =>
            times.map((time, index) => [seriesKey({ ...device, metric }) + iso(time), values[index]]),
          ),
      );
  const unsettled = new Map(versionsIn(world.readings.all.filter((record) => !handled.has(record))));
  const found = new Map(rows.map((row) => [seriesKey(row) + row.time, row.value]));
  for (const [identity, value] of versionsIn([...handled])) {
    if (!unsettled.has(identity))
      strictEqual(found.get(identity) ?? DELETED, value, `${store} is wrong about ${identity}`);
  }
}

/** At any moment, whatever the jobs are doing, the state and SQL answer with all that their consumers have handled. */
async function checkMidway(world: World) {
  checkSettled('The state', await answers(world.ports).readings(), world, world.aggregator);
  if (!world.lakeIsDamaged) checkSettled('SQL', await readingsView(world.ports), world, world.archiver);
}

/** Whoever only listens ends up with the right latest values and running averages. */
function checkListener(seen: LastSeen, latest, windows, sent) {
  deepStrictEqual(seen.latest, new Map(latest.map((row) => [seriesKey(row), row])));
  const withDeletions = new Set(sent.filter(({ value }) => typeof value !== 'number').map(seriesKey));
  for (const row of latest) {
    const running = windows.find((window) => seriesKey(window) === seriesKey(row) && window.end > row.time);
    deepStrictEqual(seen.windows.get(windowKey(running)), running);
    // After a deletion, only the latest reading tells which window is the running one.
    if (!withDeletions.has(seriesKey(row)) && row.site !== FORMULA_SITE)
      strictEqual(windowKey(seen.running.get(seriesKey(row)) ?? row), windowKey(running));
  }
}

/** Nothing is listed of a site, a device or a series whose readings are all deleted. */
async function checkLists({ ports }: World, latest) {
  const app = createApp({ ...ports, adminSecrets: ['secret'] });
  for (const [path, ...names] of [
    ['sites', 'site'],
    ['devices', 'site', 'device'],
    ['points', 'site', 'device', 'metric'],
  ]) {
    const { items } = await (await app.request(`/v1/${path}`, { headers: { authorization: 'Bearer secret' } })).json();
    const nameOf = (row) => names.map((name) => row[name]).join();
    deepStrictEqual(items.map(nameOf), [...new Set(latest.map(nameOf))]);
  }
  deepStrictEqual(
    await seriesInSql(ports),
    latest.map(({ site, device, metric }) => [site, device, metric]),
  );
}

/** The fleet summary, over the running average's window and over a period that cuts through panes. */
async function checkFleet({ ports }: World, sent, readings) {
  const app = createApp({ ...ports, adminSecrets: ['secret'] });
  const newest = Math.max(0, ...readings.filter(({ metric }) => metric === 'heat').map(({ time }) => Date.parse(time)));
  const { size, every } = ports.config.windows[0];
  const start = newest - (newest % every) + every - size;
  const cut = newest - 70 * 60_000;
  for (const [query, from, to] of [
    [{ period: 'running' }, start, start + size],
    [{ from: iso(cut), to: iso(newest + 1) }, cut, newest + 1],
    [{ from: iso(cut) }, cut, undefined],
  ]) {
    const expected = expectedFleet(sent, 'heat', from, to, kindsIn(ports.config.metrics));
    const parameters = new URLSearchParams({ metric: 'heat', sort: 'site', ...query });
    const response = await app.request(`/v1/fleet?${parameters}`, { headers: { authorization: 'Bearer secret' } });
    expectRows((await response.json()).items, expected, slackFor(ports.config));
  }
}

async function checkAnswers(world: World) {
  const { ports } = world;
  const sent = [...world.received(), ...(await keptContested(world)), ...(await formulaResults(world))];
  const ask = answers(ports);
  const readings = expectedReadings(sent);
  const latest = expectedLatest(sent);
  deepStrictEqual(await ask.readings(), readings);
  deepStrictEqual(await ask.latest(), latest);
  deepStrictEqual(await readingsView(ports), readings);
  await checkFleet(world, sent, readings);
  await checkLists(world, latest);
  await checkSeries(world);
  await checkLabels(world, sent);
  await checkConditions(world, sent);

  const windows = await Promise.all(ports.config.windows.map((_, index) => ask.windows(index)));
  const kindOf = kindsIn(ports.config.metrics);
  const slack = slackFor(ports.config);
  const inLake = await tableRows(ports, WINDOWS);
  ports.config.windows.forEach(({ size, every }, index) => {
    expectRows(windows[index], expectedWindows(sent, size, every, kindOf), slack);
    deepStrictEqual(asApiWindows(inLake, size), windows[index]);
  });

  const batches = await ask.batches();
  expectRows(
    batches,
    expectedBatches(sent, { zoneOf: () => ports.config.timeZone, kindOf, ...ports.config.batches[0] }),
    slack,
  );
  deepStrictEqual(
    (await tableRows(ports, BATCH_READINGS)).length,
    batches.reduce((total, { count }) => total + count, 0),
  );

  const estimates = await ask.estimates();
  deepStrictEqual(await estimatesInLake(ports), estimates);
  strictEqual(estimates.length, readings.filter(({ metric }) => metric === 'lab').length);
  if (estimates.some(({ estimate }) => estimate !== null)) world.scheduler.note('estimates made');

  const stream = new LastSeen();
  for (const { data } of world.results.all) stream.take(JSON.parse(String(data)));
  for (const seen of [stream, world.viewer.seen]) checkListener(seen, latest, windows[0], sent);
  const announced = (window) =>
    stream.changed.some(
      (range) => seriesKey(range) === seriesKey(window) && range.from < window.end && window.start < range.to,
    );
  const unannounced = (rows) => new Map([...rows].filter((row) => !announced(row)).map((row) => [windowKey(row), row]));
  deepStrictEqual(unannounced(stream.windows.values()), unannounced(windows.flat()));
}

/** Some days later, the lake holds the tables and nothing else. */
async function checkTidiness(world: World) {
  const before = await tableRows(world.ports, COMPACTED_READINGS);
  for (const days of [4, 1]) {
    world.ports.clock.now += days * DAY;
    await world.daily();
  }
  const tables = TABLES.filter((table) => table.partitioned).flatMap((table) => filesOf(world.ports, table));
  const expected = [
    ...tables,
    ...['changes/entries/', 'changes/values/', 'damaged/', 'rejected/', 'setup/'].flatMap((kept) =>
      world.ports.lake.keys(kept),
    ),
    'manifest.json',
  ].sort();
  // A repeated task can write a file after its run has ended, and the next job sweeps that.
  const { ended } = await readManifest(world.ports.lake);
  const isDueForSweep = (key) => ended.some(({ run }) => key.startsWith(`${workFolder(run)}rollup/`));
  // The sweep of a run counts on its tasks having ended within the grace period.
  const hasEscapedSweep = (key) => world.writtenAfterGrace.has(key) && key.includes('/day=') && !expected.includes(key);
  deepStrictEqual(
    world.ports.lake.keys().filter((key) => !isDueForSweep(key) && !hasEscapedSweep(key) && key !== FORMULAS_FILE),
    expected,
  );
  deepStrictEqual(await tableRows(world.ports, COMPACTED_READINGS), before);
}

/** Rejects if the seed's schedule breaks the promise. */
export async function simulate(seed: number, layout: Layout = 'table', lateRebuild = false) {
  const world = new World(seed, layout);
  const { findings, tally } = world.scheduler;
  try {
    if (hasRemovals(seed) && !lateRebuild) {
      const removing = new Removing(world);
      await removing.play();
      if (findings.length === 0) await removing.check();
    } else {
      await world.play(() => checkMidway(world), lateRebuild);
      if (findings.length === 0) await checkAnswers(world);
      if (findings.length === 0) await world.alerting.check();
      if (findings.length === 0) await world.editing.check();
      if (findings.length === 0) await checkTidiness(world);
    }
  } catch (error) {
    findings.push(error);
  }
  if (findings.length > 0) throw new Error(`Seed ${seed} broke the promise.`, { cause: findings[0] });
  return { trace: world.scheduler.trace, tally };
}
