// Exports of utilities, labs and historians, each with its right readings.

import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { DuckDBInstance } from '@duckdb/node-api';
import { describe, expect, test } from 'vitest';
import { temporaryFolder } from '../helpers/embedded.ts';
import { brief, hourly, read, readInMemory, table, workbook, zipOf } from './helpers.ts';

const BERLIN = { timeZone: 'Europe/Berlin' };
const QUARTERS = 'kwh 03-01T00:00 1 / kwh 03-01T00:15 2';

/** Each case is a file, its readings and the flags that it needs. */
function reads(cases) {
  test.each(cases.map(([lines, expected, options = {}]) => [lines, expected, options]))(
    '%s',
    async (lines, expected, options) => {
      const outcome = await read(table(lines), options);
      expect(outcome.rejected).toEqual([]);
      expect(brief(outcome).join(' / ')).toBe(expected);
    },
  );
}

describe('headings', () => {
  reads([
    [
      'time,lifetime_energy_wh,consolidated_kwh,t / 2024-01-01T00:00Z,123456789,45000,1',
      'lifetime_energy_wh 01-01T00:00 123456789 / consolidated_kwh 01-01T00:00 45000 / t 01-01T00:00 1',
    ],
    ['Created,lifetime_wh / 2024-01-01T00:00Z,1234567890', 'lifetime_wh 01-01T00:00 1234567890'],
    ['time,run_time_s,updated_at / 2024-01-01T00:00Z,123456789,1704067260', 'run_time_s 01-01T00:00 123456789'],
    ['logtime,a / 1704067200,1', 'a 01-01T00:00 1'],
    [
      'time,due_date,index / 2024-01-01,45000,7',
      'due_date 01-01T00:00 45000 / index 01-01T00:00 7',
      { keep: ['due_date', 'index'] },
    ],
    ['time,,a / 2024-01-01,5,6', 'column 2 01-01T00:00 5 / a 01-01T00:00 6', { keep: ['column 2'] }],
    [
      'time,metric,value,error / 2024-01-01,ph,7,0.1',
      'ph 01-01T00:00 7 / ph error 01-01T00:00 0.1',
      { keep: ['error'] },
    ],
    ['time,heat,heat / 2024-01-01,1,2', 'heat 01-01T00:00 1 / heat (2) 01-01T00:00 2'],
    [
      'Time,flow,Time,level / 2024-01-01 00:00,1,2024-01-01 00:07,2 / ,,2024-01-01 00:09,3',
      'flow 01-01T00:00 1 / level 01-01T00:07 2 / level 01-01T00:09 3',
    ],
    ['"time","kwh" / "1",2024-03-01 00:00,1 / "2",2024-03-01 00:15,2', QUARTERS],
    ['kwh / 2024-03-01 00:00,1 / 2024-03-01 00:15,2', QUARTERS],
    ['2024-03-01 00:00,1 / 2024-03-01 00:15,2', QUARTERS, { header: 'time,kwh' }],
    ['a,b / 2024-03-01 00:00,1 / 2024-03-01 00:15,2', QUARTERS, { header: 'time,kwh' }],
  ]);

  test('one cell short are not shifted when the time stands under its own', async () => {
    expect((await read(table('time,a / 2024-01-01,1,5'))).rejected).toEqual([
      '2: it has 3 cells, but the header has 2',
    ]);
  });
});

describe('the repeated autumn hour, sorted by local time', () => {
  reads([
    [
      'time,kwh / 2024-10-27 02:00,1 / 2024-10-27 02:00,5 / 2024-10-27 02:30,2 / 2024-10-27 02:30,6',
      'kwh 10-27T00:00 1 / kwh 10-27T01:00 5 / kwh 10-27T00:30 2 / kwh 10-27T01:30 6',
      BERLIN,
    ],
    [
      'time,kwh / 2024-10-27 03:00,7 / 2024-10-27 02:30,6 / 2024-10-27 02:30,2 / 2024-10-27 02:00,5 / 2024-10-27 02:00,1',
      'kwh 10-27T02:00 7 / kwh 10-27T01:30 6 / kwh 10-27T00:30 2 / kwh 10-27T01:00 5 / kwh 10-27T00:00 1',
      BERLIN,
    ],
  ]);
});

