// Turns changes of status into notices. Changes are first committed together, as a bundle, and everything else follows
// from the stored bundle. So a change is in one notice for each channel, under one id, wherever the alerter stops.

import pMap from 'p-map';
import * as z from 'zod';
import { chunk, groupBy } from '../core/collections.ts';
import type { Config } from '../core/config/config.ts';
import { Documents } from '../core/storage/documents.ts';
import { contentHash } from '../core/storage/hash.ts';
import { MINUTE, SECOND } from '../core/time/time.ts';
import { type Alert, alertSchema } from '../core/wire/alerts.ts';
import { isOldNews } from './forgotten.ts';
import { muteOn, readMutes } from './mutes.ts';
import { queueNotice } from './notice-queue.ts';
import type { AlertPorts, TablePorts } from './ports.ts';
import type { StoredRule } from './rules.ts';
import { ruleFor } from './settle.ts';
import { alertRow, CONCURRENT_TRACKS, isUntold, type Track, tracks } from './tracks.ts';

/** Leaves room in an item for the paces of all rules. */
const BUNDLE_BYTES = 300_000;
/** Express, for one, refuses a body of over 100 kB, and a refused notice holds up all that follow it. */
const WEBHOOK_BYTES = 90_000;
/** A rule floods if more than about this many of its alerts change in a minute. */
const FLOOD = 20;
/** Between a rule's notices. In a flood, the pause doubles from `first` to `longest`. */
const PAUSE = { usual: SECOND, first: 5 * SECOND, longest: 30 * SECOND };
const PACE_KEPT = 10 * MINUTE;

const changeSchema = z.object({ track: z.string(), alert: alertSchema, channels: z.array(z.string()) });
type Change = z.infer<typeof changeSchema>;

/** How busy a rule has been. `changes` is a count that fades within minutes. */
const paceSchema = z.object({ rule: z.string(), at: z.number(), changes: z.number(), pause: z.number() });
type Pace = z.infer<typeof paceSchema>;

const bundleSchema = z.object({
  number: z.int(),
  /** Unique, so that a restored backup, which counts from an earlier number, repeats no notice's id. */
  id: z.string(),
  createdAt: z.number(),
  /** Emptied once their notices are queued. */
  changes: z.array(changeSchema),
  paces: z.array(paceSchema),
});
export type Bundle = z.infer<typeof bundleSchema>;

export const BUNDLES_PARTITION = 'alert-bundles';
const bundles = new Documents(BUNDLES_PARTITION, bundleSchema);
const LAST = 'last';

const bytesOf = (value: object): number => Buffer.byteLength(JSON.stringify(value));

/** A notice in words lists only its first alerts, so only a plain webhook's can be too large. */
function splitFor({ channels }: Config, channel: string, alerts: Alert[]): Alert[][] {
  const { format, topic } = channels?.[channel] ?? {};
  return (format ?? topic) ? [alerts] : chunk(alerts, WEBHOOK_BYTES, bytesOf);
}

/** Queues a bundle's notices, and marks its alerts as told. Doing so again changes nothing. */
async function handOver(ports: AlertPorts, { number, id, createdAt, changes }: Bundle): Promise<void> {
  const news = changes.filter(({ alert }) => !isOldNews(ports.config, createdAt, alert));
  for (const channel of new Set(news.flatMap(({ channels }) => channels))) {
    const all = news.filter(({ channels }) => channels.includes(channel)).map(({ alert }) => alert);
    const hash = contentHash(Buffer.from(`${id}/${channel}`));
    for (const [part, alerts] of splitFor(ports.config, channel, all).entries())
      await queueNotice(ports, channel, number, { id: `msg_${hash}_${part}`, createdAt, alerts });
  }
  const markTold = ([key, some]: [string, Change[]]): Promise<unknown> =>
    tracks.update(ports, key, (track) => {
      const alerts = track?.alerts.map((stored) => {
        const { revision = 0, status = 'open' } = some.find(({ alert }) => alert.id === stored.id)?.alert ?? {};
        return revision > (stored.told?.revision ?? 0) ? { ...stored, told: { revision, status } } : stored;
      });
      return track && alerts && { ...track, alerts };
    });
  await pMap(
    groupBy(changes, ({ track }) => track),
    markTold,
    { concurrency: CONCURRENT_TRACKS },
  );
  await bundles.update(ports, LAST, (last) => (last?.id === id ? { ...last, changes: [] } : undefined));
}

