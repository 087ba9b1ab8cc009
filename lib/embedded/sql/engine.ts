// Decides which queries run. A query runs only while a page of it is being worked out. Between pages it is paused: it
// keeps its process, but uses neither one of the `sql.concurrency` turns nor any of its time limit.
import { rm } from 'node:fs/promises';
import { join } from 'node:path';
import { sum } from '../../core/collections.ts';
import { type SqlLimits, sqlLimitError } from '../../core/config/sql-limits.ts';
import { WindrowError } from '../../core/errors.ts';
import type { SqlEngine, SqlPage } from '../../core/ports.ts';
import { SECOND } from '../../core/time/time.ts';
import type { GuestOptions } from './duckdb-guest.ts';
import { emptyLakeSql, type LakeOnDisk, listFiles } from './duckdb-lake.ts';
import { DuckDbProcess } from './duckdb-process.ts';
import type { QueryPage } from './duckdb-query.ts';
import { OpenQuery, UNATTENDED } from './open-query.ts';

const MAX_OPEN = 200;
const MAX_PAUSED = 16;
const MAX_SPARES = 4;

export type EnginePage = SqlPage & Pick<QueryPage, 'signature'>;

function unknownQuery(): WindrowError {
  return new WindrowError('not-found', 'The query has ended or was left too long.');
}

/** The query to end when room is needed, if any is unattended. Those never fetched go first, then the longest idle. */
function abandonedAmong(queries: readonly OpenQuery[]): OpenQuery | undefined {
  const [first] = queries.toSorted((a, b) => Number(a.fetched) - Number(b.fetched) || a.askedAt - b.askedAt);
  return first?.attended ? undefined : first;
}

export class DuckDbEngine implements SqlEngine {
  readonly dialect = 'duckdb';
  readonly #lake: LakeOnDisk;
  readonly #presentConfig: () => Promise<LakeOnDisk['config']>;
  readonly #limits: SqlLimits;
  /** By id, oldest first. */
  readonly #queries = new Map<string, OpenQuery>();
  /** Idle processes from earlier queries, since starting a process takes longer than most queries do. */
  #spares: DuckDbProcess[] = [];
  readonly #cleanups = new Set<Promise<void>>();
  #closed = false;

  /** @param presentConfig gives the views their kinds, which can change while the engine runs */
  constructor(lake: LakeOnDisk, presentConfig = async (): Promise<LakeOnDisk['config']> => lake.config) {
    this.#presentConfig = presentConfig;
    this.#lake = lake;
    this.#limits = lake.config.sql;
  }

