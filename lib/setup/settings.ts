// The stored settings, and how each process learns of them. The lake holds them. The record of the generations, which
// the aggregator reads anyway, holds their revision, so the lake is read only when they have changed. The removals are
// in the same file, since every process must learn of them in the same way.

import * as z from 'zod';
import type { Config } from '../core/config/config.ts';
import type { ObjectStore, Ports } from '../core/ports.ts';
import { NO_REMOVALS, type Removals, removalsSchema } from '../core/readings/removals.ts';
import { type Settings, settingsSchema } from '../core/wire/settings.ts';
import { type Generations, markSettings, readGenerations, recentRevisions } from '../state/index.ts';
import { LakeDocument } from './lake-document.ts';
import { type Overlay, overlayOf } from './overlay.ts';

const storedSchema = z.object({ revision: z.int(), settings: settingsSchema, removals: removalsSchema.optional() });
type Stored = z.infer<typeof storedSchema>;
const file = new LakeDocument('settings', storedSchema, {
  revision: 0,
  settings: { series: [], sites: [], metrics: [] },
});
export const SETTINGS_FILE = file.key;

export type SettingsPorts = Pick<Ports, 'config' | 'table' | 'host'> & { readonly lake: Pick<ObjectStore, 'get'> };

/** By lake, the configuration that was last worked out from a file's. */
const known = new WeakMap<object, { revision: number; from: Config; config: Config }>();
/** By each configuration that has settings, what it was made from. */
const origins = new WeakMap<Config, { from: Config; overlay: Overlay }>();

export async function readSettings(ports: Pick<SettingsPorts, 'lake'>): Promise<Settings> {
  return (await file.read(ports)).settings;
}

/** The configuration as its file has it, without settings. */
export function fileConfigOf(config: Config): Config {
  return origins.get(config)?.from ?? config;
}

/** What settings have changed in a configuration, for a thread that has only the file's. */
export function overlayIn(config: Config): Overlay | undefined {
  return origins.get(config)?.overlay;
}

/** `withSettings`, for a caller that has just read the record of the generations. */
export async function withSettingsOf<Given extends SettingsPorts>(
  ports: Given,
  { settingsRevision: revision }: Pick<Generations, 'settingsRevision'>,
): Promise<Given> {
  const from = fileConfigOf(ports.config);
  if (revision === undefined) return from === ports.config ? ports : { ...ports, config: from };
  const last = known.get(ports.lake);
  if (last?.revision === revision && last.from === from) return { ...ports, config: last.config };
  const { settings, removals } = await file.read(ports);
  const overlay = { ...overlayOf(from, settings), ...(removals && { removals }) };
  const config = { ...from, ...overlay };
  origins.set(config, { from, overlay });
  known.set(ports.lake, { revision, from, config });
  return { ...ports, config };
}

/** The ports with the present settings in their configuration. Each request, delivery and job step begins with this. */
export async function withSettings<Given extends SettingsPorts>(ports: Given): Promise<Given> {
  return withSettingsOf(ports, await readGenerations(ports));
}

/** `withSettings` for whoever judges readings. It mostly costs no read, and may be ten seconds behind another process. */
export async function withRecentSettings<Given extends SettingsPorts>(ports: Given): Promise<Given> {
  return withSettingsOf(ports, await recentRevisions(ports));
}

/** Tells every process of the stored settings. It is also due after a lost table, or a change that died half way. */
export async function announceSettings(ports: SettingsPorts): Promise<void> {
  await markSettings(ports, async () => (await file.read(ports)).revision || undefined);
}

type WritingPorts = SettingsPorts & Pick<Ports, 'lake'>;

async function update(ports: WritingPorts, change: (current: Stored) => Partial<Stored> | undefined): Promise<Stored> {
  const stored = await file.update(ports, (current) => {
    const changes = change(current);
    // The time keeps revisions from repeating after an older lake has been restored.
    return changes && { ...current, ...changes, revision: Math.max(current.revision + 1, ports.host.now()) };
  });
  await announceSettings(ports);
  return stored;
}

/** As `LakeDocument.update`. The change applies to all work that begins afterwards. */
export async function updateSettings(ports: WritingPorts, change: (current: Settings) => Settings): Promise<void> {
  await update(ports, ({ settings: current }) => {
    const settings = change(current);
    return settings === current ? undefined : { settings };
  });
}

/** As `updateSettings`. `change` returns undefined to leave them. */
export async function updateRemovals(
  ports: WritingPorts,
  change: (current: Removals) => Removals | undefined,
): Promise<Removals> {
  const stored = await update(ports, ({ removals: current = NO_REMOVALS }) => {
    const removals = change(current);
    return removals && { removals };
  });
  return stored.removals ?? NO_REMOVALS;
}

/** Whether something has been forgotten since the ports got their settings. A writer must then write again. */
export async function hasNewMarks(ports: SettingsPorts, record?: Generations): Promise<boolean> {
  const present = await withSettingsOf(ports, record ?? (await readGenerations(ports)));
  return (present.config.removals?.marks.length ?? 0) > (ports.config.removals?.marks.length ?? 0);
}
