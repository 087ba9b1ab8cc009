import { execFileSync } from 'node:child_process';
import { once } from 'node:events';
import { type AddressInfo, createServer } from 'node:net';
import { join } from 'node:path';

/** A port on loopback, for a program that must be told its port beforehand. */
export async function freePort(): Promise<number> {
  const server = createServer().listen(0, '127.0.0.1');
  await once(server, 'listening');
  const { port } = server.address() as AddressInfo;
  await once(server.close(), 'close');
  return port;
}

/** Makes a self-signed certificate for 127.0.0.1 with OpenSSL, and gives the files' paths. */
export function certificateIn(folder: string) {
  const files = { cert: join(folder, 'cert.pem'), key: join(folder, 'key.pem') };
  const options = '-x509 -newkey rsa:2048 -nodes -days 2 -subj /CN=127.0.0.1 -addext subjectAltName=IP:127.0.0.1';
  execFileSync('openssl', ['req', ...options.split(' '), '-keyout', files.key, '-out', files.cert], {
    stdio: 'ignore',
  });
  return files;
}
