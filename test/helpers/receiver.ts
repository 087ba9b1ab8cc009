import { once } from 'node:events';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { text } from 'node:stream/consumers';

/** A webhook's receiver on loopback. It answers with `status`, or never if that is 0. */
export async function startReceiver() {
  const requests: { path?: string; headers: object; body: string; status: number }[] = [];
  const server = createServer(async (request, response) => {
    const { status } = receiver;
    requests.push({ path: request.url, headers: request.headers, body: await text(request), status });
    if (status > 0) response.writeHead(status, { location: '/elsewhere' }).end();
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const receiver = {
    url: `http://127.0.0.1:${(server.address() as AddressInfo).port}`,
    status: 204,
    requests,
    /** The alerts of the notices that it took at a path, in the plain format. */
    alerts: (path = '/') =>
      requests
        .filter((request) => request.path === path && request.status === 204)
        .flatMap(({ body }) => JSON.parse(body).data.alerts),
    close() {
      server.close();
      server.closeAllConnections();
    },
  };
  return receiver;
}