describe('zones', () => {
  reads([
    ['StartDate,StartTime,StartTimeZone,ph / 2024-06-20,09:00:00,CDT,7.1', 'ph 06-20T14:00 7.1'],
    ['datetime,tz_cd,ph / 2024-01-20 09:00,CST,7 / 2024-06-20 09:00,CDT,8', 'ph 01-20T15:00 7 / ph 06-20T14:00 8'],
    ['time,tz,ph / 2024-06-20 09:00,CST,7', 'ph 06-20T15:00 7', { timeZone: 'America/Chicago' }],
    ['time,tz,ph / 2024-06-20 09:00,CST,7', 'ph 06-20T01:00 7', { timeZone: 'Asia/Shanghai' }],
    ['time,ph / 2024-01-20 09:00 GMT,7 / 2024-06-20 09:00 CDT,8', 'ph 01-20T09:00 7 / ph 06-20T14:00 8'],
    ['time,utc_offset,ph / 2024-06-20 09:00,-5,7 / 2024-06-21 09:00,5.5,8', 'ph 06-20T14:00 7 / ph 06-21T03:30 8'],
    ['time,offset,ph / 2024-06-20 09:00,+02:00,7', 'ph 06-20T07:00 7'],
    ['time,zone,ph / 2024-06-20 09:00,Asia/Tokyo,7', 'ph 06-20T00:00 7'],
    ['time,Tz,He / 2024-06-20,2,3', 'Tz 06-20T00:00 2 / He 06-20T00:00 3'],
    ['time,zone,offset / 2024-06-20 09:00,WEST,-5', 'offset 06-20T09:00 -5'],
    ['time,where,ph / 2024-06-20 09:00,EDT,7', 'ph 06-20T13:00 7', { timeColumn: 'time,where' }],
  ]);
});

describe('periods are stamped with their start', () => {
  reads([
    ['Date,Hr_End,kwh / 2024-03-21,01,10 / 2024-03-21,02,12', 'kwh 03-21T00:00 10 / kwh 03-21T01:00 12'],
    ['Date,HourEnd_Local,kwh / 2024-03-21,1,10', 'kwh 03-21T00:00 10'],
    ...['02', '03'].map((hour) => [
      `Date,HE,kwh / 2024-03-10,01,1 / 2024-03-10,${hour},2 / 2024-03-10,04,3`,
      'kwh 03-10T05:00 1 / kwh 03-10T06:00 2 / kwh 03-10T07:00 3',
      { timeZone: 'America/New_York' },
    ]),
    [
      'Date,Period,kwh / 2024-10-27,1,1 / 2024-10-27,50,2',
      'kwh 10-26T23:00 1 / kwh 10-27T23:30 2',
      { timeColumn: 'Date,Period', periodEnd: '30m', timeZone: 'Europe/London' },
    ],
    ['Date,Hour Ending,kwh / 03/21/2024,24:00,10', 'kwh 03-21T23:00 10'],
    [
      'Date,HE,kwh / 2024-11-03,02,1 / 2024-11-03,02X,2',
      'kwh 11-03T05:00 1 / kwh 11-03T06:00 2',
      { timeZone: 'America/New_York' },
    ],
    ['time,kwh / 2024-03-01 00:15,1 / 2024-03-01 00:30,2', QUARTERS, { periodEnd: '15m' }],
    ['Date,From,To,kwh / 2024-03-01,00:00,00:15,1 / 2024-03-01,00:15,00:30,2', QUARTERS],
    ['Date,End Time,Start Time,kwh / 2024-03-01,00:15,00:00,1 / 2024-03-01,00:30,00:15,2', QUARTERS],
    ['Date,From,To,kwh / 2024-03-01,00:00,00:15,1 / 2024-03-01,00:15,00:30,2', QUARTERS, { timeColumn: 'From' }],
    ['start,end,kwh / 2024-03-01 00:00,2024-03-01 00:15,1 / 2024-03-01 00:15,2024-03-01 00:30,2', QUARTERS],
    ['period,kwh / 2024-03-01 00:00 to 2024-03-01 01:00,1', 'kwh 03-01T00:00 1'],
    ['MTU,kwh / 13.03.2024 01:00 - 13.03.2024 01:15 (CET),1', 'kwh 03-13T00:00 1'],
    ['period,kwh / 2024-03-01T00:00Z/2024-03-01T00:15Z,1', 'kwh 03-01T00:00 1'],
    ['time,kwh / 2024-03-01 00:00-00:15,1 / 2024-03-01 00:15-00:30,2', QUARTERS],
    ['Date,Time,kwh / 2024-03-01,00:00-00:15,1 / 2024-03-01,23:45-00:00,2', 'kwh 03-01T00:00 1 / kwh 03-01T23:45 2'],
    ['time,kwh / 2024-03-01 04:00-05:00,1 / 2024-03-01 05:00-05:00,2', 'kwh 03-01T09:00 1 / kwh 03-01T10:00 2'],
  ]);
});

