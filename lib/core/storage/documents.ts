// Small JSON documents, in the table or the object store, under a format version.
//
// Each is `{"format": N, "content": …}` in UTF-8. The schema that its reader passes describes the content.

import * as z from 'zod';
import { checkFormat, messageOf, validate, WindrowError } from '../errors.ts';
import type { Key, Ports, SortRange } from '../ports.ts';
import { FORMAT_WITH_REMOVALS } from '../readings/removals.ts';
import { asBuffer } from './bytes.ts';
import { untilCommitted } from './optimistic.ts';

/** The format of a page's objects, and of the record of the generations once any has had pages. */
export const FORMAT_WITH_PAGES = 4;

const envelope = z.object({ format: z.int(), content: z.unknown() });

export function encodeDocument(content: unknown, format = 1): Uint8Array {
  return Buffer.from(JSON.stringify({ format, content }));
}

export function decodeDocument<Content>(data: Uint8Array, schema: z.ZodType<Content>, subject: string): Content {
  let parsed: unknown;
  try {
    parsed = JSON.parse(asBuffer(data).toString());
  } catch (cause) {
    throw new WindrowError('conflict', `The stored ${subject} is damaged: ${messageOf(cause)}.`, { cause });
  }
  const { format, content } = validate(envelope, parsed, `stored ${subject}`);
  checkFormat(`The stored ${subject}`, format, FORMAT_WITH_REMOVALS);
  return validate(schema, content, `stored ${subject}`);
}

interface DocumentOptions<Content> {
  /** When the table may drop a document. By default it never does. */
  expiry?(content: Content): number | undefined;
  /** The format version that a document needs. The default is 1. */
  format?(content: Content): number;
}

/** The documents of one kind, which share a partition of the table. */
export class Documents<Content> {
  readonly #partition: string;
  readonly #schema: z.ZodType<Content>;
  readonly #options: DocumentOptions<Content>;
  /** A table that gives the very same bytes again spares decoding them, as the embedded one does for subscribers. */
  readonly #listed = new WeakMap<Uint8Array, Content>();

  constructor(partition: string, schema: z.ZodType<Content>, options: DocumentOptions<Content> = {}) {
    this.#partition = partition;
    this.#schema = schema;
    this.#options = options;
  }

  async get(ports: Pick<Ports, 'table'>, id: string): Promise<Content | undefined> {
    return (await this.getEach(ports, [id]))[0];
  }

  async getEach({ table }: Pick<Ports, 'table'>, ids: readonly string[]): Promise<(Content | undefined)[]> {
    const items = await table.get(ids.map((id) => this.#key(id)));
    return items.map((item) => item && this.#decode(item.data));
  }

  async all({ table }: Pick<Ports, 'table'>): Promise<Map<string, Content>> {
    const documents = new Map<string, Content>();
    for await (const items of table.query(this.#partition)) {
      for (const { sort, data } of items) {
        if (!this.#listed.has(data)) this.#listed.set(data, this.#decode(data));
        documents.set(sort, this.#listed.get(data)!);
      }
    }
    return documents;
  }

  /** Ids and documents, in order of id. */
  async *each({ table }: Pick<Ports, 'table'>, range: SortRange): AsyncGenerator<[string, Content]> {
    for await (const items of table.query(this.#partition, range))
      for (const { sort, data } of items) yield [sort, this.#decode(data)];
  }

  /**
   * Applies `change` to a document, and returns the document as it is then stored. If `change` returns undefined,
   * nothing is written. A retry calls `change` again, possibly on a document that it has already changed.
   */
  update(
    { table, host }: Pick<Ports, 'table' | 'host'>,
    id: string,
    change: (current: Content | undefined) => Content | undefined | Promise<Content | undefined>,
  ): Promise<Content | undefined> {
    return untilCommitted(host, `the ${this.#partition} record`, async () => {
      const [item] = await table.get([this.#key(id)]);
      const current = item && this.#decode(item.data);
      const next = await change(current);
      if (next === undefined) return { value: current };
      const version = (item?.version ?? 0) + 1;
      const data = encodeDocument(next, this.#options.format?.(next));
      const expiresAt = this.#options.expiry?.(next);
      return (await table.put({ ...this.#key(id), version, data, expiresAt })) && { value: next };
    });
  }

  delete({ table }: Pick<Ports, 'table'>, ...ids: string[]): Promise<void> {
    return table.delete(ids.map((id) => this.#key(id)));
  }

  #key(id: string): Key {
    return { partition: this.#partition, sort: id };
  }

  #decode(data: Uint8Array): Content {
    return decodeDocument(data, this.#schema, `${this.#partition} record`);
  }
}
