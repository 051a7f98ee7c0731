import type { TableIdentity } from '../../api/shard.js';
import { suggest } from '../../api/suggest.js';
import { InvalidJobError } from '../util/errors.js';
import { quoteName, renderLiteral, renderText, ValueError } from '../values/index.js';
import type { CqlType } from '../values/index.js';
import { bufferOf } from './raw-page.js';
import type { Slice } from './raw-page.js';

export interface Column {
  name: string;
  type: CqlType;
  role: 'partition_key' | 'clustering' | 'static' | 'regular';
  descending: boolean;
  /** When a column of this name was last dropped, in microseconds. */
  droppedAt?: bigint;
}

export interface Table extends TableIdentity {
  /** In the order of SELECT *. */
  columns: Column[];
  /** In seconds; 0 is none. */
  defaultTtl: number;
  /** Set for a materialized view. */
  baseTable?: string;
  /** Set for COMPACT STORAGE: `dense` has clustering columns, and `sparse` has none. Neither has row markers. */
  compact?: 'dense' | 'sparse';
}

export function isKey({ role }: Column): boolean {
  return role === 'partition_key' || role === 'clustering';
}

export function columnsOf(table: Table, role: Column['role']): Column[] {
  return table.columns.filter((column) => column.role === role);
}

export function hasCounters(table: Table): boolean {
  return table.columns.some(({ type }) => type.kind === 'counter');
}

export function qualifiedName({ keyspace, name }: Omit<TableIdentity, 'id'>): string {
  return `${quoteName(keyspace)}.${quoteName(name)}`;
}

export function displayName({ keyspace, name }: Omit<TableIdentity, 'id'>): string {
  return `${keyspace}.${name}`;
}

export function listNames(columns: readonly { name: string }[]): string {
  return columns.map(({ name }) => quoteName(name)).join(', ');
}

/** The same name, else the only one that is the same but for case. */
export function findName(name: string, known: readonly string[]): string | undefined {
  const alike = known.filter((candidate) => candidate.toLowerCase() === name.toLowerCase());
  return alike.length === 1 ? alike[0] : alike.find((candidate) => candidate === name);
}

export function requireColumn(table: Table, name: string, path: string): Column {
  const names = table.columns.map((column) => column.name);
  const found = findName(name, names);
  if (found === undefined) {
    throw new InvalidJobError(path, `${displayName(table)} has no column "${name}". ${suggest(name, names)}`);
  }
  return table.columns[names.indexOf(found)]!;
}

export function describeKey(columns: readonly Column[], cells: readonly (Slice | null)[]): string {
  return cells
    .flatMap((cell, index) =>
      cell ? `${columns[index]!.name} = ${literalOrHex(columns[index]!.type, bufferOf(cell))}` : [],
    )
    .join(', ');
}

/** The server admits values that have no literal, such as text that is not quite UTF-8. */
export function literalOrHex(type: CqlType, cell: Buffer): string {
  return renderOrHex(renderLiteral, type, cell);
}

function renderOrHex(render: typeof renderLiteral, type: CqlType, cell: Buffer): string {
  try {
    return render(type, cell);
  } catch (error) {
    if (error instanceof ValueError) {
      return `0x${cell.toString('hex')}`;
    }
    throw error;
  }
}

export function textOrHex(type: CqlType, cell: Buffer): string {
  return renderOrHex(renderText, type, cell);
}
