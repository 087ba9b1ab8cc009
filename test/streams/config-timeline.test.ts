import { expect, test, vi } from 'vitest';
import { parseConfig } from '../../lib/core/config/config.ts';
import { listRejected } from '../../lib/lake/index.ts';
import { aggregate } from '../../lib/streams/aggregate.ts';
import { archive } from '../../lib/streams/archive.ts';
import { decodeDelivery } from '../../lib/streams/config-timeline.ts';
import { memoryPorts } from '../helpers/memory.ts';
import { answers, recordOf } from '../helpers/pipeline.ts';
import { readingsView } from '../simulation/sql-view.ts';

const native = (time, heat = 200) => ({ site: 'mill', device: 'oven', time, values: { heat } });
const RANGE = { metrics: [{ match: 'heat', range: [0, 150] }] };
/** Too large for one item of the table. */
const MANY_RANGES = {
  metrics: [
    ...RANGE.metrics,
    ...Array.from({ length: 999 }, (_, n) => {
      const name = `${n}${'é'.repeat(90)}`;
      return { match: name, site: name, device: name, range: [0, 1] };
    }),
  ],
};
const MAPPING = { mappings: [{ site: { fixed: 'mill' }, device: 'id', time: 'at', values: 'data' }] };

/** The ports of another function, which shares the stores and has its own configuration and memory. */
const functionWith = (ports, config) => ({ ...ports, config: parseConfig(config), table: Object.create(ports.table) });

async function expectStored(ports, count) {
  const inState = await answers(ports).readings();
  expect(inState).toHaveLength(count);
  expect(await readingsView(ports)).toEqual(inState);
}

const CHANGES = [
  ['a range is added', {}, RANGE, native('2029-06-01T12:00:00Z'), 1],
  ['a range is lifted', RANGE, {}, native('2029-06-01T12:00:00Z'), 0],
  ['a thousand ranges are lifted', MANY_RANGES, {}, native('2029-06-01T12:00:00Z'), 0],
  ['the zone changes', { timeZone: 'Asia/Kolkata' }, {}, native('2029-06-01T12:00:00'), 1],
  ['a mapping is removed', MAPPING, {}, { id: 'oven', at: '2029-06-01T12:00:00Z', data: { heat: 1 } }, 1],
  ['earliest is set', {}, { earliest: '2029-07-01' }, native('2029-06-01T12:00:00Z'), 1],
];

for (const [first, second] of [
  [aggregate, archive],
  [archive, aggregate],
]) {
  test.each(CHANGES)(
    `the state and the lake agree if %s after ${first.name}`,
    async (_, before, after, message, count) => {
      const ports = memoryPorts();
      const records = [recordOf(ports, message)];
      await first(functionWith(ports, before), records);
      ports.clock.now += 300_000;
      await second(functionWith(ports, after), records);
      await first(functionWith(ports, after), records);
      await expectStored(ports, count);
      expect((await listRejected(ports.lake, {})).items).toHaveLength(1 - count);
    },
  );
}

test('one delivery can span a change, and the new configuration judges its later records', async () => {
  const ports = memoryPorts();
  const early = recordOf(ports, native('2029-06-01T12:00:00Z'));
  await aggregate(ports, [early]);
  ports.clock.now += 10_001;
  const late = [200, 100].map((heat, hour) => recordOf(ports, native(`2029-06-02T0${hour}:00:00Z`, heat)));
  await archive(functionWith(ports, RANGE), [early, ...late]);
  await aggregate(ports, late);
  await expectStored(ports, 2);
});

test('a warm consumer asks for the timeline and the revisions once in ten seconds', async () => {
  const ports = memoryPorts();
  await archive(ports, [recordOf(ports, native('2029-06-01T12:00:00Z'))]);
  const [get, put] = ['get', 'put'].map((call) => vi.spyOn(ports.table, call));
  for (let second = 0; second < 33; second++) {
    ports.clock.now += 1_000;
    await decodeDelivery(ports, [recordOf(ports, native('2029-06-01T12:00:00Z'))]);
  }
  expect([get.mock.calls.length, put.mock.calls.length]).toEqual([6, 3]);
});
