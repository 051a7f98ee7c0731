import type { Prepared, Value } from '../cassandra/frames.js';
import { listNames, qualifiedName } from '../cassandra/table.js';
import type { Column } from '../cassandra/table.js';
import { quoteName } from '../values/index.js';
import type { Destination } from './destination.js';
import type { Slot } from './mutation.js';

/** A prepared insert, update or delete, and where each thing goes among its bound values. */
export interface Form {
  prepared: Prepared;
  /** The values that change nothing. */
  blank: Value[];
  /** By slot id. A slot that binds no value has NO_VALUE, and one that the form lacks has nothing. */
  positions: (number | undefined)[];
  keyAt: number;
  /** -1 when the statement binds none. */
  ttlAt: number;
  timestampAt: number;
}

export const NO_VALUE = -1;

type Marker = Slot | Column | 'ttl' | 'timestamp';

/** The one place that writes CQL for a mutation, so that TTL and timestamp reach every kind of statement. */
export function buildForm(destination: Destination, key: Column[], slots: Slot[]): Form {
  const { cql, markers } = writeCql(destination, key, slots);
  const positions: Form['positions'] = [];
  for (const slot of slots) {
    positions[slot.id] = markers.includes(slot) ? markers.indexOf(slot) : NO_VALUE;
  }
  return {
    prepared: { cql },
    blank: markers.map(blankOf),
    positions,
    keyAt: markers.indexOf(key[0]!),
    ttlAt: markers.indexOf('ttl'),
    timestampAt: markers.indexOf('timestamp'),
  };
}

function writeCql(destination: Destination, key: Column[], slots: Slot[]): { cql: string; markers: Marker[] } {
  const table = qualifiedName(destination.table);
  const where = `WHERE ${key.map(({ name }) => `${quoteName(name)} = ?`).join(' AND ')}`;
  const [{ operation }, ...others] = slots as [Slot, ...Slot[]];
  const deletes = operation === 'delete' || operation === 'deleteRow';
  const timings = timingMarkers(destination, deletes);
  const using = timings.length > 0 ? ` USING ${timings.map((name) => `${name.toUpperCase()} ?`).join(' AND ')}` : '';
  if (deletes) {
    const cells = listNames(slots.flatMap((slot) => slot.column ?? []));
    return { cql: `DELETE ${cells && `${cells} `}FROM ${table}${using} ${where}`, markers: [...timings, ...key] };
  }
  if (operation === 'mark') {
    const columns = [...key, ...others.map((slot) => slot.column!)];
    const condition = destination.options.conditional ? ' IF NOT EXISTS' : '';
    const cql = `INSERT INTO ${table} (${listNames(columns)}) VALUES (${columns.map(() => '?').join(', ')})${condition}${using}`;
    return { cql, markers: [...key, ...others, ...timings] };
  }
  return {
    cql: `UPDATE ${table}${using} SET ${slots.map(assignmentOf).join(', ')} ${where}`,
    markers: [...timings, ...slots, ...key],
  };
}

function timingMarkers({ options, counters, hasDeltas }: Destination, deletes: boolean): ('ttl' | 'timestamp')[] {
  const bindsTimestamp = !counters && (options.timestamps !== 'fresh' || hasDeltas || deletes);
  return [...(options.bindsTtl && !deletes ? ['ttl' as const] : []), ...(bindsTimestamp ? ['timestamp' as const] : [])];
}

function assignmentOf({ operation, column, field }: Slot): string {
  const name = quoteName(column!.name);
  switch (operation) {
    case 'append':
      return `${name} = ${name} + ?`;
    case 'prepend':
      return `${name} = ? + ${name}`;
    case 'remove':
      return `${name} = ${name} - ?`;
    case 'setField':
      return `${name}.${quoteName(field!)} = ?`;
    default:
      return column!.type.kind === 'counter' ? `${name} = ${name} + ?` : `${name} = ?`;
  }
}

/** A collection modifier does nothing with a null, whereas the server fails on a list append left unset. */
function blankOf(marker: Marker): Value {
  const modifies =
    typeof marker === 'object' && 'operation' in marker && ['append', 'prepend', 'remove'].includes(marker.operation);
  return modifies && marker.column?.type.kind !== 'counter' ? null : undefined;
}