  async start(sql: string, guest?: GuestOptions): Promise<string> {
    if (this.#closed) throw new WindrowError('unavailable', 'The server is shutting down.');
    if (this.#queries.size >= MAX_OPEN) {
      const abandoned = abandonedAmong([...this.#queries.values()]);
      if (!abandoned) {
        throw new WindrowError(
          'unavailable',
          `The limit of ${MAX_OPEN} open queries is reached, and ${this.#limits.concurrency} run at once: try again shortly, or raise sql.concurrency in the configuration.`,
        );
      }
      this.#forget(abandoned);
    }
    const query: OpenQuery = new OpenQuery(sql, guest, () => this.cancel(query.id));
    this.#queries.set(query.id, query);
    this.#schedule();
    return `${query.id}.0`;
  }

  async page(cursor: string): Promise<EnginePage> {
    const [id = '', number] = cursor.split('.');
    const query = this.#queries.get(id);
    if (query?.state === 'paused' && Number(number) === query.number + 1) {
      query.number++;
      query.outcome = undefined;
      query.state = 'queued';
    }
    // Whichever page it asks for, a reader is told why its query failed.
    if (!query || (query.number !== Number(number) && !(query.outcome instanceof Error))) throw unknownQuery();
    query.fetched = true;
    query.askedAt = performance.now();
    query.idle.refresh();
    this.#schedule();

    await query.wait();
    const { outcome } = query;
    if (!outcome) return { columns: [], types: [], rows: [], next: cursor };
    if (outcome instanceof Error || outcome.done) this.#forget(query);
    if (outcome instanceof Error) throw outcome;
    return {
      columns: outcome.columns,
      types: outcome.types,
      rows: outcome.rows,
      ...(outcome.signature && { signature: outcome.signature }),
      next: outcome.done ? undefined : `${id}.${query.number + 1}`,
    };
  }

  async cancel(cursor: string): Promise<void> {
    const [id = ''] = cursor.split('.');
    const query = this.#queries.get(id);
    if (query) this.#forget(query);
    this.#schedule();
    await Promise.all(this.#cleanups);
  }

  async close(): Promise<void> {
    this.#closed = true;
    for (const query of this.#queries.values()) this.#forget(query);
    await Promise.all([...this.#cleanups, ...this.#spares.map((spare) => spare.stop())]);
  }

  #inState(state: OpenQuery['state']): OpenQuery[] {
    return [...this.#queries.values()].filter((query) => query.state === state);
  }

  /**
   * Runs the queued queries that there is room for. One whose client is waiting goes first, and abandoned queries are
   * ended to make room for it.
   */
  #schedule(): void {
    const queued = this.#inState('queued');
    const awaited = queued.filter((query) => query.fetched && query.attended);
    for (const query of new Set([...awaited, ...queued])) {
      while (awaited.includes(query)) {
        const abandoned = abandonedAmong(this.#blockersOf(query));
        if (!abandoned) break;
        const message = `The query was left unread for over ${UNATTENDED / SECOND} s while others were waiting, so it was ended: run it again, or raise sql.concurrency in the configuration.`;
        this.#end(abandoned, new WindrowError('not-found', message));
      }
      if (query.state === 'queued' && this.#blockersOf(query).length === 0) void this.#run(query);
    }
  }

  /** The queries of which one must finish before this one can run. Empty if it can run now. */
  #blockersOf(query: OpenQuery): OpenQuery[] {
    const { concurrency, memoryGb } = this.#limits;
    const running = this.#inState('running');
    if (running.length >= concurrency) return running;
    if (query.process) return [];
    const paused = [...this.#queries.values()].filter(({ process, state }) => process && state !== 'running');
    const pausedBytes = sum(paused.map(({ process }) => process!.memoryBytes));
    return paused.length >= MAX_PAUSED || pausedBytes >= concurrency * memoryGb * 1e9 ? paused : [];
  }

  /** Works out the query's next page. */
  async #run(query: OpenQuery): Promise<void> {
    const { timeout } = this.#limits;
    const startedAt = performance.now();
    const timer = setTimeout(
      () => {
        this.#end(query, sqlLimitError('timeout', timeout));
        this.#schedule();
      },
      Math.max(timeout - query.runTime, 0),
    );
    query.state = 'running';
    const outcome = await this.#nextPage(query).catch((error: Error) => error);
    clearTimeout(timer);
    query.runTime += performance.now() - startedAt;
    if (query.state !== 'running') return;
    if (outcome instanceof Error || outcome.done) this.#end(query, outcome);
    else {
      query.state = 'paused';
      query.settle(outcome);
    }
    this.#schedule();
  }

  async #nextPage(query: OpenQuery): Promise<QueryPage> {
    if (query.process) return query.process.page();
    // The system may have killed a spare process while it was idle.
    this.#spares = this.#spares.filter((spare) => spare.reusable);
    query.process = this.#spares.pop() ?? new DuckDbProcess(this.#limits);
    const prelude = emptyLakeSql({ ...this.#lake, config: await this.#presentConfig() });
    // The query may have been cancelled meanwhile.
    if (!query.process) throw unknownQuery();
    const { sql, guest } = query;
    const setup = { sql, guest, prelude, scratch: this.#scratchOf(query, query.process), limits: this.#limits };
    const files = await listFiles(this.#lake, await query.process.plan(setup));
    // The query may have been cancelled while the lake was being listed.
    if (!query.process) throw unknownQuery();
    return query.process.page(files);
  }

  /** The database of a guest query lasts as long as its process. */
  #scratchOf({ id, guest }: OpenQuery, process: DuckDbProcess): string {
    return join(this.#lake.scratch, guest ? process.id : id);
  }

  /** Frees the query's process and spilled files. Its outcome stays for its reader to fetch. */
  #end(query: OpenQuery, outcome: QueryPage | Error): void {
    if (query.state === 'ended') return;
    const { process } = query;
    query.state = 'ended';
    query.process = undefined;
    query.settle(outcome);
    if (!process) return;
    if (process.reusable && this.#spares.length < MAX_SPARES) {
      this.#spares.push(process);
      return;
    }
    const cleanup = process
      .stop()
      .then(() => rm(this.#scratchOf(query, process), { recursive: true, force: true }))
      // Whatever cannot be removed now is removed when the data folder is next opened.
      .catch(() => undefined)
      .then(() => void this.#cleanups.delete(cleanup));
    this.#cleanups.add(cleanup);
  }

  #forget(query: OpenQuery): void {
    this.#end(query, unknownQuery());
    clearTimeout(query.idle);
    this.#queries.delete(query.id);
  }
}
