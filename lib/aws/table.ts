// The state table, in DynamoDB. An item has the strings `pk` and `sk`, the number `v` (its version), the binary `d`
// (its data) and, if it expires, the number `ttl` in seconds since 1970.

import {
  type AttributeValue,
  BatchGetItemCommand,
  BatchWriteItemCommand,
  DynamoDBClient,
  PutItemCommand,
  QueryCommand,
  type QueryCommandOutput,
  type WriteRequest,
} from '@aws-sdk/client-dynamodb';
import pMap from 'p-map';
import { chunk } from '../core/collections.ts';
import type { Item, Key, SortRange, StateTable } from '../core/ports.ts';
import { compareNames } from '../core/readings/names.ts';
import { SECOND } from '../core/time/time.ts';
import { ATTRIBUTES } from './deployment.ts';
import { clientOptions, isNamed, untilAllTaken } from './requests.ts';

type Attributes = Record<string, AttributeValue>;

const KEYS_PER_GET = 100;
const FIRST_SEARCH_PAGE_ITEMS = 25;
const MOST_SEARCH_PAGE_ITEMS = 3_200;
const KEYS_PER_DELETE = 25;
const CONCURRENT = { concurrency: 8 };
const { partition: PARTITION, sort: SORT, version: VERSION, data: DATA, expiry: EXPIRY } = ATTRIBUTES;

function identityOf({ partition, sort }: Key): string {
  return `${partition.length}:${partition}${sort}`;
}

function keyAttributes({ partition, sort }: Key): Attributes {
  return { [PARTITION]: { S: partition }, [SORT]: { S: sort } };
}

/** DynamoDB refuses a call that names a key twice. */
function distinct(keys: readonly Key[]): Attributes[] {
  return [...new Map(keys.map((key) => [identityOf(key), key])).values()].map(keyAttributes);
}

function itemOf(attributes: Attributes): Item {
  const expiry = attributes[EXPIRY]?.N;
  return {
    partition: attributes[PARTITION]!.S!,
    sort: attributes[SORT]!.S!,
    version: Number(attributes[VERSION]!.N),
    data: attributes[DATA]!.B!,
    ...(expiry !== undefined && { expiresAt: Number(expiry) * SECOND }),
  };
}

function sortCondition({ first, last }: SortRange): string {
  if (first && last) return ` AND ${SORT} BETWEEN :first AND :last`;
  if (first) return ` AND ${SORT} >= :first`;
  return last ? ` AND ${SORT} <= :last` : '';
}

export class DynamoTable implements StateTable {
  readonly #client = new DynamoDBClient(clientOptions({ timeout: 10 * SECOND, maxAttempts: 8 }));
  readonly #name: string;

  constructor(name: string) {
    this.#name = name;
  }

  async get(keys: readonly Key[]): Promise<(Item | undefined)[]> {
    const found = new Map<string, Item>();
    const getAll = (some: Attributes[]): Promise<void> =>
      untilAllTaken('DynamoDB', some, async (entries) => {
        const { Responses, UnprocessedKeys } = await this.#client.send(
          new BatchGetItemCommand({ RequestItems: { [this.#name]: { Keys: [...entries], ConsistentRead: true } } }),
        );
        for (const item of (Responses?.[this.#name] ?? []).map(itemOf)) found.set(identityOf(item), item);
        return { entries: UnprocessedKeys?.[this.#name]?.Keys ?? [], cause: 'throttled' };
      });
    await pMap(chunk(distinct(keys), KEYS_PER_GET), getAll, CONCURRENT);
    return keys.map((key) => found.get(identityOf(key)));
  }

  async put(item: Item): Promise<boolean> {
    const { version, data, expiresAt } = item;
    const command = new PutItemCommand({
      TableName: this.#name,
      Item: {
        ...keyAttributes(item),
        [VERSION]: { N: String(version) },
        [DATA]: { B: data },
        ...(expiresAt !== undefined && { [EXPIRY]: { N: String(Math.ceil(expiresAt / SECOND)) } }),
      },
      ConditionExpression: version === 1 ? `attribute_not_exists(${VERSION})` : `${VERSION} = :before`,
      ExpressionAttributeValues: version === 1 ? undefined : { ':before': { N: String(version - 1) } },
    });
    try {
      await this.#client.send(command);
      return true;
    } catch (error) {
      if (isNamed(error, 'ConditionalCheckFailedException')) return false;
      throw error;
    }
  }

  async delete(keys: readonly Key[]): Promise<void> {
    const requests = distinct(keys).map((key): WriteRequest => ({ DeleteRequest: { Key: key } }));
    const deleteAll = (some: WriteRequest[]): Promise<void> =>
      untilAllTaken('DynamoDB', some, async (entries) => {
        const { UnprocessedItems } = await this.#client.send(
          new BatchWriteItemCommand({ RequestItems: { [this.#name]: [...entries] } }),
        );
        return { entries: UnprocessedItems?.[this.#name] ?? [], cause: 'throttled' };
      });
    await pMap(chunk(requests, KEYS_PER_DELETE), deleteAll, CONCURRENT);
  }

  async *query(partition: string, { first, last, search }: SortRange = {}): AsyncGenerator<Item[]> {
    // The range is empty. DynamoDB would refuse an empty bound, or a first key that is after the last.
    if (last === '' || (first && last && compareNames(first, last) > 0)) return;
    const query = {
      TableName: this.#name,
      ConsistentRead: true,
      ...(search === 'backwards' && { ScanIndexForward: false }),
      KeyConditionExpression: `${PARTITION} = :partition${sortCondition({ first, last })}`,
      ExpressionAttributeValues: {
        ':partition': { S: partition },
        ...(first && { ':first': { S: first } }),
        ...(last && { ':last': { S: last } }),
      },
    };
    let limit = search ? FIRST_SEARCH_PAGE_ITEMS : undefined;
    let start: QueryCommandOutput['LastEvaluatedKey'];
    do {
      const page = await this.#client.send(new QueryCommand({ ...query, Limit: limit, ExclusiveStartKey: start }));
      yield (page.Items ?? []).map(itemOf);
      start = page.LastEvaluatedKey;
      limit &&= Math.min(2 * limit, MOST_SEARCH_PAGE_ITEMS);
    } while (start);
  }
}
