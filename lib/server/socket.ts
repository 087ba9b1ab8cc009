// The WebSocket protocol, the same behind API Gateway and behind `ws`.

import { trackedAlerts } from '../alerts/listing.ts';
import { type AccessPorts, authenticate, authorize, authorizeSite, redeemTicket } from '../auth/access.ts';
import { revokedAmong } from '../auth/tokens.ts';
import { messageOf, validate, WindrowError } from '../core/errors.ts';
import { LIMITS } from '../core/limits.ts';
import type { Ports } from '../core/ports.ts';
import type { DeviceId } from '../core/readings/names.ts';
import type { Selection } from '../core/readings/selection.ts';
import { SECOND } from '../core/time/time.ts';
import type { Updates } from '../core/wire/messages.ts';
import { joinUpdates, reportMessages, updateMessages } from '../core/wire/messages.ts';
import { type Action, actionSchema, type Reply } from '../core/wire/socket-messages.ts';
import { latestRows } from '../core/wire/to-rows.ts';
import { devicesOf, type Filter } from '../queries/filter.ts';
import { withSettings } from '../setup/settings.ts';
import type { State } from '../state/index.ts';
import { readState } from '../state/index.ts';
import { alertsFor, sendToSocket } from '../streams/broadcast.ts';
import { dropSubscriber, type Subscriber, type SubscriberPorts, subscribers } from '../streams/subscribers.ts';
import { estimateReply } from './estimates.ts';

export type SocketPorts = AccessPorts & SubscriberPorts & Pick<Ports, 'config' | 'pages' | 'lake'>;

/** How long to retry sending an answer. It delays no other socket, but must end well within API Gateway's 29 s. */
const RETRY_BUDGET = 12 * SECOND;

interface Answer {
  readonly messages: string[];
  /** Sent instead of the remaining messages if the link is too slow to take them all. */
  readonly cutShort?: string;
}

/**
 * Authenticates and registers a new socket. It sends nothing, since API Gateway cannot deliver until it has returned.
 * @throws WindrowError if the socket has neither a valid ticket nor a token that may read
 */
export async function connect(
  ports: SocketPorts,
  connection: string,
  { authorization, ticket }: { authorization?: string | undefined; ticket?: string | undefined },
): Promise<void> {
  const caller = ticket ? await redeemTicket(ports, ticket, connection) : await authenticate(ports, authorization);
  authorize(caller, { role: 'read' });
  const { token, sites } = caller;
  if ((await revokedAmong(ports, [token])).size > 0)
    throw new WindrowError('unauthorized', 'The token has been revoked.');
  const subscriber = { connectedAt: ports.host.now(), token, sites, subscriptions: [] };
  await subscribers.update(ports, connection, (stored) => (stored ? undefined : subscriber));
}

export function disconnect(ports: Pick<Ports, 'table'>, connection: string): Promise<void> {
  return subscribers.delete(ports, connection);
}

/** Answers one message from a client. After a fault it closes the socket, so that the client starts afresh. */
export async function receive(ports: SocketPorts, connection: string, text: string): Promise<void> {
  try {
    const subscriber = await subscribers.get(ports, connection);
    if (!subscriber || (await revokedAmong(ports, [subscriber.token])).size > 0)
      return await dropSubscriber(ports, connection);
    const { messages, cutShort } = await answer(await withSettings(ports), connection, subscriber, parseAction(text));
    await sendToSocket(ports, connection, messages, { retryBudget: RETRY_BUDGET, cutShort });
  } catch (error) {
    const known = error instanceof WindrowError;
    if (known)
      await sendToSocket(ports, connection, [
        reply({ type: 'error', error: error.message.slice(0, 1_000), code: error.code }),
      ]);
    if (!known || error.code === 'unavailable') await dropSubscriber(ports, connection);
    if (!known) throw error;
  }
}

function parseAction(text: string): Action {
  let message: unknown;
  try {
    message = JSON.parse(text);
  } catch (error) {
    throw new WindrowError('invalid', `The message is not JSON: ${messageOf(error)}.`);
  }
  return validate(actionSchema, message, 'message');
}

function reply(message: Reply): string {
  return JSON.stringify(message);
}

async function answer(ports: SocketPorts, connection: string, subscriber: Subscriber, action: Action): Promise<Answer> {
  if (action.action === 'ping') return { messages: [reply({ type: 'pong' })] };
  authorizeSite(subscriber, action.site);
  if (action.action === 'estimate') return { messages: [reply(await estimateReply(ports, action))] };
  if (action.action === 'report') {
    const devices = await readState(ports, (state) => state.latestAt([action.site]));
    return { messages: reportMessages(action.site, action.cid, latestRows(devices)) };
  }
  const { action: verb, ...selection } = action;
  await subscribers.update(ports, connection, (current) => {
    if (!current) return undefined;
    const others = current.subscriptions.filter(
      ({ site, device, metric }) =>
        site !== selection.site || device !== selection.device || metric !== selection.metric,
    );
    if (verb === 'unsubscribe') return { ...current, subscriptions: others };
    if (others.length < LIMITS.subscriptionsPerSocket) return { ...current, subscriptions: [...others, selection] };
    throw new WindrowError('too-large', `A socket can have at most ${LIMITS.subscriptionsPerSocket} subscriptions.`);
  });
  if (verb === 'unsubscribe') return { messages: [reply({ type: 'unsubscribed', ...selection })] };
  // The snapshot is read after the subscription is stored, so that no change in between is missed.
  const rows = 'only' in selection ? [] : await readState(ports, (state) => snapshotOf(state, subscriber, selection));
  const open = (await trackedAlerts(ports)).filter(({ status }) => status === 'open');
  const alerts = alertsFor({ ...subscriber, subscriptions: [selection] }, open);
  const subscribed = (complete: boolean): string => reply({ type: 'subscribed', ...selection, complete });
  // A slow link gets an incomplete snapshot. Were it closed, its client would ask for the same snapshot for ever.
  return { messages: [...alerts, ...(rows ?? []), subscribed(rows !== undefined)], cutShort: subscribed(false) };
}

/** A subscriber's current rows. Undefined if it selects too many devices or rows. */
async function currentOf(state: State, filter: Filter): Promise<Updates | undefined> {
  const devices: DeviceId[] = [];
  for await (const device of devicesOf(state, filter)) {
    if (devices.push(device) > LIMITS.snapshotDevices) return undefined;
  }
  const all: Updates[] = [];
  let rows = 0;
  for await (const updates of state.currentUpdates(devices, filter.metric)) {
    all.push(filter.withDeletions ? updates : { ...updates, changed: [] });
    rows += updates.windows.length + updates.latest.length + all.at(-1)!.changed.length;
    if (rows > LIMITS.snapshotRows) return undefined;
  }
  return joinUpdates(all);
}

/**
 * The messages that bring a new subscriber up to date. They name the series that deletions have emptied, unless those
 * would make the snapshot too large.
 */
async function snapshotOf(state: State, { sites }: Subscriber, selection: Selection): Promise<string[] | undefined> {
  const filter = { ...selection, scope: sites };
  const updates = (await currentOf(state, { ...filter, withDeletions: true })) ?? (await currentOf(state, filter));
  return updates && updateMessages(updates);
}
