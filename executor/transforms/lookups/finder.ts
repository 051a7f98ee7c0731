import type { Consistency } from '../../../api/job.js';
import type { Cluster } from '../../cassandra/cluster.js';
import { ConcurrencyLimit } from '../../cassandra/concurrency.js';
import { bufferOf } from '../../cassandra/raw-page.js';
import type { Slice } from '../../cassandra/raw-page.js';
import { withRetries } from '../../cassandra/retry.js';
import { routingKey } from '../../cassandra/ring.js';
import { TableQuery } from '../../cassandra/scan/query.js';
import { TableReader } from '../../cassandra/scan/table-reader.js';
import type { ScanPage } from '../../cassandra/scan/table-reader.js';
import { checkReplication, checkStatement } from '../../cassandra/server-checks.js';
import { columnsOf, listNames, qualifiedName } from '../../cassandra/table.js';
import type { Column, Table } from '../../cassandra/table.js';
import type { TableRead } from '../../pipeline/table-origin.js';
import { quoteName } from '../../values/index.js';
import { BoundedCache } from './cache.js';
import { packRows, unpackRows } from './packed-rows.js';

const MIN_READS_AT_ONCE = 32;
/** Bounds the further reads of one page that a distant table gets, by the largest result so far. */
const MAX_BYTES_AT_ONCE = 2 * 2 ** 20;
const PAGE_ROWS = 1000;
const CACHE_BYTES = 16 * 2 ** 20;
/** About what the objects around a cell or a row take. */
const OBJECT_BYTES = 64;
/** About what a key takes, in a page or in the cache, beside what it finds. */
export const KEY_BYTES = 8 * OBJECT_BYTES;
export const MAX_ROWS_PER_KEY = 10_000;
export const MAX_BYTES_PER_KEY = 16 * 2 ** 20;

/** The rows under one key. */
export interface LookupResult {
  rows: (Slice | null)[][];
  /** The memory that they take. */
  bytes: number;
  /** Set, with no rows, where there are more than a key may have. */
  tooMany?: boolean;
}

/** Reads rows of one table by key: with bounded concurrency and a cache. */
export class Finder implements TableRead {
  readonly columnsUsed: Column[] = [];
  unmasked: Column[] = [];
  private readonly columns: Column[] = [];
  /** Packed rows, or null for too many. A string costs the garbage collector far less than a buffer and its slices. */
  private readonly cache = new BoundedCache<string | null>(CACHE_BYTES);
  private readonly partitionColumns: number;
  private reader: TableReader | undefined;
  private lazyConcurrency: ConcurrencyLimit | undefined;
  private largestBytes = 1;

  constructor(
    readonly cluster: Cluster,
    readonly table: Table,
    private readonly key: Column[],
    private readonly consistency: Consistency,
    private readonly path: string,
  ) {
    this.partitionColumns = columnsOf(table, 'partition_key').length;
    this.columns.push(table.columns[0]!);
  }

  /** Adds the column to the SELECT, and returns its index in a row. */
  fetch(column: Column): number {
    if (!this.columnsUsed.includes(column)) {
      this.columnsUsed.push(column);
    }
    return this.columns.includes(column) ? this.columns.indexOf(column) : this.columns.push(column) - 1;
  }

  get cql(): string {
    const conditions = this.key.map(({ name }) => `${quoteName(name)} = ?`);
    return `SELECT ${listNames(this.columns)} FROM ${qualifiedName(this.table)} WHERE ${conditions.join(' AND ')}`;
  }

  /** How many keys of one page to look for at once. */
  get keysAtOnce(): number {
    return Math.max(
      MIN_READS_AT_ONCE,
      Math.min(this.concurrency.max, Math.floor(MAX_BYTES_AT_ONCE / this.largestBytes)),
    );
  }

  async check(): Promise<void> {
    await checkReplication(this.cluster, this.table, this.consistency, `${this.path}.keyspace`);
    await checkStatement(this.cluster, { cql: this.cql }, this.path);
  }

  /** `name` is the key's `textKey`. */
  async find(key: Slice[], name: string): Promise<LookupResult> {
    const known = this.cache.get(name);
    if (known !== undefined) {
      return this.resultOf(known === null ? undefined : Buffer.from(known, 'latin1'));
    }
    const packed = await this.read(key);
    const found = this.resultOf(packed);
    this.largestBytes = Math.max(this.largestBytes, found.tooMany ? Infinity : found.bytes);
    this.cache.set(name, packed?.toString('latin1') ?? null, (packed?.length ?? 0) + name.length + KEY_BYTES);
    return found;
  }

  /** The cluster's load is set only after the job has been compiled. */
  private get concurrency(): ConcurrencyLimit {
    return (this.lazyConcurrency ??= new ConcurrencyLimit(undefined, this.cluster.load?.conditions));
  }

  /** Undefined where there are more rows than a key may have. */
  private async read(key: Slice[]): Promise<Buffer | undefined> {
    const parts: Buffer[] = [];
    let [rows, bytes] = [0, 0];
    let pagingState: Buffer | undefined;
    do {
      const { cells: page, next } = await this.readPage(key, pagingState);
      parts.push(packRows(page, this.columns.length));
      rows += page.rowCount;
      bytes += page.bytes;
      if (rows > MAX_ROWS_PER_KEY || (this.memoryOf(rows, bytes) > MAX_BYTES_PER_KEY && rows > 1)) {
        return undefined;
      }
      pagingState = next;
    } while (pagingState);
    return parts.length === 1 ? parts[0] : Buffer.concat(parts);
  }

  private resultOf(packed: Buffer | undefined): LookupResult {
    if (!packed) {
      return { rows: [], bytes: 0, tooMany: true };
    }
    const rows = unpackRows(packed, this.columns.length);
    return { rows, bytes: this.memoryOf(rows.length, packed.length) };
  }

  private memoryOf(rows: number, bytes: number): number {
    return bytes + rows * (this.columns.length + 1) * OBJECT_BYTES;
  }

  private readPage(key: Slice[], pagingState: Buffer | undefined): Promise<ScanPage> {
    const { cluster, table, consistency } = this;
    const { session, requestContext } = cluster;
    const reader = (this.reader ??= new TableReader(
      new TableQuery(
        cluster,
        table,
        this.columns.map(({ name }) => quoteName(name)),
        consistency,
      ),
    ));
    const scope = { key: key.map(bufferOf) };
    const rows = Math.min(PAGE_ROWS, session.guardrails.quietPageRows);
    return withRetries(session.retries, requestContext, () =>
      this.concurrency.run(() => reader.read(scope, { rows, pagingState, hosts: this.replicasOf(key) })),
    );
  }

  private replicasOf(key: Slice[]): string[] {
    const { metadata } = this.cluster.session.client;
    const replicas = metadata.getReplicas(this.table.keyspace, routingKey(key, this.partitionColumns)) ?? [];
    return replicas.map(({ address }) => address);
  }
}
