// A device's remains are what stays of its expired readings. They are in the lake, and nowhere else, so that they
// outlast every generation and are in every backup:
//
//   roll-ups/SITE/DEVICE/LIFE/DAY            a volume: see roll-ups/volume.ts
//   roll-ups/SITE/DEVICE/LIFE/remains.json   which volumes there are, and each series' first time and last reading
//
// The names are hashed, since they are users' text. LIFE is 0 for a device that was never forgotten, and otherwise its
// last mark's time plus 1. `remains.json` is a document of `remainsSchema`. A volume may have pieces: see pieces.ts.

import * as z from 'zod';
import { spanSchema } from '../../core/config/schemas.ts';
import { quote, WindrowError } from '../../core/errors.ts';
import type { ObjectStore } from '../../core/ports.ts';
import type { DeviceId } from '../../core/readings/names.ts';
import { ReadingSet } from '../../core/readings/reading-set.ts';
import { cutoffsAt, type ForgetMark, forgottenUpTo, type WithRemovals } from '../../core/readings/removals.ts';
import { decodeDocument } from '../../core/storage/documents.ts';
import { contentHash } from '../../core/storage/hash.ts';
import { dayOf, type Span } from '../../core/time/time.ts';

export const REMAINS = 'roll-ups/';
const FILE = 'remains.json';
const FOLDER = /^roll-ups\/[\da-f]+\/[\da-f]+\/\d+\//;

const sentSchema = z.object({ time: z.number(), order: z.object({ sentAt: z.number(), sequence: z.string() }) });

const seriesSchema = z.object({
  metric: z.string(),
  /** The time of its first number. */
  first: z.number().optional(),
  number: sentSchema.extend({ value: z.number() }).optional(),
  label: sentSchema.extend({ text: z.string() }).optional(),
});
export type SeriesRemains = z.infer<typeof seriesSchema>;

const remainsSchema = z.object({
  site: z.string(),
  device: z.string(),
  /** It covers every expired reading and label. */
  span: spanSchema,
  /** Each volume's start, and how far it reaches. It has that as its maker's number, so an older copy shows. */
  volumes: z.array(spanSchema),
  series: z.array(seriesSchema),
});
export type Remains = z.infer<typeof remainsSchema>;

export interface RemainsPorts {
  readonly config: WithRemovals;
  readonly lake: Pick<ObjectStore, 'get'>;
}

function prefixOf({ site, device }: Omit<ForgetMark, 'upTo'>): string {
  const names = device === undefined ? [site] : [site, device];
  return REMAINS + names.map((name) => `${contentHash(Buffer.from(name))}/`).join('');
}

/** Lives are counted from 0 here, to keep a minus sign out of the keys. */
const folderOf = (config: WithRemovals, id: DeviceId): string => `${prefixOf(id)}${forgottenUpTo(config, id) + 1}/`;

export const remainsKey = (config: WithRemovals, id: DeviceId): string => folderOf(config, id) + FILE;

export function finalVolumeKey(config: WithRemovals, id: DeviceId, start: number): string {
  return folderOf(config, id) + dayOf(start);
}

export function lostRemains(key: string, { site, device }: DeviceId): WindrowError {
  const cause = `The lake's file ${key}, with expired hours of ${quote(device)} at ${quote(site)}, is missing, damaged or out of date`;
  return new WindrowError('conflict', `${cause}: restore its folder from a backup, or delete that to give them up.`);
}

export function decodeRemains(key: string, data: Uint8Array): Remains {
  return decodeDocument(data, remainsSchema, `file ${key} in the lake`);
}

/** Undefined if none of the device's readings has expired. At a site where none has, that takes no request. */
export async function readRemains({ config, lake }: RemainsPorts, id: DeviceId): Promise<Remains | undefined> {
  if (cutoffsAt(config, id.site).expired === 0) return undefined;
  const key = remainsKey(config, id);
  const file = await lake.get(key);
  const remains = file && decodeRemains(key, file.data);
  return remains?.series.length ? remains : undefined;
}

/** What a search for last readings must also look at, if its spans reach back to where the panes are deleted. */
export async function seriesRemainsIn(
  device: RemainsPorts & DeviceId,
  spans: readonly Span[],
): Promise<SeriesRemains[]> {
  const { deleted } = cutoffsAt(device.config, device.site);
  if (spans.every(({ from }) => from >= deleted)) return [];
  return (await readRemains(device, device))?.series ?? [];
}

/** The key of each device's remains, also if only its volumes are there. */
export async function listRemains(lake: Pick<ObjectStore, 'list'>): Promise<string[]> {
  const folders = (await lake.list(REMAINS)).flatMap(({ key }) => FOLDER.exec(key) ?? []);
  return [...new Set(folders)].map((folder) => folder + FILE);
}

/** The last readings and labels among some remains, from which a rebuild restores latest values that have expired. */
export async function lastExpiredReadings(
  { config, lake }: RemainsPorts,
  keys: readonly string[],
): Promise<ReadingSet> {
  const readings = new ReadingSet();
  for (const key of keys) {
    const file = await lake.get(key);
    const remains = file && decodeRemains(key, file.data);
    if (!remains || remainsKey(config, remains) !== key) continue;
    const { site, device } = remains;
    for (const { metric, number, label } of remains.series) {
      const row = { site, device, metrics: [metric] };
      if (number) readings.add({ ...row, time: number.time, values: [number.value] }, number.order);
      if (label) readings.add({ ...row, time: label.time, values: [label.text] }, label.order);
    }
  }
  return readings;
}

/** Deletes the remains of the lives that a mark has ended. */
export async function deleteRemains(lake: Pick<ObjectStore, 'list' | 'delete'>, mark: ForgetMark): Promise<void> {
  const keys = (await lake.list(prefixOf(mark))).map(({ key }) => key);
  await lake.delete(keys.filter((key) => Number(key.split('/')[3]) <= mark.upTo));
}