describe('times of day as headings', () => {
  const hours = Array.from({ length: 24 }, (_, at) => at + 1);
  reads([
    ['Day;00:00-00:15;00:15-00:30 / 2024-03-01;0,1;0,2', 'value 03-01T00:00 0.1 / value 03-01T00:15 0.2'],
    ['Day,12:00 AM,12:15 AM / 2024-03-01,1,2', QUARTERS, { metric: 'kwh' }],
    ['Day,kwh 00:00-00:15,kwh 00:15-00:30 / 2024-03-01,1,2', QUARTERS],
    ['Day,heat 09:00,heat 15:00 / 2024-03-01,1,2', 'heat 09:00 03-01T00:00 1 / heat 15:00 03-01T00:00 2'],
    ['Day,12:00,00:00 / 2024-03-01,1,2', 'value 03-01T00:00 1 / value 03-01T12:00 2', { periodEnd: '12h' }],
    ['Day,metric,00:00,00:15 / 2024-03-01,kwh,1,2', QUARTERS],
    [
      'Day,02:00,02:30,02:00,02:30 / 2024-03-31,,,, / 2024-10-27,1,2,3,4',
      'value 10-27T00:00 1 / value 10-27T00:30 2 / value 10-27T01:00 3 / value 10-27T01:30 4',
      BERLIN,
    ],
    [
      `Day,${hours.map((hour) => `HE${hour}`)} / 2024-03-01,${hours}`,
      hours.map((hour) => `value 03-01T${String(hour - 1).padStart(2, '0')}:00 ${hour}`).join(' / '),
    ],
  ]);
});

