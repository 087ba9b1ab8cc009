// The figures of docs/estimates.md. Each test notes its own, which `--reporter verbose` shows.
import { readFileSync } from 'node:fs';
import { gunzipSync } from 'node:zlib';
import { parse } from 'csv-parse/sync';
import { expect, test } from 'vitest';
import { sum } from '../../lib/core/collections.ts';
import { presentEstimate } from '../../lib/estimates/index.ts';
import { OVEN } from '../../lib/simulate/oven.ts';
import { simulation } from '../../lib/simulate/simulation.ts';
import { memoryPorts } from '../helpers/memory.ts';
import { answers, feed } from '../helpers/pipeline.ts';
import { cerealMessages, needsSharedData, sharedPath } from '../helpers/shared-data.ts';
import { HOUR, plant, rootMeanSquare, rowsOf, START, scoreOf } from './plants.ts';

/** From each plant's 31st sample on. */
async function score({ annotate }, ...plants) {
  const rows = plants.flatMap((all) => all.slice(30));
  const steps = plants.flatMap((all) => all.slice(30).map((row, at) => row.sample_value - all[29 + at].sample_value));
  const helped = rows.filter(({ verdict }) => verdict === 'sensors-help').length / rows.length;
  const figures = { ...scoreOf(rows), lastSample: rootMeanSquare(steps), helped };
  await annotate(JSON.stringify(figures, (_, value) => (typeof value === 'number' ? +value.toPrecision(3) : value)));
  expect(figures.held).toBeGreaterThanOrEqual(0.85);
  expect(figures.held).toBeLessThanOrEqual(0.95);
  return figures;
}

test('the cereal oven', async (context) => {
  needsSharedData(context);
  const ports = memoryPorts({ timeZone: 'America/New_York' });
  await feed(ports, cerealMessages());
  const rows = await answers(ports).estimates();
  expect(rows).toHaveLength(422);
  const { error, missing } = await score(context, rows);
  expect(error).toBeLessThanOrEqual(0.33);
  expect(missing).toBeLessThanOrEqual(2);
});

test("a building's main meter, read every seven quarters of an hour, from its eleven submeters", async (context) => {
  needsSharedData(context);
  const file = gunzipSync(readFileSync(sharedPath('data/building-energy.csv.gz')));
  const lines = parse(file, { columns: true, to: 7 * 200 });
  const meters = Object.keys(lines[0]).filter((name) => name.startsWith('7_Sub'));
  const observations = Array.from({ length: 200 }, (_, at) => {
    const batch = lines.slice(7 * at, 7 * at + 7);
    const figureOf = (meter) => ({ figure: sum(batch.map((line) => Number(line[meter]))) / 7, count: 7 });
    return {
      time: Date.parse(batch[6].Timestamp),
      value: Number(batch[6]['7_Main Meter_Active energy']),
      sensors: new Map(meters.map((meter) => [meter, figureOf(meter)])),
    };
  });
  const { error, lastSample } = await score(context, rowsOf(observations));
  expect(error).toBeLessThan(0.7 * lastSample);
});

test('the simulated oven, whose true dependence is found', async (context) => {
  const ports = memoryPorts();
  const span = { from: START, to: START + 14 * 24 * HOUR };
  await feed(ports, [...simulation('oven')(span)]);
  const id = { ...OVEN, metric: 'productHumidity' };
  const { error, lastSample } = await score(context, await answers(ports).estimates());
  expect(error).toBeLessThan(0.6 * lastSample);

  // The truth is 0.15 for the water flow and -0.12 for zone 2. Every sensor follows the burner's heat or the feed's
  // load, so no data can tell zone 2 from the other temperatures, but they can show what heat and load do.
  const { effects } = await presentEstimate(ports, id);
  const [heat, load] = [0, 1].map((cause) => {
    const responses = {
      inputTemperatureProduct: [1.5, -1],
      waterFlowProcess: [0, 2.5],
      intensityFanProcess: [2, 1],
      waterTemperatureProcess: [2, 0],
      temperatureProcess1: [3, -0.5],
      temperatureProcess2: [7, -1.5],
    };
    return sum(effects.map(({ metric, slope }) => slope * (responses[metric]?.[cause] ?? 0)));
  });
  await context.annotate(JSON.stringify({ heat, load, effects }));
  expect(Math.abs(heat / (-0.12 * 7) - 1)).toBeLessThan(0.2);
  expect(Math.abs(load / (0.15 * 2.5 + 0.12 * 1.5) - 1)).toBeLessThan(0.3);
  const signs = effects.slice(0, 3).map(({ metric, slope }) => [metric, Math.sign(slope)]);
  expect(Object.fromEntries(signs)).toEqual({ waterFlowProcess: 1, temperatureProcess1: -1, temperatureProcess2: -1 });
});

const seeds = (count) => Array.from({ length: count }, (_, seed) => seed);

test.for([
  ['three of the sensors', 0.5],
  ['all of the sensors', 0.55],
  ['a drifting level', 0.65],
  ['a delay of half a batch', 0.65],
] as const)('plants of 14 sensors whose samples follow %s, with noise of 0.4', async ([truth, most], context) => {
  const { error, helped } = await score(context, ...seeds(4).map((seed) => rowsOf(plant(truth, { seed }))));
  expect(error).toBeLessThan(most);
  expect(helped).toBeGreaterThan(0.6);
});

test('plants of 14 sensors that are pure noise', async (context) => {
  const plants = seeds(20).map((seed) => plant('no sensor', { seed }));
  const rows = plants.map(rowsOf);
  const { helped } = await score(context, ...rows);
  expect(helped).toBeLessThan(0.01);
  for (const { error, no_sensors_error, verdict } of rows.map((all) => all.at(-1))) {
    expect(verdict).not.toBe('sensors-help');
    expect(error).toBeLessThan(1.1 * no_sensors_error);
  }
});
