import { gzipSync } from 'node:zlib';
import { parquetWriteBuffer } from 'hyparquet-writer';
import { expect, test } from 'vitest';
import { withToken } from '../acceptance/target.ts';
import { embeddedForTest } from '../helpers/embedded.ts';
import { all, eventually } from '../helpers/waiting.ts';
import { hourly, read, workbook, zipOf } from '../input/helpers.ts';
import { shows, useBrowser } from './chromium.ts';
import { card, oven, serverWith, visitor } from './plant.ts';

const visit = visitor(useBrowser());
const press = (page, name) => page.getByRole('button', { name }).click();
const choose = (page, name, content) =>
  page
    .locator('input[type=file]')
    .setInputFiles({ name, mimeType: 'application/octet-stream', buffer: Buffer.from(content) });

async function drop(page, name, text) {
  const dataTransfer = await page.evaluateHandle(
    ([name, text]) => {
      const transfer = new DataTransfer();
      transfer.items.add(new File([text], name));
      return transfer;
    },
    [name, text],
  );
  await page.getByRole('main').dispatchEvent('drop', { dataTransfer });
}

async function stored({ client }) {
  const lines = [];
  for await (const { device, metric, time, value } of client.readings({}))
    lines.push(`${device} ${metric} ${time.slice(5, 16)} ${value}`);
  return lines;
}

test('a dropped file is asked about, shown, sent and undone', async () => {
  const server = await embeddedForTest();
  const page = await visit(server);
  await shows(page.getByRole('main'), 'Drop a file on this page');
  await drop(page, 'lab.csv', 'time,lead\n01/02/2024 10:00,<0.5\nsoon,1\n02/02/2024 10:00,2\n');
  await shows(card(page, 'Question'), 'can be read in more than one way');
  await shows(card(page, 'Question'), 'day first 1 February 2024 Date order: month first 2 January 2024');
  await press(page, 'Date order: day first');
  await press(page, 'Below a limit: half the limit');
  await shows(card(page, 'Question'), "the site's zone UTC Time zone: Pacific/Chatham this browser's");
  await press(page, "the site's");
  await shows(card(page, 'Rejected, and not sent'), 'lab.csv:3: time is "soon"');
  await page.getByLabel('Time zone').fill('Berlin');
  await shows(page.getByRole('alert'), 'Time zone must be a zone');
  expect(await page.getByRole('button', { name: 'Send' }).isDisabled()).toBe(true);
  await page.getByLabel('Time zone').fill('Europe/Rome');
  await shows(page.getByRole('main'), 'taken to be in Europe/Rome');
  await shows(page.getByRole('main'), 'so that is "lab"; the option “Device” gives another.');
  await card(page, 'lead of lab').getByRole('slider').press('ArrowLeft');
  await shows(card(page, 'lead of lab'), '2 Feb 09:00 2');
  expect(await stored(server)).toEqual([]);

  await press(page, 'Send');
  await shows(card(page, 'Send'), 'Sent 2 readings.');
  expect(await stored(server)).toEqual(['lab lead 02-01T09:00 0.25', 'lab lead 02-02T09:00 2']);
  await page.getByRole('link', { name: 'Show in Trends' }).click();
  await shows(page.getByRole('main'), 'mean 1.13 0.250 2 2');
  await page.getByRole('link', { name: 'Import' }).click();
  await press(page, 'Undo');
  await shows(card(page, 'Send'), 'Undone.');
  expect(await stored(server)).toEqual([]);
});

test('Undo brings back what was replaced, and keeps what was changed since', async () => {
  const at = (hour, heat) => oven(`2024-01-01T0${hour}:00Z`, { heat });
  const server = await serverWith([at(0, 50), at(1, 1)]);
  const page = await visit(server, '?page=import');
  await choose(page, 'a.csv', `time,site,device,heat\n${hourly(4, (hour) => `plant,oven,${hour}`)}`);
  await shows(card(page, 'Send'), 'Send would replace 1 stored value.');
  await press(page, 'Send');
  await shows(card(page, 'Send'), 'Sent 4 readings. That replaced 1 stored value.');
  await server.client.send([at(2, 77)]);
  await server.drain();
  await press(page, 'Undo');
  await shows(card(page, 'Send'), 'Kept 1 reading that had been changed since.');
  expect(await stored(server)).toEqual([
    'oven heat 01-01T00:00 50',
    'oven heat 01-01T01:00 1',
    'oven heat 01-01T02:00 77',
  ]);
});

