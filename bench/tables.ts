import { createHash, randomFillSync } from 'node:crypto';
import type { Client } from 'cassandra-driver';

export const KEYSPACE = 'bench';

interface SourceTable {
  definition: string;
  insert: string;
  /** Its rows for each row that was asked for. */
  scale: number;
  batchRows: number;
  row(index: number): unknown[];
}

const START = Date.UTC(2025, 0, 1);
const KINDS = ['temperature', 'humidity', 'pressure', 'voltage'];

export const USERS =
  '(id uuid PRIMARY KEY, name text, email text, age int, score double, created timestamp, tags set<text>)';
export const EVENTS =
  '(sensor int, ts timestamp, kind text, value double, seq bigint, note text, PRIMARY KEY (sensor, ts))';
export const BLOBS = '(id int PRIMARY KEY, content blob)';

function events(rowsPerPartition: number, using = ''): SourceTable {
  return {
    definition: EVENTS,
    insert: `(sensor, ts, kind, value, seq, note) VALUES (?, ?, ?, ?, ?, ?)${using}`,
    scale: 1,
    batchRows: 100,
    row: (index) => [
      Math.floor(index / rowsPerPartition),
      new Date(START + index * 1000),
      KINDS[index % KINDS.length],
      (index % 9973) / 8,
      index,
      `reading ${index % 10_007}`,
    ],
  };
}

function blobs(bytes: number, scale: number): SourceTable {
  return {
    definition: BLOBS,
    insert: '(id, content) VALUES (?, ?)',
    scale,
    batchRows: 1,
    row: (index) => [index, randomFillSync(Buffer.alloc(bytes))],
  };
}

const SOURCES = {
  users: {
    definition: USERS,
    insert: '(id, name, email, age, score, created, tags) VALUES (?, ?, ?, ?, ?, ?, ?)',
    scale: 1,
    batchRows: 10,
    row: (index) => [
      createHash('md5')
        .update(String(index))
        .digest('hex')
        .replace(/(.{8})(.{4}).(.{3})(.{4})/, '$1-$2-4$3-$4-'),
      `User ${index}`,
      `user${index}@example.com`,
      18 + (index % 60),
      index / 7,
      new Date(START + index * 1000),
      [`group-${index % 50}`, `plan-${index % 3}`],
    ],
  },
  events: events(100),
  few_events: { ...events(100), scale: 0.1 },
  many_events: { ...events(100), scale: 10 },
  expiring_events: events(100, ' USING TTL 2592000'),
  one_partition: events(Infinity),
  blobs: blobs(100_000, 1 / 400),
  large_blobs: blobs(1_000_000, 1 / 2500),
} satisfies Record<string, SourceTable>;

export type SourceName = keyof typeof SOURCES;

const LOADERS = 16;

export async function loadSource(client: Client, name: SourceName, rows: number): Promise<void> {
  const table: SourceTable = SOURCES[name];
  const count = Math.ceil(rows * table.scale);
  const query = `INSERT INTO ${KEYSPACE}.${name} ${table.insert}`;
  await client.execute(`CREATE TABLE ${KEYSPACE}.${name} ${table.definition}`);
  let next = 0;
  async function load(): Promise<void> {
    while (next < count) {
      const first = next;
      next += table.batchRows;
      const batch = Array.from({ length: Math.min(table.batchRows, count - first) }, (_, offset) => ({
        query,
        params: table.row(first + offset),
      }));
      await patiently(() => client.batch(batch, { prepare: true, logged: false }));
    }
  }
  await Promise.all(Array.from({ length: LOADERS }, load));
}

/** A cold server times out now and then. Setting up and checking are not measured, so they just try again. */
export async function patiently<Result>(request: () => Promise<Result>, triesLeft = 10): Promise<Result> {
  try {
    return await request();
  } catch (error) {
    if (triesLeft === 0) {
      throw error;
    }
    return patiently(request, triesLeft - 1);
  }
}
