// What people set up is stored in the lake, and nowhere else. A backup is a copy of the lake, and a rebuild starts from
// it, so neither has to know of these files, and there is no second copy to keep in step.

import type * as z from 'zod';
import type { ObjectStore, Ports } from '../core/ports.ts';
import { decodeDocument, encodeDocument } from '../core/storage/documents.ts';
import { untilCommitted } from '../core/storage/optimistic.ts';

/** The folder of the lake that holds these files. */
export const SETUP = 'setup/';

export type SetupPorts = Pick<Ports, 'lake' | 'host'>;

/** A JSON file in the lake, which many writers may change at once. */
export class LakeDocument<Content> {
  readonly key: string;
  readonly #schema: z.ZodType<Content>;
  readonly #empty: Content;

  /** @param empty what it holds until it is first written */
  constructor(name: string, schema: z.ZodType<Content>, empty: Content) {
    this.key = `${SETUP}${name}.json`;
    this.#schema = schema;
    this.#empty = empty;
  }

  async read({ lake }: { readonly lake: Pick<ObjectStore, 'get'> }): Promise<Content> {
    return this.#decode((await lake.get(this.key))?.data);
  }

  /**
   * Applies `change`, and returns the content as it is then stored. If `change` returns undefined, nothing is written.
   * A retry calls `change` again, possibly on content that it has already changed.
   */
  update({ lake, host }: SetupPorts, change: (current: Content) => Content | undefined): Promise<Content> {
    return untilCommitted(host, `the file ${this.key}`, async () => {
      const file = await lake.get(this.key);
      const current = this.#decode(file?.data);
      const next = change(current);
      if (next === undefined) return { value: current };
      return (await lake.putIf(this.key, encodeDocument(next), file?.version)) && { value: next };
    });
  }

  #decode(data: Uint8Array | undefined): Content {
    return data ? decodeDocument(data, this.#schema, `file ${this.key} in the lake`) : this.#empty;
  }
}
