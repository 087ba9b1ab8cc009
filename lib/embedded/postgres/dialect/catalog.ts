// The tables of PostgreSQL's catalog that tools read. They describe the lake, and are empty for what it lacks.
// Each is defined only if a statement names it. A tool's query is really run, and not matched against known texts.
import type { Config } from '../../../core/config/config.ts';
import { DIALECTS, sqlText } from '../../../core/text/sql-dialects.ts';
import { type Column, sqlColumns, TABLES, views } from '../../../lake/index.ts';
import { ENGINE_TYPES } from '../../sql/duckdb-lake.ts';
import { TYPES, typeFor } from '../wire/types.ts';
import { INFORMATION_SCHEMA } from './translate.ts';

export const DATABASE = 'windrow';
export const NAMESPACES = { pg_catalog: 11, public: 2_200, information_schema: 13_000 };
const OWNER = 10;
const DATABASE_OID = 16_384;

export interface ListedTable {
  readonly oid: number;
  readonly name: string;
  readonly columns: readonly Column[];
}

/** Views are listed as tables, since many tools offer only those, and `readings` is a view. */
export function listedTables(config: Config): ListedTable[] {
  const tables = TABLES.filter(({ isInner }) => !isInner).map((table) => ({ ...table, columns: sqlColumns(table) }));
  return [...views(DIALECTS.duckdb, config), ...tables].map(({ name, columns }, index) => ({
    oid: DATABASE_OID + 1 + index,
    name,
    columns,
  }));
}

/** What the catalog says to one connection. */
export interface Facts {
  readonly tables: readonly ListedTable[];
  readonly user: string;
  readonly processId: number;
  readonly settings: readonly (readonly [name: string, value: string])[];
}

type Values = Readonly<Record<string, string | number | boolean | undefined>>;

interface Relation {
  /** The columns' names, by their type. Where a row has no value, a number is 0, a boolean false, and the rest null. */
  readonly columns: Partial<Record<'int' | 'text' | 'bool' | 'int[]' | 'text[]', string>>;
  readonly rows?: (facts: Facts) => Values[];
}

function allColumns({ tables }: Facts) {
  return tables.flatMap((table) =>
    table.columns.map(({ name, type }, index) => ({
      table,
      name,
      number: index + 1,
      type: typeFor(ENGINE_TYPES[type]),
    })),
  );
}

