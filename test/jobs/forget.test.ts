import { describe, expect, it } from 'vitest';
import { addMark } from '../../lib/jobs/removal/forget.ts';
import { DAILY_TABLES } from '../../lib/lake/tables.ts';
import { MemoryStore, MemoryTable } from '../helpers/memory.ts';
import { estimatesInLake, feed, runJob, tableRows } from '../helpers/pipeline.ts';
import { iso } from '../helpers/reference.ts';
import { DAY, FIRST_DAY, HOUR, messagesOfDay, Plant } from '../helpers/retention.ts';

const DEVICES = [
  ['north', 'oven'],
  ['north', 'kiln'],
  ['south', 'oven'],
];
const sending = (devices) => (day) => devices.flatMap(([site, device]) => messagesOfDay(day, site, device));

async function live(plant: Plant) {
  const ask = await plant.ask();
  const lists = await Promise.all(['sites', 'devices'].map((path) => plant.request('GET', `/v1/${path}`)));
  return [
    lists,
    await ask.latest(),
    await ask.series({ every: HOUR }),
    await ask.readings(),
    await ask.labels(),
    await ask.windows(),
  ];
}

async function everything(plant: Plant) {
  const tables = await Promise.all(DAILY_TABLES.map((table) => tableRows(plant.ports, table)));
  const rows = tables.map((each) => each.map(({ sent_sequence, ...row }) => JSON.stringify(row)).sort());
  return [await live(plant), rows, await estimatesInLake(plant.ports)];
}

const bytesOf = ({ ports }: Plant) =>
  [
    ...ports.table.items().filter(({ partition }) => /^\d+\/(panes|blocks|latest)/.test(partition)),
    ...ports.pages.objects.values(),
  ].length;

describe.each([{ layout: 'table' }, { layout: 'pages' }])('forgetting in the $layout layout', (state) => {
  it.each([
    [{ site: 'north' }, {}],
    [{ site: 'north', device: 'kiln' }, {}],
    [{ site: 'north' }, { retention: { readings: '2d' } }],
    [{ site: 'north', device: 'kiln' }, { sites: { north: { retention: { readings: '2d' } } } }],
  ])('leaves all as if %o had never sent, under %o', async (mark, config) => {
    const others = DEVICES.filter(([site, device]) => site !== mark.site || (mark.device ?? device) !== device);
    const days = Object.keys(config).length > 0 ? 7 : 2;
    const plant = await new Plant({ state, ...config }).play(days, sending(DEVICES));
    const twin = await new Plant({ state, ...config }).play(days, sending(others));
    await addMark(plant.ports, mark);
    expect(await live(plant)).toEqual(await live(twin));
    await runJob(plant.ports);
    expect(await everything(plant)).toEqual(await everything(twin));

    const retry = {
      site: 'north',
      device: 'kiln',
      time: iso(FIRST_DAY + days * DAY),
      sentAt: iso(FIRST_DAY + days * DAY),
      values: { heat: 1 },
    };
    expect((await plant.request('POST', '/v1/readings', retry)).body).toMatchObject({ accepted: 1, forgotten: 1 });
    await feed(plant.ports, [retry]);
    for (const each of [plant, twin]) await each.play(1, sending(others));
    expect(await everything(plant)).toEqual(await everything(twin));
    expect(bytesOf(plant)).toBe(bytesOf(twin));
    expect(plant.ports.lake.keys('roll-ups/')).toEqual(twin.ports.lake.keys('roll-ups/'));

    // A new send starts afresh, and lasts through later expiries and a lost state.
    for (const each of [plant, twin]) await each.play(days - 1, sending(DEVICES));
    Object.assign(plant.ports, { table: new MemoryTable(), pages: new MemoryStore() });
    await plant.job('rebuild');
    expect(await everything(plant)).toEqual(await everything(twin));
  });

  it('keeps what was sent after the mark but stored before it, in the state as in the lake', async () => {
    const plant = await new Plant({ state }).play(1, sending(DEVICES));
    const { now } = plant.ports.clock;
    await feed(plant.ports, [
      { site: 'north', device: 'kiln', time: iso(now), sentAt: iso(now + 60_000), values: { heat: 7 } },
    ]);
    await addMark(plant.ports, { site: 'north' });
    await runJob(plant.ports);
    expect(await (await plant.ask({ site: 'north' })).readings()).toMatchObject([{ device: 'kiln', value: 7 }]);
    expect((await tableRows(plant.ports, DAILY_TABLES[0])).filter(({ site }) => site === 'north')).toMatchObject([
      { value: 7 },
    ]);
  });

  it("gives a new life its formulas' results, although the formula is older than the mark", async () => {
    const plant = await new Plant({ state }).play(1, sending(DEVICES));
    expect(
      (await plant.request('POST', '/v1/formulas', { formulas: [{ metric: 'twice', formula: '2 * heat' }] })).status,
    ).toBeLessThan(300);
    await runJob(plant.ports);
    plant.ports.clock.now += HOUR;
    await addMark(plant.ports, { site: 'north' });
    await runJob(plant.ports);
    plant.ports.clock.now += HOUR;
    const times = [plant.ports.clock.now, FIRST_DAY];
    for (const time of times)
      await feed(plant.ports, [{ site: 'north', device: 'kiln', time: iso(time), values: { heat: 7 } }]);
    const results = await (await plant.ask({ site: 'north', metric: 'twice' })).readings();
    expect(results.map(({ value }) => value)).toEqual([14, 14]);
  });
});
