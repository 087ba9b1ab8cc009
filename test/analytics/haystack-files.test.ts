import fc from 'fast-check';
import { TrioWriter, ZincReader } from 'haystack-core';
import { expect, test } from 'vitest';
import { bindRecords } from '../../lib/analytics/binding.ts';
import { readRecords } from '../../lib/analytics/haystack-files.ts';
import { WindrowError } from '../../lib/core/errors.ts';

const read = (text: string) => readRecords(Buffer.from(text));

const ZINC = `ver:"3.0"
id,point,dis,note,area,zero,off,empty,siteRef,opened,at,seen,place,link,parts,gone
@p "P",M,"r:not a ref","é \\"x\\"",3149ft²,0,F,"",@S.site,2020-02-03,10:30:00,2020-02-03T10:00:00-05:00 New_York,C(1.5,-2),\`http://x/\`,[@a,2kW],N
`;
const grid = ZincReader.readValue(ZINC);
const trio = new TrioWriter().addDict(grid.first).toTrio();
const FILES = {
  Zinc: ZINC,
  'Zinc with a BOM and CRLF': `\uFEFF${ZINC.replaceAll('\n', '\r\n')}`,
  Trio: trio,
  'a Hayson grid': JSON.stringify(grid.toJSON()),
  'a Hayson dict': JSON.stringify(grid.first.toJSON()),
  'version 3 JSON': JSON.stringify(grid.toJSONv3()),
};

test.each(Object.entries(FILES))('reads every kind of value from %s', (_format, text) => {
  expect(read(text)).toEqual([
    {
      id: { _kind: 'ref', val: 'p', dis: 'P' },
      point: { _kind: 'marker' },
      dis: 'r:not a ref',
      note: 'é "x"',
      zero: 0,
      off: false,
      empty: '',
      area: { _kind: 'number', val: 3149, unit: 'ft²' },
      siteRef: { _kind: 'ref', val: 'S.site' },
      opened: { _kind: 'date', val: '2020-02-03' },
      at: { _kind: 'time', val: '10:30:00' },
      seen: { _kind: 'dateTime', val: '2020-02-03T10:00:00-05:00', tz: 'New_York' },
      place: { _kind: 'coord', lat: 1.5, lng: -2 },
      link: { _kind: 'uri', val: 'http://x/' },
      parts: [
        { _kind: 'ref', val: 'a' },
        { _kind: 'number', val: 2, unit: 'kW' },
      ],
    },
  ]);
});

test('takes the ids and refs of plain objects from text', () => {
  const ref = (val) => ({ _kind: 'ref', val });
  expect(read('[{"id": "@p", "point": 1, "siteRef": "S.site", "equipRef": 7, "dis": "n:1", "x": null}]')).toEqual([
    { id: ref('p'), point: 1, siteRef: ref('S.site'), equipRef: ref('7'), dis: 'n:1' },
  ]);
});

test("keeps the whole of Trio's unquoted text", () => {
  expect(read('// a note\nid: @a\ndis: 2nd floor\nwing: M block\non: true\nn: 5 // five\n---\nid: b\n')).toMatchObject([
    { dis: '2nd floor', wing: 'M block', on: true, n: 5 },
    { id: { val: 'b' } },
  ]);
});