const PG_CATALOG: Readonly<Record<string, Relation>> = {
  pg_namespace: {
    columns: { int: 'oid nspowner', text: 'nspname', 'text[]': 'nspacl' },
    rows: () => Object.entries(NAMESPACES).map(([nspname, oid]) => ({ oid, nspname, nspowner: OWNER })),
  },
  pg_class: {
    columns: {
      int: 'oid relnamespace reltype reloftype relowner relam relfilenode reltablespace relpages reltuples reltoastrelid relnatts relchecks',
      text: 'relname relkind relpersistence relreplident relpartbound',
      bool: 'relhasindex relisshared relhasrules relhastriggers relhassubclass relrowsecurity relforcerowsecurity relispopulated relispartition',
      'text[]': 'relacl reloptions',
    },
    rows: ({ tables }) =>
      tables.map(({ oid, name, columns }) => ({
        oid,
        relname: name,
        relnamespace: NAMESPACES.public,
        relowner: OWNER,
        relnatts: columns.length,
        reltuples: -1,
        relkind: 'r',
        relpersistence: 'p',
        relreplident: 'd',
        relispopulated: true,
      })),
  },
  pg_attribute: {
    columns: {
      int: 'attrelid atttypid attstattarget attlen attnum attndims atttypmod attinhcount attcollation',
      text: 'attname attstorage attcompression attidentity attgenerated',
      bool: 'attnotnull atthasdef attisdropped attislocal',
      'text[]': 'attacl attoptions attfdwoptions',
    },
    rows: (facts) =>
      allColumns(facts).map(({ table, name, number, type }) => ({
        attrelid: table.oid,
        attname: name,
        attnum: number,
        atttypid: type.oid,
        attlen: type.size,
        atttypmod: -1,
        attstattarget: -1,
        attstorage: 'p',
        attcompression: '',
        attidentity: '',
        attgenerated: '',
        attislocal: true,
      })),
  },
  pg_type: {
    columns: {
      int: 'oid typnamespace typowner typlen typrelid typelem typarray typbasetype typtypmod typndims typcollation',
      text: 'typname typtype typcategory typdelim typinput typreceive typdefault',
      bool: 'typnotnull typisdefined',
    },
    rows: () =>
      TYPES.map(({ oid, name, size, category, element, arrayOid }) => ({
        oid,
        typname: name,
        typnamespace: NAMESPACES.pg_catalog,
        typowner: OWNER,
        typlen: size,
        typelem: element?.oid,
        typarray: arrayOid,
        typtypmod: -1,
        typtype: 'b',
        typcategory: category,
        typdelim: ',',
        typinput: element ? 'array_in' : `${name}in`,
        typreceive: element ? 'array_recv' : `${name}recv`,
        typisdefined: true,
      })),
  },
  pg_database: {
    columns: {
      int: 'oid datdba encoding datconnlimit dattablespace',
      text: 'datname datcollate datctype',
      bool: 'datistemplate datallowconn',
      'text[]': 'datacl',
    },
    rows: () => [
      {
        oid: DATABASE_OID,
        datname: DATABASE,
        datdba: OWNER,
        encoding: 6,
        datconnlimit: -1,
        datallowconn: true,
        datcollate: 'C',
        datctype: 'C',
      },
    ],
  },
  pg_roles: {
    columns: {
      int: 'oid rolconnlimit',
      text: 'rolname rolvaliduntil',
      bool: 'rolsuper rolinherit rolcreaterole rolcreatedb rolcanlogin rolreplication rolbypassrls',
    },
    rows: ({ user }) => [{ oid: OWNER, rolname: user, rolconnlimit: -1, rolinherit: true, rolcanlogin: true }],
  },
  pg_user: {
    columns: { int: 'usesysid', text: 'usename', bool: 'usecreatedb usesuper' },
    rows: ({ user }) => [{ usesysid: OWNER, usename: user }],
  },
  pg_tables: {
    columns: {
      text: 'schemaname tablename tableowner tablespace',
      bool: 'hasindexes hasrules hastriggers rowsecurity',
    },
    rows: ({ tables, user }) => tables.map(({ name }) => ({ schemaname: 'public', tablename: name, tableowner: user })),
  },
  pg_settings: {
    columns: { text: 'name setting unit' },
    rows: ({ settings }) => settings.map(([name, setting]) => ({ name, setting })),
  },
  pg_am: { columns: { int: 'oid', text: 'amname amtype' } },
  pg_attrdef: { columns: { int: 'oid adrelid adnum', text: 'adbin' } },
  pg_auth_members: { columns: { int: 'roleid member' } },
  pg_collation: { columns: { int: 'oid collnamespace', text: 'collname' } },
  pg_constraint: {
    columns: {
      int: 'oid connamespace conrelid contypid conindid conparentid confrelid',
      text: 'conname contype confupdtype confdeltype confmatchtype conbin',
      bool: 'condeferrable condeferred convalidated connoinherit',
      'int[]': 'conkey confkey',
    },
  },
  pg_depend: { columns: { int: 'classid objid objsubid refclassid refobjid refobjsubid', text: 'deptype' } },
  pg_description: { columns: { int: 'objoid classoid objsubid', text: 'description' } },
  pg_enum: { columns: { int: 'oid enumtypid enumsortorder', text: 'enumlabel' } },
  pg_extension: { columns: { int: 'oid extnamespace', text: 'extname extversion' } },
  pg_foreign_table: { columns: { int: 'ftrelid ftserver', 'text[]': 'ftoptions' } },
  pg_index: {
    columns: {
      int: 'indexrelid indrelid indnatts indnkeyatts',
      text: 'indexprs indpred',
      bool: 'indisunique indisprimary indisexclusion indisclustered indisvalid indisreplident',
      'int[]': 'indkey indcollation indclass indoption',
    },
  },
  pg_indexes: { columns: { text: 'schemaname tablename indexname tablespace indexdef' } },
  pg_inherits: { columns: { int: 'inhrelid inhparent inhseqno', bool: 'inhdetachpending' } },
  pg_matviews: { columns: { text: 'schemaname matviewname matviewowner definition' } },
  pg_opclass: { columns: { int: 'oid opcnamespace', text: 'opcname', bool: 'opcdefault' } },
  pg_policy: {
    columns: {
      int: 'oid polrelid',
      text: 'polname polcmd polqual polwithcheck',
      bool: 'polpermissive',
      'int[]': 'polroles',
    },
  },
  pg_proc: {
    columns: { int: 'oid pronamespace proowner prorettype', text: 'proname prokind', 'int[]': 'proargtypes' },
  },
  pg_publication: { columns: { int: 'oid', text: 'pubname', bool: 'puballtables' } },
  pg_publication_rel: { columns: { int: 'oid prpubid prrelid' } },
  pg_range: { columns: { int: 'rngtypid rngsubtype rngmultitypid' } },
  pg_sequence: { columns: { int: 'seqrelid seqtypid seqstart seqincrement seqmax seqmin seqcache', bool: 'seqcycle' } },
  pg_statistic_ext: {
    columns: {
      int: 'oid stxrelid stxnamespace stxstattarget',
      text: 'stxname',
      'int[]': 'stxkeys',
      'text[]': 'stxkind',
    },
  },
  pg_tablespace: { columns: { int: 'oid spcowner', text: 'spcname' } },
  pg_trigger: { columns: { int: 'oid tgrelid', text: 'tgname tgenabled', bool: 'tgisinternal' } },
  pg_views: { columns: { text: 'schemaname viewname viewowner definition' } },
};

