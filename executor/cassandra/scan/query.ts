import type { Consistency } from '../../../api/job.js';
import { compareCells, formatType, freeze, quoteName, splitCollection } from '../../values/index.js';
import type { CollectionType } from '../../values/index.js';
import type { Cluster } from '../cluster.js';
import type { Prepared } from '../frames.js';
import { bufferOf, sliceOf } from '../raw-page.js';
import type { CellPage } from '../raw-page.js';
import { isRequestError } from '../request-error.js';
import { fixedClusteringColumns, restrictionsOf, termsOf } from '../restrictions.js';
import type { Restriction, Restrictions } from '../restrictions.js';
import { assertSameTable } from '../schema.js';
import { columnsOf, listNames, qualifiedName } from '../table.js';
import type { Column, Table } from '../table.js';
import { encodeToken } from '../tokens.js';
import type { Predicate } from '../where.js';
import type { PartitionCursor } from './cursor.js';
import type { ClusteringSlice } from './slicer.js';

/** Conditions that are joined by AND, and the values of their markers. */
export interface Conditions {
  cql: string[];
  values: Buffer[];
}

export interface Paging {
  rows: number;
  pagingState?: Buffer;
  hosts?: readonly string[];
}

export interface ScanOptions {
  /** The only partitions to read, in token order. Each takes its own request, so no guardrail on IN applies. */
  partitions?: { key: Buffer[]; token: bigint }[];
  /** Fails at a partition that cannot be read in its turn, instead of postponing it. */
  keepsOrder?: boolean;
}

/** A SELECT from one table, under whichever conditions a scan needs. */
export class TableQuery {
  readonly partitionKey: Column[];
  readonly clusteringKey: Column[];
  readonly restrictions: Restrictions | undefined;
  private readonly token: string;
  private readonly keyTerms: string[];
  private readonly statements = new Map<string, Prepared>();
  private readonly constants = new Map<Restriction, Buffer[]>();

  constructor(
    readonly cluster: Cluster,
    readonly table: Table,
    readonly selectors: string[],
    private readonly consistency: Consistency,
    readonly predicate?: Predicate,
    readonly options: ScanOptions = {},
  ) {
    this.partitionKey = columnsOf(table, 'partition_key');
    this.clusteringKey = columnsOf(table, 'clustering');
    this.restrictions = restrictionsOf(predicate, table);
    this.token = `token(${listNames(this.partitionKey)})`;
    this.keyTerms = [...this.partitionKey, ...this.clusteringKey].map(({ name }) => `${quoteName(name)} = ?`);
  }

  inRange(after: bigint, end: bigint): Conditions {
    const values = [after, end].map((token) => encodeToken(token, this.cluster.partitioner));
    return { cql: [`${this.token} > ?`, `${this.token} <= ?`], values };
  }

  underKey(key: Buffer[]): Conditions {
    return { cql: this.keyTerms.slice(0, key.length), values: key };
  }

  withPredicate({ cql, values }: Conditions): Conditions {
    return { cql: this.predicate ? [...cql, this.predicate.cql] : cql, values };
  }

  /** `rows` takes the place of the predicate's comparisons of clustering columns. */
  inPartition({ key, token }: PartitionCursor, rows: Conditions): Conditions {
    const { partition, others } = this.restrictions!;
    const own = key ? this.underKey(key) : this.inRange(token - 1n, token);
    const kept = [...(key ? [] : partition), ...others].map(({ cql }) => cql);
    return { cql: [...own.cql, ...rows.cql, ...kept], values: [...own.values, ...rows.values] };
  }

  /** The text of a statement, with ALLOW FILTERING once the server has asked for it. */
  cqlOf(conditions: Conditions): string {
    const cql = this.plainCql(conditions);
    return this.statements.get(cql)?.cql ?? cql;
  }

