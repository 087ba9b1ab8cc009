// Fetches small ranges of objects with the SDK's signer and connections, but without its middleware, which takes twice
// as much CPU as the request itself. A device's month in the paged layout is some 1,500 such requests.

import type { S3Client } from '@aws-sdk/client-s3';
import type { StoredObject } from '../core/ports.ts';

/** Keys of only these characters are the same in a path and in a signature. */
const PLAIN_KEY = /^[\w-]+(\/[\w-]+)*$/;
const EMPTY_SHA256 = 'e3b0c44298fc1c149afbf4c8996fb92427ae41e4649b934ca495991b7852b855';

/** Where the SDK sends the bucket's requests. A key is appended to `path`. */
interface Origin {
  readonly protocol: string;
  readonly hostname: string;
  readonly port?: number;
  readonly path: string;
  readonly headers: { readonly host: string };
}

/** Gives a range, or else undefined. The SDK should then be asked, which retries or says why not. */
export type RangeReader = (key: string, range: string) => Promise<StoredObject | undefined>;

/** The client must be used for one bucket only. Its first `GetObject` to succeed shows where that is. */
export function rangeReader({ config, middlewareStack }: S3Client): RangeReader {
  let origin: Origin | undefined;
  middlewareStack.add(
    (next, { commandName }) =>
      async (call) => {
        const answer = await next(call);
        const { Key = '' } = call.input as { Key?: string };
        if (commandName === 'GetObjectCommand' && PLAIN_KEY.test(Key)) {
          const { protocol, hostname, port, path, headers } = call.request as Origin;
          origin ??= {
            protocol,
            hostname,
            ...(port && { port }),
            path: path.slice(0, -Key.length),
            headers: { host: headers.host },
          };
        }
        return answer;
      },
    { step: 'finalizeRequest' },
  );

  const fetchRange = async (from: Origin, key: string, range: string): Promise<StoredObject | undefined> => {
    const headers = { ...from.headers, range, 'x-amz-content-sha256': EMPTY_SHA256 };
    const request = await (await config.signer()).sign({ ...from, method: 'GET', path: from.path + key, headers });
    const { response } = await config.requestHandler.handle(request as never);
    const data = await config.streamCollector(response.body);
    return response.statusCode === 206 ? { data, version: response.headers.etag } : undefined;
  };
  return async (key, range) =>
    origin && PLAIN_KEY.test(key) ? fetchRange(origin, key, range).catch(() => undefined) : undefined;
}
