// Deletes the forgotten alerts from the tracks, the channels' queues and the history.

import pMap from 'p-map';
import type { Ports } from '../core/ports.ts';
import { channelNames } from './channels.ts';
import { isForgotten, isOldNews, withoutForgotten } from './forgotten.ts';
import { history, POSITION_DIGITS } from './history.ts';
import { partOf, queueOf } from './notice-queue.ts';
import { readRules } from './rules.ts';
import { CONCURRENT_TRACKS, tracks } from './tracks.ts';

type ScrubPorts = Pick<Ports, 'config' | 'table' | 'host'>;

async function scrubNotices(ports: ScrubPorts, channel: string): Promise<void> {
  const queue = queueOf(channel);
  for (const [key, queued] of await queue.all(ports)) {
    const kept = queued.alerts.filter((alert) => !isOldNews(ports.config, queued.createdAt, alert));
    if (kept.length === queued.alerts.length) continue;
    if (kept.length === 0) await queue.delete(ports, key);
    else
      await queue.update(ports, key, (stored) =>
        stored?.id === queued.id ? { ...stored, ...partOf(stored, kept) } : undefined,
      );
  }
}

export async function scrubRecentAlerts(ports: ScrubPorts): Promise<void> {
  const { config, host } = ports;
  const forgotten = [...(await tracks.all(ports))].filter(([, track]) => isForgotten(config, track));
  await pMap(
    forgotten,
    ([key]) => tracks.update(ports, key, (track) => track && withoutForgotten(config, track, host.now())),
    { concurrency: CONCURRENT_TRACKS },
  );
  const named = (await readRules(ports)).flatMap(({ rule }) => rule.notify ?? []);
  for (const channel of new Set([...channelNames(config), ...named])) await scrubNotices(ports, channel);
}

/** Looks at about `most` alerts, from the number that begins a position. It returns the next, or undefined at the end. */
export async function scrubHistory(ports: ScrubPorts, most: number, from: number): Promise<number | undefined> {
  const forgotten: string[] = [];
  let looked = 0;
  let rest: number | undefined;
  for await (const [position, row] of history.each(ports, { first: String(from).padStart(POSITION_DIGITS, '0') })) {
    const number = Number.parseInt(position, 10);
    if (++looked > most && number > from) {
      rest = number;
      break;
    }
    if (isForgotten(ports.config, row)) forgotten.push(position);
  }
  await history.delete(ports, ...forgotten);
  return rest;
}
