import { createReadStream, readdirSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import type { Client, types } from 'cassandra-driver';
import { patiently } from './tables.js';

/** What a row contributes to a table's digest: any number of lines. */
type Lines = (row: types.Row) => string[];

export interface DigestQuery {
  /** The selectors. */
  columns: string;
  lines: Lines;
}

export interface Digest {
  lines: number;
  sum: number;
}

export function lineOf(...values: unknown[]): string {
  return values
    .map((value) =>
      value instanceof Date ? value.getTime() : Buffer.isBuffer(value) ? value.toString('latin1') : String(value),
    )
    .join('|');
}

export const WHOLE_ROWS: DigestQuery = { columns: '*', lines: (row) => [lineOf(...(row.values() as unknown[]))] };

/** Reads a table through the plain driver. The digest does not depend on the order of the rows. */
export async function digestOf(
  client: Client,
  table: string,
  { columns, lines }: DigestQuery,
  pageRows: number,
): Promise<Digest> {
  const digest = { lines: 0, sum: 0 };
  let pageState: string | undefined;
  do {
    const page = await patiently(() =>
      client.execute(`SELECT ${columns} FROM ${table}`, [], { prepare: true, fetchSize: pageRows, pageState }),
    );
    for (const line of page.rows.flatMap(lines)) {
      add(digest, line);
    }
    pageState = page.pageState;
  } while (pageState);
  return digest;
}

/** The digest of `events` in a CSV file or a folder of them. None of its values needs quotes. */
export async function digestOfExport(path: string): Promise<Digest> {
  const digest = { lines: 0, sum: 0 };
  const files = statSync(path).isFile()
    ? [path]
    : readdirSync(path, { recursive: true, encoding: 'utf8' }).map((name) => join(path, name));
  for (const file of files.filter((name) => name.endsWith('.csv'))) {
    for await (const record of createInterface(createReadStream(file))) {
      const [sensor, ts = '', kind, note, seq, value] = record.split(',');
      if (sensor !== 'sensor') {
        add(digest, lineOf(sensor, new Date(ts), kind, note, seq, Number(value)));
      }
    }
  }
  return digest;
}

function add(digest: Digest, line: string): void {
  digest.lines++;
  digest.sum = (digest.sum + hash(line)) % 2 ** 52;
}

/** FNV-1a: a million rows are hashed after every run. */
function hash(text: string): number {
  let value = 0x811c9dc5;
  for (let index = 0; index < text.length; index++) {
    value = Math.imul(value ^ text.charCodeAt(index), 0x01000193);
  }
  return value >>> 0;
}
