// A channel's notices, in the order in which they are to be delivered. Those of muted alerts keep their place.

import * as z from 'zod';
import { Documents } from '../core/storage/documents.ts';
import { contentHash } from '../core/storage/hash.ts';
import { DAY } from '../core/time/time.ts';
import { type Alert, alertSchema, type Mute } from '../core/wire/alerts.ts';
import { muteOn, readMutes } from './mutes.ts';
import type { Notice, TablePorts } from './ports.ts';

const NOTICE_KEPT = 7 * DAY;

const noticeSchema = z.object({
  id: z.string(),
  createdAt: z.number(),
  alerts: z.array(alertSchema),
  /** The end of the longest mute that has held it back. */
  heldUntil: z.number().optional(),
});
type Queued = Notice & { readonly heldUntil?: number | undefined };

export function queueOf(channel: string): Documents<Queued> {
  return new Documents<Queued>(`alert-notices/${channel}`, noticeSchema, {
    expiry: ({ createdAt, heldUntil = createdAt }) => heldUntil + NOTICE_KEPT,
  });
}

/** Notices are delivered in order of `position`. Returns the notice's key in the queue. */
export async function queueNotice(
  ports: TablePorts,
  channel: string,
  position: number,
  notice: Notice,
): Promise<string> {
  const key = `${String(position).padStart(12, '0')}/${notice.id}`;
  await queueOf(channel).update(ports, key, (stored) => (stored ? undefined : notice));
  return key;
}

/** A notice of only some of another's alerts has its own id, since a receiver may skip an id that it has seen. */
export function partOf({ id, createdAt, alerts: all }: Notice, alerts: readonly Alert[]): Notice {
  if (alerts.length === all.length) return { id, createdAt, alerts };
  const hash = contentHash(Buffer.from([id, ...alerts.map((alert) => alert.id)].join('/')));
  return { id: `msg_${hash}`, createdAt, alerts };
}

/** The ids of the alerts that the notices after a key tell of. */
async function toldLater(ports: TablePorts, channel: string, key: string): Promise<Set<string>> {
  const ids = new Set<string>();
  for await (const [other, { alerts }] of queueOf(channel).each(ports, { first: key }))
    for (const { id } of other === key ? [] : alerts) ids.add(id);
  return ids;
}

/** How many notices no mute holds back whole. */
export async function countDue(ports: TablePorts, channel: string): Promise<number> {
  const queued = [...(await queueOf(channel).all(ports)).values()];
  const mutes = queued.length > 0 ? await readMutes(ports) : [];
  return queued.filter(({ alerts }) => alerts.length === 0 || alerts.some((alert) => !muteOn(alert, mutes))).length;
}

export interface Due {
  readonly notice: Notice;
  /** Takes it off the queue. */
  remove(): Promise<unknown>;
}

/** The first notice that no mute holds back, or the part of one. It is `held` if there are only muted ones. */
export async function firstDue(ports: TablePorts, channel: string): Promise<Due | 'held' | undefined> {
  const queue = queueOf(channel);
  let mutes: Mute[] | undefined;
  let isHeld = false;
  for await (const [key, queued] of queue.each(ports, { search: 'forwards' })) {
    mutes ??= await readMutes(ports);
    const ends = queued.alerts.map((alert) => Date.parse(muteOn(alert, mutes!)?.until ?? '') || 0);
    const heldUntil = Math.max(0, ...ends);
    const muted = queued.alerts.filter((_, index) => ends[index]);
    const remove = (): Promise<unknown> =>
      muted.length === 0
        ? queue.delete(ports, key)
        : queue.update(ports, key, (stored) => stored && { ...partOf(queued, muted), heldUntil });
    // After a mute, nobody is to be called out for an alert whose end is the next thing they will hear.
    const isReleased = queued.heldUntil !== undefined && muted.length < ends.length;
    const outdated = isReleased ? await toldLater(ports, channel, key) : undefined;
    const free = queued.alerts.filter(({ id, status }, at) => !ends[at] && !(status === 'open' && outdated?.has(id)));
    const isPing = queued.alerts.length === 0;
    if (free.length > 0 || isPing) return { notice: partOf(queued, free), remove };
    if (isReleased || heldUntil !== queued.heldUntil) await remove();
    isHeld ||= muted.length > 0;
  }
  return isHeld ? 'held' : undefined;
}
