import type { TableIdentity } from '../../api/shard.js';
import { suggest } from '../../api/suggest.js';
import { JobError, UnknownNameError } from '../util/errors.js';
import { allEnded } from '../util/parallel.js';
import { parseType } from '../values/index.js';
import type { FindUdt } from '../values/index.js';
import { ignoreRequestError, isRequestError } from './request-error.js';
import type { RequestContext } from './retry.js';
import type { Session } from './session.js';
import { displayName, findName } from './table.js';
import type { Column, Table } from './table.js';

interface TableRow {
  name: string;
  id: { toString(): string };
  default_time_to_live: number;
  base_table_name?: string;
  flags?: string[] | null;
}

interface ColumnRow {
  table_name: string;
  column_name: string;
  kind: Column['role'];
  position: number;
  clustering_order: string;
  type: string;
}

interface DropRow {
  table_name: string;
  column_name: string;
  dropped_time: Date;
}

interface TypeRow {
  type_name: string;
  field_names: string[];
  field_types: string[];
}

/** What system_schema has of one keyspace. `tables` includes its views. */
export interface SchemaRows {
  tables: TableRow[];
  columns: ColumnRow[];
  types: TypeRow[];
  drops: DropRow[];
}

export interface Keyspace {
  name: string;
  /** Materialized views too. */
  tables: Table[];
  findUdt: FindUdt;
}

/** The driver gives an invalid Date for anything later. */
const LATEST_DATE_MS = 8.64e15;
const ROLE_ORDER: Column['role'][] = ['partition_key', 'clustering', 'static', 'regular'];
const TABLES =
  'SELECT table_name AS name, id, default_time_to_live, flags FROM system_schema.tables WHERE keyspace_name = ?';
const VIEWS =
  'SELECT view_name AS name, id, default_time_to_live, base_table_name FROM system_schema.views WHERE keyspace_name = ?';

export async function readKeyspace(
  session: Session,
  requested: string,
  path: string,
  requestContext: RequestContext,
): Promise<Keyspace> {
  // The name is mostly given as it is stored, so reading ahead saves a round trip.
  const [keyspaces, asRequested] = await allEnded([
    session.query<{ keyspace_name: string }>('SELECT keyspace_name FROM system_schema.keyspaces', [], requestContext),
    readSchemaRows(session, requested, requestContext).catch(ignoreRequestError),
  ]);
  const names = keyspaces.map((row) => row.keyspace_name);
  const name = findName(requested, names);
  if (name === undefined) {
    const candidates = names.filter((candidate) => !/^system(_|$)/.test(candidate));
    throw new UnknownNameError(
      path,
      `there is no keyspace "${requested}". ${suggest(requested, candidates)}`,
      requested,
    );
  }
  return keyspaceOf(name, (name === requested && asRequested) || (await readSchemaRows(session, name, requestContext)));
}

async function readSchemaRows(session: Session, name: string, requestContext: RequestContext): Promise<SchemaRows> {
  // A service has only the schema tables that it needs.
  const noneIfMissing = (error: unknown): never[] => {
    if (!session.limits.lacksViews || !isRequestError(error, 'invalid')) {
      throw error;
    }
    return [];
  };
  const [tables, views, columns, types, drops] = await Promise.all([
    session.query<TableRow>(TABLES, [name], requestContext),
    session.query<TableRow>(VIEWS, [name], requestContext).catch(noneIfMissing),
    session.query<ColumnRow>('SELECT * FROM system_schema.columns WHERE keyspace_name = ?', [name], requestContext),
    session
      .query<TypeRow>('SELECT * FROM system_schema.types WHERE keyspace_name = ?', [name], requestContext)
      .catch(noneIfMissing),
    session
      .query<DropRow>('SELECT * FROM system_schema.dropped_columns WHERE keyspace_name = ?', [name], requestContext)
      .catch(noneIfMissing),
  ]);
  return { tables: [...tables, ...views], columns, types, drops };
}