describe('times in parts, compact, or in a format', () => {
  reads([
    ['No,year,month,day,hour,kwh / 1,2024,3,1,0,1 / 2,2024,3,1,1,2', 'kwh 03-01T00:00 1 / kwh 03-01T01:00 2'],
    ['#YY  MM DD hh mm kwh / #yr  mo dy hr mn m/s / 2024 03 01 00 00   1 / 2024 03 01 00 15   2', QUARTERS],
    ['year,month,co2 / 2024,2,421', 'co2 02-01T00:00 421'],
    ['Year,Month,Day,Time,kwh / 2024,Mar,1,00:00,1 / 2024,Mar,1,00:15,2', QUARTERS],
    ['year,doy,hhmm,kwh / 2024,61,0,1 / 2024,61,15,2 / 2024,61,100,3', `${QUARTERS} / kwh 03-01T01:00 3`],
    ['a,b,c,d,e,kwh / 2024,3,1,0,0,1 / 2024,3,1,0,15,2', QUARTERS, { timeColumn: 'a,b,c,d,e' }],
    ['d,m,y,kwh / 1,3,24,1', 'kwh 03-01T00:00 1', { timeColumn: ['d', 'm', 'y'], timeFormat: 'D M YY' }],
    ['MESS_DATUM;kwh / 2024030100;1 / 2024030101;2', 'kwh 03-01T00:00 1 / kwh 03-01T01:00 2'],
    ['when,kwh / 010324-0000,1 / 010324-0015,2', QUARTERS, { timeFormat: 'DDMMYY-HHmm' }],
    ['when,kwh / 2024年3月1日 0時15分,2', 'kwh 03-01T00:15 2', { timeFormat: '%Y年%m月%d日 %H時%M分' }],
    ['when,kwh / 2024-061T01:00 -0100,2', 'kwh 03-01T02:00 2', { timeFormat: '%Y-%jT%H:%M %z' }],
    ['when,kwh / Fri Mar  1 00:15:00 2024,2', 'kwh 03-01T00:15 2', { timeFormat: '%a %b %d %T %Y' }],
  ]);

  test('reject a day that there is not', async () => {
    const { values, rejected } = await read(table('year,month,day,a / 2023,2,28,1 / 2023,2,29,2'));
    expect(values).toEqual([1]);
    expect(rejected).toEqual([expect.stringContaining('3: year is "2023 2 29"')]);
  });
});

describe('columns aligned with spaces', () => {
  reads([
    ['time              kwh / 2024-03-01 00:00    1 / 2024-03-01 00:15    2', QUARTERS],
    ['2024-03-01 00:00 1 / 2024-03-01 00:15 2', QUARTERS, { header: 'date,time,kwh' }],
    ['date time kwh / 2024-03-01 00:00 1 / 2024-03-01 00:15 2', QUARTERS],
    ['Meter 7, north wing / time kwh / 2024-03-01 00:00 1 / 2024-03-01 00:15 2', QUARTERS],
    [
      'Date Time         Air temp / ----------------  -------- / 2024-03-01 00:00       1,5',
      'Air temp 03-01T00:00 1.5',
    ],
    ['"time" "kwh" / "1" "2024-03-01 00:00:00" 1 / "2" "2024-03-01 00:15:00" 2', QUARTERS],
  ]);

  test('never move a value into an empty neighbour', async () => {
    const { values, rejected } = await read(table('date        a  b / 2024-03-01  1  2 / 2024-03-02     4'));
    expect(values).toEqual([1, 2]);
    expect(rejected).toEqual([expect.stringContaining('3: it has 2 of 3 cells')]);
  });
});

describe('a footer', () => {
  const rows = 'time,kwh / 2024-03-01 00:00,1 / 2024-03-01 00:15,2';
  reads([
    [`${rows} / Total,3 / Std dev,0.7`, QUARTERS],
    [`${rows} /  / (2 rows affected) / Exported on 2024-03-02 by the portal`, QUARTERS],
    [`${rows} / 2 rows`, QUARTERS],
  ]);

  test('is named in the summary', async () => {
    expect((await read(table(`${rows} / Total,3`))).summary).toContain(
      'a footer from line 4 on, which begins with "Total"',
    );
  });

  test.each(['Total,3 / 2024-03-02,4', '2024-03-0', ',3', 'soon,3'])('is not %s', async (end) => {
    expect((await read(table(`${rows} / ${end}`))).rejected).toEqual([expect.stringMatching(/^4: time is/)]);
  });
});

