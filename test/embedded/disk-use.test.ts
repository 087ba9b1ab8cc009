import { execFileSync } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import { mkdirSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { systemHost } from '../../lib/core/host.ts';
import { DAY, formatTime, HOUR } from '../../lib/core/time/time.ts';
import { recordSize } from '../../lib/embedded/disk-use/growth.ts';
import { measureFolder } from '../../lib/embedded/disk-use/measure.ts';
import { DiskWatch } from '../../lib/embedded/disk-use/watch.ts';
import { apiOf, withToken } from '../acceptance/target.ts';
import { embeddedForTest, startEmbedded, temporaryFolder } from '../helpers/embedded.ts';
import { MemoryTable } from '../helpers/memory.ts';
import { eventually } from '../helpers/waiting.ts';

const START = Date.parse('2026-01-01T00:10:00Z');

function write(folder, path, bytes) {
  mkdirSync(dirname(join(folder, path)), { recursive: true });
  writeFileSync(join(folder, path), randomBytes(bytes));
}

const measured = async (read) => {
  await eventually(async () => expect((await read()).used).toBeDefined());
  return read();
};

test('each part is counted as du counts it, the pages only once, and the files of others not at all', async () => {
  const folder = temporaryFolder();
  for (const path of ['state/1.ldb', 'state/pages/a/b', 'lake/a/b/c', 'lake/d', 'mine/e']) write(folder, path, 9_000);
  const du = (path) => 1_024 * Number.parseInt(execFileSync('du', ['-sk', join(folder, path)]).toString(), 10);
  expect(await measureFolder(folder)).toMatchObject({
    state: du('state') - du('state/pages'),
    pages: du('state/pages'),
    lake: du('lake'),
    results: 0,
  });
});

test("growth is that of the last week, whatever the daily job's hour, and unknown on the first day", async () => {
  const ports = { table: new MemoryTable(), host: systemHost };
  const growths = [];
  for (let hour = 0; hour <= 12 * 24; hour++) {
    const backfill = hour >= 3 * 24 ? 1e6 : 0;
    const bytes = 10 * hour + 500 * (hour % 24) + backfill;
    growths.push(await recordSize(ports, { at: START + hour * HOUR, bytes }));
  }
  const rates = growths.map((growth) => growth?.bytesPerDay);
  expect(new Set(rates.slice(0, 24))).toEqual(new Set([undefined]));
  expect(new Set([...rates.slice(24, 3 * 24), ...rates.slice(10 * 24)])).toEqual(new Set([240]));
  expect(growths.at(-1).since).toBe(formatTime(START + 5 * DAY));
});

test('sizes from a clock that was ahead, or from before a long stop, give no growth', async () => {
  const ports = { table: new MemoryTable(), host: systemHost };
  for (const day of [400, 0, 30])
    expect(await recordSize(ports, { at: START + day * DAY, bytes: day })).toBeUndefined();
  expect(await recordSize(ports, { at: START + 32 * DAY, bytes: 10 })).toMatchObject({ bytesPerDay: -10 });
});

test('a server tells its growth after a restart, without the results, and only to tokens for all sites', async () => {
  const folder = temporaryFolder();
  const before = await startEmbedded({}, { folder });
  const { used, ...first } = await measured(() => before.api.request('GET', '/v1/disk'));
  expect(first).toEqual({ freeBytes: expect.any(Number) });
  await recordSize(before.pipeline, { at: Date.now() - 2 * DAY, bytes: used.bytes.state + used.bytes.lake });
  await before.close();
  write(folder, 'lake/filler', 4e6);
  write(folder, 'results/kept/filler', 4e6);

  const server = await embeddedForTest({}, { folder });
  const { freeBytes, growth, daysLeft } = await measured(() => server.api.request('GET', '/v1/disk'));
  expect(growth.bytesPerDay / 1e6).toBeCloseTo(2, 0);
  expect(daysLeft).toBe(Math.floor(freeBytes / growth.bytesPerDay));
  const answer = await fetch(`${server.url}/metrics`, { headers: { authorization: `Bearer ${server.token}` } });
  const metrics = await answer.text();
  expect(metrics).toContain(`\nwindrow_disk_daily_growth_bytes ${growth.bytesPerDay}\n`);
  expect(metrics).toMatch(/\nwindrow_disk_used_bytes\{part="lake"\} 4\d{6}\n.*\nwindrow_disk_free_bytes \d+\n/s);
  const limited = apiOf(await withToken(server, { role: 'read', sites: ['mill'] }));
  await expect(limited.request('GET', '/v1/disk')).rejects.toMatchObject({ code: 'forbidden' });
});

test('a disk that is too full to store its size is still shown', async () => {
  const folder = temporaryFolder();
  write(folder, 'lake/a', 9_000);
  const table = Object.assign(new MemoryTable(), { put: () => Promise.reject(new Error('no space')) });
  const errors = [];
  const watch = new DiskWatch({ folder, table, host: systemHost }, (error) => errors.push(error));
  onTestFinished(() => watch.close());
  expect((await measured(() => watch.read())).used.bytes.lake).toBeGreaterThan(9_000);
  expect(errors).toMatchObject([{ message: 'Cannot keep track of the disk: no space' }]);
});
