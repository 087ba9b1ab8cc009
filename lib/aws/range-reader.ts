// Fetches small ranges of objects with the SDK's signer and connections, but without its middleware, which takes twice
// as much CPU as the request itself. A device's month in the paged layout is some 1,500 such requests.

import type { S3Client } from '@aws-sdk/client-s3';
import type { StoredObject } from '../core/ports.ts';

/** Keys of only these characters are the same in a path and in a signature. */
const PLAIN_KEY = /^[\w-]+(\/[\w-]+)*$/;
const EMPTY_SHA256 = 'e3b0c44298fc1c149afbf4c8996fb92427ae41e4649b934ca495991b7852b855';

type Config = S3Client['config'];

async function locate(
  config: Config,
  bucket: string,
): Promise<{ url: URL; signer: Awaited<ReturnType<Config['signer']>> }> {
  const { url } = config.endpointProvider({
    Bucket: bucket,
    Region: await config.region(),
    Endpoint: process.env.AWS_ENDPOINT_URL,
    ForcePathStyle: config.forcePathStyle === true,
    UseFIPS: await config.useFipsEndpoint(),
  });
  return { url, signer: await config.signer() };
}

/** Makes a function that gives a range, or else undefined. The SDK should then be asked, to retry or to say why not. */
export function rangeReader(
  { config }: S3Client,
  bucket: string,
): (key: string, range: string) => Promise<StoredObject | undefined> {
  let located: ReturnType<typeof locate> | undefined;
  const fetchRange = async (key: string, range: string): Promise<StoredObject | undefined> => {
    located ??= locate(config, bucket);
    const { url, signer } = await located;
    const request = await signer.sign({
      method: 'GET',
      protocol: url.protocol,
      hostname: url.hostname,
      ...(url.port && { port: Number(url.port) }),
      path: `${url.pathname.replace(/\/$/, '')}/${key}`,
      headers: { host: url.host, range, 'x-amz-content-sha256': EMPTY_SHA256 },
    });
    const { response } = await config.requestHandler.handle(request as never);
    const data = await config.streamCollector(response.body);
    return response.statusCode === 206 ? { data, version: response.headers.etag } : undefined;
  };
  return async (key, range) => (PLAIN_KEY.test(key) ? fetchRange(key, range).catch(() => undefined) : undefined);
}
