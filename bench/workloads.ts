import { lineOf, WHOLE_ROWS } from './digest.js';
import type { DigestQuery } from './digest.js';
import { BLOBS, EVENTS, USERS } from './tables.js';
import type { SourceName } from './tables.js';

/** `plain copy` is cassjob copying the workload's source as it is. `baseline` is another build of cassjob. */
export type ClientName = 'cassjob' | 'baseline' | 'plain copy' | 'driver' | 'spark' | 'spark-tuned' | 'cqlsh';

export interface Workload {
  source: SourceName;
  /** The definition of the table `target`. */
  target: string;
  clients: ClientName[];
  /** What the job's spec has beyond a plain copy. */
  job?: { source?: object; target?: object; [field: string]: unknown };
  /** A table that the job's lookups read. */
  lookupTable?: SourceName;
  /** A case in SparkJob.java. */
  spark?: string;
  /** How tuned Spark, and the plain driver, group rows into batches. */
  grouping: 'partition' | 'replica_set';
  /** The source and the target are equal when these two give the same digest. */
  expected?: DigestQuery;
  found?: DigestQuery;
  /** Set when the rows are too large for the usual page. */
  pageRows?: number;
  /** Set when the target is to hold a copy of the source beforehand. */
  startsFull?: boolean;
  /** Set when loading the source is warm-up enough. */
  isLong?: boolean;
  /** `import` loads what the same client has exported. */
  files?: 'export' | 'import';
}

const EVERY_COPIER: ClientName[] = ['cassjob', 'driver', 'spark', 'spark-tuned'];
const RIVALS: ClientName[] = ['cassjob', 'spark', 'spark-tuned'];
const EVENTS_COPY = { target: EVENTS, grouping: 'partition' } as const;

const WITH_TIMES: DigestQuery = {
  columns: 'sensor, ts, kind, value, seq, note, writetime(note), ttl(note) AS ttl',
  lines: (row) => [lineOf(...(row.values() as unknown[]).slice(0, -1), Math.round(Number(row.ttl) / 86_400))],
};

export function plainCopyOf({ source, target, grouping }: Workload): Workload {
  return { source, target, grouping, clients: ['cassjob'] };
}

export const WORKLOADS: Record<string, Workload> = {
  users: { source: 'users', target: USERS, clients: EVERY_COPIER, grouping: 'replica_set' },
  events: { ...EVENTS_COPY, source: 'events', clients: EVERY_COPIER },
  append: {
    source: 'events',
    target: '(sensor int PRIMARY KEY, readings list<bigint>)',
    clients: RIVALS,
    grouping: 'partition',
    job: {
      target: {
        columns: [{ name: 'sensor' }, { name: 'readings', from: 'seq', modifier: 'append' }],
        ttl: { value: '30d' },
      },
    },
    spark: 'append',
    expected: { columns: 'sensor, seq', lines: (row) => [lineOf(row.sensor, row.seq)] },
    found: {
      columns: 'sensor, readings',
      lines: (row) => (row.readings as unknown[]).map((seq) => lineOf(row.sensor, seq)),
    },
  },
  preserve: {
    ...EVENTS_COPY,
    source: 'expiring_events',
    clients: ['cassjob', 'plain copy'],
    job: { target: { ttl: { preserve: true }, writetime: { preserve: true } } },
    expected: WITH_TIMES,
    found: WITH_TIMES,
  },
  rekey: {
    source: 'events',
    target:
      '(note text, sensor bigint, ts timestamp, kind text, value double, seq text, PRIMARY KEY (note, sensor, ts))',
    clients: RIVALS,
    grouping: 'replica_set',
    spark: 'rekey',
    expected: { ...WHOLE_ROWS, columns: 'note, sensor, ts, kind, seq, value' },
  },
  blobs: { source: 'blobs', target: BLOBS, clients: RIVALS, grouping: 'partition', pageRows: 50 },
  sql: {
    ...EVENTS_COPY,
    source: 'events',
    clients: RIVALS,
    job: {
      filter: 'seq % 10 <> 0',
      target: {
        columns: [
          { name: 'kind', expr: 'upper(kind)' },
          { name: 'value', expr: 'value * 2' },
        ],
        includeUnlisted: true,
      },
    },
    spark: 'sql',
    expected: {
      columns: '*',
      lines: (row) =>
        Number(row.seq) % 10 === 0
          ? []
          : [lineOf(row.sensor, row.ts, String(row.kind).toUpperCase(), row.note, row.seq, Number(row.value) * 2)],
    },
  },
  verify: {
    ...EVENTS_COPY,
    source: 'events',
    clients: ['cassjob', 'plain copy'],
    job: { action: 'verify' },
    startsFull: true,
  },
  export: { ...EVENTS_COPY, source: 'events', clients: ['cassjob', 'cqlsh'], files: 'export' },
  import: { ...EVENTS_COPY, source: 'events', clients: ['cassjob', 'cqlsh'], files: 'import' },
  tenth: { ...EVENTS_COPY, source: 'few_events', clients: ['cassjob'] },
  tenfold: { ...EVENTS_COPY, source: 'many_events', clients: ['cassjob'], isLong: true },
  lookup: {
    ...EVENTS_COPY,
    source: 'few_events',
    lookupTable: 'events',
    clients: ['cassjob'],
    job: {
      lookups: [{ as: 'found', table: 'events', key: [{ name: 'sensor' }, { name: 'ts' }] }],
      target: { columns: [{ name: 'note', from: 'found.note' }], includeUnlisted: true },
    },
  },
  partition: { ...EVENTS_COPY, source: 'one_partition', clients: ['cassjob'] },
  'large-blobs': { source: 'large_blobs', target: BLOBS, clients: ['cassjob'], grouping: 'partition', pageRows: 5 },
};
