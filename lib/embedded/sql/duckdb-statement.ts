import { type DuckDBConnection, type DuckDBPreparedStatement, StatementType } from '@duckdb/node-api';

/** Prepares a query, which must be one SELECT: DuckDB cannot allow reading the lake's files without allowing writes. */
export async function prepareSelect(connection: DuckDBConnection, sql: string): Promise<DuckDBPreparedStatement> {
  const statements = await connection.extractStatements(sql);
  // Before a PIVOT, DuckDB adds statements that find its columns. Without a semicolon, the user has written only one.
  // Such a query lists every day's files, unless `IN` names its columns.
  const isPivot = /\bpivot/i.test(sql) && !/;\s*[^;\s]/.test(sql);
  for (let index = 0; index < statements.count && (isPivot || statements.count === 1); index++) {
    const statement = await statements.prepare(index);
    const isLast = index === statements.count - 1;
    if (statement.statementType !== (isLast ? StatementType.SELECT : StatementType.CREATE)) break;
    if (isLast) return statement;
    await statement.run();
  }
  throw new Error('Give one SELECT statement.');
}
