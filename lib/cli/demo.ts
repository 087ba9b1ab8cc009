// `windrow serve --demo`: fills the pipeline with simulated devices, and rules that some of them trip.
import type { Transport } from '../client/transport.ts';
import { collect } from '../core/collections.ts';
import type { Config, WindrowConfig } from '../core/config/config.ts';
import type { DeviceId } from '../core/readings/names.ts';
import { kindsOf } from '../core/summaries/kinds.ts';
import { DAY, HOUR, MINUTE, SECOND } from '../core/time/time.ts';
import type { AlertRule } from '../core/wire/alert-rules.ts';
import type { FormulaList } from '../core/wire/formulas.ts';
import type { Reading } from '../core/wire/rows.ts';
import { OVEN, OVEN_POINTS } from '../simulate/oven.ts';
import { EXTRA_POINTS, EXTRA_RULES } from '../simulate/oven-extras.ts';
import { FORMULA_POINT, LOT_RULES, OVEN_FORMULA, SHIFTS } from '../simulate/oven-lots.ts';
import { extrasSimulation, lotsSimulation, type Simulation, simulation } from '../simulate/simulation.ts';
import {
  COLD_STORE,
  coldStore,
  DEMO_RULES,
  siloUntil,
  TROUBLE_POINTS,
  withBrokenThermometer,
} from '../simulate/troubles.ts';
import { addBoard } from './demo-board.ts';
import { runJob } from './jobs.ts';
import { SimulationSender } from './simulation-sender.ts';
import { tell } from './terminal.ts';

/** Not the default folder, so that simulated readings never mix with real ones. */
export const DEMO_FOLDER = '.windrow-demo';

/** The configuration of a demo for which the user has chosen none. */
export const DEMO_CONFIG: WindrowConfig = { metrics: [...EXTRA_RULES, ...LOT_RULES], shifts: SHIFTS };

/** What a folder keeps if nobody has configured it: the defaults, or the configuration of an earlier version's demo. */
export const UNCHOSEN_CONFIGS: readonly WindrowConfig[] = [{}, { metrics: EXTRA_RULES }];

/** The time of a device's latest reading of a metric, or 0. */
async function reachedBy(api: Transport, metric: string, device: DeviceId = OVEN): Promise<number> {
  const [latest] = await collect(api.pages<Reading>('/v1/report', { ...device, metric }));
  return latest ? Date.parse(latest.time) : 0;
}

/** Adds the demo's rules. A rule that has the name of one of them stays as it is, and so do all others. */
async function addRules(api: Transport): Promise<void> {
  const taken = await collect(api.pages<AlertRule>('/v1/alerts/rules'));
  const rules = DEMO_RULES.filter(({ name }) => !taken.some((rule) => rule.name === name));
  await api.request('POST', '/v1/alerts/rules', { body: { rules, keepOthers: true } });
}

/** Adds the demo's formula, unless the user has formulas, or readings under its name. */
async function addFormula(api: Transport): Promise<void> {
  const { items } = await api.request<FormulaList>('GET', '/v1/formulas');
  if (items.length > 0 || (await reachedBy(api, OVEN_FORMULA.metric))) return;
  await api.request('POST', '/v1/formulas', { body: { formulas: [OVEN_FORMULA] } });
  await api.request('POST', '/v1/points', { body: [FORMULA_POINT] });
}

/** Whether the oven's series have the kinds that some rules give them. If not, it says what to configure. */
function hasKinds(config: Config, rules: readonly { match: string; kind: string }[], what: string): boolean {
  const has = rules.every(({ match, kind }) => kindsOf(config, OVEN)(match)?.name === kind);
  if (!has) tell(`For the demo's ${what}, add this to the configuration: "metrics": ${JSON.stringify(rules)}`);
  return has;
}

function atSite(site: string, simulated: Simulation): Simulation {
  return function* (span) {
    for (const message of simulated(span)) yield { site, ...message };
  };
}

/**
 * Sends the simulated history that is still missing, runs the daily job, then keeps sending live readings.
 * @returns a function that stops the live readings
 */
export async function startDemo(
  api: Transport,
  config: Config,
  signal: AbortSignal,
  onError: (error: unknown) => void,
): Promise<() => Promise<void>> {
  // The oven is sent after these sources, so its latest reading shows how far an earlier demo got with all of them.
  const reached = await reachedBy(api, 'processIsOn');
  const sources: { history: number; reached: number; past: Simulation; live?: Simulation }[] = [
    { history: HOUR, reached, past: withBrokenThermometer(simulation('fleet')) },
    { history: DAY + HOUR, reached, past: simulation('homes') },
    { history: DAY + HOUR, reached, past: atSite('campus', simulation('buildings')) },
    { history: 7 * DAY, reached, past: simulation('oven'), live: simulation('oven', { every: 3 * SECOND }) },
  ];
  if (!reached) await api.request('POST', '/v1/points', { body: OVEN_POINTS });

  // As gauges, these series would show the very averages that kinds are there to avoid.
  if (hasKinds(config, EXTRA_RULES, 'step, counter and angle')) {
    const own = await reachedBy(api, 'energyMeter');
    sources.push({
      history: 7 * DAY,
      reached: own,
      past: extrasSimulation(2 * MINUTE),
      live: extrasSimulation(6 * SECOND),
    });
    if (!own) await api.request('POST', '/v1/points', { body: EXTRA_POINTS });
  }
  // There are so few lots that each run sends them all.
  if (hasKinds(config, LOT_RULES, 'lots')) sources.push({ history: 7 * DAY, reached: 0, past: lotsSimulation() });

  const now = Date.now();
  const coldStoreReached = await reachedBy(api, 'airTemperature', COLD_STORE);
  // Only the first time, so that a rule or formula which the user has removed stays away, and the silo stays silent.
  if (!coldStoreReached) {
    await addRules(api);
    await addFormula(api);
    await api.request('POST', '/v1/points', { body: TROUBLE_POINTS });
    sources.push({ history: DAY, reached: 0, past: siloUntil(now - 25 * MINUTE) });
  }
  sources.push({
    history: 6 * HOUR,
    reached: coldStoreReached,
    past: coldStore(15 * SECOND),
    live: coldStore(3 * SECOND),
  });

  const stopper = new AbortController();
  const sender = new SimulationSender(api, AbortSignal.any([signal, stopper.signal]));
  for (const { history, reached, past } of sources) {
    await sender.send(past, { from: Math.max(reached, now - history), to: now });
  }
  await sender.finish();
  await runJob(api, '/v1/daily');
  await addBoard(api, config, now);

  const running = sender
    .follow(
      sources.map(({ past, live = past }) => live),
      now,
    )
    .catch(onError);
  return () => {
    stopper.abort();
    return running;
  };
}
