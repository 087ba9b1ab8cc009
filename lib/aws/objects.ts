import {
  DeleteObjectCommand,
  DeleteObjectsCommand,
  GetObjectCommand,
  PutObjectCommand,
  paginateListObjectsV2,
  S3Client,
} from '@aws-sdk/client-s3';
import { chunk } from '../core/collections.ts';
import type { ObjectStore, StoredObject } from '../core/ports.ts';
import { rangeReader } from './range-reader.ts';
import { clientOptions, isNamed, statusOf, untilAllTaken } from './requests.ts';

const KEYS_PER_DELETE = 1_000;

/** Whether a conditional request met its condition. */
async function isMet(request: Promise<unknown>): Promise<boolean> {
  try {
    await request;
    return true;
  } catch (error) {
    // 412 means that the condition failed, and 409 that another conditional request was under way.
    if (statusOf(error) === 412 || statusOf(error) === 409 || isNamed(error, 'NoSuchKey')) return false;
    throw error;
  }
}

export class S3Store implements ObjectStore {
  // An emulator has no host name for each bucket.
  readonly #client = new S3Client({ ...clientOptions(), forcePathStyle: Boolean(process.env.AWS_ENDPOINT_URL) });
  readonly #bucket: string;
  readonly #readRange = rangeReader(this.#client);

  constructor(bucket: string) {
    this.#bucket = bucket;
  }

  async get(key: string, range?: { offset: number; length: number }): Promise<StoredObject | undefined> {
    const Range = range && `bytes=${range.offset}-${range.offset + range.length - 1}`;
    const quickly = Range && (await this.#readRange(key, Range));
    if (quickly) return quickly;
    try {
      const { Body, ETag } = await this.#client.send(new GetObjectCommand({ Bucket: this.#bucket, Key: key, Range }));
      return { data: await Body!.transformToByteArray(), version: ETag! };
    } catch (error) {
      if (isNamed(error, 'NoSuchKey')) return undefined;
      // The range begins past the object's end.
      if (statusOf(error) === 416) return { data: new Uint8Array(), version: '' };
      throw error;
    }
  }

  async put(key: string, data: Uint8Array): Promise<void> {
    await this.#client.send(new PutObjectCommand({ Bucket: this.#bucket, Key: key, Body: data }));
  }

  putIf(key: string, data: Uint8Array, version: string | undefined): Promise<boolean> {
    const condition = version === undefined ? { IfNoneMatch: '*' } : { IfMatch: version };
    return isMet(this.#client.send(new PutObjectCommand({ Bucket: this.#bucket, Key: key, Body: data, ...condition })));
  }

  deleteIf(key: string, version: string): Promise<boolean> {
    return isMet(this.#client.send(new DeleteObjectCommand({ Bucket: this.#bucket, Key: key, IfMatch: version })));
  }

  async list(prefix: string): Promise<{ key: string; size: number }[]> {
    const found: { key: string; size: number }[] = [];
    for await (const page of paginateListObjectsV2(
      { client: this.#client },
      { Bucket: this.#bucket, Prefix: prefix },
    )) {
      for (const { Key, Size } of page.Contents ?? []) {
        // The console's "Create folder" makes an object whose key ends in a slash.
        if (!Key!.endsWith('/')) found.push({ key: Key!, size: Size! });
      }
    }
    return found;
  }

  async delete(keys: readonly string[]): Promise<void> {
    for (const some of chunk(keys, KEYS_PER_DELETE)) {
      await untilAllTaken('S3', some, async (entries) => {
        const { Errors = [] } = await this.#client.send(
          new DeleteObjectsCommand({
            Bucket: this.#bucket,
            Delete: { Objects: entries.map((Key) => ({ Key })), Quiet: true },
          }),
        );
        return { entries: Errors.map(({ Key }) => Key!), cause: Errors[0]?.Code };
      });
    }
  }
}