describe('a quality', () => {
  const long = 'tag,timestamp,value,quality / flow,2024-03-01 08:00,5,Good / flow,2024-03-01 08:01,0,Bad';
  reads([
    [long, 'flow 03-01T08:00 5'],
    [long, 'flow 03-01T08:00 5 / flow 03-01T08:01 0', { skip: ['quality'] }],
    ['tag,time,value,quality / a,2024-03-01,5,192 / b,2024-03-01,0,24', 'a 03-01T00:00 5'],
    ['tag,time,value,IsGood / a,2024-03-01,5,True / b,2024-03-01,0,False', 'a 03-01T00:00 5'],
    ['time,a,a quality,b,b quality / 2024-03-01,1,Good,0,BadCommFailure', 'a 03-01T00:00 1'],
    ['time,a,b,quality / 2024-03-01,1,2,Bad', 'a 03-01T00:00 1 / b 03-01T00:00 2'],
    [
      'time,a,b,q / 2024-03-01,1,2,Bad / 2024-03-02,3,4,Good',
      'a 03-02T00:00 3 / b 03-02T00:00 4',
      { qualityColumn: 'q' },
    ],
    ['time,acidity,quality / 2024-03-01,3,4', 'acidity 03-01T00:00 3 / quality 03-01T00:00 4'],
  ]);

  test('that is bad is counted, however far down it first comes', async () => {
    const rows = hourly(1_500, (hour) => (hour < 1_499 ? 'flow,5,Good' : 'flow,0,Bad'));
    expect((await read(`time,tag,value,quality\n${rows}`)).summary).toContain(
      '1,499 read, 1 missing (1 with a bad quality)',
    );
  });
});

describe('units and limits', () => {
  const lab = 'time,lead / 2024-03-01,<0.5 / 2024-03-02,< 0.5 / 2024-03-03,2';
  const leads = (value) => `lead 03-01T00:00 ${value} / lead 03-02T00:00 ${value} / lead 03-03T00:00 2`;
  reads([
    [
      'Time,heat,damp / 2024-03-01,20.5 °C,45% / 2024-03-02,-1 °C,',
      'heat 03-01T00:00 20.5 / damp 03-01T00:00 45 / heat 03-02T00:00 -1',
    ],
    ['Time,cost / 2024-03-01,$0.03', 'cost 03-01T00:00 0.03'],
    ['Time;flow / 2024-03-01;1.234,5 m³/h', 'flow 03-01T00:00 1234.5'],
    ['time,a,room,up / 2024-03-01,1,3A,5 days / 2024-03-02,2,2B,1 week', 'a 03-01T00:00 1 / a 03-02T00:00 2'],
    [
      'time,metric,value,unit / 2024-03-01,a,1,mg/L / 2024-03-02,a,2,mg/l / 2024-03-02,b,3,W',
      'a 03-01T00:00 1 / a 03-02T00:00 2 / b 03-02T00:00 3',
    ],
    [lab, leads(0.5), { belowLimit: 'limit' }],
    [lab, leads(0.25), { belowLimit: 'half' }],
    [lab, leads(0), { belowLimit: 'zero' }],
  ]);
});

describe('a number that may mark a missing value', () => {
  const withValues = (values) => `time,co\n${hourly(values.length, (hour) => values[hour])}`;

  test.each([-9999, -200, 9999])('is kept with a hint, if it is %d', async (marker) => {
    const content = withValues([2, marker, 2.3, marker, marker, 1]);
    const { values, summary } = await read(content);
    expect(values).toHaveLength(6);
    expect(summary).toMatch(new RegExp(`${marker} comes 3 times in "co".*--missing.${marker}`));
    expect(await read(content, { missing: [String(marker)] })).toMatchObject({
      values: [2, 2.3, 1],
      summary: expect.not.stringContaining('warning'),
    });
  });

  test.each([[[0, 0, 0, 500, 510]], [[0, 100, 100, 100]], [[-200, -200, -200, -190, -20, 50]], [[-9999, 1, 2]]])(
    'is not among %j',
    async (values) => {
      expect((await read(withValues(values))).summary).not.toContain('--missing');
    },
  );
});

