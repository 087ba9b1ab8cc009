import { Point } from '@influxdata/influxdb-client';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { WindrowError } from '../../lib/core/errors.ts';
import { LineParser } from '../../lib/input/line-protocol/parse.ts';
import { damaged, expectSound, runs, tokens } from './fuzzing.ts';
import { decode, read } from './helpers.ts';
import { NOW, SECONDS, T } from './vendors.ts';

const NANOS = `${SECONDS}000000000`;

test.each([
  ['cpu,host=pi,cpu=0 idle=97.5', 'default', 'pi', 'cpu.idle,cpu=0'],
  ['air,host=pi,site=mill,device=kiln,a=1 heat=97.5', 'mill', 'kiln', 'air.heat,a=1,host=pi'],
  ['°C,domain=sensor,entity_id=hall value=97.5,icon_str="mdi:home"', 'default', 'hall', '°C.value,domain=sensor'],
  ['kiln heat=9.75e1', 'default', 'kiln', 'kiln.heat'],
  [String.raw`a.b\ c,device_id=x\,y,k\==C:\d f\ g=97.5`, 'default', 'x,y', String.raw`a\.b c.f g,k\==C:\\d`],
])('%s is named alike on the stream and in a file', async (line, site, device, metric) => {
  const expected = { readings: [[site, device, metric, T, 97.5]], rejected: [] };
  expect(decode(`${line} ${NANOS}`)).toMatchObject(expected);
  expect(await read(`# a comment\r\n${line} ${NANOS}\r\n`)).toMatchObject(expected);
});

test('fields may be of any type, and text may hold anything', () => {
  const { readings, rejected } = decode('m a=-3i,b=4u,c=T,d=false,e="x \\" ,y=1\nz\\\\",f=-.5\nm oops');
  expect(readings.map((reading) => reading.slice(2))).toEqual(
    Object.entries({ a: -3, b: 4, c: 1, d: 0, f: -0.5 }).map(([field, value]) => [`m.${field}`, NOW, value]),
  );
  expect(rejected).toEqual([expect.stringMatching(/^3: not line protocol/)]);
});

test.each([
  ['m v=NaN', 'is "NaN", not a number'],
  ['m v=1e999', 'is not finite'],
  ['m v=', 'is "", not a number'],
  ['m v=1,', 'not a field'],
  ['m v="open', 'no closing quote'],
  ['m,a v=1', '"a" is not a tag'],
  ['m,a=1,a=2 v=1', 'given twice'],
  [',a=1 v=1', 'the measurement is missing'],
  ['m v=1 1.5', 'not a whole number'],
  ['m v=1 -1', 'before 1970'],
  ['m v=1 4000000000', 'in the future'],
  [`m,a=${'x'.repeat(9_000)} v=1`, 'longer than 8192'],
  [`m ${'v=1,'.repeat(10_000)}v=1`, 'more than 10000 fields'],
])('a broken line (%#) costs its neighbours nothing', (line, reason) => {
  const { readings, rejected } = decode(`a v=1\n${line}\nb v=2`);
  expect(readings.map((reading) => reading[4])).toEqual([1, 2]);
  expect(rejected).toEqual([expect.stringMatching(new RegExp(`^2: .*${reason}`))]);
});

test.each([
  ['ns', '1711274400123999999', 1711274400123],
  ['us', '1711274400123999', 1711274400123],
  ['ms', '1711274400123', 1711274400123],
  ['m', '28521240', 1711274400000],
  ['h', '475354', 1711274400000],
  ['auto', '1711274400123999', 1711274400123],
])('the precision %s cuts %s exactly', (precision, digits, time) => {
  expect(new LineParser(`m v=1 ${digits}`, precision).next().time).toBe(time);
});

test.each([
  ['ns', SECONDS, 'early 1970 with the precision ns: is it s?'],
  ['s', NANOS, 'far future with the precision s: is it ns?'],
])('a wrong precision (%s) is named', (precision, digits, reason) => {
  expect(new LineParser(`m v=1 ${digits}`, precision).next().text).toContain(reason);
});