const IN_PUBLIC = { table_catalog: DATABASE, table_schema: 'public' };
const CONSTRAINT = 'constraint_catalog constraint_schema constraint_name';
const TABLE = 'table_catalog table_schema table_name';

const INFORMATION: Readonly<Record<string, Relation>> = {
  schemata: {
    columns: { text: 'catalog_name schema_name schema_owner' },
    rows: ({ user }) =>
      Object.keys(NAMESPACES).map((name) => ({ catalog_name: DATABASE, schema_name: name, schema_owner: user })),
  },
  tables: {
    columns: { text: `${TABLE} table_type is_insertable_into` },
    rows: ({ tables }) =>
      tables.map(({ name }) => ({
        ...IN_PUBLIC,
        table_name: name,
        table_type: 'BASE TABLE',
        is_insertable_into: 'NO',
      })),
  },
  columns: {
    columns: {
      text: `${TABLE} column_name data_type udt_schema udt_name is_nullable column_default character_maximum_length numeric_precision numeric_scale datetime_precision`,
      int: 'ordinal_position',
    },
    rows: (facts) =>
      allColumns(facts).map(({ table, name, number, type }) => ({
        ...IN_PUBLIC,
        table_name: table.name,
        column_name: name,
        ordinal_position: number,
        data_type: type.sqlName,
        udt_schema: 'pg_catalog',
        udt_name: type.name,
        is_nullable: 'YES',
      })),
  },
  views: { columns: { text: `${TABLE} view_definition` } },
  table_constraints: { columns: { text: `${CONSTRAINT} ${TABLE} constraint_type` } },
  key_column_usage: { columns: { text: `${CONSTRAINT} ${TABLE} column_name`, int: 'ordinal_position' } },
  referential_constraints: { columns: { text: `${CONSTRAINT} unique_constraint_schema unique_constraint_name` } },
};

function viewSql(name: string, { columns, rows }: Relation, facts: Facts): string {
  const typed = Object.entries(columns).flatMap(([type, names]) =>
    names.split(' ').map((column) => ({ column, type })),
  );
  const tuple = (row: Values): string[] =>
    typed.map(({ column, type }) => {
      const value = row[column] ?? { int: 0, bool: false }[type] ?? null;
      return typeof value === 'string' ? sqlText(value) : String(value);
    });
  const casts = typed.map(({ column, type }, index) => `CAST(col${index} AS ${type}) AS "${column}"`);
  const tuples = (rows?.(facts) ?? [{}]).map((row) => `(${tuple(row)})`);
  return `CREATE VIEW ${name} AS SELECT ${casts} FROM (VALUES ${tuples}) WHERE ${rows !== undefined}`;
}

/** The statements that define those of the catalog's tables which a query mentions. */
export function catalogSql(mentions: ReadonlySet<string>, facts: Facts): string[] {
  const defined = (relations: typeof PG_CATALOG, prefix: string): string[] =>
    Object.entries(relations)
      .filter(([name]) => mentions.has(name))
      .map(([name, relation]) => viewSql(prefix + name, relation, facts));
  const information = mentions.has(INFORMATION_SCHEMA)
    ? [`CREATE SCHEMA ${INFORMATION_SCHEMA}`, ...defined(INFORMATION, `${INFORMATION_SCHEMA}.`)]
    : [];
  return [...defined(PG_CATALOG, ''), ...information];
}