describe('JSON', () => {
  const rows = [
    { time: '2024-03-01 00:00', kwh: 1 },
    { time: '2024-03-01 00:15', kwh: 2 },
  ];
  reads(
    [
      { status: 'ok', result: { count: 2, data: rows }, warnings: [{ code: 1 }] },
      { series: [{ name: 'kwh', points: rows.map(({ time, kwh }) => ({ time, value: kwh })) }] },
      { hourly: { time: rows.map(({ time }) => time), kwh: [1, 2] } },
    ].map((json) => [JSON.stringify(json), QUARTERS]),
  );
});

describe.each([
  ['on a disk', read],
  ['in memory', readInMemory],
])('%s', (_, readFile) => {
  const csv = table('time,kwh / 2024-03-01 00:00,1 / 2024-03-01 00:15,2');

  test.each(['snappy', 'zstd', 'gzip'])('Parquet with %s keeps local times local, and floats short', async (codec) => {
    const path = join(temporaryFolder(), 'a.parquet');
    const connection = await (await DuckDBInstance.create()).connect();
    await connection.run(`COPY (SELECT TIMESTAMP '2024-03-01 01:00' AS time, 20.1::FLOAT AS heat, 7::BIGINT AS count,
      NULL::DOUBLE AS gap) TO '${path}' (COMPRESSION ${codec})`);
    connection.closeSync();
    expect(brief(await readFile(readFileSync(path), BERLIN))).toEqual(['heat 03-01T00:00 20.1', 'count 03-01T00:00 7']);
  });

  test('each file of a zip is its own device, and documents are named', async () => {
    const { readings, summary } = await readFile(
      zipOf({
        'north/data.csv': csv,
        'south/data.csv.gz': gzipSync(csv),
        'book.xlsx': workbook({
          Log: [
            ['time', 'kwh'],
            [new Date('2024-03-01Z'), 3],
          ],
        }),
        'README.txt': 'About',
        '__MACOSX/._book.xlsx': '\0',
      }),
    );
    expect(readings.map(([, device, , , value]) => `${device} ${value}`)).toEqual([
      'north/data 1',
      'north/data 2',
      'south/data 1',
      'south/data 2',
      'book 3',
    ]);
    expect(summary).toContain('skipped "README.txt".');
  });

  test('gzip files that were joined are read whole, and one that is cut short is refused', async () => {
    expect((await readFile(Buffer.concat([gzipSync(csv), gzipSync('2024-03-02,3\n')]))).values).toEqual([1, 2, 3]);
    await expect(readFile(gzipSync(csv).subarray(0, -12))).rejects.toThrow('not a whole gzip');
  });
});

test.each([
  ['plain', (text) => text],
  ['gzipped', gzipSync],
  ['zipped', (text) => zipOf({ 'a.csv': text })],
])('in memory, a %s file over the limit is refused', async (_, pack) => {
  await expect(readInMemory(pack('\n'.repeat(2 ** 20 + 1)))).rejects.toThrow('up to 1 MiB');
});

