import { createHash, createHmac } from 'node:crypto';
import { once } from 'node:events';
import { createServer } from 'node:http';
import { expect, onTestFinished, test, vi } from 'vitest';
import { S3Store } from '../../lib/aws/objects.ts';

/** Signature Version 4 as AWS documents it, since no emulator here checks a signature. */
function signatureOf({ method, url, headers }, scope, signed) {
  const lines = signed.split(';').map((name) => `${name}:${headers[name]}\n`);
  const [path, query = ''] = url.split('?');
  const canonical = [method, path, query, lines.join(''), signed, headers['x-amz-content-sha256']].join('\n');
  const digest = createHash('sha256').update(canonical).digest('hex');
  const hmac = (key, text) => createHmac('sha256', key).update(text).digest();
  const key = scope.split('/').reduce(hmac, 'AWS4secret');
  return hmac(key, ['AWS4-HMAC-SHA256', headers['x-amz-date'], scope, digest].join('\n')).toString('hex');
}

test("a range goes where the SDK's first did, signed with the session, and after a failure the SDK asks again", async () => {
  const requests = [];
  const statuses = [206, 206, 503, 206];
  const server = createServer((request, response) => {
    requests.push(request);
    response.writeHead(statuses.shift(), { etag: '"v"' }).end('abc');
  }).listen(0, '127.0.0.1');
  await once(server, 'listening');
  onTestFinished(() => server.close());
  for (const [name, value] of Object.entries({
    AWS_ENDPOINT_URL: `http://127.0.0.1:${server.address().port}`,
    AWS_REGION: 'eu-west-1',
    AWS_ACCESS_KEY_ID: 'test',
    AWS_SECRET_ACCESS_KEY: 'secret',
    AWS_SESSION_TOKEN: 'session',
    AWS_EC2_METADATA_DISABLED: 'true',
  }))
    vi.stubEnv(name, value);

  const store = new S3Store('pages');
  for (const _ of [1, 2, 3]) {
    const { data, version } = await store.get('0-x/7/2024-06-05T10', { offset: 2, length: 3 });
    expect([Buffer.from(data).toString(), version]).toEqual(['abc', '"v"']);
  }
  expect(requests.map(({ headers }) => 'amz-sdk-request' in headers)).toEqual([true, false, false, true]);
  for (const request of requests) {
    const [, scope, signed, signature] = /=test\/(\S+), SignedHeaders=(\S+), Signature=(\w+)/.exec(
      request.headers.authorization,
    );
    expect(request.url.split('?')[0]).toBe('/pages/0-x/7/2024-06-05T10');
    expect(request.headers).toMatchObject({ range: 'bytes=2-4', 'x-amz-security-token': 'session' });
    expect(scope).toMatch(/^\d{8}\/eu-west-1\/s3\/aws4_request$/);
    expect(signature).toBe(signatureOf(request, scope, signed));
  }
});
