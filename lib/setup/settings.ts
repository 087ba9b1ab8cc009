// The stored settings, and how each process learns of them. The lake holds them. The record of the generations, which
// the aggregator reads anyway, holds their revision, so the lake is read only when they have changed.

import * as z from 'zod';
import type { Config } from '../core/config/config.ts';
import type { ObjectStore, Ports } from '../core/ports.ts';
import { type Settings, settingsSchema } from '../core/wire/settings.ts';
import { type Generations, markSettings, readGenerations, recentRevisions } from '../state/index.ts';
import { LakeDocument } from './lake-document.ts';
import { type Overlay, overlayOf } from './overlay.ts';

const storedSchema = z.object({ revision: z.int(), settings: settingsSchema });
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
  const overlay = overlayOf(from, await readSettings(ports));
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

/** As `LakeDocument.update`. The change applies to all work that begins afterwards. */
export async function updateSettings(
  ports: SettingsPorts & Pick<Ports, 'lake'>,
  change: (current: Settings) => Settings,
): Promise<void> {
  await file.update(ports, ({ revision, settings: current }) => {
    const settings = change(current);
    // The time keeps revisions from repeating after an older lake has been restored.
    return settings === current ? undefined : { revision: Math.max(revision + 1, ports.host.now()), settings };
  });
  await announceSettings(ports);
}
