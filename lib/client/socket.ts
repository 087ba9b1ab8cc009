import * as ws from 'ws';
import type { SocketLike } from './live.ts';

/** Node 20 has no WebSocket of its own. In a bundle for a browser, `ws` is an empty stand-in. */
export function openSocket(url: string): SocketLike {
  return new (ws.WebSocket ?? globalThis.WebSocket)(url);
}
