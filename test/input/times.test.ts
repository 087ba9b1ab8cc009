import { describe, expect, test } from 'vitest';
import { read, workbook } from './helpers.ts';

const column = (times, heading = 'time') => `${heading}\theat\n${times.map((time, at) => `${time}\t${at}\n`).join('')}`;
const ROME = { timeZone: 'Europe/Rome' };

test.each([
  ['2024-03-24 13:05:09.1234567 UTC', '2024-03-24T13:05:09.123Z'],
  ['2024/3/24 1:05 p.m.', '2024-03-24T13:05:00.000Z'],
  ['3/24/2024 12:05:09 AM', '2024-03-24T00:05:09.000Z'],
  ['3/24/24 12:05\u202fPM', '2024-03-24T12:05:00.000Z'],
  ['24-Mar-24 13:05', '2024-03-24T13:05:00.000Z'],
  ['March 24, 2024 at 1:05 PM', '2024-03-24T13:05:00.000Z'],
  ['Sun Mar 24 2024 13:05:09 GMT+0100 (Central European Standard Time)', '2024-03-24T12:05:09.000Z'],
  ['2024-03-24T13:05:09+01:00[Europe/Rome]', '2024-03-24T12:05:09.000Z'],
  ['2024-03-24 13:05:09 CET', '2024-03-24T12:05:09.000Z'],
  ['2024-03-24 24:00:00', '2024-03-25T00:00:00.000Z'],
  ['20240324130509', '2024-03-24T13:05:09.000Z'],
  ['20240324', '2024-03-24T00:00:00.000Z'],
  ['1711285509.25', '2024-03-24T13:05:09.250Z'],
  ['1711285509123456789', '2024-03-24T13:05:09.123Z'],
  ['45375,5', '2024-03-24T12:00:00.000Z'],
])('%s is %s', async (written, time) => {
  expect((await read(column([written]))).times).toEqual([time]);
});

test.each([
  '2023-02-29 10:00',
  '2024-03-24 25:00',
  '2024-03-24 13:00 PM',
  '2024-03-24 10:00 XYZ',
  '1.71129E+12',
  '12',
  '',
  '1969-12-31',
  '2999-01-01',
])('a row whose time is "%s" is rejected, and its neighbours count', async (written) => {
  const { values, rejected } = await read(column(['2024-03-24 09:00', written, '2024-03-24 11:00']));
  expect(values).toEqual([0, 2]);
  expect(rejected).toEqual([expect.stringMatching(/^3: (the )?time is/)]);
});

describe('day and month', () => {
  const early = Array.from(
    { length: 2_000 },
    (_, at) => `01/02/2024 10:00:0${Math.floor(at / 1_000)}.${String(at % 1_000).padStart(3, '0')}`,
  );

  test('are settled by a row far down the column', async () => {
    expect((await read(column([...early, '13/02/2024 10:00']))).times[0]).toBe('2024-02-01T10:00:00.000Z');
    expect((await read(column([...early, '01/13/2024 10:00']))).times[0]).toBe('2024-01-02T10:00:00.000Z');
  });

  test('are asked for when the column cannot tell', async () => {
    await expect(read(column(early))).rejects.toThrow(/"01\/02\/2024" in line 2.*--date-order dmy.*--date-order mdy/);
    expect((await read(column(early), { dateOrder: 'mdy' })).times[0]).toBe('2024-01-02T10:00:00.000Z');
  });

  test('are not asked for when both orders mean the same', async () => {
    expect((await read(column(['05/05/2024']))).times).toEqual(['2024-05-05T00:00:00.000Z']);
  });

  test('in both orders stop the file, until the flag says which rows to reject', async () => {
    const mixed = column(['13/01/2024', '01/14/2024']);
    await expect(read(mixed)).rejects.toThrow('not all in one order');
    expect((await read(mixed, { dateOrder: 'dmy' })).rejected).toEqual([expect.stringContaining('3: ')]);
  });
});

test('a two-digit year is told from the day when the rows come many times a day, and else is asked for', async () => {
  const days = ['18/05/20', '18/05/21', '18/05/22'];
  const hourly = days.flatMap((day) => [10, 11, 12, 13].map((hour) => `${day} ${hour}:00`));
  expect((await read(column(hourly))).times.at(-1)).toBe('2018-05-22T13:00:00.000Z');
  await expect(read(column(days))).rejects.toThrow('--date-order ymd');
});

