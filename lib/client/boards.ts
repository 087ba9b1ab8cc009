import type { Board } from '../core/wire/boards.ts';
import type { Transport } from './transport.ts';

/** The dashboard's named pages of panels. A client has them as `client.boards`. */
export class Boards {
  readonly #api: Transport;

  constructor(api: Transport) {
    this.#api = api;
  }

  /** Yields the boards whose sites the token may all see, by name. */
  list(): AsyncGenerator<Board> {
    return this.#api.rows('/v1/boards');
  }

  /**
   * Makes or replaces a board, and returns it with its new `revision`. Needs the role `write` for all its sites.
   *
   * @throws WindrowError `conflict` if somebody has changed or deleted it since `revision`. Nothing changes then.
   * @example
   * for await (const board of client.boards.list()) await client.boards.save({ ...board, range: 'last-shift' });
   */
  save(board: Board): Promise<Board> {
    return this.#api.request('POST', '/v1/boards', { body: board, repeatable: true });
  }

  /**
   * Deletes a board. Needs the role `write` for all its sites.
   *
   * @throws WindrowError `conflict` if somebody has changed it since `revision`, or `not-found`
   */
  async delete({ id, revision }: Pick<Board, 'id' | 'revision'>): Promise<void> {
    await this.#api.request('DELETE', '/v1/boards', { query: { id, revision } });
  }
}
