import { once } from 'node:events';
import { type AddressInfo, connect, createServer, type Socket } from 'node:net';

/**
 * - `down`: connections are reset.
 * - `stalled`: bytes are taken, and go nowhere.
 * - `deaf`: a request arrives, but its connection is cut instead of the answer.
 * - `torn`: a connection is cut in the middle of a request.
 */
export type Weather = 'clear' | 'down' | 'stalled' | 'deaf' | 'torn';

/** A TCP proxy on loopback. Its URL has the target's path. */
export async function startProxy(target: string) {
  const { hostname, port } = new URL(target);
  const sockets = new Set<Socket>();
  let weather: Weather = 'clear';
  /** The bytes that reached the target, and how many times each weather has met some. */
  const counts = { bytes: 0, down: 0, stalled: 0, deaf: 0, torn: 0 };
  const server = createServer((near) => {
    const far = connect(Number(port), hostname);
    const cut = () => {
      for (const socket of [near, far]) socket.destroy();
    };
    for (const socket of [near, far]) {
      sockets.add(socket.setNoDelay().on('error', cut));
      socket.on('close', () => sockets.delete(socket) && cut());
    }
    near.on('data', (data) => {
      if (weather !== 'clear') counts[weather]++;
      if (weather === 'down') cut();
      else if (weather === 'torn') far.write(data.subarray(0, data.length >> 1), cut);
      else if (weather !== 'stalled') {
        counts.bytes += data.length;
        far.write(data);
      }
    });
    far.on('data', (data) => (weather === 'deaf' ? cut() : weather === 'stalled' || near.write(data)));
  }).listen(0, '127.0.0.1');
  await once(server, 'listening');
  const cutAll = () => {
    for (const socket of sockets) socket.destroy();
  };
  const url = new URL(target);
  url.host = `127.0.0.1:${(server.address() as AddressInfo).port}`;
  return {
    url: url.href.replace(/\/$/, ''),
    counts,
    close() {
      server.close();
      cutAll();
    },
    set(next: Weather) {
      // These have lost bytes, and cannot go on.
      if (weather === 'stalled') cutAll();
      weather = next;
    },
  };
}
