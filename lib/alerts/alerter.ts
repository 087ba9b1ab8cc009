// One round of the alerter. Rounds may overlap, repeat or stop anywhere. Each has these parts:
//
//   silences.ts   looks for silent devices in the latest values, and sends a probe for each
//   settle.ts     judges the tracks that the aggregator has marked as unchecked again, since a rival may have changed
//                 the readings between its read and its write; publishes the changes; moves old alerts to the history
//   bundles.ts    commits the changes of status as one bundle, once the last bundle's alerts are marked as told
//   channels.ts   delivers each channel's queue of notices, under a lease
//   estimates.ts  judges the rules on estimates, which take too long for the aggregator

import { MINUTE, SECOND } from '../core/time/time.ts';
import { markRules, readGenerations, unmarkRules } from '../state/index.ts';
import { bundleChanges, finishLastBundle } from './bundles.ts';
import { markEmptied } from './emptied.ts';
import type { AlerterPorts } from './ports.ts';
import { readRules } from './rules.ts';
import { settle } from './settle.ts';
import { lookForSilences } from './silences.ts';
import { tracks } from './tracks.ts';

/** The longest pause between rounds. New peaks, mutes that run out and moves to the history wake nobody. */
const HEARTBEAT = MINUTE;

/** Publishes changed alerts and queues their notices, for `deliver` to send. With no rules or alerts, it then rests. */
export async function attendToAlerts(ports: AlerterPorts): Promise<void> {
  const { host, alerter } = ports;
  const { rulesMark } = await readGenerations(ports);
  const lastBundle = await finishLastBundle(ports);
  const listed = await tracks.all(ports);
  // Read after the tracks, so that a new rule's track is never taken for that of a removed one.
  const rules = await readRules(ports);
  const { settled, isUnfinished } = await settle(ports, rules, listed);
  const nextBundle = await bundleChanges(ports, rules, settled, lastBundle);

  if (rules.length > 0 && rulesMark === undefined) await markRules(ports);
  if (rules.length === 0 && rulesMark !== undefined) await unmarkRules(ports, rulesMark);
  if (rules.length === 0 && settled.size === 0) return;
  const next = host.now() + (isUnfinished ? SECOND : HEARTBEAT);
  await alerter.wake(Math.min(next, nextBundle ?? next));
  // Last, so that a device which cannot be read holds up no notice.
  await markEmptied(ports, settled);
}

/**
 * Only for a server or a deployment. No device can reach a command that has merely opened the data folder.
 * @param rulesAtStart the ids of the rules that were stored already when the server started
 */
export async function attendToSilences(ports: AlerterPorts, rulesAtStart: readonly string[] = []): Promise<void> {
  const nextLook = await lookForSilences(ports, await readRules(ports), rulesAtStart);
  if (nextLook !== undefined) await ports.alerter.wake(nextLook);
}