test('a mapping names the series otherwise, and the tags that it leaves still tell them apart', () => {
  const mappings = [
    { measurement: 'air*', site: 'tags.hall', device: 'tags.room', metric: 'field', ignore: ['host', 'raw'] },
  ];
  const { readings } = decode('air,hall=h,room=r,host=pi,probe=2 heat=1,raw=5\nair,host=pi heat=2', { mappings });
  expect(readings).toEqual([
    ['default', 'pi', 'air.heat', NOW, 2],
    ['h', 'r', 'heat,probe=2', NOW, 1],
  ]);
});

test("a file of InfluxDB's export is read across chunks, with its databases as sites", async () => {
  const lines = Array.from({ length: 4_000 }, (_, at) => `m,host=pi v=${at},note="two\nlines" ${SECONDS + at}`);
  const text = `# DDL\nCREATE DATABASE mill\n# DML\n# CONTEXT-DATABASE:mill\n${lines.join('\n')}\n# CONTEXT-DATABASE:barn\nm v=1\nm v=2 ${SECONDS}`;
  const { readings, rejected, notes } = await read(text);
  expect(readings.map(([site, , , , value]) => [site, value])).toEqual([
    ...lines.map((_, at) => ['mill', at]),
    ['barn', 2],
  ]);
  expect(rejected).toEqual(['8006: the time is missing']);
  expect(notes).toEqual([expect.stringContaining('4000')]);
});

describe('fuzzed', () => {
  const TEXTS = [`cpu,host=a\\ b,x=1 v=1.5,n=2i,s="a\\"b",t=t ${NANOS}\n# note\nm v=-1e3 ${SECONDS}\n`];
  const texts = fc.oneof(
    damaged(TEXTS),
    tokens.map((text) => `m v=1\n${text}=${text}`),
  );

  test('any text gives readings or reasons', () => {
    fc.assert(
      fc.property(texts, (text) => expectSound(decode(text).readings)),
      runs(3_000),
    );
  });

  test('so does any file', async () => {
    const property = fc.asyncProperty(texts, async (text) => {
      const file = await read(text).catch((error) => error);
      if (!(file instanceof WindrowError)) expectSound(file.readings);
    });
    await fc.assert(property, runs(150));
  });

  test('every double comes back exactly', () => {
    const decimals = fc.tuple(fc.maxSafeInteger(), fc.nat(16)).map(([digits, places]) => digits / 10 ** places);
    const short = fc.tuple(fc.integer(), fc.nat(9)).map(([digits, places]) => Number(`${digits}e-${places}`));
    const property = fc.property(
      fc.oneof(fc.double({ noNaN: true, noDefaultInfinity: true }), decimals, short),
      (value) => {
        expect(decode(`m v=${value}`).readings[0][4]).toBe(value + 0);
      },
    );
    fc.assert(property, runs(2_000));
  });

  test("two series that InfluxDB's client writes never become one", () => {
    // The protocol has no way to write a backslash at the end of a name.
    const name = fc.string({
      unit: fc.constantFrom('a', '.', ',', '=', ' ', '\\a', 'x'.repeat(120)),
      minLength: 1,
      maxLength: 3,
    });
    const series = fc.tuple(name, name, fc.dictionary(name, name, { maxKeys: 2 }));
    const identity = ([measurement, field, tags]) => JSON.stringify([measurement, field, Object.entries(tags).sort()]);
    const property = fc.property(
      fc.uniqueArray(series, { selector: identity, minLength: 20, maxLength: 60 }),
      (all) => {
        const lines = all.map(([measurement, field, tags]) =>
          Object.entries({ ...tags, host: 'pi' })
            .reduce((point, [key, value]) => point.tag(key, value), new Point(measurement))
            .floatField(field, 1)
            .timestamp(NANOS)
            .toLineProtocol(),
        );
        const { readings, rejected } = decode(['first v=1', ...lines].join('\n'));
        expect([readings.length, rejected]).toEqual([all.length + 1, []]);
      },
    );
    fc.assert(property, runs(100));
  });
});