describe('a time without an offset', () => {
  const noon = ['2024-07-01 12:00'];
  const config = { timeZone: 'America/New_York', sites: { sydney: { timeZone: 'Australia/Sydney' } } };

  test.each([
    ["the configuration's zone", 'time', {}, '16:00'],
    ["its site's zone", 'time', { site: 'sydney' }, '02:00'],
    ['--time-zone', 'time', { site: 'sydney', ...ROME }, '10:00'],
    ['a zone with a short name, summer time included', 'time', { timeZone: 'CET' }, '10:00'],
    ['a fixed offset', 'time', { timeZone: '+01:00' }, '11:00'],
    ["its heading's offset", 'Date Time, GMT-03:00', ROME, '15:00'],
    ["its heading's zone", 'Time (Asia/Tokyo)', {}, '03:00'],
    ['UTC, if its heading says so', 'time_utc', {}, '12:00'],
  ])('is in %s', async (_, heading, options, time) => {
    expect((await read(column(noon, heading), options, config)).times).toEqual([`2024-07-01T${time}:00.000Z`]);
  });

  test('under a heading that says EST needs the flag', async () => {
    await expect(read(column(noon, 'Time (EST)'))).rejects.toThrow('--time-zone');
  });

  test('that clocks skipped is rejected, not moved onto another reading', async () => {
    const { values, rejected } = await read(column(['2024-03-31 02:30', '2024-03-31 03:30']), ROME);
    expect(values).toEqual([1]);
    expect(rejected).toEqual([expect.stringContaining('Europe/Rome skipped')]);
  });
});

describe('the repeated autumn hour', () => {
  const walls = ['01:00', '01:30', '02:00', '02:30', '02:00', '02:30', '03:00', '03:30'].map(
    (time) => `2024-10-27 ${time}`,
  );
  const instants = walls.map((_, at) => new Date(Date.UTC(2024, 9, 26, 23, 30 * at)).toISOString());

  test('follows a file that runs forwards or backwards', async () => {
    expect((await read(column(walls), ROME)).times).toEqual(instants);
    expect((await read(column(walls.toReversed()), ROME)).times).toEqual(instants.toReversed());
  });

  test('is followed by each series of a long table', async () => {
    const rows = walls.flatMap((time) => [`${time},a,1`, `${time},b,2`]);
    const { times } = await read(['time,metric,value', ...rows].join('\n'), ROME);
    expect(times).toEqual(instants.flatMap((time) => [time, time]));
  });

  test('is followed in JSON too', async () => {
    const lines = walls.map((timestamp) => JSON.stringify({ timestamp, building_id: 1, Gen: 5 }));
    expect((await read(lines.join('\n'), ROME)).times).toEqual(instants);
  });
});

describe('the time column', () => {
  test('is never made up', async () => {
    await expect(read('heat,fan\n1,2\n')).rejects.toThrow('no time column among "heat", "fan"');
    await expect(read('time,fan\n0,2\n60,3\n')).rejects.toThrow('"time" holds "0"');
    await expect(read('time,fan\n10:00,2\n')).rejects.toThrow('"time" holds "10:00"');
    await expect(read('meter,fan\n1711285509,2\n')).rejects.toThrow('--time-column');
  });

  test('is asked for when two could be it', async () => {
    const both = 'opened,closed,heat\n2024-01-01,2024-01-02,5\n';
    await expect(read(both)).rejects.toThrow('"opened", "closed" could be its time: give --time-column');
    expect((await read(both, { timeColumn: 'closed' })).times).toEqual(['2024-01-02T00:00:00.000Z']);
  });

  test('may have no heading, and a duration beside it is a metric', async () => {
    const { readings } = await read(',run time\n2024-01-01 10:00,17\n');
    expect(readings).toEqual([['default', 'logger', 'run time', '2024-01-01T10:00:00.000Z', 17]]);
  });

  test('is not the date alone when hours stand beside it', async () => {
    expect((await read('date,hour,heat\n2024-01-01,1,5\n')).times).toEqual(['2024-01-01T01:00:00.000Z']);
    await expect(read('date,hour,heat\n2024-01-01,noon,5\n')).rejects.toThrow('not a time of day');
  });

  test('may be a date cell and a time cell of a workbook', async () => {
    const rows = [
      ['Date', 'Time', 'heat'],
      [new Date('2024-03-24Z'), { xml: 's="3"><v>0.5625</v>' }, 5],
    ];
    expect((await read(workbook({ Log: rows }))).times).toEqual(['2024-03-24T13:30:00.000Z']);
  });
});