test('a send that fails says so, and goes on when it is tried again', async () => {
  const server = await embeddedForTest();
  const page = await visit(server, '?page=import');
  await choose(page, 'a.csv', `time,a,b,c\n${hourly(8_000, (hour) => `${hour},1,2`)}`);
  let posts = 0;
  const refusal = { status: 403, json: { code: 'forbidden', error: 'Not now.' } };
  await page.route(/\/v1\/readings\?.*note=/, (route) => (++posts === 2 ? route.fulfill(refusal) : route.continue()));
  await press(page, 'Send');
  await shows(card(page, 'Send'), 'Not sent in full');
  await server.drain();
  await press(page, 'Send');
  await shows(card(page, 'Send'), 'Sent 24,000 readings.');
  expect(posts).toBe(3);
  expect(await all(server.client.changes())).toMatchObject([{ action: 'upload', note: 'a.csv', count: 24_000 }]);
});

test('a value that loses to a later send is announced, and not called sent', async () => {
  const server = await serverWith([{ ...oven('2024-01-01T00:00Z', { heat: 50 }), sentAt: Date.now() + 240_000 }]);
  const page = await visit(server, '?page=import');
  await choose(page, 'a.csv', `time,site,device,heat\n${hourly(2, (hour) => `plant,oven,${hour}`)}`);
  await shows(card(page, 'Send'), '1 value would not be stored.');
  await press(page, 'Send');
  await shows(card(page, 'Send'), 'Not stored in full: 2 readings. 1 value is not stored.');
  await page.getByRole('link', { name: 'Show in the log' }).click();
  await shows(card(page, 'Change'), '1 not stored');
  await shows(card(page, 'Old and new values'), '50 0 Not stored');
});

test('every format is read in the browser, up to the limit', async () => {
  const page = await visit(await embeddedForTest(), '?page=import');
  const main = page.getByRole('main');
  const time = new Date('2024-03-01Z');
  const parquet = parquetWriteBuffer({
    columnData: [
      { name: 'time', data: [time] },
      { name: 'flow', data: [1.5] },
    ],
  });
  await choose(
    page,
    'all.zip',
    zipOf({
      'a.xlsx': workbook({
        Log: [
          ['time', 'heat'],
          [time, 1],
        ],
      }),
      'b.parquet': new Uint8Array(parquet),
      'c.csv.gz': gzipSync(
        Buffer.concat([Buffer.from('time,'), Buffer.from('89b79378', 'hex'), Buffer.from('\n2024-03-01,1')]),
      ),
    }),
  );
  await press(page, 'Encoding: shift_jis');
  await press(page, "the site's");
  await shows(main, '3 readings in 3 series');
  for (const name of ['heat of a', 'flow of b', '温度 of c']) await shows(card(page, name), '1 reading');

  await choose(page, 'far.csv', `time,a\n${hourly(5_000, (hour) => (hour === 4_000 ? 'x' : hour))}`);
  await shows(main, 'far.csv:4002: a is "x"');
  await choose(page, 'ahead.csv', 'time,a\n2024-03-01T00:00Z,1\n2204-03-01T00:00Z,2');
  await shows(main, 'in the future');
  await shows(main, '1 reading at 1 Mar 2024, 00:00 (UTC)');
  expect(await main.innerText()).not.toContain('maxFutureSkew');
  await choose(page, 'huge.csv.gz', gzipSync(Buffer.alloc(33 * 2 ** 20, '\n')));
  await shows(main, 'up to 32 MiB');
});

test('a token that only reads is not offered the page', async () => {
  const server = await serverWith([oven('2024-01-01T00:00Z', { heat: 1 })]);
  const { token } = await withToken(server, { role: 'read' });
  const page = await visit({ ...server, token }, '?page=import');
  await shows(page.getByRole('main'), 'This token cannot import');
  expect(await page.getByRole('link', { name: 'Import' }).count()).toBe(0);
});

