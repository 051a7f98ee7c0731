export const NATIVE_TYPES = [
  'ascii',
  'bigint',
  'blob',
  'boolean',
  'counter',
  'date',
  'decimal',
  'double',
  'duration',
  'float',
  'inet',
  'int',
  'smallint',
  'text',
  'time',
  'timestamp',
  'timeuuid',
  'tinyint',
  'uuid',
  'varint',
] as const;

export type NativeTypeName = (typeof NATIVE_TYPES)[number];

export interface UdtField {
  name: string;
  type: CqlType;
}

export type CollectionType =
  | { kind: 'list'; element: CqlType; frozen: boolean }
  | { kind: 'set'; element: CqlType; frozen: boolean }
  | { kind: 'map'; key: CqlType; value: CqlType; frozen: boolean };

export interface UdtType {
  kind: 'udt';
  keyspace: string;
  name: string;
  fields: UdtField[];
  frozen: boolean;
}

export type CqlType =
  | { kind: NativeTypeName }
  | CollectionType
  | UdtType
  | { kind: 'tuple'; elements: CqlType[] }
  | { kind: 'vector'; element: CqlType; dimensions: number }
  | { kind: 'custom'; className: string };

export function isCollection(type: CqlType): type is CollectionType {
  return type.kind === 'list' || type.kind === 'set' || type.kind === 'map';
}

/** Whether the server stores each element or field as a cell of its own, with its own TTL and writetime. */
export function isMultiCell(type: CqlType): type is CollectionType | UdtType {
  return (isCollection(type) || type.kind === 'udt') && !type.frozen;
}

/** Cassandra stores nothing for a collection that is empty and not frozen. */
export function emptyMeansNull(type: CqlType): boolean {
  return isCollection(type) && !type.frozen;
}
