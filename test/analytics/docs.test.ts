import { expect, test } from 'vitest';
import { QUERY_DESCRIPTIONS } from '../../lib/analytics/named-queries.ts';
import { DIALECTS } from '../../lib/core/text/sql-dialects.ts';
import { sqlColumns, TABLES } from '../../lib/lake/tables.ts';
import { views } from '../../lib/lake/views.ts';
import { page } from './pages.ts';

test('sql.md has every table, view, column and named query', () => {
  const text = page('sql.md').replace(/ +/g, ' ');
  const sections = text.split(/^#+ /m);
  const types = new Map(
    [...text.matchAll(/^\| `(.*?)` \| (\w+) \|/gm)].flatMap(([, names, type]) =>
      names.split('`, `').map((column) => [column, type]),
    ),
  );
  const tables = TABLES.map((table) => ({ name: table.name, columns: sqlColumns(table) }));
  for (const { name, columns } of [...tables, ...views(DIALECTS.duckdb, { windows: [] })]) {
    const section = sections.find((each) => each.startsWith(`\`${name}\``)) ?? '';
    const [, listed = ''] = section.split('Columns:');
    const documented = [...listed.matchAll(/`(\w+)`/g)].map(([, column]) => `${column} ${types.get(column)}`);
    expect(documented, name).toEqual(columns.map((column) => `${column.name} ${column.type}`));
  }
  for (const { name } of QUERY_DESCRIPTIONS) expect(text).toContain(`| \`${name}\` |`);
});
