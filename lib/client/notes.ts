import type { Note } from '../core/wire/notes.ts';
import type { Filter } from './arguments.ts';
import type { Transport } from './transport.ts';

/** Remarks that are pinned to a time or a period of a device. A client has them as `client.notes`. */
export class Notes {
  readonly #api: Transport;

  constructor(api: Transport) {
    this.#api = api;
  }

  /** Yields a device's notes that reach into a period, by default all of them, in order of time. */
  list(filter: Pick<Note, 'site' | 'device'> & Pick<Filter, 'from' | 'to'>): AsyncGenerator<Note> {
    return this.#api.rows('/v1/notes', { ...filter });
  }

  /**
   * Pins a note to the time `from`, or to the period up to `to`. Text without an offset is in the site's zone. The same
   * note by the same author is stored once. Needs the role `write`.
   *
   * @throws WindrowError `not-found` if the device has no readings
   * @example
   * await client.notes.add({ site: 'rome', device: 'oven', from: new Date(), text: 'burner replaced' });
   */
  add(note: Pick<Note, 'site' | 'device' | 'text'> & { from: Date | string } & Pick<Filter, 'to'>): Promise<Note> {
    return this.#api.request('POST', '/v1/notes', { body: note, repeatable: true });
  }

  /**
   * Removes a note, whoever wrote it. Needs the role `write`.
   *
   * @throws WindrowError `not-found` if there is no such note
   */
  async remove({ site, device, id }: Pick<Note, 'site' | 'device' | 'id'>): Promise<void> {
    await this.#api.request('DELETE', '/v1/notes', { query: { site, device, id } });
  }
}
