// Which configuration judges a stream record. Consumers read a record minutes apart, or days apart after a redrive, and
// a deployment may come in between. If each used its own ranges, zones and mappings, the state would keep what the lake
// rejects. So the first consumer to meet a time of arrival fixes its configuration for that time, and all others use it.
// The settings, the closed days, and the names that formulas have taken, are fixed along with it.
// Having one consumer judge each record and pass on the result would double the stream's traffic and delay.

import * as z from 'zod';
import { type Config, writtenConfig } from '../core/config/config.ts';
import { closedDays, fromSession } from '../core/config/session-config.ts';
import { validate } from '../core/errors.ts';
import type { StateTable, StreamRecord } from '../core/ports.ts';
import { Documents } from '../core/storage/documents.ts';
import { contentHash } from '../core/storage/hash.ts';
import { SECOND } from '../core/time/time.ts';
import { recentResultNames } from '../formulas/stored.ts';
import { type DecodedRecords, decodeRecords, dependsOnConfig } from '../input/records.ts';
import { type SettingsPorts, withRecentSettings } from '../setup/settings.ts';

/** A period is fixed this far ahead, so that most deliveries need no request. A new configuration waits that long. */
export const FIXED_AHEAD = 10 * SECOND;
/** A record that is older than all of these periods takes the oldest. */
const PERIODS_KEPT = 200;
/** A configuration is stored in pieces of this many characters, each of which fits an item. */
const PIECE_LENGTH = 60_000;

/** The records that arrived after the period before it, up to and including `until`. */
const periodSchema = z.object({ until: z.number(), hash: z.string(), pieces: z.int() });
type Period = z.infer<typeof periodSchema>;

export const CONFIGS_PARTITION = 'record-configs';
const timelines = new Documents(CONFIGS_PARTITION, z.array(periodSchema));
const TIMELINE = 'timeline';
const pieces = new Documents(CONFIGS_PARTITION, z.string());

export type TimelinePorts = SettingsPorts;

interface ConfigText {
  readonly hash: string;
  readonly pieces: readonly string[];
}

function textOf(config: Config): ConfigText {
  const text = JSON.stringify({ ...writtenConfig(config), ...closedDays(config), resultNames: config.resultNames });
  const cut = (_: unknown, index: number): string => text.slice(index * PIECE_LENGTH, (index + 1) * PIECE_LENGTH);
  const length = Math.ceil(text.length / PIECE_LENGTH);
  return { hash: contentHash(Buffer.from(text)), pieces: Array.from({ length }, cut) };
}

const storedSchema = z.looseObject({
  resultNames: z
    .array(z.object({ site: z.string().optional(), device: z.string().optional(), metric: z.string() }))
    .optional(),
});

const keysOf = ({ hash, pieces }: Period): string[] => Array.from({ length: pieces }, (_, index) => `${hash}/${index}`);

/** The stored periods, which then reach at least to a time of arrival. */
async function periodsUpTo(ports: TimelinePorts, arrivedAt: number, configs: Map<string, Config>): Promise<Period[]> {
  let dropped: Period[] = [];
  const stored = (await timelines.update(ports, TIMELINE, async (periods = []) => {
    const last = periods.at(-1);
    if (last && last.until >= arrivedAt) return undefined;
    const config = { ...(await withRecentSettings(ports)).config, resultNames: await recentResultNames(ports) };
    const own = textOf(config);
    const period = { until: arrivedAt + FIXED_AHEAD, hash: own.hash, pieces: own.pieces.length };
    configs.set(own.hash, config);
    if (last?.hash === own.hash) return periods.with(-1, period);
    // Stored before a period names it, so that every consumer finds it.
    for (const [index, key] of keysOf(period).entries())
      await pieces.update(ports, key, (stored) => (stored === undefined ? own.pieces[index] : undefined));
    dropped = periods.slice(0, 1 - PERIODS_KEPT);
    return [...periods, period].slice(-PERIODS_KEPT);
  }))!;
  // Under a retention, each day has a configuration of its own.
  const unused = dropped.filter(({ hash }) => !stored.some((period) => period.hash === hash));
  for (const key of unused.flatMap(keysOf)) await pieces.delete(ports, key);
  return stored;
}

async function configOf(ports: TimelinePorts, period: Period): Promise<Config> {
  if (period.hash === textOf(ports.config).hash) return ports.config;
  const text = (await pieces.getEach(ports, keysOf(period))).join('');
  const { resultNames, ...config } = validate(storedSchema, JSON.parse(text), 'stored configuration');
  return { ...fromSession({ config }), resultNames };
}

/** What is fixed never changes, so a warm function may remember it. The configurations are by hash. */
const remembered = new WeakMap<StateTable, { periods: readonly Period[]; readonly configs: Map<string, Config> }>();

/** Decodes a delivery, so that every consumer and every retry gets the same readings from each of its records. */
export async function decodeDelivery(ports: TimelinePorts, records: readonly StreamRecord[]): Promise<DecodedRecords> {
  const arrivals = records.filter(dependsOnConfig).map(({ arrivedAt }) => arrivedAt);
  if (arrivals.length === 0) return decodeRecords(records, ports.config);
  const newest = arrivals.reduce((a, b) => Math.max(a, b));
  const known = remembered.get(ports.table) ?? { periods: [], configs: new Map<string, Config>() };
  remembered.set(ports.table, known);
  const { configs } = known;
  const isKnown = (known.periods.at(-1)?.until ?? Number.NEGATIVE_INFINITY) >= newest;
  const periods = isKnown ? known.periods : await periodsUpTo(ports, newest, configs);
  known.periods = periods;

  const periodAt = (arrivedAt: number): Period | undefined => periods.find(({ until }) => until >= arrivedAt);
  for (const period of new Set([...new Set(arrivals)].map(periodAt)))
    if (!configs.has(period!.hash)) configs.set(period!.hash, await configOf(ports, period!));
  return decodeRecords(records, ({ arrivedAt }) => configs.get(periodAt(arrivedAt)?.hash ?? '') ?? ports.config);
}