test("a token's only site is the default, and a token for several is asked which", async () => {
  const server = await embeddedForTest({ sites: { plant: { timeZone: 'Asia/Tokyo' } } });
  const page = await visit(await withToken(server, { role: 'write', sites: ['plant'] }), '?page=import');
  await choose(page, 'a.csv', 'time,heat\n2024-01-01 12:00,1');
  await press(page, "the site's zone Asia/Tokyo");
  await shows(card(page, 'heat of a'), 'a at plant');
  await press(page, 'Send');
  await shows(card(page, 'Send'), 'Sent 1 reading.');
  expect(await stored(server)).toEqual(['a heat 01-01T03:00 1']);
  await choose(page, 'b.csv', 'time,site,heat\n2024-01-01T00:00Z,barn,1');
  await shows(card(page, 'Question'), 'Your token is not for the site "barn"');

  const other = await visit(await withToken(server, { role: 'write', sites: ['barn', 'mill'] }), '?page=import');
  await choose(other, 'a.csv', 'time,heat\n2024-01-01T00:00Z,1');
  await press(other, 'Site: mill');
  await shows(card(other, 'heat of a'), 'a at mill');
});

test('the first click on Send after typing counts, the fields stay, and nothing is replaced unannounced', async () => {
  const server = await embeddedForTest();
  const page = await visit(server, '?page=import');
  const bar = card(page, 'Send');
  const file = (values) => `time,heat\n${values.map((value, at) => `2024-01-01T0${at % 2}:00Z,${value}\n`).join('')}`;
  await choose(page, 'a.csv', file([1, 2, 1, 2]));
  await shows(bar, '2 readings in 1 series. Nothing has been sent.');
  await page.getByLabel('Site', { exact: true }).pressSequentially('plant');
  await page.getByLabel('Device', { exact: true }).pressSequentially('oven');
  await page.getByRole('button', { name: 'Send' }).click({ delay: 100 });
  await shows(bar, 'Sent 2 readings.');

  await choose(page, 'b.csv', file([1, 5]));
  await shows(card(page, 'heat of oven'), 'oven at plant');
  await shows(bar, 'Send would replace 1 stored value.');
  await server.client.send([oven('2024-01-01T00:00Z', { heat: 9 })]);
  await server.drain();
  await press(page, 'Send');
  await shows(bar, 'press Send again. Send would replace 2 stored values.');
  expect(await stored(server)).toEqual(['oven heat 01-01T00:00 9', 'oven heat 01-01T01:00 2']);
  await press(page, 'Send');
  await shows(bar, 'Sent 2 readings. That replaced 2 stored values.');
});

test("a workbook's sheets do not overwrite each other, whether they go one by one or all at once", async () => {
  const server = await embeddedForTest();
  const page = await visit(server, '?page=import');
  const sheet = (heat) => [
    ['time', 'heat'],
    ['2024-03-01T00:00Z', heat],
  ];
  const open = async (answer) => {
    await choose(page, 'log.xlsx', workbook({ Oven: sheet(1), Dryer: sheet(2) }));
    await press(page, answer);
  };
  await open('All sheets: together');
  await shows(card(page, 'Send'), '1 value is left out');
  await open('Sheet: Oven');
  await press(page, 'Send');
  await shows(card(page, 'Send'), 'Sent 1 reading.');
  await open('All sheets: apart');
  await press(page, 'Send');
  await shows(card(page, 'Send'), 'Sent 2 readings.');
  expect(await stored(server)).toEqual(['log/Dryer heat 03-01T00:00 2', 'log/Oven heat 03-01T00:00 1']);
});

test('line protocol gets the same names as from the command line, also where they are too long', async () => {
  const lines = `heat,host=oven,note=${'é'.repeat(200)} value=5 1704067200000000000\n`;
  const [[, , metric]] = (await read(lines)).readings;
  expect(metric).toMatch(/é~[\da-f]{16}$/);
  const server = await embeddedForTest();
  const page = await visit(server, '?page=import');
  await choose(page, 'export.lp', lines);
  await press(page, /^Send/);
  await eventually(async () => expect(await stored(server)).toEqual([`oven ${metric} 01-01T00:00 5`]));
});

test.each([320, 360, 720, 1080, 1280])('the links to all pages fit in %i pixels', async (width) => {
  const page = await visit(await serverWith([oven(Date.now(), { heat: 1 })]), '?page=live', {
    viewport: { width, height: 300 },
  });
  await card(page, 'heat').waitFor();
  const overflow = (element) => element.scrollWidth - element.clientWidth;
  expect(await page.getByRole('navigation').evaluate(overflow)).toBe(0);
  expect(await page.locator('html').evaluate(overflow)).toBe(0);
});
