// A dashboard sends many small guest queries, and opening a database and a day's incoming files would take most of
// their time. A guest query can change nothing, so a process keeps one database for them, with those files' rows in it.
import { type FileSet, INCOMING_READINGS, readingsInIncoming } from '../../lake/index.ts';
import {
  BEGIN_PLANNING,
  type Connected,
  connect,
  type Database,
  type DatabaseSetup,
  disconnect,
  scansOf,
} from './duckdb-database.ts';
import { checkGuest, type GuestOptions } from './duckdb-guest.ts';
import { type LakeFiles, lakeFilesSql, selectsOf } from './duckdb-lake.ts';

/** A guest query cannot name a table with a dot, and so never reads copies that are out of date. */
const COPIES = '"incoming.copies"';
/** Some 50 MB, which leaves the process small enough to be used again. Further files are read where they lie. */
const MAX_COPIED_READINGS = 500_000;
/** Opening a day's files at once takes so much memory that the process would be stopped, and its copies lost. */
const FILES_AT_ONCE = 100;

function withKeys(sets: readonly FileSet[], isWanted: (key: string) => boolean): FileSet[] {
  return sets.map((set) => ({ ...set, keys: set.keys.filter(isWanted) }));
}

const keysOf = (sets: readonly FileSet[]): string[] => sets.flatMap(({ keys }) => keys);

/** The rows of incoming files, which never change. They are used only while every one of those files is still pending. */
class IncomingCopies {
  readonly #copied = new Set<string>();
  #readings = 0;
  /** The incoming files that the last query was given. */
  #pending = { root: '', sets: [] as readonly FileSet[] };

  /** Copies the files that the last query had to open. Call it outside a transaction. */
  async catchUp({ connection }: Connected): Promise<void> {
    if (!this.#areCurrent()) {
      await connection.run(`DROP TABLE ${COPIES}`);
      this.#copied.clear();
      this.#readings = 0;
    }
    while (await this.#copyBatch(connection));
  }

  /** Notes the files that a query is given, and says whether too many of them lack copies to be opened at once. */
  isFarBehind({ root, tables }: LakeFiles): boolean {
    const sets = tables[INCOMING_READINGS.name];
    if (!sets) return false;
    this.#pending = { root, sets };
    return keysOf(sets).length - (this.#areCurrent() ? this.#copied.size : 0) > FILES_AT_ONCE;
  }

  /** The statements of `lakeFilesSql`, with the copies in place of their files. Call `isFarBehind` first. */
  filesSql(files: LakeFiles): string {
    const { name } = INCOMING_READINGS;
    const sets = files.tables[name];
    if (!sets) return lakeFilesSql(files);
    if (this.#copied.size === 0 || !this.#areCurrent()) return lakeFilesSql(files);
    const tables = { ...files.tables, [name]: withKeys(sets, (key) => !this.#copied.has(key)) };
    return lakeFilesSql({ ...files, tables }, { [name]: `SELECT * FROM ${COPIES}` });
  }

  /** Returns whether it copied any file. */
  async #copyBatch(connection: Connected['connection']): Promise<boolean> {
    let readings = this.#readings;
    let files = 0;
    const sets = withKeys(this.#pending.sets, (key) => {
      if (files === FILES_AT_ONCE || this.#copied.has(key)) return false;
      if (readings + readingsInIncoming(key) > MAX_COPIED_READINGS) return false;
      readings += readingsInIncoming(key);
      files++;
      return true;
    });
    if (files === 0) return false;
    const target = this.#copied.size > 0 ? `INSERT INTO ${COPIES}` : `CREATE TABLE ${COPIES} AS`;
    try {
      await connection.run(`${target} ${selectsOf(INCOMING_READINGS, this.#pending.root, sets).join(' UNION ALL ')}`);
    } catch {
      // A file has gone or is damaged. If it is still pending, the query meets it too, and says so.
      return false;
    }
    for (const key of keysOf(sets)) this.#copied.add(key);
    this.#readings = readings;
    return true;
  }

  #areCurrent(): boolean {
    return keysOf(this.#pending.sets).filter((key) => this.#copied.has(key)).length === this.#copied.size;
  }
}

let kept: (Connected & { readonly copies: IncomingCopies; readonly prelude: string }) | undefined;

/** Each query runs in a transaction, which the next one rolls back. After a failure, the database is made anew. */
export async function keptDatabase(setup: DatabaseSetup, guest: GuestOptions): Promise<Database> {
  // The views hold the kinds, which settings can change.
  if (kept && kept.prelude !== setup.prelude) {
    disconnect(kept);
    kept = undefined;
  }
  const isUsed = kept !== undefined;
  kept ??= { ...(await connect(setup)), copies: new IncomingCopies(), prelude: setup.prelude };
  const database = kept;
  const { connection, copies } = database;
  const begin = [BEGIN_PLANNING, ...guest.definitions].join(';\n');
  let fill = '';
  return {
    ...database,
    async plan(sql) {
      if (isUsed) await connection.run('ROLLBACK');
      await checkGuest(connection, sql);
      await copies.catchUp(database);
      await connection.run(begin);
      return guest.onlyDescribes ? [] : scansOf(connection, sql);
    },
    async fill(files) {
      if (copies.isFarBehind(files)) {
        await connection.run('ROLLBACK');
        await copies.catchUp(database);
        await connection.run(begin);
      }
      fill = `RESET disabled_optimizers;\n${copies.filesSql(files)}`;
      await connection.run(fill);
    },
    refill: async () => void (await connection.run(`ROLLBACK;\n${begin};\n${fill}`)),
    release(hasFailed) {
      if (!hasFailed) return;
      disconnect(database);
      kept = undefined;
    },
  };
}