describe('hours numbered from 1, on days when clocks change', () => {
  const NEW_YORK = { timeZone: 'America/New_York' };
  const upTo = (last) => Array.from({ length: last }, (_, at) => at + 1);
  const rows = (day, hours) => table(`Date,Hour Ending,kwh / ${hours.map((hour) => `${day},${hour},1`).join(' / ')}`);
  const hoursFrom = (start, count) =>
    upTo(count).map((hour) => new Date(Date.parse(start) + (hour - 1) * 3_600_000).toISOString());
  const AUTUMN = hoursFrom('2024-11-03T04:00Z', 25);
  const SPRING = hoursFrom('2024-03-10T05:00Z', 23);
  const across = (day, cells) => table(`Day,${upTo(25).map((hour) => `HE${hour}`)} / ${day},${cells}`);

  test.each([
    ['counted to 25', rows('2024-11-03', upTo(25)), AUTUMN],
    [
      'counted to 25:00',
      rows(
        '2024-11-03',
        upTo(25).map((hour) => `${hour}:00`),
      ),
      AUTUMN,
    ],
    ['counted down from 25', rows('2024-11-03', upTo(25).reverse()), AUTUMN.toReversed()],
    ['with 2 twice', rows('2024-11-03', [1, 2, ...upTo(24).slice(1)]), AUTUMN],
    ['with 25 for the second 2', rows('2024-11-03', [1, 2, 25, ...upTo(24).slice(2)]), AUTUMN],
    ['counted to 23', rows('2024-03-10', upTo(23)), SPRING],
    ['without 3', rows('2024-03-10', upTo(24).toSpliced(2, 1)), SPRING],
    ['as 25 headings', across('2024-11-03', upTo(25)), AUTUMN],
    ['as headings, of which 23 are used', across('2024-03-10', [...upTo(23), '', '']), SPRING],
    ['as headings, with 3 left empty', across('2024-03-10', [1, 2, '', ...upTo(21), '']), SPRING],
  ])('%s', async (_, content, times) => {
    expect(await read(content, NEW_YORK)).toMatchObject({ times, rejected: [] });
  });

  test('hour 25 of a day of 24 is rejected, and does not land on the next day', async () => {
    expect((await read(rows('2024-11-03', upTo(25)))).rejected).toEqual([
      '26: the time lies beyond the 24 hours of 2024-11-03: give --time-zone the zone that the file keeps',
    ]);
  });

  test.each([
    [upTo(24), { periodEnd: '1h' }],
    [upTo(24).map((hour) => hour - 1), {}],
    [upTo(24).map((hour) => `${hour - 1}-${hour}`), {}],
  ])('bare numbers as headings are hours too: %j', async (headings, options) => {
    const { times } = await read(table(`Day,${headings} / 2024-03-01,${upTo(24)}`), options);
    expect(times).toEqual(hoursFrom('2024-03-01T00:00Z', 24));
  });

  test('unless --columns says that they are names', async () => {
    const outcome = await read(table(`Day,${upTo(24)} / 2024-03-01,${upTo(24)}`), { columns: '{metric}' });
    expect(brief(outcome)).toEqual(upTo(24).map((channel) => `${channel} 03-01T00:00 ${channel}`));
  });
});

describe('other spellings of times', () => {
  reads([
    ['Date,Ending Hour,kwh / 2024-03-21,1,1 / 2024-03-21,2,2', 'kwh 03-21T00:00 1 / kwh 03-21T01:00 2'],
    ['Datum;Uur;kwh / 21.03.2024;0;1 / 21.03.2024;1;2', 'kwh 03-21T00:00 1 / kwh 03-21T01:00 2'],
    ['Year,Month,Day,Minute,Hour,kwh / 2024,3,1,0,0,1 / 2024,3,1,15,0,2', QUARTERS],
    ['Date,Hour,kwh / 2024-03-21,HE01,1 / 2024-03-21,HE02,2', 'kwh 03-21T00:00 1 / kwh 03-21T01:00 2'],
    ['Date,Hour,kwh / 2024-03-21,00 - 01,1 / 2024-03-21,23 - 00,2', 'kwh 03-21T00:00 1 / kwh 03-21T23:00 2'],
    ['Date;Fuseau;ph / 2024-06-20 09:00;CEST;7', 'ph 06-20T07:00 7'],
    ['time_utc,timezone,ph / 2024-06-20 09:00,America/Chicago,7', 'ph 06-20T09:00 7'],
    [
      'Datum;Zeit;kwh / 27.10.2024;01:00;1 / 27.10.2024;2A:00;2 / 27.10.2024;2B:00;3 / 27.10.2024;03:00;4',
      'kwh 10-26T23:00 1 / kwh 10-27T00:00 2 / kwh 10-27T01:00 3 / kwh 10-27T02:00 4',
      BERLIN,
    ],
    ['{"response": {"n": 1, "data": [{"period": "2024-03-01T01", "kwh": 2}]}}', 'kwh 03-01T01:00 2'],
  ]);
});