export function keyspaceOf(name: string, { tables, columns, types, drops }: SchemaRows): Keyspace {
  const findUdt = udtFinder(name, types);
  const toTable = (row: TableRow): Table =>
    withCompactLayout(row, {
      keyspace: name,
      name: row.name,
      id: row.id.toString(),
      defaultTtl: row.default_time_to_live,
      baseTable: row.base_table_name,
      columns: toColumns(
        columns.filter((column) => column.table_name === row.name),
        findUdt,
      ).map((column) => withDrop(column, row.name, drops)),
    });
  return { name, tables: tables.map(toTable), findUdt };
}

export function findTable(keyspace: Keyspace, name: string): Table | undefined {
  const found = findName(
    name,
    keyspace.tables.map((table) => table.name),
  );
  return keyspace.tables.find((table) => table.name === found);
}

export function requireTable(keyspace: Keyspace, name: string, path: string, advice = ''): Table {
  const table = findTable(keyspace, name);
  if (!table) {
    const suggestion = suggest(
      name,
      keyspace.tables.map((known) => known.name),
    );
    throw new UnknownNameError(path, `keyspace ${keyspace.name} has no table "${name}". ${suggestion}${advice}`, name);
  }
  return table;
}

/** Throws if the table is gone, or is another one under the same name. */
export async function assertSameTable(session: Session, table: Table, requestContext: RequestContext): Promise<void> {
  const cql = table.baseTable ? `${VIEWS} AND view_name = ?` : `${TABLES} AND table_name = ?`;
  const [row] = await session.query<TableRow>(cql, [table.keyspace, table.name], requestContext);
  if (row?.id.toString() !== table.id) {
    throw tableReplaced(table, row !== undefined);
  }
}

export function tableReplaced(table: TableIdentity, exists: boolean): JobError {
  const what = exists
    ? 'is not the table that this run began with: it was dropped and created again, or is on another cluster'
    : 'was dropped';
  return new JobError(
    'TableChanged',
    `${displayName(table)} ${what}. The checkpoints do not apply to it, so start a new run.`,
  );
}

/** A compact table without clustering columns stores its columns as statics, beside two that CQL hides. */
function withCompactLayout({ flags }: TableRow, table: Table): Table {
  if (flags?.includes('dense')) {
    return { ...table, compact: 'dense' };
  }
  if (flags?.includes('compound') || flags?.includes('super') || !isStoredAsStatics(flags, table)) {
    return table;
  }
  const columns = table.columns.flatMap((column): Column[] => {
    if (column.role === 'static') {
      return [{ ...column, role: 'regular' }];
    }
    return column.role === 'partition_key' ? [column] : [];
  });
  return { ...table, columns, compact: 'sparse' };
}

/** The driver gives null for an empty set of flags, and a view has none at all. */
function isStoredAsStatics(flags: TableRow['flags'], { columns }: Table): boolean {
  const hidden = columns.filter(({ role }) => role === 'clustering' || role === 'regular');
  return (
    flags !== undefined &&
    columns.some(({ role }) => role === 'static') &&
    hidden.every(({ name }) => /^(column|value)\d*$/.test(name))
  );
}

function toColumns(rows: ColumnRow[], findUdt: FindUdt): Column[] {
  return rows
    .filter((row) => row.type !== 'empty')
    .sort(
      (left, right) => ROLE_ORDER.indexOf(left.kind) - ROLE_ORDER.indexOf(right.kind) || left.position - right.position,
    )
    .map((row) => ({
      name: row.column_name,
      type: parseType(row.type, findUdt),
      role: row.kind,
      descending: row.clustering_order === 'desc',
    }));
}

function withDrop(column: Column, table: string, drops: DropRow[]): Column {
  const drop = drops.find((row) => row.table_name === table && row.column_name === column.name);
  if (!drop) {
    return column;
  }
  const milliseconds = drop.dropped_time.getTime();
  return { ...column, droppedAt: BigInt(Number.isNaN(milliseconds) ? LATEST_DATE_MS : milliseconds) * 1000n };
}

function udtFinder(keyspace: string, rows: TypeRow[]): FindUdt {
  const findUdt: FindUdt = (name, inKeyspace = keyspace) => {
    const row = rows.find((candidate) => candidate.type_name === name && inKeyspace === keyspace);
    const fields = row?.field_names.map((field, index) => ({
      name: field,
      type: parseType(row.field_types[index]!, findUdt),
    }));
    return fields && { kind: 'udt', keyspace, name, fields };
  };
  return findUdt;
}
