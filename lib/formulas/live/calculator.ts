// The aggregator's part: keeps the formulas' results in step with a delivery. A result's order has the time when its
// formula was applied, and then a rank (core/readings/calculated.ts), so that the best informed calculation wins:
//
//   0          the tombstones that erase a removed formula's results
//   1          results of new rows that come in order (whole-rows.ts, new-rows.ts); this usual case reads nothing
//   a ticket   all others: after its commit, the aggregator takes a rising number from the table, reads the stored
//              inputs, and works out each time that the delivery bears on (recalculate.ts)
//
// The calculation with the greatest ticket began after every commit that a lesser one was started for, so it has seen
// them all, on whatever shard. It writes a result or a tombstone for each time, whatever is stored there, since a
// rival's result may still be on its way. Results go round the readings stream, which takes them to the lake, and to
// the shard of their device, where they feed further formulas. If the aggregator dies first, the delivery comes again.

import type { DeviceReadings } from '../../core/readings/reading-set.ts';
import { packCommitted } from '../../input/committed.ts';
import { type SettingsPorts, withSettings } from '../../setup/settings.ts';
import { type Appended, type Generations, type Memory, readGenerations } from '../../state/index.ts';
import { Calculation } from '../calculation.ts';
import { inFeedingOrder } from '../chain.ts';
import { type FormulaPorts, FormulasChanged, ResultSender } from '../results.ts';
import { NO_FORMULAS, readFormulas, type StoredFormulas } from '../stored.ts';
import { resultsOfNewRows } from './new-rows.ts';
import { type Change, type Leftover, recalculate } from './recalculate.ts';
import { type WithResults, withResults } from './whole-rows.ts';

type CalculatorPorts = FormulaPorts & SettingsPorts & { readonly memory?: Memory };

interface Parsed {
  readonly revision: number;
  readonly applied: readonly Calculation[];
  readonly removed: readonly Calculation[];
}

function parsed({ revision, applied, removed }: StoredFormulas): Parsed {
  return {
    revision,
    applied: inFeedingOrder(applied.map((each) => new Calculation(each))),
    removed: removed.map((each) => new Calculation(each)).filter(({ isLocal }) => isLocal),
  };
}

const REMEMBERED = 'formulas';

async function formulasUnder(ports: CalculatorPorts, { formulasRevision }: Generations): Promise<Parsed> {
  if (formulasRevision === undefined) return parsed(NO_FORMULAS);
  const known = ports.memory?.take<Parsed>(REMEMBERED);
  const formulas = known?.revision === formulasRevision ? known : parsed(await readFormulas(ports));
  ports.memory?.keep(REMEMBERED, formulas, 0);
  return { ...formulas, revision: Math.max(formulas.revision, formulasRevision) };
}

function changesBy(calculation: Calculation, { site, device, series }: DeviceReadings): Change[] {
  const changes: Change[] = [];
  for (const each of series) {
    if (each.times[0]! >= calculation.span.to) continue;
    const inputs = calculation.inputs.filter((input) => calculation.takes(input, { site, device }, each.metric));
    const isShared = inputs.some((input) => input.device !== undefined);
    if (inputs.length > 0) changes.push({ calculation, site, device, series: each, isShared });
  }
  return changes;
}

/** Follows one delivery through the aggregator. */
export class Calculator {
  /** What to commit: the delivery's readings, with the results that follow from them alone. */
  readonly devices: readonly WithResults[];
  /** Its settings are never older than the formulas, since a change of kind is what may have renewed those. */
  #ports: CalculatorPorts;
  readonly #before: Generations;
  readonly #formulas: Parsed;

  private constructor(
    ports: CalculatorPorts,
    before: Generations,
    formulas: Parsed,
    devices: readonly DeviceReadings[],
  ) {
    this.#ports = ports;
    this.#before = before;
    this.#formulas = formulas;
    this.devices =
      formulas.applied.length > 0 ? devices.map((each) => withResults(ports.config, formulas.applied, each)) : devices;
  }

  static async open(
    ports: CalculatorPorts,
    before: Generations,
    devices: readonly DeviceReadings[],
  ): Promise<Calculator> {
    const formulas = await formulasUnder(ports, before);
    const isOvertaken = formulas.revision > (before.formulasRevision ?? 0);
    return new Calculator(isOvertaken ? await withSettings(ports) : ports, before, formulas, devices);
  }

  /**
   * To be called once `devices` are committed.
   * @param appended those that the commit found new and in order
   * @param after the record of the generations, as read after the commit
   */
  async finish(appended: Appended, after: Generations): Promise<void> {
    const ports = this.#ports;
    let record = (await this.#archive(appended)) ? await readGenerations(ports) : after;
    let formulas = this.#formulas;
    // A rebuild may have read the lake before those results reached it, and the aggregator will not meet them again.
    let settled: Appended = record.next || record.generation !== this.#before.generation ? new Map() : appended;
    for (;;) {
      if ((record.formulasRevision ?? 0) > formulas.revision) {
        formulas = await formulasUnder(ports, record);
        this.#ports = await withSettings(ports);
        settled = new Map();
      }
      try {
        return await this.#recalculate(formulas, settled);
      } catch (error) {
        if (!(error instanceof FormulasChanged)) throw error;
        record = await readGenerations(ports);
      }
    }
  }

  /** Sends the results that the state has already on to the lake, and says whether there were any. */
  async #archive(appended: Appended): Promise<boolean> {
    const committed: DeviceReadings[] = [];
    for (const readings of this.devices) {
      if (!readings.results || !appended.has(readings)) continue;
      const series = [...readings.results.values()].filter(({ times }) => times.length > 0);
      if (series.length > 0) committed.push({ site: readings.site, device: readings.device, series });
    }
    if (committed.length > 0) await this.#ports.readings.put(packCommitted(committed));
    return committed.length > 0;
  }

  /** @param settled the devices whose committed results are right */
  async #recalculate({ revision, applied, removed }: Parsed, settled: Appended): Promise<void> {
    const changes: Change[] = [];
    const sender = new ResultSender(this.#ports, revision);
    const leftovers: Leftover[] = [];
    for (const readings of applied.length + removed.length > 0 ? this.devices : []) {
      const isSettled = settled.has(readings);
      for (const calculation of applied) {
        if (isSettled && readings.results?.has(calculation)) continue;
        const own = changesBy(calculation, readings);
        const latest = calculation.isLocal && own.length > 0 && settled.get(readings);
        const rows = { ...readings, series: own.map(({ series }) => series) };
        const results = latest && resultsOfNewRows(this.#ports.config, calculation, rows, latest);
        if (results) await sender.add(readings, results);
        else changes.push(...own);
      }
      for (const each of isSettled ? [] : removed)
        if (changesBy(each, readings).length > 0) leftovers.push({ removed: each, readings });
    }
    await sender.finish();
    return recalculate(this.#ports, revision, changes, leftovers);
  }
}