describe("a quality is a value's only if its heading says so", () => {
  reads([
    ['time,pm25,air quality / 2024-03-01,5,Good / 2024-03-02,150,Bad', 'pm25 03-01T00:00 5 / pm25 03-02T00:00 150'],
    ['time,mass,Product Quality / 2024-03-01,5,Bad', 'mass 03-01T00:00 5'],
    ['time,Flow (l/s),Flow quality / 2024-03-01,5,Good / 2024-03-02,0,Bad', 'Flow (l/s) 03-01T00:00 5'],
    ['Zeit;Wert;Qualität / 2024-03-01;5;Gut / 2024-03-02;0;Schlecht', 'Wert 03-01T00:00 5'],
    ['tag,time,value,status / f,2024-03-01,5,Good / f,2024-03-02,0,Comm Fail', 'f 03-01T00:00 5'],
  ]);
});

describe('lab values above a limit, or not detected', () => {
  const LAB = 'time,pb / 2024-03-01,ND / 2024-03-02,>100 / 2024-03-03,5';
  reads([
    [LAB, 'pb 03-01T00:00 0 / pb 03-02T00:00 100 / pb 03-03T00:00 5', { belowLimit: 'zero', aboveLimit: 'limit' }],
    [
      'Date,ph,Remark,pb / 2024-03-01,7,<,0.5 / 2024-03-02,,,2',
      'ph 03-01T00:00 7 / pb 03-01T00:00 0.25 / pb 03-02T00:00 2',
      { belowLimit: 'half' },
    ],
    [LAB, 'pb 03-03T00:00 5', { missing: ['ND', '>100'] }],
    [
      'time,region,a / 2024-03-01,ND,1 / 2024-03-02,ND,2 / 2024-03-03,SD,3',
      'a 03-01T00:00 1 / a 03-02T00:00 2 / a 03-03T00:00 3',
    ],
  ]);
});

test.each([
  ['date,clock,v / 2024-03-01,5,1 / 2024-03-01,93000,2', { timeFormat: 'YYYY-MM-DD Hmmss' }, '00:00:05', '09:30:00'],
  ['date,clock,v / 2024-03-01,5,1 / 2024-03-01,930,2', { timeFormat: 'YYYY-MM-DD Hmm' }, '00:05:00', '09:30:00'],
  ['date,hour,v / 2024-03-01,0,1 / 2024-03-01,13.3333,2', { timeFormat: 'YYYY-MM-DD H.h' }, '00:00:00', '13:20:00'],
  [
    'date,hour,interval,v / 2024-03-01,1,1,1 / 2024-03-01,24,4,2',
    { timeFormat: 'YYYY-MM-DD H Q', periodEnd: '1h' },
    '00:00:00',
    '23:45:00',
  ],
])('a format describes %s', async (lines, options, ...clocks) => {
  const { times, values } = await read(table(lines), options);
  expect([times, values]).toEqual([clocks.map((clock) => `2024-03-01T${clock}.000Z`), [1, 2]]);
});

test("headings that number a day's half hours are one series", async () => {
  const periods = [...Array(48).keys()];
  const { readings } = await read(table(`day,${periods.map((at) => `hh_${at}`)} / 2024-03-01,${periods}`));
  expect(new Set(readings.map(([, , metric]) => metric)).size).toBe(1);
  expect(readings.at(-1).slice(3)).toEqual(['2024-03-01T23:30:00.000Z', 47]);
});

test("a lab's analytes are its metrics", async () => {
  const lines = 'Date,Analyte,Result / 2024-03-01,pH,7.1 / 2024-03-02,Nitrate,12';
  expect(brief(await read(table(lines)))).toEqual(['pH 03-01T00:00 7.1', 'Nitrate 03-02T00:00 12']);
});