  /** It throws an 'invalid' RequestError if the server refuses the statement even with ALLOW FILTERING. */
  async prepare(conditions: Conditions, selection?: string): Promise<Prepared> {
    const { session, requestContext } = this.cluster;
    const cql = this.plainCql(conditions, selection);
    let prepared = this.statements.get(cql);
    if (prepared) {
      return prepared;
    }
    try {
      await session.prepare((prepared = { cql }), requestContext);
    } catch (error) {
      if (!isRequestError(error, 'invalid')) {
        throw error;
      }
      await session.prepare((prepared = { cql: `${cql} ALLOW FILTERING` }), requestContext);
    }
    this.statements.set(cql, prepared);
    return prepared;
  }

  /** Tries once. */
  async send(conditions: Conditions, paging: Paging, selection?: string): Promise<CellPage> {
    return this.execute(await this.prepare(conditions, selection), conditions.values, paging);
  }

  execute(prepared: Prepared, values: Buffer[], { rows, pagingState, hosts }: Paging): Promise<CellPage> {
    const { session, requestContext } = this.cluster;
    const statements = [{ prepared, values: values.map(sliceOf) }];
    return session.send(
      { statements, consistency: this.consistency, pageRows: rows, pagingState },
      { hosts, onForgotten: () => assertSameTable(session, this.table, requestContext) },
    );
  }

  /** The partition keys that the predicate lists, in the order in which the server reads them. */
  async namedPartitions(): Promise<Buffer[][] | undefined> {
    let keys: Buffer[][] = [[]];
    for (const column of this.partitionKey) {
      const [restriction, another] =
        this.restrictions?.partition.filter(({ columns }) => columns[0] === column.name) ?? [];
      const values = restriction && !another ? await this.valuesOf(restriction, column) : undefined;
      if (!values) {
        return undefined;
      }
      const sorted = values.toSorted((left, right) => compareCells(column.type, left, right));
      const distinct = sorted.filter(
        (value, at) => at === 0 || compareCells(column.type, sorted[at - 1]!, value) !== 0,
      );
      keys = keys.flatMap((key) => distinct.map((value) => [...key, value]));
    }
    return keys;
  }

  /** The predicate's comparisons of clustering columns as values. Undefined unless they are one plain slice. */
  async wholeSlice(): Promise<ClusteringSlice | undefined> {
    const fixed = fixedClusteringColumns(this.restrictions!, this.table);
    if (fixed === undefined) {
      return undefined;
    }
    const slice: ClusteringSlice = { prefix: [] };
    for (const restriction of this.restrictions!.clustering) {
      const index = this.clusteringKey.findIndex(({ name }) => name === restriction.columns[0]);
      const column = this.clusteringKey[index]!;
      const [value, another] = (await this.valuesOf(restriction, column)) ?? [];
      if (!value || another) {
        return undefined;
      }
      if (index < fixed) {
        slice.prefix[index] = value;
      } else {
        const side = restriction.operator.startsWith('<') === column.descending ? 'start' : 'end';
        slice[side] = { value, isInclusive: restriction.operator.endsWith('=') };
      }
    }
    return slice;
  }

  /** Has the server evaluate the terms, which may be function calls. */
  private async valuesOf(restriction: Restriction, { type }: Column): Promise<Buffer[] | undefined> {
    const terms = termsOf(restriction);
    if (terms === undefined || this.constants.has(restriction)) {
      return this.constants.get(restriction);
    }
    const { session, requestContext } = this.cluster;
    const list: CollectionType = { kind: 'list', element: freeze(type), frozen: true };
    const prepared = { cql: `SELECT (${formatType(list)}) [${terms}] FROM system.local LIMIT 1` };
    try {
      await session.prepare(prepared, requestContext);
      const page = await session.send({ statements: [{ prepared, values: [] }], consistency: 'LOCAL_QUORUM' }, {});
      this.constants.set(restriction, splitCollection(list, bufferOf(page.cell(0, 0)!)));
    } catch (error) {
      if (!isRequestError(error, 'invalid')) {
        throw error;
      }
    }
    return this.constants.get(restriction);
  }

  private plainCql({ cql }: Conditions, selection = this.selectors.join(', ')): string {
    return `SELECT ${selection} FROM ${qualifiedName(this.table)} WHERE ${cql.join(' AND ')}`;
  }
}