test.each([
  ['', 'There are no Haystack records to import.'],
  ['ver:"3.0"\nid\n@a\n@b,M\n', 'Invalid Zinc on line 4: the row has more cells than there are columns.'],
  ['ver:"3.0"\nid\n@a\n\n@b\n', 'Invalid Zinc on line 5: a blank line has ended the grid before this row.'],
  ['ver:"3.0"\nid,dis\n@a,"open', 'Invalid Zinc on line 3: a string has no end.'],
  [`ver:"3.0"\nid,x\n@a,${'['.repeat(100_000)}`, 'Invalid Zinc on line 3: values are nested too deeply.'],
  ['id: @a\nPoint\n', 'Invalid Trio on line 2: Invalid character: P.'],
  ['[{"id": "a"}, {"dis": "b"}]', 'Invalid record 2: it has no id.'],
  ['[7]', 'Invalid record 1: it is 7, and not an object.'],
  ['{"id": "a", "__proto__": 1}', 'Invalid record 1: "__proto__" is not a tag name such as "zoneTemp".'],
  ['{"id": {"_kind": "ref", "val": []}}', 'Invalid record 1: a ref needs text as its val.'],
  [`{"id": "a", "x": ${'['.repeat(20)}${']'.repeat(20)}}`, 'Invalid record 1: it nests deeper than 16 levels.'],
  ['id: @a\nwindrowSite: 001', 'Invalid record 1: windrowSite must be text in quotes.'],
  ['{"id": ', 'Invalid JSON'],
])('refusal %#', (text, message) => expect(() => read(text)).toThrow(message));

test('a damaged file gives records or a reason', () => {
  const splinter = fc.oneof(
    fc.string({ maxLength: 3 }),
    fc.constantFrom('\n', '\r', '<<', '{', '[', 'null', '"_kind":'),
  );
  const edits = fc.array(fc.tuple(fc.nat(700), fc.nat(12), splinter), { minLength: 1, maxLength: 4 });
  const property = fc.property(fc.constantFrom(...Object.values(FILES)), edits, (file, cuts) => {
    const text = cuts.reduce((each, [at, length, put]) => each.slice(0, at) + put + each.slice(at + length), file);
    try {
      return bindRecords(new Map(read(text).map((tags) => [tags.id.val, tags]))).length > 0;
    } catch (error) {
      return error instanceof WindrowError;
    }
  });
  fc.assert(property, { seed: 6, numRuns: 5_000 });
});

test('reads the kinds as drafts of Hayson spelled them, and refuses one that is unknown', () => {
  const record = (area) => JSON.stringify({ id: { _kind: 'Ref', val: 'a' }, site: { _kind: 'Marker' }, area });
  expect(read(record({ _kind: 'Num', val: 500 }))).toEqual([
    { id: { _kind: 'ref', val: 'a' }, site: { _kind: 'marker' }, area: 500 },
  ]);
  expect(read(record({ _kind: 'Num', val: 5, unit: 'm²' }))[0].area).toEqual({ _kind: 'number', val: 5, unit: 'm²' });
  expect(() => read(record({ _kind: 'Amount', val: 500 }))).toThrow('record 1: "Amount" is not a kind');
});

test.each([',', ';', '\t'])('reads a CSV grid with %j between its cells', (separator) => {
  const lines = [
    'dis|id|site|area|floor|open|built|zip|siteRef|note',
    '101|@a Block A|✓|3149ft²|2nd|TRUE|2020-02-03|02134|b|',
  ];
  expect(read(lines.join('\r\n').replaceAll('|', separator))).toEqual([
    {
      dis: '101',
      id: { _kind: 'ref', val: 'a', dis: 'Block A' },
      site: { _kind: 'marker' },
      area: { _kind: 'number', val: 3149, unit: 'ft²' },
      floor: '2nd',
      open: true,
      built: { _kind: 'date', val: '2020-02-03' },
      zip: '02134',
      siteRef: { _kind: 'ref', val: 'b' },
    },
  ]);
});

test('reads the encodings that ingest does', () => {
  const text = 'id: @a\ndis: "Süd"\n';
  for (const bytes of [Buffer.from(text, 'latin1'), Buffer.from(`\ufeff${text}`, 'utf16le')]) {
    expect(readRecords(bytes)[0].dis).toBe('Süd');
  }
  const japanese = Buffer.concat([Buffer.from('id,dis\na,'), Buffer.from('89b79378', 'hex')]);
  expect(() => readRecords(japanese)).toThrow('--encoding shift_jis');
  expect(readRecords(japanese, 'shift_jis')[0].dis).toBe('温度');
});
