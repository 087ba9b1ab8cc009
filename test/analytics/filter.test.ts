import fc from 'fast-check';
import { HDict, HFilter } from 'haystack-core';
import { expect, test } from 'vitest';
import { matcherOf } from '../../lib/analytics/filter.ts';
import { Graph } from '../../lib/analytics/graph.ts';
import { readRecords } from '../../lib/analytics/haystack-files.ts';
import { WindrowError } from '../../lib/core/errors.ts';

const [subject, ...others] = readRecords(
  Buffer.from(`id: @p
point
zero: 0
off: F
empty: ""
limit: 68°F
cost: 2$
curVal: 1500
unit: "W"
opens: 08:30:00
built: 1996-05-01
nested: {floor: 2}
equipRef: @e
feeds: [@e, @S.site, @lost]
---
id: @e
equip
dis: "Pump A"
siteRef: @S.site
loop: @e
---
id: @S.site
site
area: 100m²
`),
);
const stored = others.map((tags) => [
  tags.id.val,
  { id: tags.id.val, site: null, metric: null, dis: tags.dis, tags: JSON.stringify(tags) },
]);
const graph = new Graph({ byId: new Map(stored), bySite: new Map() }, undefined);
const matches = (filter: string, tags = subject) => matcherOf(filter)({ site: null, tags }, graph);

test.each([
  'zero and off and empty',
  'zero == 0 and off == false and empty == ""',
  'nothing and nothing or point',
  'not nothing and not (point and nothing)',
  'not constructor and not equipRef->toString',
  'equipRef->siteRef == @S.site',
  'equipRef->loop->loop->siteRef->area > 1000ft²',
  'feeds == @lost and feeds->area and nested->floor >= 2',
  'limit == 20°C and limit < 294K and limit == 68fahrenheit and limit > 60',
  'curVal == 1.5kW',
  'cmd == null and zero != null and equipRef->cmd == null',
  'equipRef == "Pump A" and equipRef == "e" and equipRef == "@e" and equipRef != "Pump B" and feeds == "lost"',
  'cost == 2USD and cost != 2EUR',
  'opens < 9:00 and built >= 1996-05-01 and unit < "X"',
])('%s matches', (filter) => expect(matches(filter)).toBe(true));

test.each([
  'not zero or not off or not empty',
  'nothing and (nothing or point)',
  'nothing != 1',
  'cmd != null or zero == null',
  'equipRef == "Pump" or equipRef != "Pump A"',
  'limit > 1kW or limit <= 1kW or limit > 1Δ°C',
  'zero < 5°C',
  'cost > 1EUR',
  'feeds->nothing',
])('%s does not match', (filter) => expect(matches(filter)).toBe(false));

test.each([
  ['', 1, 'expected a tag name such as "temp", but found the end'],
  ['temp and or air', 10, 'expected a tag name such as "temp", but found "or"'],
  ['temp air', 6, 'expected "and", "or" or the end, but found "air"'],
  ['(temp or air', 13, 'expected "and", "or" or ")", but found the end'],
  ['dis = "a"', 5, 'expected "==", but found "="'],
  ['dis == Main', 8, 'expected a value such as 72°F, "text", @id or true, but found "Main"'],
  ['dis == "Main', 8, 'the text has no closing quote'],
  ['built > 2020-13-45', 9, '"2020-13-45" is not a valid value'],
  ['equipRef->', 11, 'expected a tag name such as "temp", but found the end'],
  ['('.repeat(4_000), 18, 'brackets nest deeper than 16 levels'],
])('mistake %# has its position and cause', (filter, position, cause) =>
  expect(() => matcherOf(filter)).toThrow(`at position ${position}: ${cause}.`),
);

test("agrees with haystack-core's own filters on numbers without units", () => {
  const tag = fc.constantFrom('a', 'b', 'order', 'android', 'note');
  const number = fc.integer({ min: -1, max: 1 });
  const { filter } = fc.letrec((tie) => ({
    filter: fc.oneof(
      { maxDepth: 4 },
      tag,
      tag.map((name) => `not ${name}`),
      fc.tuple(tag, fc.constantFrom('==', '!=', '<', '<=', '>', '>='), number).map((words) => words.join('')),
      fc.tuple(tie('filter'), fc.constantFrom('and', 'or'), tie('filter')).map((words) => words.join(' ')),
      tie('filter').map((inner) => `(${inner})`),
    ),
  }));
  const property = fc.property(filter, fc.dictionary(tag, number), (text, tags) => {
    expect(matches(text, tags)).toBe(new HFilter(text).eval({ dict: HDict.make(tags) }));
  });
  fc.assert(property, { seed: 6, numRuns: 2_000 });
});

test('any text gives an answer or a position', () => {
  const words = 'limit feeds opens and or not ( ) -> == < " ` @ ^ \\ - 1 1e 08:30 2020-01-01 T10:00:00Z °C true'.split(
    ' ',
  );
  const word = fc.oneof(
    fc.constantFrom(' ', ' ', ' ', 'limit > ', ...words),
    fc.string({ unit: 'binary', maxLength: 1 }),
  );
  const property = fc.property(fc.array(word), (words) => {
    try {
      return typeof matches(words.join('')) === 'boolean';
    } catch (error) {
      return error instanceof WindrowError && /at position \d+: /.test(error.message);
    }
  });
  fc.assert(property, { seed: 6, numRuns: 10_000 });
});
