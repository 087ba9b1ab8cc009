// A mute holds back notices. The alerts themselves go on.

import { Documents } from '../core/storage/documents.ts';
import { contentHash } from '../core/storage/hash.ts';
import { type Alert, type Mute, muteSchema } from '../core/wire/alerts.ts';
import type { TablePorts } from './ports.ts';

export const MUTES_PARTITION = 'alert-mutes';
const documents = new Documents(MUTES_PARTITION, muteSchema, { expiry: ({ until }) => Date.parse(until) });

/** A missing name means all. */
export type Muted = Pick<Mute, 'rule' | 'site' | 'device'>;

function keyOf({ rule, site, device }: Muted): string {
  return contentHash(Buffer.from(JSON.stringify([rule, site, device])));
}

/** It replaces an earlier mute of the same names. */
export async function storeMute(ports: TablePorts, mute: Mute): Promise<void> {
  await documents.update(ports, keyOf(mute), () => mute);
}

export function findMute(ports: TablePorts, muted: Muted): Promise<Mute | undefined> {
  return documents.get(ports, keyOf(muted));
}

export function removeMute(ports: TablePorts, muted: Muted): Promise<void> {
  return documents.delete(ports, keyOf(muted));
}

/** Those in force, the longest first. */
export async function readMutes(ports: TablePorts): Promise<Mute[]> {
  return [...(await documents.all(ports)).values()]
    .filter(({ until }) => Date.parse(until) > ports.host.now())
    .sort((a, b) => Date.parse(b.until) - Date.parse(a.until));
}

export function muteOn(alert: Pick<Alert, keyof Muted>, mutes: readonly Mute[]): Mute | undefined {
  return mutes.find((mute) =>
    (['rule', 'site', 'device'] as const).every((name) => (mute[name] ?? alert[name]) === alert[name]),
  );
}
