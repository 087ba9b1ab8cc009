// Labels as the command line takes, prints, moves and deletes them.
import { readdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { windrow } from '../helpers/cli.ts';
import { startEmbedded, temporaryFolder } from '../helpers/embedded.ts';
import { all } from '../helpers/waiting.ts';

const CONFIG = { metrics: [{ match: 'lot', kind: 'label' }] };
const TEXTS = ['007', '1e3', '=cmd()', "'=x", 'a "b", c', 'two\nlines', ''];
const timeAt = (minute) => `2024-06-01T10:0${minute}:00.000Z`;
const labelsOf = (device) =>
  TEXTS.map((text, minute) => ({ site: 'mill', device, metric: 'lot', time: timeAt(minute), text }));

async function start(config: object = CONFIG, folder = temporaryFolder()) {
  const server = await startEmbedded(config, { folder });
  onTestFinished(server.close);
  const cwd = temporaryFolder();
  const run = (command) =>
    windrow([...command.split(' '), '--url', server.url], { cwd, env: { WINDROW_TOKEN: server.token } });
  return { ...server, cwd, run, labels: (device) => all(server.client.labels({ device })) };
}

async function fill({ client, drain }) {
  await client.send(
    TEXTS.map((lot, minute) => ({ site: 'mill', device: 'oven', time: timeAt(minute), values: { lot, heat: minute } })),
  );
  await drain();
}

test('what `labels` prints as CSV is ingested as the same text, and runs no formula in a spreadsheet', async () => {
  const server = await start();
  await fill(server);
  const { stdout } = await server.run('labels --format csv');
  expect(stdout).toMatch(/^site,device,metric,time,text\n/);
  expect(stdout).toContain(",'=cmd()\n");
  writeFileSync(join(server.cwd, 'lots.csv'), stdout);
  expect(await server.run('ingest lots.csv --device copy')).toMatchObject({ code: 0 });
  expect(await server.labels('copy')).toEqual(labelsOf('copy'));
});

test('labels move, are deleted and come back, but never move to a metric of numbers', async () => {
  const server = await start();
  await fill(server);
  const { run, labels, cwd } = server;
  expect(await run('move --site mill --device oven --metric lot --new-metric heat --yes')).toMatchObject({
    code: 1,
    stderr: expect.stringContaining('heat is text'),
  });
  const moved = await run('move --site mill --device oven --metric lot --new-device scanner --yes');
  expect(moved.stderr).toMatch(/^This moves 7 readings/);
  expect(await labels(undefined)).toEqual(labelsOf('scanner'));

  expect((await run('delete --site mill --device scanner --yes')).stderr).toMatch(/^This deletes 7 readings/);
  expect(await labels(undefined)).toEqual([]);
  await run(`ingest ${readdirSync(cwd).find((name) => name.includes('before-delete'))}`);
  expect(await labels(undefined)).toEqual(labelsOf('scanner'));
});

test('labels outlast their kind, and a command for the other sort of series says where to look', async () => {
  const folder = temporaryFolder();
  const before = await startEmbedded(CONFIG, { folder });
  await fill(before);
  await before.close();
  const { run, labels } = await start({}, folder);
  expect(await labels('oven')).toEqual(labelsOf('oven'));
  expect((await run('readings --metric lot')).stderr).toContain('has only labels, which "windrow labels" prints');
  expect((await run('labels --metric heat')).stderr).toContain('has only numbers');
});

test('a mistyped metric is not taken for a label where one page cannot cover all the devices', async () => {
  const { client, drain, run } = await start();
  const devices = Array.from({ length: 600 }, (_, index) => `oven-${index}`);
  await client.send(devices.map((device) => ({ site: 'mill', device, time: timeAt(0), values: { heat: 1 } })));
  await drain();
  expect((await run('readings --metric haet')).stderr).toContain('Nothing matches --metric "haet"');
});
