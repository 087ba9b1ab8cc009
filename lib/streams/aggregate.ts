import type { AlertPorts } from '../alerts/ports.ts';
import { readRules } from '../alerts/rules.ts';
import { Watch } from '../alerts/watch.ts';
import { groupBy, sum } from '../core/collections.ts';
import type { StreamRecord } from '../core/ports.ts';
import type { DeviceReadings } from '../core/readings/reading-set.ts';
import { forgottenUpTo, withoutRemoved } from '../core/readings/removals.ts';
import { noRepeats, type Repeats } from '../core/readings/series.ts';
import type { WindowSpec } from '../core/summaries/windows.ts';
import { reportMessages, type Updates } from '../core/wire/messages.ts';
import { latestRows } from '../core/wire/to-rows.ts';
import { STREAM_TOKEN } from '../core/wire/token-ids.ts';
import { noteMarkers } from '../edits/barrier.ts';
import { Calculator } from '../formulas/live/calculator.ts';
import type { FormulaPorts } from '../formulas/results.ts';
import { isCommitted } from '../input/committed.ts';
import type { ReportCommand } from '../input/messages.ts';
import { hasNewMarks, type SettingsPorts, withSettingsOf } from '../setup/settings.ts';
import type { Appended, Generations, Memory, StatePorts } from '../state/index.ts';
import { commitReadings, ensureGenerations, readState, retraction } from '../state/index.ts';
import { noteClashes } from './clashes.ts';
import { decodeDelivery } from './config-timeline.ts';
import { Outbox, type OutboxPorts } from './outbox.ts';

/**
 * Bounds what a backfill publishes: only the windows over each series' newest panes, with the rest as a changed range.
 * That is `mostPanes` panes, or as few as `fewestPanes` if the delivery would otherwise publish over `rows` windows.
 */
const PUBLISHED = { mostPanes: 48, fewestPanes: 2, rows: 100_000 };

/** A larger delivery is a backfill. Its panes are seldom needed again, so remembering them would only cost time. */
const MOST_READINGS_TO_REMEMBER = 200_000;

type AggregatePorts = AlertPorts & OutboxPorts & FormulaPorts & SettingsPorts & { readonly memory?: Memory };

export interface AggregateCounts extends Repeats {
  /** Duplicates and corrections included. */
  readings: number;
}

/**
 * Decodes a delivery of stream records, merges them into one set, commits that to the state, publishes the updates,
 * works out formulas and judges alerts. It does all that even if nothing changed: an earlier attempt may have died
 * after its commit.
 */
export async function aggregate(given: AggregatePorts, delivery: readonly StreamRecord[]): Promise<AggregateCounts> {
  const records = delivery.filter(({ data }) => !isCommitted(data));
  if (records.length === 0) return { readings: 0, ...noRepeats() };
  const { readings, commands, probes, markers, deviceTimed } = await decodeDelivery(given, records);
  await noteClashes(given, STREAM_TOKEN, deviceTimed);

  const counts = { readings: readings.size, duplicates: 0, corrections: 0 };
  const generations = await ensureGenerations(given);
  const ports = await withSettingsOf(given, generations);
  ports.memory?.useWith(ports.config);
  const sent = readings.devices(counts);
  const calculator = await Calculator.open(ports, generations, withoutRemoved(ports.config, sent, 'expired'));
  const { devices } = calculator;

  const newestPanes = panesToPublish(devices, ports.config.windows);
  const memory = counts.readings <= MOST_READINGS_TO_REMEMBER ? ports.memory : undefined;
  const watch = generations.rulesMark === undefined ? undefined : new Watch(ports, await readRules(ports), records);
  const appended: Appended = new Map();
  const commit = commitReadings(ports, devices, { repeats: counts, newestPanes, memory, appended }, generations);

  const outbox = new Outbox(ports);
  for (const updates of retractForgotten(ports, generations, sent)) await outbox.add(updates);
  let step = await commit.next();
  for (; !step.done; step = await commit.next()) {
    watch?.see(step.value);
    await outbox.add(step.value);
  }
  await outbox.flush();
  // The readings may have gone into a life that has ended, after the job looked there for later sends.
  if (await hasNewMarks(ports, step.value)) return aggregate(given, delivery);
  await noteMarkers(ports, markers);
  await calculator.finish(appended, step.value);
  await watch?.judge(devices, appended, probes);

  // Answered last, so that a report holds the readings that came before it.
  await answerReports(ports, commands, outbox);
  return counts;
}

/** An earlier attempt may have published readings that have been forgotten since, after the job took their series back. */
function retractForgotten(
  { config }: StatePorts,
  { generation }: Generations,
  sent: readonly DeviceReadings[],
): Updates[] {
  return (config.removals?.marks.length ? sent : []).flatMap((device) => {
    const upTo = forgottenUpTo(config, device);
    const forgotten = upTo < 0 ? [] : device.series.filter(({ orders }) => orders.some(({ sentAt }) => sentAt <= upTo));
    const ends = forgotten.map(({ metric, times }) => ({ metric, time: times.at(-1)! }));
    return ends.length > 0 ? retraction(device, ends, { generation, config }) : [];
  });
}

async function answerReports(ports: StatePorts, commands: readonly ReportCommand[], outbox: Outbox): Promise<void> {
  for (const [site, asking] of groupBy(commands, (command) => command.site)) {
    const rows = latestRows(await readState(ports, (state) => state.latestAt([site]), { evenIfIncomplete: true }));
    for (const cid of new Set(asking.map((command) => command.cid)))
      await outbox.send(reportMessages(site, cid, rows).map((text) => Buffer.from(text)));
  }
}

function panesToPublish(devices: readonly DeviceReadings[], specs: readonly WindowSpec[]): number {
  const rowsForEachPane =
    sum(devices.map(({ series }) => series.length)) * sum(specs.map(({ size, every }) => size / every));
  return Math.max(PUBLISHED.fewestPanes, Math.min(PUBLISHED.mostPanes, Math.floor(PUBLISHED.rows / rowsForEachPane)));
}
