import { setTimeout as sleep } from 'node:timers/promises';
import driver from 'cassandra-driver';
import type { useCassandra } from './cassandra.js';

export const HOUR = 3600;
/** A writetime in 2023, which is far enough back for any job to come after it. */
export const THEN = 1_700_000_000_000_000;

export const microsecondsNow = () => Date.now() * 1000;

export async function until(condition: () => Promise<boolean>) {
  while (!(await condition())) {
    await sleep(200);
  }
}

/** The driver misreads a list that holds a null, as TTL(list) does, and gives a bigint as a Long. */
function decodeNumbersPlainly() {
  const { int, bigint, counter, list } = driver.types.dataTypes;
  const { prototype } = driver.Encoder;
  const numberOf = (cell: Buffer) => (cell.length === 4 ? cell.readInt32BE() : Number(cell.readBigInt64BE()));
  const { decode } = prototype;
  prototype.decode = function (cell, type) {
    if (cell?.length && [bigint, counter].includes(type.code)) {
      return numberOf(cell);
    }
    const isNumbers = cell && type.code === list && [int, bigint].includes(type.info.code);
    return isNumbers ? elementsOf(cell).map((element) => element && numberOf(element)) : decode.call(this, cell, type);
  };
}

export function elementsOf(list: Buffer) {
  const elements: (Buffer | null)[] = [];
  for (let offset = 4; offset < list.length;) {
    const length = list.readInt32BE(offset);
    const start = offset + 4;
    offset = start + Math.max(length, 0);
    elements.push(length < 0 ? null : list.subarray(start, offset));
  }
  return elements;
}

const inHours = (ttl) => (Array.isArray(ttl) ? ttl.map(inHours) : ttl && Math.round(ttl / HOUR));

/** Makes tables, and reads them back cell by cell. */
export function tablesOn(db: ReturnType<typeof useCassandra>) {
  let count = 0;
  beforeAll(decodeNumbersPlainly);

  /** Runs statements in order. `$` stands for the table. */
  async function write(table: string, ...statements: string[]) {
    for (const statement of statements) {
      await db.cql(statement.replaceAll('$', table));
    }
  }

  async function create(definition: string, ...statements: string[]) {
    const table = `t${++count}`;
    await write(table, `CREATE TABLE $ ${definition}`, ...statements);
    return table;
  }

  const keyOrder = (left, right) => left.p - right.p || (left.c ?? 0) - (right.c ?? 0);
  const withoutNulls = (row) => Object.fromEntries(Object.entries(row).filter(([, value]) => value !== null));

  /** The rows in the order of `p` and `c`, less their nulls. */
  async function values(table: string, selectors = '*') {
    return (await db.cql(`SELECT ${selectors} FROM ${table}`)).sort(keyOrder).map(withoutNulls);
  }

  /** The same, with each of these columns as `[value, hours left or null, writetime]`. A non-frozen one has lists of the last two. */
  async function cells(table: string, key: string, columns: string) {
    const names = columns.split(', ');
    const selectors = names.map((name) => `${name}, ttl(${name}) AS ${name}_ttl, writetime(${name}) AS ${name}_at`);
    return (await values(table, [key, ...selectors].join(', '))).map((row) =>
      Object.fromEntries([
        ...key.split(', ').flatMap((name) => (name in row ? [[name, row[name]]] : [])),
        ...names
          .filter((name) => name in row)
          .map((name) => [name, [row[name], inHours(row[`${name}_ttl`] ?? null), row[`${name}_at`]]]),
      ]),
    );
  }

  /** What has been prepared for a table. The server keeps one entry for each text. */
  async function preparedFor(table: string) {
    const rows = await db.cql('SELECT query_string FROM system.prepared_statements');
    const name = new RegExp(`${db.keyspace}"?\\."?${table}\\b`);
    return rows.map((row) => row.query_string as string).filter((cql) => name.test(cql));
  }

  return { create, write, values, cells, preparedFor };
}
