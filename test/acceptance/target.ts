import { randomUUID } from 'node:crypto';
import { once } from 'node:events';
import { expect, onTestFinished } from 'vitest';
import { WebSocket } from 'ws';
import { WindrowClient } from '../../lib/client/client.ts';
import { Transport } from '../../lib/client/transport.ts';
import type { startReceiver } from '../helpers/receiver.ts';
import { eventually } from '../helpers/waiting.ts';

/** What every target must be configured with. */
export const ACCEPTANCE_CONFIG = {
  timeZone: 'America/New_York',
  shifts: { early: '06:00', late: '14:00', night: '22:00' },
  metrics: [
    { match: 'valve', kind: 'step' },
    { match: 'meter', kind: 'counter' },
    { match: 'vane', kind: 'angle' },
    { match: '*lot', kind: 'label' },
  ],
};

/** A running Windrow. Tests share it, so each keeps to sites of its own. */
export interface Target {
  url: string;
  /** An admin's. */
  token: string;
  /** Puts records straight on the readings stream, in order, as a producer of the user's would. */
  putOnStream(records: (string | Uint8Array)[]): Promise<void>;
  /** False on an emulator whose Athena makes its answers up. */
  runsSql: boolean;
  /** Gets the notices of the channel `ops`. A real account cannot reach one. */
  receiver?: Awaited<ReturnType<typeof startReceiver>>;
}

export const newSite = () => `site ${randomUUID().slice(0, 8)}`;

export const apiOf = ({ url, token }: Pick<Target, 'url' | 'token'>) => new Transport({ url, token });

export const clientOf = ({ url, token }: Pick<Target, 'url' | 'token'>) => new WindrowClient({ url, token });

/** The target as the holder of a new token sees it. */
export async function withToken(target: Target, grant: { role: string; sites?: string[]; name?: string }) {
  const { id, secret } = await apiOf(target).request<{ id: string; secret: string }>('POST', '/v1/tokens', {
    body: grant,
  });
  return { ...target, token: secret, id };
}

export async function runDaily(target: Pick<Target, 'url' | 'token'>) {
  const api = apiOf(target);
  const { id } = await api.request<{ id: string }>('POST', '/v1/daily');
  await eventually(async () =>
    expect(await api.request('GET', '/v1/job', { query: { id } })).toMatchObject({ state: 'done' }),
  );
}

/** A plain `ws` client that keeps what it receives. */
export async function openSocket(target: Pick<Target, 'url' | 'token'>) {
  const { url } = await apiOf(target).request<{ url: string }>('POST', '/v1/tickets');
  const socket = new WebSocket(url);
  onTestFinished(() => socket.terminate());
  const received = [];
  socket.on('message', (data) => received.push(JSON.parse(String(data))));
  await once(socket, 'open');
  const ofType = (type) => received.filter((message) => message.type === type);
  return {
    socket,
    received,
    ofType,
    windows: () => ofType('windows').flatMap(({ windows }) => windows),
    /** Sends an action, and waits for the next message of a type. */
    async ask(action: object | string, type: string) {
      const before = ofType(type).length;
      socket.send(typeof action === 'string' ? action : JSON.stringify(action));
      await eventually(() => expect(ofType(type).length).toBeGreaterThan(before));
      return ofType(type)[before];
    },
  };
}