/** Finishes the last bundle, and returns it. Tracks that are read afterwards show all that it told. */
export async function finishLastBundle(ports: AlertPorts): Promise<Bundle | undefined> {
  const last = await bundles.get(ports, LAST);
  if (last && last.changes.length > 0) await handOver(ports, last);
  return last;
}

async function untoldChanges(
  ports: TablePorts,
  rules: readonly StoredRule[],
  all: ReadonlyMap<string, Track>,
): Promise<Change[]> {
  const untold = [...all].flatMap(([key, track]) =>
    track.alerts.filter(isUntold).map((stored) => ({ key, track, stored })),
  );
  const mutes = untold.length > 0 ? await readMutes(ports) : [];
  return untold.flatMap(({ key, track, stored }) => {
    const { notify = [] } = ruleFor(track, rules)?.rule ?? track.rule;
    const change = { track: key, alert: alertRow(track, stored), channels: notify };
    if (!muteOn(change.alert, mutes)) return change;
    // These wait for the mute's end: an open alert, and the end of one that the channels believe to be open.
    const waits = change.alert.status === 'open' || stored.told?.status === 'open';
    return waits ? [] : { ...change, channels: [] };
  });
}

function paceAfter(rule: string, count: number, before: Pace | undefined, now: number): Pace {
  const changes = count + (before ? before.changes * Math.exp((before.at - now) / MINUTE) : 0);
  const longer = Math.min(Math.max(PAUSE.first, 2 * (before?.pause ?? 0)), PAUSE.longest);
  return { rule, at: now, changes, pause: changes > FLOOD ? longer : PAUSE.usual };
}

/**
 * Makes notices of the changes that are due. If more are waiting, it returns the time to try again.
 * @param last what `finishLastBundle` returned before the tracks were read
 */
export async function bundleChanges(
  ports: AlertPorts,
  rules: readonly StoredRule[],
  all: ReadonlyMap<string, Track>,
  last: Bundle | undefined,
): Promise<number | undefined> {
  const now = ports.host.now();
  const paces = new Map(
    last?.paces.filter(({ at }) => at <= now && now < at + PACE_KEPT).map((pace) => [pace.rule, pace]),
  );
  const dueAt = ({ alert }: Change): number => {
    const pace = paces.get(alert.rule);
    return pace ? pace.at + pace.pause : now;
  };
  const untold = await untoldChanges(ports, rules, all);
  if (untold.length === 0) return undefined;
  const due = untold.filter((change) => dueAt(change) <= now);
  if (due.length === 0) return untold.reduce((first, change) => Math.min(first, dueAt(change)), now + MINUTE);

  const [changes = [], more] = chunk(due, BUNDLE_BYTES, bytesOf);
  // What is due but does not fit follows without a pause.
  for (const [rule, some] of more ? [] : groupBy(changes, ({ alert }) => alert.rule))
    paces.set(rule, paceAfter(rule, some.length, paces.get(rule), now));
  const id = `${now}/${ports.host.uniqueNumber()}`;
  const bundle = { number: (last?.number ?? 0) + 1, id, createdAt: now, changes, paces: [...paces.values()] };
  const stored = await bundles.update(ports, LAST, (current) => (current?.id === last?.id ? bundle : undefined));
  const isOurs = stored?.id === id;
  if (isOurs) await handOver(ports, bundle);
  return isOurs && changes.length === untold.length ? undefined : now;
}
